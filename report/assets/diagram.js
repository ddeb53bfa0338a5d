// The one-line diagram. It is drawn in pixels at each zoom, so symbols and names keep their size.

const PADDING = 30;
const MOST_DETAILED = 450; // buses in view, above which small symbols and bus names are left out

/** Keeps symbols and names apart: the first to claim a place has it. */
class Places {
  taken = [];

  claim(x, y, width, height, always = false) {
    const overlaps = ([a, b, w, h]) => Math.abs(a - x) < (w + width) / 2 && Math.abs(b - y) < (h + height) / 2;
    if (!always && this.taken.some(overlaps)) return false;
    this.taken.push([x, y, width, height]);
    return true;
  }
}

class Diagram {
  node = byId("diagram");
  colourings = makeColourings();
  view = { zoom: 1, x: 0, y: 0 };
  size = [0, 1].map((axis) => extent(network.buses.point.map((point) => point[axis]))[1] || 1e-9);

  constructor() {
    reveal("network");
    if (!network.rated) byId("colouring").options[2].textContent = "current";
    byId("colouring").addEventListener("change", () => this.draw());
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
    const switching = done.map(([verb, names]) => `${verb} ${someOf(names)}. `).join("");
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
    const moved = { x: x - (x - this.view.x) * ratio, y: y - (y - this.view.y) * ratio };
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
    const distances = this.routes.map(({ at }) => Math.hypot(at(0.5)[0] - x, at(0.5)[1] - y));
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
    this.width = this.node.clientWidth;
    const room = this.width - 2 * PADDING;
    const natural = network.schematic ? down * Math.min(60, Math.max(26, 300 / down)) : (room * down) / across;
    const tall = Math.min(Math.max(natural, 120), network.schematic ? 900 : 620);
    this.height = tall + 2 * PADDING;
    const fit = Math.min(room / across, tall / down);
    const [sx, sy] = network.schematic ? [Math.min(room / across, 140), Math.min(tall / down, 60)] : [fit, fit];
    const [left, top] = [(this.width - sx * across) / 2, (this.height - sy * down) / 2];
    const { zoom, x, y } = this.view;
    this.points = network.buses.point.map(([a, b]) => [(left + a * sx) * zoom + x, (top + b * sy) * zoom + y]);
    this.routes = network.links.ends.map((ends) => this.route(...ends));
  }

  /** A link's path, and the point at any share of its length. Ties on a schematic are bowed. */
  route(from, to) {
    const { parent } = network.buses;
    if (parent[from] === to) [from, to] = [to, from];
    const [[x0, y0], [x1, y1]] = [this.points[from], this.points[to]];
    if (!network.schematic) {
      return { d: `M${x0} ${y0}L${x1} ${y1}`, at: (t) => [x0 + t * (x1 - x0), y0 + t * (y1 - y0)] };
    }
    if (parent[to] === from) return { d: `M${x0} ${y0}V${y1}H${x1}`, at: (t) => [x0 + t * (x1 - x0), y1] };
    const length = Math.hypot(x1 - x0, y1 - y0) || 1;
    const bow = Math.min(0.3, 50 / length);
    const [cx, cy] = [(x0 + x1) / 2 + bow * (y1 - y0), (y0 + y1) / 2 - bow * (x1 - x0)];
    const along = (t, a, c, b) => (1 - t) ** 2 * a + 2 * t * (1 - t) * c + t ** 2 * b;
    const at = (t) => [along(t, x0, cx, x1), along(t, y0, cy, y1)];
    return { d: `M${x0} ${y0}Q${cx} ${cy} ${x1} ${y1}`, at, isLong: true };
  }

  inView = ([x, y]) => x >= 0 && x <= this.width && y >= 0 && y <= this.height;

  draw() {
    this.project();
    const colouring = this.colourings[byId("colouring").value];
    const buses = [...this.points.keys()].filter((bus) => this.inView(this.points[bus]));
    const isDetailed = buses.length <= MOST_DETAILED;
    Object.assign(this, { places: new Places(), kinds: new Set(), names: [], layer: svg("g") });
    const lines = this.lines(colouring, isDetailed ? 3 : 1.5);
    if (isDetailed) lines.push(this.busDots(buses));
    this.placeMainSymbols(isDetailed);
    if (isDetailed) this.placeDetails(buses);
    for (const name of this.names) this.label(...name);
    this.node.setAttribute("height", this.height);
    this.node.replaceChildren(...lines, this.layer);
    byId("colour-key").replaceChildren(...colouring.key());
    byId("symbol-key").replaceChildren(...symbolKey(this.kinds));
  }

  /** One path for each colour, which keeps a large network quick. */
  lines(colouring, width) {
    const open = new Set(this.state.open);
    const paths = new Map([["open", ""]]);
    this.routes.forEach(({ d }, link) => {
      const colour = open.has(link) ? "open" : colouring.colour(this.state, link);
      paths.set(colour, (paths.get(colour) ?? "") + d);
    });
    const dashed = { stroke: GREY, "stroke-width": 1.2, "stroke-dasharray": "4 4" };
    return [...paths].map(([colour, d]) =>
      svg("path", { d, fill: "none", ...(colour === "open" ? dashed : { stroke: colour, "stroke-width": width }) }));
  }

