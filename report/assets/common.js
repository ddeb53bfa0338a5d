// What every part of the page uses. Names reach the page only as text nodes or through `literal`.

const content = JSON.parse(document.getElementById("content").textContent);
const { network, windows, states } = content;

// Okabe and Ito's palette for colour-blind readers, without its yellow, which is faint on white.
const [BLUE, ORANGE, GREEN, PINK, SKY, RED] = [
  "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00",
];
const [INK, GREY] = ["#1c2630", "#8a949e"];
const PALETTE = [BLUE, ORANGE, GREEN, PINK, SKY, RED, "#332288", "#7a6a00"];
const PER_UNIT = 10000;

const byId = (id) => document.getElementById(id);
const reveal = (id) => Object.assign(byId(id), { hidden: false });

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const swatch = (colour) => html("i", { class: "swatch", style: `background:${colour}` });
const tableRow = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, cell)));

function onActivate(node, action) {
  node.setAttribute("tabindex", 0);
  node.addEventListener("click", action);
  node.addEventListener("keydown", (event) => event.key === "Enter" && action());
}

function number(value, digits = 1) {
  if (value == null || !Number.isFinite(value)) return "–";
  const shown = Math.abs(value) < 0.5 * 10 ** -digits ? 0 : value;
  return shown.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}
const counted = (count, one, many = `${one}s`) => `${number(count, 0)} ${count === 1 ? one : many}`;
const someOf = (names, most = 8) =>
  names.slice(0, most).join(", ") + (names.length > most ? ` and ${names.length - most} more` : "");

/** The least and the greatest, with nulls left out. */
function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value != null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return [low, high];
}

/** Plotly reads tags in its labels. */
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

const bottomAgents = (network?.agents ?? []).filter((agent) => agent.level === 0);
function agentColour(name) {
  const index = bottomAgents.findIndex((agent) => agent.name === name);
  return index < 0 ? INK : PALETTE[index % PALETTE.length];
}

function axis(title, more = {}) {
  const look = { gridcolor: "#e8ebee", zeroline: false, automargin: true, ticklabelstandoff: 4 };
  return { title: { text: title, standoff: 8 }, ...look, ...more };
}

function plot(node, traces, xaxis, yaxis, more = {}) {
  const layout = {
    xaxis,
    yaxis,
    height: node.clientHeight,
    margin: { l: 55, r: 12, t: 10, b: 42 },
    font: { family: "system-ui, sans-serif", size: 12, color: INK },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    ...more,
  };
  return Plotly.react(node, traces, layout, { responsive: true, displayModeBar: false, showTips: false });
}

/** A new section among the charts; gives the element to plot in. */
function chartCard(id, title, note, control) {
  const node = html("div", { id, class: "plot" });
  const heading = html("div", { class: "heading" }, html("h2", {}, title), control ?? "");
  byId("charts").append(html("section", {}, heading, node, html("p", { class: "quiet" }, note ?? "")));
  return node;
}
