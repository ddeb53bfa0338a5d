// The one-line diagram. It is drawn in pixels at each zoom, so symbols and names keep their size.

const PADDING = 30;
const LEAST_COLUMN_WIDTH = 38; // on a narrow screen the diagram scrolls sideways instead
const MOST_SWITCHES = 80; // above which, in a distant view, only those that fit are drawn
const MOST_WHOLE_TIES = 6;
const MOST_DETAILED = 450; // buses in view, above which small symbols and bus names are left out

const isTie = ([from, to]) => network.buses.parent[from] !== to && network.buses.parent[to] !== from;

class Diagram {
  node = byId("diagram");
  colourings = makeColourings();
  view = { zoom: 1, x: 0, y: 0 };
  size = [0, 1].map((axis) => extent(network.buses.point.map((point) => point[axis]))[1] || 1e-9);

  constructor() {
    reveal("network");
    if (!network.rated) byId("colouring").options[2].textContent = "current";
    byId("colouring").addEventListener("change", () => this.draw());
    const ties = network.links.ends.filter(isTie).length;
    byId("whole-ties").checked = ties <= MOST_WHOLE_TIES;
    byId("whole-ties").parentNode.hidden = !network.schematic || !ties;
    byId("whole-ties").addEventListener("change", () => this.draw());
    byId("zoom-in").addEventListener("click", () => this.zoom(1.6));
    byId("zoom-out").addEventListener("click", () => this.zoom(1 / 1.6));
    byId("zoom-fit").addEventListener("click", () => this.zoom(0));
    addEventListener("resize", () => this.draw());
    this.node.addEventListener("pointermove", (event) => this.move(event));
    this.node.addEventListener("pointerdown", (event) => this.describeNearest(this.pointer(event)));
    this.node.addEventListener("dblclick", (event) => this.zoom(2, this.pointer(event)));
    const origin = network.schematic ? "A schematic, not to scale." : "At the model's coordinates.";
    const guessed = network.guessed ? ` ${counted(network.guessed, "bus", "buses")} without any are drawn on a neighbour.` : "";
    byId("pointed").textContent = `${origin}${guessed} Point at a branch for its figures; zoom in for more names and symbols.`;
  }

  show(state) {
    this.state = state;
    const named = (action) => state.steps.filter((step) => step[0] === action).map(([, link]) => network.links.name[link]);
    const done = [["Closes", named("close")], ["Opens", named("open")]].filter(([, names]) => names.length);
    const switching = done.map(([verb, names]) => `${verb} ${someOf(names, 12)}. `).join("");
    const losses = [windows.loss_kw, windows.initial_loss_kw].map((column) => number(column[state.window]));
    byId("changes").replaceChildren(
      `${switching || (content.kind === "run" ? "No switching. " : "")}Loss ${losses[0]} kW, against ${losses[1]} kW without the plan.`,
      ...state.problems.map((problem) => html("span", { class: "alarm" }, ` ${problem}.`)),
    );
    this.draw();
  }

  pointer(event) {
    const box = this.node.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  zoom(factor, [x, y] = [this.width / 2, this.height / 2]) {
    const zoom = Math.min(Math.max(this.view.zoom * factor, 1), 2000);
    const ratio = zoom / this.view.zoom;
    const sideways = this.zoomAcross(zoom) / this.zoomAcross(this.view.zoom);
    const moved = { x: x - (x - this.view.x) * sideways, y: y - (y - this.view.y) * ratio };
    this.view = zoom > 1.001 ? { zoom, ...moved } : { zoom: 1, x: 0, y: 0 };
    this.node.classList.toggle("zoomed", this.view.zoom > 1);
    this.draw();
  }

  move(event) {
    if (!event.buttons || this.view.zoom === 1) return this.describeNearest(this.pointer(event));
    this.view.x += event.movementX;
    this.view.y += event.movementY;
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw());
  }

