// The chosen window's least protection margins, and the time-current curves behind one of them.
// A check is one device's margin under one rule; a duty is the currents that a device sees.

const CURRENT_TICKS_A = [0, 1, 2, 3, 4, 5].flatMap((power) => [10 ** power, 3 * 10 ** power]);
const TIME_RANGE_S = [0.005, 1000];
const LEAST_LOAD_A = 0.1; // a logarithmic axis has no place for no load

function deviceTraces(duty, color) {
  const curve = content.curves.find(({ name }) => name === duty.name);
  const label = curve.name === curve.kind ? curve.name : `${curve.kind} ${curve.name}`;
  const line = { x: curve.current_a, mode: "lines" };
  const faults = [duty.min_fault, duty.max_fault].filter((fault) => fault?.clearing_s);
  const describe = (fault) => `${fault.kind.replaceAll("_", "-")} fault at bus ${fault.bus}`;
  return [
    { ...line, label, y: curve.clearing_s, line: { color } },
    curve.earliest_s && {
      ...line,
      label: `${label}, ${curve.kind === "fuse" ? "melting" : "fast"}`,
      y: curve.earliest_s,
      line: { color, dash: "dash" },
    },
    {
      x: faults.map((fault) => fault.current_a),
      y: faults.map((fault) => fault.clearing_s),
      text: faults.map(describe).map(literal),
      mode: "markers",
      marker: { color, size: 9, line: { color: INK, width: 1 } },
      hovertemplate: "%{text}: %{x:.0f} A, %{y:.3g} s",
    },
  ].filter(Boolean);
}

/** The band between the two currents, or the two times, that a check compares. */
function marginTrace({ value, bound, unit, margin_percent: percent }, currentRangeA) {
  const [[x0, x1], [y0, y1]] =
    unit === "A" ? [[value, bound], TIME_RANGE_S] : [currentRangeA, [value, bound]];
  const color = percent < 0 ? RED : GREEN;
  return {
    label: `margin ${number(percent)} %`,
    x: [x0, x1, x1, x0, x0],
    y: [y0, y0, y1, y1, y0],
    mode: "lines",
    line: { color, width: 1 },
    fill: "toself",
    fillcolor: `${color}26`,
    hoverinfo: "skip",
  };
}

function describeCurves(check, duties) {
  const dutyOf = (name) => duties.find((duty) => duty.name === name);
  const shown = [check.device, check.other].filter((name) => name != null).map(dutyOf);
  const loadsA = [shown[0].load_a].filter((amperes) => amperes > LEAST_LOAD_A);
  const hasMargin = check.value > 0 && check.bound > 0;
  const [lowA, highA] = extent([
    ...shown.flatMap((duty) => [duty.pickup_a, 10 * duty.pickup_a, duty.max_fault?.current_a]),
    ...loadsA,
    ...(hasMargin && check.unit === "A" ? [check.value, check.bound] : []),
  ]);
  const rangeA = [lowA / 1.5, highA * 2];
  const loadTrace = (amperes) => ({
    label: "load",
    x: [amperes, amperes],
    y: TIME_RANGE_S,
    mode: "lines",
    line: { color: INK, dash: "dot", width: 1 },
  });
  return {
    traces: [
      ...(hasMargin ? [marginTrace(check, rangeA)] : []),
      ...shown.flatMap((duty, index) => deviceTraces(duty, PALETTE[index])),
      ...loadsA.map(loadTrace),
    ],
    note: "Dots are the weakest and strongest faults in each device's zone.",
    xaxis: axis("Current (A)", {
      type: "log",
      tickvals: CURRENT_TICKS_A,
      range: rangeA.map(Math.log10),
    }),
    yaxis: axis("Time (s)", { type: "log", range: TIME_RANGE_S.map(Math.log10), dtick: 1 }),
  };
}

function marginRow({ margin_percent: percent, rule, message }) {
  const row = tableRow("td", [number(percent), rule.replaceAll("_", "–"), message]);
  row.firstChild.classList.toggle("alarm", percent < 0);
  return row;
}

function showProtection() {
  const hasChecks = (state) => state.protection?.checks.length > 0;
  if (!states.some(hasChecks)) return;
  let { checks, duties } = states.find(hasChecks).protection;
  let chosen = checks[0];
  const chart = new Chart(byId("curves-part"), "curves", () => describeCurves(chosen, duties));
  slider.onChoice((state) => {
    byId("protection").hidden = !hasChecks(state);
    if (!hasChecks(state)) return;
    ({ checks, duties } = state.protection);
    byId("protection-note").textContent =
      `The ${checks.length} least of ${counted(state.protection.count, "margin")} ` +
      "in this window. Below zero, the rule is broken. Choose one to see its curves.";
    const rows = checks.map(marginRow);
    byId("margins").replaceChildren(tableRow("th", ["Margin (%)", "Rule", "Case"]), ...rows);
    const choose = makeChoosable(rows, (index) => {
      chosen = checks[index];
      chart.refresh();
    });
    choose(0);
  });
}
