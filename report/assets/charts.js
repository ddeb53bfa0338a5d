// The charts. Each function adds its section, and gives back what draws it.

const isSeries = windows?.time.length > 1;

/** When each window starts, and then when the last one ends. */
function makeClock() {
  const edges = [0];
  for (const hours of windows.hours) edges.push(edges.at(-1) + hours);
  const [unit, hoursEach] = edges.at(-1) > 100 ? ["days", 24] : ["h", 1];
  const title = content.kind === "scenarios" ? "Scenarios, end to end" : `Time from ${literal(windows.time[0])}`;
  const ticks = Math.round(edges.at(-1)) === 24 ? { dtick: 3 } : {};
  return {
    edges: edges.map((hours) => hours / hoursEach),
    labels: [...windows.time, windows.time.at(-1)].map(literal),
    axis: () => axis(`${title} (${unit})`, { range: [0, edges.at(-1) / hoursEach], ...ticks }),
  };
}
const clock = windows && makeClock();

let windowMarks = [];

/** Shades the chosen window on the charts over time. A long series would hide it, and redraw slowly. */
function markWindow({ window }) {
  const [x0, x1] = clock.edges.slice(window, window + 2);
  if (windows.time.length > 500 || windowMarks[0]?.x0 === x0) return;
  const look = { fillcolor: "#f0e44255", line: { width: 1, color: "#f0e442" }, layer: "below" };
  windowMarks = [{ type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1, ...look }];
  for (const node of document.querySelectorAll("[data-over-time]")) Plotly.relayout(node, { shapes: windowMarks });
}

function plotOverTime(node, traces, yaxis, more = {}) {
  node.dataset.overTime = "";
  return plot(node, traces, clock.axis(), yaxis, { shapes: windowMarks, ...more });
}

function stairs(name, values, unit, color, line = {}, more = {}) {
  return {
    name,
    x: clock.edges,
    y: [...values, values.at(-1)],
    text: clock.labels,
    mode: "lines",
    line: { shape: "hv", color, width: values.length > 500 ? 1 : 2, ...(values.length > 500 ? {} : line) },
    hovertemplate: `%{text}: %{y:.5~r} ${unit}`,
    ...more,
  };
}

/** A limit is drawn unless it is so far off that it would flatten the data. */
function limitLines(bounds, [low, high], reach) {
  const near = bounds.filter((bound) => bound != null && bound > low - reach && bound < high + reach);
  return near.map((bound, index) => ({
    name: "limit", x: [0, 1], y: [bound, bound], xaxis: "x2", mode: "lines", hoverinfo: "y",
    showlegend: index === 0, line: { color: INK, width: 1, dash: "dash" },
  }));
}
const LIMIT_AXIS = () => ({ xaxis2: { overlaying: "x", range: [0, 1], visible: false, fixedrange: true } });
const voltageLimits = (range) => limitLines([content.limits.v_min_pu, content.limits.v_max_pu], range, 0.05);
const voltageRange = () => [extent(windows.min_voltage_pu)[0], extent(windows.max_voltage_pu)[1]];

function bars(node, rows, title) {
  const [names, values, color] = [0, 1, 2].map((column) => rows.map((row) => row[column]));
  const trace = { type: "bar", x: names, y: values, marker: { color }, text: values.map((value) => number(value)), textposition: "outside", cliponaxis: false };
  return plot(node, [trace], axis("", { type: "category" }), axis(title), { margin: { l: 55, r: 12, t: 22, b: 42 } });
}

function lossChart() {
  const node = chartCard("loss", "Loss before and after");
  const rows = [
    ["without the plan", windows.initial_loss_kw, GREY],
    ...(content.dispatch.length ? [["dispatch alone", windows.dispatch_only_loss_kw, ORANGE, { dash: "dot" }]] : []),
    ["with the plan", windows.loss_kw, BLUE],
  ];
  if (!isSeries) return () => bars(node, rows.map(([name, [kw], colour]) => [name, kw, colour]), "Loss (kW)");
  const traces = rows.map(([name, values, ...look]) => stairs(name, values, "kW", ...look));
  return () => plotOverTime(node, traces, axis("Loss (kW)", { rangemode: "tozero" }));
}

