// One drawing of the network: its lines, and then its symbols and names, the most important first.

const MOST_SWITCHES = 80; // above it, a distant view has only those that fit
const MOST_SOURCES = 9; // likewise
const MOST_GENERATORS = { distant: 12, regardless: 20 };
const MOST_BUSES_FOR_FULL_HALOS = 40;

class Picture {
  /** The names of symbols, which wait until every symbol has its place. */
  #names = [];
  #switchesShown;

  constructor(state, viewport, routes) {
    Object.assign(this, { state, viewport, routes });
    this.buses = viewport.busesInView;
    this.isDetailed = this.buses.length <= MOST_DETAILED_BUSES;
    this.layer = new SymbolLayer(viewport);
    this.open = new Set(state.open);
    this.outputKw = new Map(state.output_kw);
  }

  /** Its SVG elements, bottom first. */
  draw(colouring) {
    const lines = this.#lines(colouring);
    if (this.isDetailed) this.#reserveBusesAndWires();
    this.#placeSourcesAndSoftOpenPoints();
    this.#placeTiesAndOperatedSwitches();
    this.#placeGenerators();
    if (this.isDetailed) this.#placeEquipment();
    for (const name of this.#names) this.layer.label(name, true);
    if (this.isDetailed) this.#placeSmallPrint();
    return [...lines, this.#busbars(), this.layer.node];
  }

  /** One path for each colour, which keeps a large network quick. */
  #lines(colouring) {
    const width = this.isDetailed ? 3 : 1.5;
    const solid = (stroke) => ({ fill: "none", stroke, "stroke-width": width });
    const dashed = { ...solid(GREY), "stroke-width": 1.2, "stroke-dasharray": "4 4" };
    // A tie passes over what it crosses, in a white casing that stops short of its own buses.
    const shortened = { pathLength: 100, "stroke-dasharray": "84 100", "stroke-dashoffset": -8 };
    const casing = { ...solid("#fff"), "stroke-width": 3 * width, ...shortened };
    const [byColour, bridges] = [new Map(), []];
    this.routes.forEach(({ d, isBowed }, link) => {
      if (this.open.has(link)) return;
      const colour = colouring.colour(this.state, link);
      if (isBowed) bridges.push(path(d, casing), path(d, solid(colour)));
      else byColour.set(colour, (byColour.get(colour) ?? "") + d);
    });
    return [
      path(this.state.open.map((link) => this.routes[link].d).join(""), dashed),
      ...[...byColour].map(([colour, d]) => path(d, solid(colour))),
      ...bridges,
    ];
  }

  #busbars() {
    const points = this.isDetailed ? this.buses.map((bus) => this.viewport.points[bus]) : [];
    const bars = [
      ...points.map(([x, y]) => `M${x} ${y - 4}v8`),
      ...this.routes.map((route) => route.busbar ?? ""),
    ];
    return path(bars.join(""), { stroke: INK, "stroke-width": this.isDetailed ? 2 : 1 });
  }

  #reserveBusesAndWires() {
    const buses = new Set(this.buses);
    for (const bus of buses) this.layer.keepClear(this.viewport.points[bus], 2, 6);
    network.links.ends.forEach((ends, link) => {
      if (ends.some((bus) => buses.has(bus))) this.layer.avoidWire(this.routes[link]);
    });
  }

  #name(point, text, symbol) {
    if (point) this.#names.push({ point, text, gap: symbol.size / 2 });
  }

  #placeSourcesAndSoftOpenPoints() {
    const always = this.isDetailed || network.sources.length <= MOST_SOURCES;
    for (const bus of network.sources) {
      const symbol = { kind: "source", name: network.buses.name[bus], size: 16, always };
      this.layer.put(symbol, [this.viewport.points[bus]]);
    }
    for (const [name, link] of network.soft_points) {
      const symbol = { kind: "soft open point", name, size: 18, always: true };
      const carriedKw = Math.abs(this.outputKw.get(`${name}:1`)); // by its first converter
      for (const point of this.layer.putOnRoute(symbol, this.routes[link])) {
        this.#name(point, `${name}: ${number(carriedKw, 0)} kW`, symbol);
      }
    }
  }

  #placeTiesAndOperatedSwitches() {
    const operated = new Set(this.state.steps.map(([, link]) => link));
    const softOpenPoints = new Set(network.soft_points.map(([, link]) => link));
    const ties = [...this.routes.keys()].filter(
      (link) => this.routes[link].tips || this.routes[link].isBowed,
    );
    this.#switchesShown = new Set([...operated, ...this.open, ...ties]);
    const isCrowded = this.#switchesShown.size > MOST_SWITCHES && !this.isDetailed;
    const isSmall = network.buses.name.length <= MOST_BUSES_FOR_FULL_HALOS;
    const haloSize = isSmall ? HALO_SIZE : isCrowded ? 12 : 17;
    for (const link of this.#switchesShown) {
      if (softOpenPoints.has(link)) continue;
      const isOpen = this.open.has(link);
      const look = operated.has(link)
        ? { kind: isOpen ? "just opened" : "just closed", size: haloSize }
        : { kind: isOpen ? "open switch" : "closed switch", size: 10 };
      const symbol = { ...look, name: network.links.name[link], always: !isCrowded };
      const points = this.layer.putOnRoute(symbol, this.routes[link]);
      if (!this.isDetailed && !this.viewport.isZoomed) continue;
      for (const point of points) this.#name(point, symbol.name, symbol);
    }
  }

  #placeGenerators() {
    const outputKw = (name) => this.outputKw.get(name);
    const largestFirst = [...network.generators].sort(([a], [b]) => outputKw(b) - outputKw(a));
    const shown = this.isDetailed ? largestFirst : largestFirst.slice(0, MOST_GENERATORS.distant);
    const always = this.isDetailed && shown.length <= MOST_GENERATORS.regardless;
    for (const [name, bus] of shown) {
      const symbol = { kind: "generator", name, size: 16, always };
      const point = this.layer.putBeside(symbol, this.viewport.points[bus]);
      if (this.isDetailed) this.#name(point, `${name}: ${number(outputKw(name), 0)} kW`, symbol);
    }
  }

  #placeEquipment() {
    for (const [name, link, kind] of network.devices) {
      const symbol = { kind, name, size: 12 };
      this.#name(this.layer.put(symbol, [0.5, 0.25, 0.75].map(this.routes[link].at)), name, symbol);
    }
    for (const [name, bus] of network.capacitors) {
      this.layer.putBeside({ kind: "capacitor", name, size: 16 }, this.viewport.points[bus]);
    }
    for (const link of network.transformers) {
      const symbol = { kind: "transformer", name: network.links.name[link], size: 12 };
      this.layer.put(symbol, this.routes[link].spots());
    }
  }

  /** The other switches, and the names of buses. */
  #placeSmallPrint() {
    const { links, buses, sources } = network;
    this.routes.forEach((route, link) => {
      if (!links.switchable[link] || this.#switchesShown.has(link)) return;
      const symbol = { kind: "closed switch", name: links.name[link], size: 7 };
      this.layer.put(symbol, route.spots(), route);
    });
    for (const bus of this.buses) {
      const gap = sources.includes(bus) ? 8 : 3;
      this.layer.label({ point: this.viewport.points[bus], text: buses.name[bus], gap }, false);
    }
  }
}
