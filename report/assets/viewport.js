// Where each bus falls on the diagram, in pixels, as it is zoomed and panned.

const PADDING = 30;
const MOST_ZOOM = 2000;
const LEAST_HEIGHT = 120;
const MOST_MAP_HEIGHT = 680;
const MOST_DETAILED_BUSES = 450; // in view; above it, small symbols and bus names are left out

/** Sizes of a schematic, in pixels. */
const SCHEMATIC = {
  leastColumn: 38, // on a narrow screen it scrolls sideways instead
  mostColumn: 115,
  leastRow: 36,
  mostRow: 60,
  usualHeight: 300,
  mostHeight: 1100,
  mostScrolledWidth: 1200,
  mostColumnsPerRow: 4, // one with crowded rows is zoomed taller before it is zoomed wider
};

class Viewport {
  /** The layout's width and height, in its own units. */
  #extent = [0, 1].map((axis) => greatest(network.buses.point.map((point) => point[axis])) || 1e-9);
  #scale; // pixels for each of those units, across and down, when the whole network is in view
  #zoom = 1;
  #shift = [0, 0];

  get isZoomed() {
    return this.#zoom > 1;
  }

  get centre() {
    return [this.width / 2, this.height / 2];
  }

  get busesInView() {
    return [...this.points.keys()].filter((bus) => this.contains(this.points[bus]));
  }

  contains([x, y]) {
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  /** Sets `width`, `height`, and `points`, which has a point for each bus. */
  fitTo(availableWidth) {
    if (network.schematic) this.#fitSchematic(availableWidth);
    else this.#fitMap(availableWidth);
    this.#project();
  }

  /** The point stays where it is. */
  zoomBy(factor, point = this.centre) {
    const before = this.#stretch();
    this.#zoom = clamp(this.#zoom * factor, 1, MOST_ZOOM);
    if (this.#zoom < 1.001) return this.showAll();
    const growth = this.#stretch().map((after, axis) => after / before[axis]);
    this.#shift = point.map((value, axis) => value - (value - this.#shift[axis]) * growth[axis]);
    this.#project();
  }

  showAll() {
    [this.#zoom, this.#shift] = [1, [0, 0]];
    this.#project();
  }

  panBy([dx, dy]) {
    if (this.isZoomed) this.#shift = [this.#shift[0] + dx, this.#shift[1] + dy];
    this.#project();
  }

  /** Centres the bus, near enough for names to be shown. */
  closeInOn(bus) {
    this.showAll();
    while (this.busesInView.length > MOST_DETAILED_BUSES / 2 && this.#zoom < MOST_ZOOM) {
      this.zoomBy(2);
      this.panBy(this.centre.map((value, axis) => value - this.points[bus][axis]));
    }
  }

  #fitMap(width) {
    const [across, down] = this.#extent;
    const room = width - 2 * PADDING;
    const height = clamp((room * down) / across, LEAST_HEIGHT, MOST_MAP_HEIGHT);
    const scale = Math.min(room / across, height / down);
    [this.width, this.height, this.#scale] = [width, height + 2 * PADDING, [scale, scale]];
  }

  #fitSchematic(availableWidth) {
    const [columns, rows] = this.#extent;
    const mayScroll = network.buses.name.length <= MOST_DETAILED_BUSES;
    const wanted = Math.min(
      columns * SCHEMATIC.leastColumn + 2 * PADDING,
      SCHEMATIC.mostScrolledWidth,
    );
    this.width = Math.max(availableWidth, mayScroll ? wanted : 0);
    const rowHeight = clamp(SCHEMATIC.usualHeight / rows, SCHEMATIC.leastRow, SCHEMATIC.mostRow);
    const height = clamp(rows * rowHeight, LEAST_HEIGHT, SCHEMATIC.mostHeight);
    this.height = height + 2 * PADDING;
    this.#scale = [
      Math.min((this.width - 2 * PADDING) / columns, SCHEMATIC.mostColumn),
      Math.min(height / rows, SCHEMATIC.mostRow),
    ];
  }

  /** The zoom across and down. */
  #stretch() {
    const [across, down] = this.#scale;
    const widest = (SCHEMATIC.mostColumnsPerRow * this.#zoom * down) / across;
    return [clamp(widest, 1, this.#zoom), this.#zoom];
  }

  #project() {
    const stretch = this.#stretch();
    const [toX, toY] = [this.width, this.height].map((size, axis) => {
      const margin = (size - this.#scale[axis] * this.#extent[axis]) / 2;
      return (value) => (margin + value * this.#scale[axis]) * stretch[axis] + this.#shift[axis];
    });
    this.points = network.buses.point.map(([x, y]) => [toX(x), toY(y)]);
  }
}