  busDots(buses) {
    for (const bus of buses) this.places.claim(...this.points[bus], 4, 4, true);
    const d = buses.map((bus) => `M${this.points[bus][0]} ${this.points[bus][1] - 4}v8`).join("");
    return svg("path", { d, stroke: INK, "stroke-width": 2 });
  }

  /** At the first of these points that is free; a symbol that matters goes on the first if none is. */
  symbol(kind, points, size, name, always = false) {
    const free = points.find((point) => this.inView(point) && this.places.claim(...point, size, size));
    const point = free ?? (always && this.inView(points[0]) && points[0]);
    if (!point) return null;
    if (!free) this.places.claim(...point, size, size, true);
    const scale = size / Math.max(size, kind.startsWith("just") ? 22 : 0);
    const attributes = { transform: `translate(${point}) scale(${scale})`, "data-kind": kind, "data-name": name };
    this.layer.append(svg("g", attributes, svg("title", {}, `${kind} ${name}`), ...SYMBOLS[kind]()));
    this.kinds.add(kind);
    return point;
  }

  onLink = (link) => (this.routes[link].isLong ? [0.5, 0.42, 0.58, 0.34, 0.66, 0.25, 0.75] : [0.5]).map(this.routes[link].at);

  besideBus(kind, bus, name, always) {
    const [x, y] = this.points[bus];
    const around = [[0, 19], [0, -19], [16, 16], [-16, 16], [16, -16], [-16, -16]];
    const point = this.symbol(kind, around.map(([dx, dy]) => [x + dx, y + dy]), 16, name, always);
    if (point) this.layer.prepend(shape(`M${x} ${y}L${point}`, { stroke: INK }));
    return point;
  }

  placeMainSymbols(isDetailed) {
    const { links, buses, sources, generators, soft_points: softPoints } = network;
    const name = (point, text, gap) => point && this.names.push([point, text, gap, true]);
    const changed = new Set(this.state.steps.map(([, link]) => link));
    const [open, soft] = [new Set(this.state.open), new Set(softPoints.map(([, link]) => link))];
    const halo = this.width < 600 && buses.name.length > 40 ? 15 : 22;
    for (const bus of sources) this.symbol("source", [this.points[bus]], 16, buses.name[bus], true);
    for (const [own, link] of softPoints) name(this.symbol("soft open point", this.onLink(link), 18, own, true), own, 10);
    for (const link of new Set([...changed, ...open])) {
      if (soft.has(link)) continue;
      const kind = !changed.has(link) ? "open switch" : open.has(link) ? "just opened" : "just closed";
      const size = changed.has(link) ? halo : 10;
      const point = this.symbol(kind, this.onLink(link), size, links.name[link], true);
      if (isDetailed || changed.has(link)) name(point, links.name[link], size / 2 + 1);
    }
    const output = new Map(this.state.output_kw);
    const largestFirst = generators.toSorted((a, b) => output.get(b[0]) - output.get(a[0]));
    for (const [own, bus] of largestFirst.slice(0, isDetailed ? undefined : 12)) {
      const point = this.besideBus("generator", bus, own, isDetailed && generators.length <= 20);
      if (isDetailed) name(point, `${own}: ${number(output.get(own), 0)} kW`, 9);
    }
  }

  placeDetails(buses) {
    const { links, devices, capacitors, transformers } = network;
    for (const [name, link, kind] of devices) {
      const point = this.symbol(kind, [0.5, 0.25, 0.75].map(this.routes[link].at), 12, name);
      if (point) this.names.push([point, name, 7, true]);
    }
    for (const [name, bus] of capacitors) this.besideBus("capacitor", bus, name);
    for (const link of transformers) this.symbol("transformer", this.onLink(link), 12, links.name[link]);
    const open = new Set(this.state.open);
    links.switchable.forEach((isSwitch, link) => {
      if (isSwitch && !open.has(link)) this.symbol("closed switch", [this.routes[link].at(0.5)], 9, links.name[link]);
    });
    for (const bus of buses) {
      this.names.push([this.points[bus], network.buses.name[bus], network.sources.includes(bus) ? 9 : 4, false]);
    }
  }

  label([x, y], text, gap, isStrong) {
    const [width, height] = [text.length * (isStrong ? 7.6 : 6.6) + 2, 11];
    const [dx, dy] = [gap + width / 2 + 1, gap + height / 2 + 1];
    const around = isStrong ? [[0, -dy], [0, dy], [dx, 0], [-dx, 0]] : [[0, -dy], [dx - 2, -dy], [dx - 2, dy]];
    const fits = ([a, b]) => this.inView([a - width / 2, b - 6]) && this.inView([a + width / 2, b + 6]);
    const place = around.map(([a, b]) => [x + a, y + b]).find((at) => fits(at) && this.places.claim(...at, width, height));
    if (!place) return;
    const attributes = { x: place[0], y: place[1] + 4, "text-anchor": "middle", class: isStrong ? "label strong" : "label" };
    this.layer.append(svg("text", attributes, text));
  }
}