  describeNearest([x, y]) {
    const distances = this.routes.map(({ at, tips }) => Math.min(...(tips ?? [at(0.5)]).map(([a, b]) => Math.hypot(a - x, b - y))));
    const [nearest] = extent(distances);
    if (nearest > 40) return;
    const link = distances.indexOf(nearest);
    const { state } = this;
    const describe = (bus) => {
      const volts = state.voltage?.map((phase) => (phase[bus] ? number(phase[bus] / PER_UNIT, 4) : "–"));
      const agent = network.agents[network.buses.agent[bus]].name;
      return `bus ${network.buses.name[bus]} (${agent}${volts ? `; ${volts.join(", ")} pu` : ""})`;
    };
    const burden = state.burden?.[link] >= 0 ? `, ${state.burden[link]} ${network.rated ? "% of its rating" : "A"}` : "";
    const [from, to] = network.links.ends[link].map(describe);
    const status = state.open.includes(link) ? "open" : `closed${burden}`;
    byId("pointed").textContent = `Branch ${network.links.name[link]}: ${status}, from ${from} to ${to}`;
  }

  project() {
    const [across, down] = this.size;
    const isSmallSchematic = network.schematic && network.buses.name.length <= MOST_DETAILED;
    const least = isSmallSchematic ? Math.min(across * LEAST_COLUMN_WIDTH + 2 * PADDING, 1200) : 0;
    this.width = Math.max(this.node.parentNode.clientWidth, least);
    const room = this.width - 2 * PADDING;
    const natural = network.schematic ? down * Math.min(60, Math.max(36, 300 / down)) : (room * down) / across;
    const tall = Math.min(Math.max(natural, 120), network.schematic ? 1100 : 680);
    this.height = tall + 2 * PADDING;
    const fit = Math.min(room / across, tall / down);
    const [sx, sy] = network.schematic ? [Math.min(room / across, 115), Math.min(tall / down, 60)] : [fit, fit];
    const [left, top] = [(this.width - sx * across) / 2, (this.height - sy * down) / 2];
    const { zoom, x, y } = this.view;
    // A schematic with crowded rows grows taller before it grows wider.
    this.zoomAcross = (by) => Math.min(by, Math.max(1, (4 * by * sy) / sx));
    this.points = network.buses.point.map(([a, b]) => [(left + a * sx) * this.zoomAcross(zoom) + x, (top + b * sy) * zoom + y]);
    this.stubsAt = new Map();
    this.routes = network.links.ends.map((ends) => this.route(...ends));
  }

  route(from, to) {
    const ends = (network.buses.parent[from] === to ? [to, from] : [from, to]).map((bus) => this.points[bus]);
    if (!network.schematic) return straightRoute(...ends);
    if (!isTie([from, to])) return elbowRoute(...ends);
    if (!byId("whole-ties").checked) return stubsRoute(ends, this.stubsAt);
    const isFew = this.points.length <= MOST_DETAILED;
    return tieRoute(...ends, isFew ? this.points : [], this.view.zoom > 1 ? () => true : this.inView);
  }

  inView = ([x, y]) => x >= 0 && x <= this.width && y >= 0 && y <= this.height;

  draw() {
    this.project();
    const colouring = this.colourings[byId("colouring").value];
    const buses = [...this.points.keys()].filter((bus) => this.inView(this.points[bus]));
    const isDetailed = buses.length <= MOST_DETAILED;
    Object.assign(this, { places: new Places(), wires: new Places(), kinds: new Set(), names: [], layer: svg("g") });
    const lines = this.lines(colouring, isDetailed ? 3 : 1.5);
    if (isDetailed) lines.push(this.busBars(buses));
    if (isDetailed) this.noteWires(new Set(buses));
    this.placeSwitching(isDetailed);
    this.placeGenerators(isDetailed);
    if (isDetailed) this.placeEquipment();
    for (const name of this.names) this.label(...name, true);
    if (isDetailed) this.placeSmallPrint(buses);
    fill(this.node, { width: this.width, height: this.height }, []);
    this.node.replaceChildren(...lines, this.layer);
    byId("colour-key").replaceChildren(...colouring.key());
    byId("symbol-key").replaceChildren(...symbolKey(this.kinds));
    if (this.stubsAt.size) byId("symbol-key").append(html("span", {}, "A tie is a stub at each end, under one name."));
  }