function voltageChart() {
  const node = chartCard("voltage", "Lowest and highest voltage");
  const traces = [
    stairs("highest", windows.max_voltage_pu, "pu", ORANGE),
    stairs("lowest", windows.min_voltage_pu, "pu", BLUE),
    ...voltageLimits(voltageRange()),
  ];
  return () => plotOverTime(node, traces, axis("Voltage (pu)"), LIMIT_AXIS());
}

function unbalanceChart() {
  const node = chartCard("unbalance", "Worst voltage unbalance", "A phase's greatest departure from the mean of its bus.");
  const values = windows.max_unbalance_percent;
  const limit = limitLines([content.limits.max_unbalance_percent], extent(values), 5);
  const traces = [stairs("worst bus", values, "%", BLUE), ...limit];
  return () => plotOverTime(node, traces, axis("Unbalance (%)", { rangemode: "tozero" }), LIMIT_AXIS());
}

/** The supplied buses in this state, parents first, with each one's parent and depth. */
function feederTree(state) {
  const open = new Set(state.open);
  const neighbours = network.buses.name.map(() => []);
  network.links.ends.forEach(([from, to], link) => {
    if (!open.has(link)) neighbours[from].push(to), neighbours[to].push(from);
  });
  const tree = new Map(network.sources.map((bus) => [bus, { parent: -1, depth: 0, children: [] }]));
  for (const [bus, { depth, children }] of tree) {
    for (const other of neighbours[bus].filter((other) => !tree.has(other))) {
      tree.set(other, { parent: bus, depth: depth + 1, children: [] });
      children.push(other);
    }
  }
  return tree;
}

/** The buses on a walk out along every branch and back, which Plotly draws as one quick path. */
function tour(tree, volts) {
  const walk = [];
  for (const [root, { parent }] of tree) {
    if (!volts[root] || volts[parent]) continue;
    const pending = [[root, true]];
    while (pending.length) {
      const [bus, isNew] = pending.pop();
      walk.push(bus);
      for (const child of isNew ? tree.get(bus).children : []) {
        if (volts[child]) pending.push([bus, false], [child, true]);
      }
    }
    walk.push(null);
  }
  return walk;
}

const isBalanced = (state) => state.voltage.every((phase) => phase.every((value, bus) => value === state.voltage[0][bus]));

function profileChart() {
  const node = chartCard("profile", "Voltage along the feeders", isSeries ? "In the chosen window." : "");
  const [names, range] = [network.buses.name.map(literal), voltageRange()];
  const limits = voltageLimits(range);
  const [low, high] = extent([...range, ...limits.map((line) => line.y[0])]);
  const isSmall = names.length <= MOST_DETAILED;
  return (state) => {
    const tree = feederTree(state);
    const phases = !state.converged ? [] : isBalanced(state) ? ["all phases"] : ["phase a", "phase b", "phase c"];
    const traces = phases.map((name, phase) => {
      const volts = state.voltage[phase];
      const walk = tour(tree, volts);
      const each = (value) => walk.map((bus) => (bus === null ? null : value(bus)));
      return {
        name,
        x: each((bus) => tree.get(bus).depth),
        y: each((bus) => volts[bus] / PER_UNIT),
        text: each((bus) => names[bus]),
        mode: isSmall ? "lines+markers" : "lines",
        line: { color: PALETTE[phase], width: 1.2, simplify: false },
        marker: { symbol: ["circle", "square", "triangle-up"][phase], size: 5 },
        hovertemplate: "bus %{text}: %{y:.4f} pu",
      };
    });
    const yaxis = axis("Voltage (pu)", Number.isFinite(low) ? { range: [low - 0.004, high + 0.004] } : {});
    return plot(node, [...traces, ...limits], axis("Distance from the source (branches)"), yaxis, LIMIT_AXIS());
  };
}

