// The diagram's symbols, each drawn around the origin, and their key.

const OUTLINED = { fill: "#fff", stroke: INK, "stroke-width": 1.4 };
const UNFILLED = { ...OUTLINED, fill: "none" };
const HALO_SIZE = 22;

const square = (side, look) =>
  svg("rect", { x: -side / 2, y: -side / 2, width: side, height: side, ...look });
const letter = (text) =>
  svg("text", { "text-anchor": "middle", y: 3.5, "font-size": 10, "font-weight": 700 }, text);
const halo = () =>
  svg("circle", { r: HALO_SIZE / 2, fill: "#f0e442", stroke: INK, "stroke-width": 0.6 });

const SYMBOLS = {
  source: () => [square(16, OUTLINED), path("M-5 0q2.5 -6 5 0t5 0", UNFILLED)],
  "closed switch": () => [square(5, { fill: INK })],
  "open switch": () => [square(9, OUTLINED)],
  "just opened": () => [halo(), square(9, OUTLINED)],
  "just closed": () => [halo(), square(9, { fill: INK })],
  generator: () => [svg("circle", { r: 7.5, ...OUTLINED }), letter("G")],
  capacitor: () => [path("M-5 -2H5M-5 2H5M0 -6V-2M0 2V6", OUTLINED)],
  transformer: () => [-2.5, 2.5].map((cx) => svg("circle", { cx, r: 4, ...UNFILLED })),
  "soft open point": () => [path("M-9 0L0 -9L9 0L0 9ZM-3 -2H3M-3 2H3", OUTLINED)],
  fuse: () => [path("M-6 -3H6V3H-6ZM-6 0H6", OUTLINED)],
  relay: () => [path("M0 -6L6 5H-6Z", OUTLINED)],
  recloser: () => [square(12, OUTLINED), letter("R")],
};

function symbolKey(kindsShown) {
  const box = { width: 24, height: 24, viewBox: "-12 -12 24 24" };
  const kinds = Object.keys(SYMBOLS).filter((kind) => kindsShown.has(kind));
  return kinds.map((kind) => html("span", {}, svg("svg", box, ...SYMBOLS[kind]()), kind));
}