  /** One path for each colour, which keeps a large network quick. */
  lines(colouring, width) {
    const open = new Set(this.state.open);
    const paths = new Map([["open", ""]]);
    const dashed = { stroke: GREY, "stroke-width": 1.2, "stroke-dasharray": "4 4" };
    const line = (d, look) => shape(d, { fill: "none", ...look });
    const solid = (stroke) => ({ stroke, "stroke-width": width });
    // A tie passes over what it crosses, in a white casing that stops short of its own buses.
    const casing = { stroke: "#fff", "stroke-width": 3 * width, pathLength: 100, "stroke-dasharray": "84 100", "stroke-dashoffset": -8 };
    const bridges = [];
    this.routes.forEach(({ d, isBowed }, link) => {
      const colour = open.has(link) ? "open" : colouring.colour(this.state, link);
      if (isBowed && colour !== "open") bridges.push(line(d, casing), line(d, solid(colour)));
      else paths.set(colour, (paths.get(colour) ?? "") + d);
    });
    return [...[...paths].map(([colour, d]) => line(d, colour === "open" ? dashed : solid(colour))), ...bridges];
  }

  busBars(buses) {
    for (const bus of buses) this.places.take(...this.points[bus], 2, 6);
    const d = buses.map((bus) => `M${this.points[bus][0]} ${this.points[bus][1] - 4}v8`).join("");
    return svg("path", { d, stroke: INK, "stroke-width": 2 });
  }

  noteWires(buses) {
    const near = this.routes.filter((_, link) => network.links.ends[link].some((bus) => buses.has(bus)));
    this.wires.taken = near.flatMap((route) => route.boxes().map((box) => [...box, route]));
  }

  /** The first of these points that is free, and off the wires if any is. */
  findPlace(points, width, height, { mayCoverWires = true, route, clearance = 0 }) {
    const free = points.filter((point) => this.inView(point) && this.places.isFree(...point, width, height));
    return free.find((point) => this.wires.isFree(...point, width + clearance, height + clearance, route)) ?? (mayCoverWires ? free[0] : undefined);
  }

  /** A symbol that must `always` show goes on the first point if none is free. */
  symbol(kind, points, size, name, always = false, route = null) {
    const point = this.findPlace(points, size, size, { route, clearance: route ? 12 : 0 }) ?? (always && this.inView(points[0]) && points[0]);
    if (!point) return null;
    this.places.take(...point, size, size);
    const scale = kind.startsWith("just") ? size / 22 : 1;
    const attributes = { transform: `translate(${point}) scale(${scale})`, "data-kind": kind, "data-name": name };
    this.layer.append(svg("g", attributes, svg("title", {}, `${kind} ${name}`), ...SYMBOLS[kind]()));
    this.kinds.add(kind);
    return point;
  }

  /** A symbol near a point, with a line back to it. */
  beside([x, y], kind, size, name, always) {
    if (!this.inView([x, y])) return null;
    const around = [[0, 19], [21, 0], [0, -19], [18, 18], [-18, 18], [18, -18], [-18, -18], [-21, 0]];
    const point = this.symbol(kind, around.map(([dx, dy]) => [x + dx, y + dy]), size, name, always);
    if (point) this.layer.prepend(shape(`M${x} ${y}L${point}`, { stroke: INK }));
    return point;
  }

  onLink(kind, link, size, name, isNamed, always = true) {
    const { tips, spots } = this.routes[link];
    for (const points of tips ? tips.map((tip) => [tip]) : [spots()]) {
      const own = [kind, points, size, name];
      const point = this.symbol(...own, false, this.routes[link]) ?? (always && this.beside(points[0], kind, size, name, true));
      if (point && isNamed) this.names.push([point, name, size / 2]);
    }
  }

