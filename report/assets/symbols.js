// The diagram's symbols, colours and keys.

const outlined = { fill: "#fff", stroke: INK, "stroke-width": 1.4 };
const square = (half, look) => svg("rect", { x: -half, y: -half, width: 2 * half, height: 2 * half, ...look });
const shape = (d, look = outlined) => svg("path", { d, ...look });
const letter = (text) =>
  svg("text", { "text-anchor": "middle", y: 3.5, "font-size": 10, "font-weight": 700, fill: INK }, text);
const halo = () => svg("circle", { r: 11, fill: "#f0e442", stroke: INK, "stroke-width": 0.6 });

const SYMBOLS = {
  source: () => [shape("M-8 -8H8V8H-8Z"), shape("M-5 0q2.5 -6 5 0t5 0", { ...outlined, fill: "none" })],
  "closed switch": () => [square(2.5, { fill: INK })],
  "open switch": () => [square(4.5, outlined)],
  "just opened": () => [halo(), square(4.5, outlined)],
  "just closed": () => [halo(), square(4.5, { fill: INK })],
  generator: () => [svg("circle", { r: 7.5, ...outlined }), letter("G")],
  capacitor: () => [shape("M-5 -2H5M-5 2H5M0 -6V-2M0 2V6")],
  transformer: () => [-2.5, 2.5].map((cx) => svg("circle", { cx, r: 4, ...outlined, fill: "none" })),
  "soft open point": () => [shape("M-9 0L0 -9L9 0L0 9Z"), shape("M-3 -2H3M-3 2H3")],
  fuse: () => [shape("M-6 -3H6V3H-6ZM-6 0H6")],
  relay: () => [shape("M0 -6L6 5H-6Z")],
  recloser: () => [shape("M-6 -6H6V6H-6Z"), letter("R")],
};

// Viridis, without its palest end.
const RAMP = ["#a0da39", "#5ec962", "#2db27d", "#1f988b", "#277f8e", "#32648e", "#3f4788", "#482475", "#440154"];
const NO_VALUE = "#c3c9cf";

const lowestAt = (state, bus) =>
  Math.min(...state.voltage.map((phase) => phase[bus] || Infinity)) / PER_UNIT;

/** Colours from `mild` to `severe`, the same in every window so that windows can be compared. */
function rampColouring(title, mild, severe, digits, valueOf, missing) {
  const gradient = `background:linear-gradient(to right,${RAMP})`;
  return {
    colour(state, link) {
      const value = state.converged ? valueOf(state, link) : NaN;
      if (!Number.isFinite(value)) return NO_VALUE;
      const share = (value - mild) / (severe - mild) || 0;
      return RAMP[Math.max(0, Math.min(RAMP.length - 1, Math.floor(share * RAMP.length)))];
    },
    key: () => [
      html("span", {}, title),
      html("span", {}, number(mild, digits), html("i", { class: "ramp", style: gradient }), number(severe, digits)),
      html("span", {}, swatch(NO_VALUE), missing),
    ],
  };
}

function makeColourings() {
  const { buses, links, agents } = network;
  const solved = states.filter((state) => state.converged);
  const [lowest, highest] = extent(solved.flatMap((state) => state.voltage.flatMap((phase) => extent(phase.filter(Boolean))).filter(Number.isFinite)));
  const [, heaviest] = extent(solved.map((state) => extent(state.burden)[1]));
  const colours = agents.map((agent) => agentColour(agent.name));
  const fedEnd = (link) => links.ends[link].find((bus, end) => buses.parent[bus] === links.ends[link][1 - end]);
  return {
    subsystem: {
      colour: (_, link) => colours[buses.agent[fedEnd(link) ?? links.ends[link][1]]],
      key: () =>
        bottomAgents.length > PALETTE.length
          ? [`${bottomAgents.length} subsystems share ${PALETTE.length} colours: point at a branch for its agent`]
          : bottomAgents.map(({ name }) => html("span", {}, swatch(agentColour(name)), name)),
    },
    voltage: rampColouring(
      "Voltage of the lowest phase (pu)", highest / PER_UNIT, lowest / PER_UNIT, 3,
      (state, link) => Math.min(...links.ends[link].map((bus) => lowestAt(state, bus))), "no supply",
    ),
    burden: rampColouring(
      network.rated ? "Loading (% of rating)" : "Current (A); no branch has a rating", 0,
      network.rated ? Math.min(Math.max(heaviest, 1), 120) : heaviest, 0,
      (state, link) => (state.burden[link] < 0 ? NaN : state.burden[link]), network.rated ? "no rating" : "not solved",
    ),
  };
}

const symbolKey = (kinds) =>
  Object.keys(SYMBOLS)
    .filter((kind) => kinds.has(kind))
    .map((kind) => html("span", {}, svg("svg", { width: 24, height: 24, viewBox: "-12 -12 24 24" }, ...SYMBOLS[kind]()), kind));
