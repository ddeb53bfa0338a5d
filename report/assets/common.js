// What every part of the page uses: the content, the colours, and ways to make elements and text.
// The scripts are joined into one, in the order that page.py lists, and so share their names.

const content = JSON.parse(document.getElementById("content").textContent);

// `windows` has a few figures for every window, as columns. `states` has the solved network in
// those windows that are on the slider.
const { network, windows, states } = content;
const hasManyWindows = windows?.time.length > 1;

/** A state's voltages are whole numbers, of which this many make 1 pu. */
const PER_UNIT = 10000;

// Okabe and Ito's palette for colour-blind readers, without its yellow, which is faint on white.
const BLUE = "#0072b2";
const ORANGE = "#e69f00";
const GREEN = "#009e73";
const RED = "#d55e00";
const PALETTE = [BLUE, ORANGE, GREEN, "#cc79a7", "#56b4e9", RED, "#332288", "#7a6a00"];
const INK = "#1c2630";
const GREY = "#8a949e";
const PALE_GREY = "#c3c9cf";

const bottomAgents = (network?.agents ?? []).filter((agent) => agent.level === 0);

function agentColour(name) {
  const index = bottomAgents.findIndex((agent) => agent.name === name);
  if (index >= 0) return PALETTE[index % PALETTE.length];
  return name === network.agents[0].name ? INK : GREY;
}

// Elements. Their children may be strings, which become text nodes and never markup.

const byId = (id) => document.getElementById(id);
const reveal = (id) => Object.assign(byId(id), { hidden: false });

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.replaceChildren(...children);
  return node;
}
const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const path = (d, look) => svg("path", { d, ...look });
const swatch = (colour) => html("i", { class: "swatch", style: `background:${colour}` });
const tableRow = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, cell)));

function dropDown(label, options) {
  return html(
    "select",
    { "aria-label": label },
    ...options.map((text) => html("option", {}, text)),
  );
}

/**
 * Lets one of the rows be chosen, by a click or by the arrow keys. Together they are one tab stop.
 * Returns the function that chooses a row by its index.
 */
function makeChoosable(rows, onChoice) {
  let current = 0;
  const choose = (index) => {
    rows[current].classList.remove("chosen");
    rows[current].tabIndex = -1;
    current = index;
    rows[index].classList.add("chosen");
    rows[index].tabIndex = 0;
    onChoice(index);
  };
  rows.forEach((row, index) => {
    row.tabIndex = index === current ? 0 : -1;
    row.addEventListener("click", () => choose(index));
    row.addEventListener("keydown", (event) => {
      const step = { Enter: 0, " ": 0, ArrowUp: -1, ArrowDown: 1 }[event.key];
      if (!rows[index + step]) return;
      event.preventDefault();
      choose(index + step);
      rows[index + step].focus();
    });
  });
  return choose;
}

/** A phone also reports a resize whenever its address bar slides away. */
function onWidthChange(action) {
  let width = innerWidth;
  addEventListener("resize", () => {
    if (innerWidth !== width) action();
    width = innerWidth;
  });
}

/** The action, put off until the next frame, so that a burst of events runs it once. */
function oncePerFrame(action) {
  let frame;
  return () => {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(action);
  };
}

// Numbers and text.

const sum = (values) => values.reduce((total, value) => total + value, 0);
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

/** The least and the greatest, with nulls left out. */
function extent(values) {
  let low = Infinity;
  let high = -Infinity;
  for (const value of values) {
    if (value == null) continue;
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  return [low, high];
}
const least = (values) => extent(values)[0];
const greatest = (values) => extent(values)[1];

function number(value, digits = 1) {
  if (!Number.isFinite(value)) return "–";
  const [whole, fraction] = Math.abs(value).toFixed(digits).split(".");
  const sign = value <= -0.5 * 10 ** -digits ? "-" : "";
  return sign + whole.replace(/\B(?=(\d{3})+$)/g, ",") + (fraction ? `.${fraction}` : "");
}

const counted = (count, one, many = `${one}s`) => `${number(count, 0)} ${count === 1 ? one : many}`;

function someOf(names, most = 8) {
  const rest = names.length > most ? ` and ${names.length - most} more` : "";
  return names.slice(0, most).join(", ") + rest;
}

const joinGiven = (parts, separator) => parts.filter(Boolean).join(separator);
