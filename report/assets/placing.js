// Putting symbols and names on the diagram so that they do not overlap.

const LABEL_HEIGHT = 11;
const LETTER_WIDTH = { plain: 7, strong: 7.6 };
const OTHER_WIRE_CLEARANCE = 12;

/** Where a symbol may stand beside its bus, best first. */
const BESIDE = [
  [0, 19],
  [21, 0],
  [0, -19],
  [18, 18],
  [-18, 18],
  [18, -18],
  [-18, -18],
  [-21, 0],
];

/** Boxes that are taken, each by its centre and size. A box is free to its own `owner`. */
class Occupancy {
  #boxes = [];

  take([x, y], width, height, owner) {
    this.#boxes.push({ x, y, width, height, owner });
  }

  isFree([x, y], width, height, asker = null) {
    const overlaps = (box) =>
      Math.abs(box.x - x) < (box.width + width) / 2 &&
      Math.abs(box.y - y) < (box.height + height) / 2;
    return !this.#boxes.some((box) => box.owner !== asker && overlaps(box));
  }
}

/**
 * The layer of symbols and names. The first to ask for a place has it, and what finds none is left
 * out. A symbol is `{ kind, name, size }`; with `always` it is drawn even if there is no room.
 */
class SymbolLayer {
  node = svg("g");
  kindsShown = new Set();
  #marks = new Occupancy();
  #wires = new Occupancy();
  #viewport;

  constructor(viewport) {
    this.#viewport = viewport;
  }

  keepClear(point, width, height) {
    this.#marks.take(point, width, height);
  }

  avoidWire(route) {
    for (const [x, y, width, height] of route.boxes())
      this.#wires.take([x, y], width, height, route);
  }

  /** At the best of these points, which is returned. On its own `route`, it shuns other wires. */
  put(symbol, points, route = null) {
    const { kind, name, size, always } = symbol;
    const free = this.#free(points, size, size);
    const span = size + (route ? OTHER_WIRE_CLEARANCE : 0);
    const isForced = always && this.#viewport.contains(points[0]);
    const point =
      free.find((each) => this.#wires.isFree(each, span, span, route)) ??
      free[0] ??
      (isForced ? points[0] : null);
    if (!point) return null;
    this.#marks.take(point, size, size);
    const scale = kind.startsWith("just") ? size / HALO_SIZE : 1;
    const transform = `translate(${point}) scale(${scale})`;
    const parts = [svg("title", {}, `${kind} ${name}`), ...SYMBOLS[kind]()];
    this.node.append(svg("g", { transform, "data-kind": kind, "data-name": name }, ...parts));
    this.kindsShown.add(kind);
    return point;
  }

  /** Near a point, with a line back to it. */
  putBeside(symbol, [x, y]) {
    if (!this.#viewport.contains([x, y])) return null;
    const around = BESIDE.map(([dx, dy]) => [x + dx, y + dy]);
    const point = this.put(symbol, around);
    if (point) this.node.prepend(path(`M${x} ${y}L${point}`, { stroke: INK }));
    return point;
  }

  /** On its link, or on both tips of a tie's stubs. Returns the points that it was put at. */
  putOnRoute(symbol, route) {
    const choices = route.tips ? route.tips.map((tip) => [tip]) : [route.spots()];
    const place = (points) =>
      this.put({ ...symbol, always: false }, points, route) ??
      (symbol.always && this.putBeside(symbol, points[0]));
    return choices.map(place).filter(Boolean);
  }

  /** Text, `gap` pixels from a point. Only a strong label may stand to one side, or on a wire. */
  label({ point: [x, y], text, gap }, isStrong) {
    const width = text.length * LETTER_WIDTH[isStrong ? "strong" : "plain"] + 2;
    const [dx, dy] = [gap + width / 2 + 1, gap + LABEL_HEIGHT / 2 + 1.5];
    const upright = [
      [0, -dy],
      [0, dy],
    ];
    const corners = [dx - 1, 1 - dx].flatMap((side) => upright.map(([, down]) => [side, down]));
    const offsets = isStrong
      ? [[dx, 0], ...upright, [-dx, 0], ...corners]
      : [...upright, ...corners];
    const fits = ([a, b]) =>
      [-1, 1].every((side) => this.#viewport.contains([a + (side * width) / 2, b + side * 6]));
    const around = offsets.map(([across, down]) => [x + across, y + down]).filter(fits);
    const free = this.#free(around, width, LABEL_HEIGHT);
    const offWires = free.find((point) => this.#wires.isFree(point, width, LABEL_HEIGHT));
    const place = offWires ?? (isStrong && free[0]);
    if (!place) return;
    this.#marks.take(place, width, LABEL_HEIGHT);
    const look = { "text-anchor": "middle", class: isStrong ? "label strong" : "label" };
    this.node.append(svg("text", { x: place[0], y: place[1] + 4, ...look }, text));
  }

  #free(points, width, height) {
    return points.filter(
      (point) => this.#viewport.contains(point) && this.#marks.isFree(point, width, height),
    );
  }
}