  placeSwitching(isDetailed) {
    const { links, buses, sources, soft_points: softPoints } = network;
    const changed = new Set(this.state.steps.map(([, link]) => link));
    const [open, soft] = [new Set(this.state.open), new Set(softPoints.map(([, link]) => link))];
    const ties = [...this.routes.keys()].filter((link) => this.routes[link].tips || this.routes[link].isBowed);
    for (const bus of sources) this.symbol("source", [this.points[bus]], 16, buses.name[bus], isDetailed || sources.length < 10);
    for (const [name, link] of softPoints) this.onLink("soft open point", link, 18, name, true);
    this.switchesShown = new Set([...changed, ...open, ...ties]);
    const isCrowded = this.switchesShown.size > MOST_SWITCHES && !isDetailed;
    const halo = buses.name.length <= 40 ? 22 : isCrowded ? 12 : 17;
    for (const link of this.switchesShown) {
      const status = open.has(link) ? ["open switch", "just opened"] : ["closed switch", "just closed"];
      const [kind, size] = changed.has(link) ? [status[1], halo] : [status[0], 10];
      if (!soft.has(link)) this.onLink(kind, link, size, links.name[link], isDetailed || this.view.zoom > 1, !isCrowded);
    }
  }

  placeGenerators(isDetailed) {
    const output = new Map(this.state.output_kw);
    const largestFirst = network.generators.toSorted((a, b) => output.get(b[0]) - output.get(a[0]));
    for (const [name, bus] of largestFirst.slice(0, isDetailed ? undefined : 12)) {
      const point = this.beside(this.points[bus], "generator", 16, name, isDetailed && largestFirst.length <= 20);
      if (point && isDetailed) this.names.push([point, `${name}: ${number(output.get(name), 0)} kW`, 8]);
    }
  }

  placeEquipment() {
    for (const [name, link, kind] of network.devices) {
      const point = this.symbol(kind, [0.5, 0.25, 0.75].map(this.routes[link].at), 12, name);
      if (point) this.names.push([point, name, 6]);
    }
    for (const [name, bus] of network.capacitors) this.beside(this.points[bus], "capacitor", 16, name);
    for (const link of network.transformers) this.symbol("transformer", this.routes[link].spots(), 12, network.links.name[link]);
  }

  placeSmallPrint(buses) {
    const { links, sources } = network;
    this.routes.forEach((route, link) => {
      if (links.switchable[link] && !this.switchesShown.has(link)) this.symbol("closed switch", route.spots(), 7, links.name[link], false, route);
    });
    for (const bus of buses) this.label(this.points[bus], network.buses.name[bus], sources.includes(bus) ? 8 : 3, false);
  }

  label([x, y], text, gap, isStrong) {
    const [width, height] = [text.length * (isStrong ? 7.6 : 7) + 2, 11];
    const [dx, dy] = [gap + width / 2 + 1, gap + height / 2 + 1.5];
    const corners = [[dx - 1, -dy], [dx - 1, dy], [1 - dx, -dy], [1 - dx, dy]];
    const around = [...(isStrong ? [[dx, 0]] : []), [0, -dy], [0, dy], ...(isStrong ? [[-dx, 0]] : []), ...corners];
    const fits = ([a, b]) => this.inView([a - width / 2, b - 6]) && this.inView([a + width / 2, b + 6]);
    const place = this.findPlace(around.map(([a, b]) => [x + a, y + b]).filter(fits), width, height, { mayCoverWires: isStrong });
    if (!place) return;
    this.places.take(...place, width, height);
    const attributes = { x: place[0], y: place[1] + 4, "text-anchor": "middle", class: isStrong ? "label strong" : "label" };
    this.layer.append(svg("text", attributes, text));
  }
}
