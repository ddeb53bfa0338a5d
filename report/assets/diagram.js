// The one-line diagram's section, and how it answers the reader. The diagram is drawn afresh at
// each zoom, so that symbols and names keep their size.

const MOST_WHOLE_TIES = 6;
const MOST_NAMED_STEPS = 12;
const ZOOM_STEP = 1.6;
const POINTING_REACH = 40; // pixels
const PAN_KEYS = {
  ArrowLeft: [60, 0],
  ArrowRight: [-60, 0],
  ArrowUp: [0, 60],
  ArrowDown: [0, -60],
};

function describeSwitching({ steps }) {
  const sentences = Object.entries({ close: "Closes", open: "Opens" }).map(([action, verb]) => {
    const links = steps.filter(([done]) => done === action).map(([, link]) => link);
    const names = links.map((link) => network.links.name[link]);
    return names.length && `${verb} ${someOf(names, MOST_NAMED_STEPS)}.`;
  });
  return joinGiven(sentences, " ") || "No switching.";
}

function describeBus(bus, state) {
  const agent = network.agents[network.buses.agent[bus]].name;
  const phases = (state.voltage ?? []).map(
    (voltages, phase) => voltages[bus] && `${"abc"[phase]} ${number(voltages[bus] / PER_UNIT, 4)}`,
  );
  const facts = [agent, phases.some(Boolean) && `${joinGiven(phases, ", ")} pu`];
  return `bus ${network.buses.name[bus]} (${joinGiven(facts, "; ")})`;
}

function describeLink(link, state) {
  const burden = state.burden?.[link];
  const carrying = burden >= 0 && `${burden} ${network.rated ? "% of its rating" : "A"}`;
  const status = state.open.includes(link) ? "open" : joinGiven(["closed", carrying], ", ");
  const [from, to] = network.links.ends[link].map((bus) => describeBus(bus, state));
  return `Branch ${network.links.name[link]}: ${status}, from ${from} to ${to}`;
}

function describeOrigin() {
  const guessed = counted(network.guessed, "bus", "buses");
  const parts = [
    network.schematic ? "A schematic, not to scale." : "At the model's coordinates.",
    network.guessed && `Drawn on a neighbour, for want of them: ${guessed}.`,
    "Point at a branch for its figures; zoom in for more names and symbols.",
  ];
  return joinGiven(parts, " ");
}

class Diagram {
  #node = byId("diagram");
  #viewport = new Viewport();
  #drawSoon = oncePerFrame(() => this.#draw());
  #state;
  #routes;
  #lastPointer;
  /** What the reader searched for: a bus, a link, or one of each with the same name. */
  #found = { bus: -1, link: -1 };