function dispatchChart() {
  const { dispatch, dispatched_units: count } = content;
  const choice = html("select", { "aria-label": "Unit" }, ...dispatch.map(({ name }) => html("option", {}, name)));
  const note = count > dispatch.length ? `The list has the largest of ${count} units.` : "";
  const node = chartCard("dispatch", "Dispatch against availability", note, choice);
  const draw = () => {
    const { p, q, available } = dispatch[choice.selectedIndex];
    const rows = [
      ["available (kW)", available, GREY, "kW", {}, { fill: "tozeroy", fillcolor: "#8a949e22" }],
      ["active (kW)", p, BLUE, "kW"],
      ["reactive (kvar)", q, ORANGE, "kvar", { dash: "dot" }],
    ].filter(([, values]) => values);
    const title = "Power (kW, kvar)";
    if (!isSeries) return bars(node, rows.map(([name, [value], colour]) => [name, value, colour]), title);
    const traces = rows.map(([name, values, colour, unit, ...look]) => stairs(name, values, unit, colour, ...look));
    return plotOverTime(node, traces, axis(title, { rangemode: "tozero" }));
  };
  choice.addEventListener("change", draw);
  return draw;
}

function timelineChart() {
  const { switches, operated } = content.timeline;
  const cut = operated > switches.length ? ` These are the ${switches.length} operated most, of ${operated}.` : "";
  const node = chartCard("timeline", "Switch timeline", `A bar means open. Only switches that are operated are shown.${cut}`);
  node.style.height = `${Math.max(300, 16 * switches.length + 90)}px`;
  const traces = [[true, "open, as is normal", BLUE], [false, "open, but normally closed", ORANGE]].map(([isTie, name, color]) => {
    const spells = switches.flatMap(({ open, tie }, row) => (tie === isTie ? open.map((spell) => [row, ...spell]) : []));
    return {
      name,
      x: spells.flatMap(([, first, end]) => [clock.edges[first], clock.edges[end], null]),
      y: spells.flatMap(([row]) => [row, row, null]),
      text: spells.flatMap(([, first, end]) => [`opens at ${clock.labels[first]}`, `open through ${clock.labels[end - 1]}`, null]),
      mode: "lines",
      line: { color, width: 11 },
      hoverinfo: "text",
    };
  });
  const rows = { tickvals: [...switches.keys()], ticktext: switches.map(({ name }) => literal(name.length > 24 ? `…${name.slice(-23)}` : name)) };
  const yaxis = axis("Switch", { ...rows, range: [switches.length - 0.4, -0.6], fixedrange: true });
  return () => plotOverTime(node, traces, yaxis, { showlegend: true });
}

function tradeOffTrace(name, rows, x, y, color) {
  const symbol = rows.map((row) => (row.feasible ? "circle" : "x"));
  return { name, x: rows.map((row) => row[x]), y: rows.map((row) => row[y]), mode: "lines+markers", line: { color }, marker: { symbol, size: 8 } };
}
const CROSS_NOTE = "A cross marks a plan that breaks a limit.";

function operationsChart() {
  const days = Map.groupBy(content.operations_trade_off, (row) => row.first_window);
  const choice = html("select", { "aria-label": "Day" }, ...[...days.keys()].map((first) => html("option", {}, `from ${windows.time[first] ?? first}`)));
  const node = chartCard("operations", "Energy against operations", CROSS_NOTE, days.size > 1 ? choice : null);
  const draw = () => {
    const trace = tradeOffTrace("", [...days.values()][choice.selectedIndex], "switch_operations", "energy_loss_kwh", BLUE);
    return plot(node, [trace], axis("Switch operations (count)"), axis("Energy lost (kWh)"));
  };
  choice.addEventListener("change", draw);
  return draw;
}

function limitChart() {
  const { against, rows } = content.limit_trade_off;
  const title = {
    loops: "Closed loops (count)",
    "fault-rise": "Rise in fault level (%)",
    "outage-ratio": "Outage ratio (times that of a radial plan)",
  }[against];
  const node = chartCard("limit", `Loss against ${against.replace("-", " ")}`, CROSS_NOTE);
  const digits = against === "loops" ? 0 : 2;
  const cells = (row) => [
    number(row.allowed, digits), number(row.reached, digits), number(row.loops, 0), number(row.loss_kw, 2),
    row.feasible ? "kept" : "broken", row.open.join(", "),
  ];
  reveal("trade-off");
  byId("trade-off-rows").append(
    tableRow("th", ["Allowed", "Reached", "Loops", "Loss (kW)", "Limits", "Open"]),
    ...rows.map((row) => tableRow("td", cells(row))),
  );
  return () => plot(node, [tradeOffTrace("", rows, "reached", "loss_kw", BLUE)], axis(title), axis("Loss (kW)"));
}
