// Loss, voltage, unbalance, dispatch and switching: over time, or as bars if there is one window.

const TIMELINE_ROW_HEIGHT = 17;

function barTrace(names, values, colour, more = {}) {
  return {
    type: "bar",
    x: names.map((name) => literal(name).replace(/ (?=\S+$)/, "<br>")),
    y: values,
    marker: { color: colour },
    text: values.map((value) => (value == null ? "" : number(value))),
    textposition: "outside",
    cliponaxis: false,
    hoverinfo: "x+y",
    ...more,
  };
}

function barLayout(title) {
  const xaxis = axis("", {
    type: "category",
    showgrid: false,
    automargin: true,
    tickangle: "auto",
  });
  return { xaxis, yaxis: axis(title), margin: { ...MARGIN, t: 22 } };
}

function addLossChart() {
  const card = chartCard("Loss before and after");
  const series = [
    { label: "without the plan", values: windows.initial_loss_kw, colour: GREY },
    content.dispatch.length && {
      label: "dispatch alone",
      values: windows.dispatch_only_loss_kw,
      colour: ORANGE,
      dash: "dot",
    },
    { label: "with the plan", values: windows.loss_kw, colour: BLUE },
  ].filter(Boolean);
  if (hasManyWindows) {
    return new TimeChart(card, "loss", () => ({
      series: series.map((each) => ({ ...each, unit: "kW" })),
      yaxis: axis("Loss (kW)", { rangemode: "tozero" }),
    }));
  }
  const bars = barTrace(
    series.map(({ label }) => label),
    series.map(({ values }) => values[0]),
    series.map(({ colour }) => colour),
  );
  return new Chart(card, "loss", () => ({ traces: [bars], ...barLayout("Loss (kW)") }));
}

function addVoltageChart() {
  const { traces, note } = voltageLimits(clock.span);
  const { max_voltage_pu: highest, min_voltage_pu: lowest } = windows;
  const series = [
    { label: "highest", values: highest, unit: "pu", colour: ORANGE, summary: greatest },
    { label: "lowest", values: lowest, unit: "pu", colour: BLUE, summary: least },
  ];
  new TimeChart(chartCard("Lowest and highest voltage"), "voltage", () => ({
    series,
    traces,
    note,
    daily: "extremes",
    yaxis: axis("Voltage (pu)"),
  }));
}

function addUnbalanceChart() {
  const values = windows.max_unbalance_percent;
  if (greatest(values) < 1e-4) return; // only rounding
  const bounds = [content.limits.max_unbalance_percent];
  const limit = limitLines(bounds, [0, greatest(values)], clock.span, "%");
  new TimeChart(chartCard("Worst voltage unbalance"), "unbalance", () => ({
    series: [{ label: "worst bus", values, unit: "%", colour: BLUE, summary: greatest }],
    traces: limit.traces,
    note: `A phase's greatest departure from the mean of its bus. ${limit.note}`,
    daily: "extremes",
    yaxis: axis("Unbalance (%)", { rangemode: "tozero" }),
  }));
}

/** By their keys in `content.dispatch`. A converter has no availability. */
const DISPATCH_FIGURES = {
  available: { label: "available", unit: "kW", colour: GREY },
  p: { label: "active", unit: "kW", colour: BLUE },
  q: { label: "reactive", unit: "kvar", colour: ORANGE, dash: "dot" },
};

function addDispatchChart() {
  const { dispatch: units, dispatched_units: count } = content;
  if (!units.length) return;
  const [heading, title] = ["Dispatch against availability", "Power (kW, kvar)"];
  const names = units.map((unit) => unit.name);
  const note = count > units.length ? `These are the largest of ${count} units.` : "";
  const figures = Object.entries(DISPATCH_FIGURES);
  if (!hasManyWindows) {
    const traces = figures.map(([key, { label, colour }]) => {
      const values = units.map((unit) => unit[key]?.[0] ?? null);
      return barTrace(names, values, colour, { label, textposition: "none" });
    });
    return new Chart(chartCard(heading), "dispatch", () => ({ traces, note, ...barLayout(title) }));
  }
  const choice = dropDown("Unit", names);
  const chart = new TimeChart(chartCard(heading, choice), "dispatch", () => {
    const unit = units[choice.selectedIndex];
    const shaded = { fill: "tozeroy", fillcolor: `${GREY}22` };
    const series = figures
      .filter(([key]) => unit[key])
      .map(([key, look]) => ({ ...look, values: unit[key], ...(key === "available" && shaded) }));
    return { series, note, yaxis: axis(title, { rangemode: "tozero" }) };
  });
  choice.addEventListener("change", () => chart.refresh());
}

/** The spells in which a switch is not in its normal state, each as its first and end window. */
function abnormalSpells({ open, tie }) {
  if (!tie) return open;
  const bounds = [0, ...open.flat(), windows.time.length];
  const closed = Array.from({ length: open.length + 1 }, (_, n) => bounds.slice(2 * n, 2 * n + 2));
  return closed.filter(([first, end]) => first < end);
}

function timelineTrace(switches, ofTies) {
  const [state, normal, colour] = ofTies ? ["closed", "open", BLUE] : ["open", "closed", ORANGE];
  const trace = { x: [], y: [], text: [] };
  switches.forEach((each, row) => {
    for (const [first, end] of each.tie === ofTies ? abnormalSpells(each) : []) {
      const times = `from ${windows.time[first]} through ${windows.time[end - 1]}`;
      const text = literal(`${each.name} is ${state} ${times}`);
      trace.x.push(clock.edges[first], clock.edges[end], null);
      trace.y.push(row, row, null);
      trace.text.push(text, text, null);
    }
  });
  const label = `${state} (normally ${normal})`;
  return { ...trace, label, mode: "lines", line: { color: colour, width: 11 }, hoverinfo: "text" };
}

function addTimelineChart() {
  const { switches, operated } = content.timeline;
  if (content.kind !== "run" || !switches.length) return;
  const which =
    operated > switches.length
      ? `These are the ${switches.length} switches operated most, of ${operated}.`
      : "Only switches that are operated are shown.";
  const chart = new TimeChart(chartCard("Switch timeline"), "timeline", () => {
    const letterWidth = 0.62 * FONT.size;
    const room = Math.floor((0.3 * chart.node.clientWidth) / letterWidth);
    const names = switches.map(({ name }) => shortened(name, room));
    const namesWidth = letterWidth * greatest(names.map((name) => name.length));
    return {
      traces: [timelineTrace(switches, false), timelineTrace(switches, true)],
      note: `A bar means away from the normal state. ${which}`,
      margin: { ...MARGIN, l: Math.max(MARGIN.l, Math.round(namesWidth) + 34) },
      yaxis: axis("Switch", {
        tickvals: [...switches.keys()],
        ticktext: names.map(literal),
        range: [switches.length - 0.4, -0.6],
        fixedrange: true,
      }),
    };
  });
  chart.node.style.minHeight = `${TIMELINE_ROW_HEIGHT * switches.length + MARGIN.t + MARGIN.b}px`;
}

/** A utility's names may differ at either end, so the middle goes. */
function shortened(name, length) {
  if (name.length <= length) return name;
  const tail = Math.floor(length / 3);
  return `${name.slice(0, length - tail - 1)}…${name.slice(name.length - tail)}`;
}