  constructor() {
    reveal("network");
    byId("origin").textContent = describeOrigin();
    this.#setUpControls();
    this.#listenToPointerAndKeys();
    onWidthChange(() => this.#draw());
  }

  show(state) {
    this.#state = state;
    const lossKw = number(windows.loss_kw[state.window]);
    const initialKw = number(windows.initial_loss_kw[state.window]);
    byId("changes").replaceChildren(
      `Loss ${lossKw} kW, against ${initialKw} kW without the plan. ${describeSwitching(state)}`,
      ...state.problems.map((problem) => html("b", { class: "alarm" }, problem)),
    );
    this.#draw();
    this.#describeFound();
  }

  #setUpControls() {
    const ties = network.links.ends.filter(isTie).length;
    byId("whole-ties").checked = ties <= MOST_WHOLE_TIES;
    byId("whole-ties").parentNode.hidden = !network.schematic || !ties;
    if (!network.rated) byId("colouring").querySelector("[value=loading]").textContent = "current";
    const on = (id, type, change) =>
      byId(id).addEventListener(type, () => {
        change?.();
        this.#draw();
      });
    on("colouring", "change");
    on("whole-ties", "change");
    on("zoom-in", "click", () => this.#viewport.zoomBy(ZOOM_STEP));
    on("zoom-out", "click", () => this.#viewport.zoomBy(1 / ZOOM_STEP));
    on("zoom-fit", "click", () => this.#viewport.showAll());
    byId("find").addEventListener("change", () => this.#find(byId("find").value.trim()));
  }

  #listenToPointerAndKeys() {
    this.#node.addEventListener("pointerdown", (event) => {
      this.#lastPointer = this.#pointer(event);
      this.#describeNearest(this.#lastPointer);
    });
    this.#node.addEventListener("pointermove", (event) => {
      const [pointer, last] = [this.#pointer(event), this.#lastPointer];
      this.#lastPointer = pointer;
      const isDragging = event.buttons && last && this.#viewport.isZoomed;
      if (isDragging) this.#pan([pointer[0] - last[0], pointer[1] - last[1]]);
      else this.#describeNearest(pointer);
    });
    this.#node.addEventListener("mouseleave", () => this.#describeFound());
    this.#node.addEventListener("dblclick", (event) => {
      this.#viewport.zoomBy(2, this.#pointer(event));
      this.#draw();
    });
    this.#node.addEventListener("keydown", (event) => {
      if (!PAN_KEYS[event.key] || !this.#viewport.isZoomed) return;
      event.preventDefault();
      this.#pan(PAN_KEYS[event.key]);
    });
  }

  #pointer(event) {
    const box = this.#node.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  #pan(offset) {
    this.#viewport.panBy(offset);
    this.#drawSoon();
  }

  #describeNearest(pointer) {
    const distances = this.#routes.map((route) =>
      least(route.spots().map((spot) => distance(spot, pointer))),
    );
    const nearest = least(distances);
    if (nearest > POINTING_REACH) return this.#describeFound();
    byId("pointed").textContent = describeLink(distances.indexOf(nearest), this.#state);
  }

  #find(name) {
    const indexIn = (names) =>
      names.includes(name)
        ? names.indexOf(name)
        : names.findIndex((each) => each.toLowerCase() === name.toLowerCase());
    const [bus, link] = [indexIn(network.buses.name), indexIn(network.links.name)];
    this.#found = { bus, link };
    const centre = bus >= 0 ? bus : network.links.ends[link]?.[0];
    if (centre != null) this.#viewport.closeInOn(centre);
    this.#draw();
    this.#describeFound();
    if (name && centre == null) byId("pointed").textContent = `No bus or branch is named ${name}.`;
    this.#node.querySelector(".found")?.scrollIntoView({ block: "nearest", inline: "center" });
  }

  #describeFound() {
    const { bus, link } = this.#found;
    const parts = [
      bus >= 0 && `Found ${describeBus(bus, this.#state)}`,
      link >= 0 && describeLink(link, this.#state),
    ];
    byId("pointed").textContent = joinGiven(parts, ". ");
  }

  #foundRings() {
    const { bus, link } = this.#found;
    const points = [this.#viewport.points[bus], this.#routes[link]?.spots()[0]].filter(Boolean);
    return points.map(([cx, cy]) => svg("circle", { cx, cy, r: 15, class: "found" }));
  }

  #draw() {
    const viewport = this.#viewport;
    viewport.fitTo(this.#node.parentNode.clientWidth);
    this.#routes = routeLinks(viewport, byId("whole-ties").checked);
    const colouring = COLOURINGS[byId("colouring").value]();
    const picture = new Picture(this.#state, viewport, this.#routes);
    const { width, height } = viewport;
    fill(this.#node, { width, height }, [...picture.draw(colouring), ...this.#foundRings()]);
    this.#node.classList.toggle("zoomed", viewport.isZoomed);
    byId("colour-key").replaceChildren(...colouring.key());
    byId("sideways-hint").hidden = width <= this.#node.parentNode.clientWidth;
    byId("symbol-key").replaceChildren(...symbolKey(picture.layer.kindsShown));
    if (this.#routes.some((route) => route.tips)) {
      byId("symbol-key").append(html("span", {}, "A tie is a stub at each end, under one name."));
    }
  }
}
