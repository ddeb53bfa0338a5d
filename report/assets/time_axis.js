// What the charts over time share: their axis, the chosen window's shading, and daily summaries.

const DAY_H = 24;
const LONGEST_IN_HOURS_H = 100; // a longer run is shown in days
const LONGEST_IN_DETAIL_H = 31 * DAY_H; // a longer view shows one value for each day
const MOST_BOLD_STEPS = 500;

/** Turns windows into places on the axis. */
class Clock {
  constructor() {
    const edgesH = [0];
    for (const hours of windows.hours) edgesH.push(edgesH.at(-1) + hours);
    this.totalH = edgesH.at(-1);
    this.unitH = this.totalH > LONGEST_IN_HOURS_H ? DAY_H : 1;
    /** Where each window starts, and then where the last one ends. */
    this.edges = edgesH.map((hours) => hours / this.unitH);
    this.span = [0, this.edges.at(-1)];
    const dayOf = (window) => Math.floor(edgesH[window] / DAY_H + 1e-9);
    this.firstOfEachDay = [...windows.time.keys()].filter(
      (window) => window === 0 || dayOf(window) > dayOf(window - 1),
    );
  }

  axis() {
    const isRun = content.kind === "run";
    const title = isRun ? `Time from ${literal(windows.time[0])}` : "Scenarios, end to end";
    const ticks = Math.round(this.totalH) === DAY_H ? { tickmode: "linear", dtick: 3 } : {};
    const unit = this.unitH === DAY_H ? "days" : "h";
    return axis(`${title} (${unit})`, { range: [...this.span], ...ticks });
  }

  windowAt(x) {
    return this.edges.findLastIndex((edge) => edge <= x);
  }

  isSummarised([from, to]) {
    const hasShorterWindows = this.firstOfEachDay.length < windows.time.length;
    const isLong = (to - from) * this.unitH > LONGEST_IN_DETAIL_H;
    return content.kind === "run" && hasShorterWindows && isLong;
  }

  /** A trace with a step for each window or, if `byDay`, for each day's `summary` of them. */
  steps({ label, values, unit, colour, dash, summary = timeMean, ...more }, byDay) {
    const firsts = byDay ? this.firstOfEachDay : [...values.keys()];
    const ofDay = (first, day) =>
      summary(values.slice(first, firsts[day + 1]), windows.hours.slice(first, firsts[day + 1]));
    const heights = byDay ? firsts.map(ofDay) : values;
    const times = firsts.map((first) => (byDay ? "24 h from " : "") + literal(windows.time[first]));
    const look = firsts.length > MOST_BOLD_STEPS ? { width: 1 } : { width: 2, dash };
    return {
      label,
      x: [...firsts.map((first) => this.edges[first]), this.span[1]],
      y: [...heights, heights.at(-1)],
      text: [...times, times.at(-1)],
      mode: "lines",
      line: { shape: "hv", color: colour, ...look },
      hovertemplate: `%{text}, ${label}: %{y:.5~r} ${unit}`,
      ...more,
    };
  }
}
const clock = hasManyWindows && new Clock();

/** Over the windows that have a value. */
function timeMean(values, hours) {
  const solvedH = sum(hours.filter((_, index) => values[index] != null));
  return sum(values.map((value, index) => (value ?? 0) * hours[index])) / solvedH;
}

/**
 * A chart over time, which shades the chosen window and chooses another on a click.
 * `describe` may also give `series` for `Clock.steps`, and say what a day's value is in `daily`.
 */
class TimeChart extends Chart {
  #range = clock.span;
  #margin = MARGIN;
  #shade = null; // an element behind the plot, which can move without the plot being drawn again

  constructor(parent, id, describe) {
    super(parent, id, () => this.#addTimeAxis(describe()));
  }

  #addTimeAxis({ series = [], traces = [], daily = "means", note, margin = MARGIN, ...layout }) {
    const byDay = series.length > 0 && clock.isSummarised(this.#range);
    const summaryNote = `Daily ${daily}: drag across a month or less to see every window.`;
    this.#margin = margin;
    return {
      traces: [...series.map((each) => clock.steps(each, byDay)), ...traces],
      note: joinGiven([note, byDay && summaryNote], " "),
      xaxis: clock.axis(),
      margin: { ...margin },
      uirevision: "keep the reader's zoom",
      ...layout,
    };
  }

  async draw() {
    await super.draw();
    if (!this.#shade) this.#listen();
    this.#moveShade();
  }

  #listen() {
    this.#shade = this.node.appendChild(html("div", { class: "chosen-window" }));
    slider.onChoice(() => this.#moveShade());
    this.node.on("plotly_relayout", () => {
      const wasSummarised = clock.isSummarised(this.#range);
      this.#range = [...this.node.layout.xaxis.range];
      this.#moveShade();
      if (clock.isSummarised(this.#range) !== wasSummarised) this.refresh();
    });
    this.node.addEventListener("click", (event) => {
      const [from, to] = this.#range;
      const x = event.clientX - this.node.getBoundingClientRect().left - this.#margin.l;
      const share = x / this.#plotWidth;
      if (share >= 0 && share < 1) slider.chooseNearest(clock.windowAt(from + share * (to - from)));
    });
  }

  get #plotWidth() {
    return this.node.clientWidth - this.#margin.l - this.#margin.r;
  }

  #moveShade() {
    const [from, to] = this.#range;
    const [start, end] = clock.edges.slice(slider.state.window, slider.state.window + 2);
    const pixels = (x) => this.#margin.l + this.#plotWidth * clamp((x - from) / (to - from), 0, 1);
    this.#shade.hidden = end <= from || start >= to;
    Object.assign(this.#shade.style, {
      left: `${pixels(start)}px`,
      width: `${pixels(end) - pixels(start)}px`,
      top: `${this.#margin.t}px`,
      height: `${this.node.layout.height - this.#margin.t - this.#margin.b}px`,
    });
  }
}
