// Charts, and the queue that draws them with plotly.js, those in view first.
//
// Margins are fixed and legends are our own HTML, because Plotly would draw each chart a second
// time to make room for its own.

const FONT = { family: "system-ui, sans-serif", size: 12, color: INK };
const MARGIN = { l: 70, r: 14, t: 8, b: 46 };
const TRANSPARENT = "rgba(0,0,0,0)";
const PLOTLY_OPTIONS = { displayModeBar: false, showTips: false };

/** How long charts out of view wait after the reader's last change, to keep the slider smooth. */
const SETTLING_MS = 250;

/** Plotly reads tags in its labels, so every name of the user's goes through this. */
const literal = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function axis(title, more = {}) {
  const look = { gridcolor: "#e8ebee", zeroline: false, ticklabelstandoff: 4 };
  const unmeasured = { tickangle: 0, ticklabeloverflow: "allow" }; // measuring labels is slow
  return { title: { text: title, standoff: 8 }, ...look, ...unmeasured, ...more };
}

/** An axis of whole numbers from 0 to `most`. Plotly would mark halves on a short one. */
function countAxis(title, most) {
  return axis(`${title} (count)`, most < 10 ? { dtick: 1 } : {});
}

/** Plotly's markers that a legend can show, as SVG paths. */
const MARKERS = {
  circle: "M-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0 -7 0",
  square: "M-3 -3H3V3H-3Z",
  "triangle-up": "M0 -4.5L4 3H-4Z",
  diamond: "M0 -4.5L4.5 0L0 4.5L-4.5 0Z",
};
const markerAt = (index) => Object.keys(MARKERS)[index % Object.keys(MARKERS).length];

function legendSample({ type, mode, line, marker }) {
  const parts = [];
  if (type === "bar") parts.push(path("M-11 -5H11V5H-11Z", { fill: marker.color }));
  if (mode?.includes("lines")) {
    const dashes = { dot: "2 3", dash: "6 4" }[line.dash] ?? "none";
    const look = { stroke: line.color, "stroke-width": Math.max(line.width ?? 0, 2) };
    parts.push(path("M-11 0H11", { ...look, "stroke-dasharray": dashes }));
  }
  if (mode?.includes("markers")) {
    const look = line ? { fill: line.color } : { fill: "none", stroke: marker.color };
    parts.push(path(MARKERS[marker.symbol] ?? MARKERS.circle, look));
  }
  return svg("svg", { width: 22, height: 12, viewBox: "-11 -6 22 12" }, ...parts);
}

/**
 * A plot with a legend above it and a note below. `describe` returns `{ traces, note, ...layout }`
 * whenever the chart is to be drawn. A trace with a `label` is in the legend, and can be hidden.
 */
class Chart {
  #hiddenLabels = new Set();
  #legend = html("div", { class: "key legend" });
  #note = html("p", { class: "quiet" });

  constructor(parent, id, describe) {
    this.describe = describe;
    this.node = html("div", { id, class: "plot" });
    parent.append(this.#legend, this.node, this.#note);
    this.refresh();
    new ResizeObserver(() => this.#refit()).observe(this.node);
  }

  refresh() {
    chartQueue.add(this);
  }

  get isInView() {
    const { top, bottom } = this.node.getBoundingClientRect();
    return bottom > 0 && top < innerHeight;
  }

  /** A chart may be left a little short, when its neighbour's legend makes their row taller. */
  #refit() {
    const { layout: drawn, clientWidth: width, clientHeight: height } = this.node;
    if (drawn && width && (drawn.width !== width || drawn.height > height)) this.refresh();
  }

  async draw() {
    const { traces, note = "", ...layout } = this.describe();
    this.#note.textContent = note;
    this.#showLegend(traces.filter((trace) => trace.label));
    const shown = traces.filter((trace) => !this.#hiddenLabels.has(trace.label));
    const usualLayout = {
      width: this.node.clientWidth,
      height: this.node.clientHeight,
      margin: { ...MARGIN },
      font: FONT,
      showlegend: false,
      hoverlabel: { bgcolor: "#fff", font: FONT, namelength: 0 },
      paper_bgcolor: TRANSPARENT,
      plot_bgcolor: TRANSPARENT,
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger scrolls
    };
    await Plotly.react(
      this.node,
      shown.map(({ label = "", ...trace }) => ({ ...trace, name: literal(label) })),
      { ...usualLayout, ...layout },
      PLOTLY_OPTIONS,
    );
  }

  #showLegend(traces) {
    const labels = traces.map((trace) => trace.label);
    const shownLabels = [...this.#legend.children].map((entry) => entry.textContent);
    if (labels.join("\n") === shownLabels.join("\n")) return; // keeps the keyboard's focus
    this.#legend.replaceChildren(...traces.map((trace) => this.#legendEntry(trace)));
  }

  #legendEntry(trace) {
    const { label } = trace;
    const isShown = () => !this.#hiddenLabels.has(label);
    const entry = html("button", { "aria-pressed": isShown() }, legendSample(trace), label);
    entry.addEventListener("click", () => {
      if (isShown()) this.#hiddenLabels.add(label);
      else this.#hiddenLabels.delete(label);
      entry.setAttribute("aria-pressed", isShown());
      this.refresh();
    });
    return entry;
  }
}

/** A new section in the grid of charts, for a chart to go in. */
function chartCard(title, control = "") {
  const heading = html("div", { class: "heading" }, html("h2", {}, title), control);
  return byId("charts").appendChild(html("section", {}, heading));
}

const pause = (ms = 0) => new Promise((resume) => setTimeout(resume, ms));
const nextFrame = () => new Promise(requestAnimationFrame);

/** Draws one chart at a time, and lets the page answer the reader between them. */
class ChartQueue {
  #waiting = new Set();
  #isDrawing = false;
  #changedAtMs = -Infinity;

  add(chart) {
    this.#waiting.add(chart);
    delete document.body.dataset.ready;
    if (window.Plotly) this.#changedAtMs = performance.now();
    this.#drawAll();
  }

  /** The page holds plotly.js as text, since running it takes longer than all else on the page. */
  async start() {
    await nextFrame();
    await pause(); // the frame with the answer and the diagram has now been painted
    performance.mark("first screen");
    document.head.append(html("script", {}, byId("plotly-source").textContent));
    this.#drawAll();
  }

  async #drawAll() {
    if (this.#isDrawing || !window.Plotly) return;
    this.#isDrawing = true;
    while (this.#waiting.size) {
      await pause();
      const chart = this.#next();
      if (chart) {
        this.#waiting.delete(chart);
        await chart.draw().catch(console.error);
      } else await nextFrame();
    }
    this.#isDrawing = false;
    document.body.dataset.ready = "true";
  }

  #next() {
    const waiting = [...this.#waiting];
    const hasSettled = performance.now() - this.#changedAtMs > SETTLING_MS;
    return waiting.find((chart) => chart.isInView) ?? (hasSettled ? waiting[0] : null);
  }
}
const chartQueue = new ChartQueue();

/**
 * A chart's limits: dashed `traces` from `x[0]` to `x[1]` for those near its data, and a `note` of
 * those so far off that they would flatten it.
 */
function limitLines(bounds, [low, high], x, unit) {
  const given = bounds.filter((bound) => bound != null);
  const reach = 0.75 * (high - low);
  const near = given.filter((bound) => bound >= low - reach && bound <= high + reach);
  const far = given.filter((bound) => !near.includes(bound));
  const trace = {
    label: "limit",
    x: near.flatMap(() => [...x, null]),
    y: near.flatMap((bound) => [bound, bound, null]),
    mode: "lines",
    line: { color: INK, width: 1, dash: "dash" },
    hoverinfo: "y",
  };
  const subject = far.length > 1 ? "limits of" : "limit of";
  const verb = far.length > 1 ? "are" : "is";
  const note = far.length
    ? `The ${subject} ${far.join(" and ")} ${unit} ${verb} off the chart.`
    : "";
  return { near, traces: near.length ? [trace] : [], note };
}

function voltageRange() {
  return [least(windows.min_voltage_pu), greatest(windows.max_voltage_pu)];
}

function voltageLimits(x) {
  return limitLines([content.limits.v_min_pu, content.limits.v_max_pu], voltageRange(), x, "pu");
}
