// Time-current curves for the chosen margin.

const CURRENT_TICKS = [0, 1, 2, 3, 4, 5].flatMap((power) => [10 ** power, 3 * 10 ** power]);

function deviceTraces(name, duties, color) {
  const { kind, current_a: x, clearing_s: clearing, earliest_s: earliest } = content.curves.find((curve) => curve.name === name);
  const label = literal(`${kind} ${name}`);
  const traces = [{ name: label, x, y: clearing, mode: "lines", line: { color } }];
  if (earliest) {
    traces.push({ name: `${label}, ${kind === "fuse" ? "melting" : "fast"}`, x, y: earliest, mode: "lines", line: { color, dash: "dash" } });
  }
  const duty = duties.find((each) => each.name === name);
  const faults = [duty.min_fault, duty.max_fault].filter((fault) => fault?.clearing_s);
  traces.push({
    showlegend: false,
    x: faults.map((fault) => fault.current_a),
    y: faults.map((fault) => fault.clearing_s),
    text: faults.map((fault) => literal(`${fault.kind} at bus ${fault.bus}`)),
    mode: "markers",
    marker: { color, size: 9, line: { color: INK, width: 1 } },
    hovertemplate: "%{text}: %{x:.0f} A, %{y:.3g} s<extra></extra>",
  });
  return traces;
}

function drawCurves(check, duties) {
  const names = [check.device, check.other].filter((name) => name != null);
  const traces = names.flatMap((name, index) => deviceTraces(name, duties, PALETTE[index]));
  const own = duties.filter((duty) => names.includes(duty.name));
  const load = own.find((duty) => duty.name === check.device).load_a;
  if (load > 0.1) traces.push({ name: "load", x: [load, load], y: [1e-3, 1e3], mode: "lines", line: { color: INK, dash: "dot", width: 1 } });
  const [low, high] = extent(own.flatMap((duty) => [duty.pickup_a, 10 * duty.pickup_a, duty.max_fault?.current_a, load > 0.1 ? load : null]));
  const xaxis = axis("Current (A)", { type: "log", tickvals: CURRENT_TICKS, range: [Math.log10(low / 1.5), Math.log10(high * 2)] });
  return plot(byId("curves"), traces, xaxis, axis("Time (s)", { type: "log", range: [-2.3, 3], dtick: 1 }));
}

function showProtection({ protection }) {
  byId("protection").hidden = !protection?.checks.length;
  if (byId("protection").hidden) return;
  const { checks, duties, count } = protection;
  byId("protection-note").textContent =
    `The ${checks.length} least of ${counted(count, "margin")} in this window; below zero, the rule is broken. ` +
    "Choose one to see its curves. Dots are the weakest and strongest faults in each device's zone.";
  const rows = checks.map((check) => tableRow("td", [number(check.margin_percent), check.rule.replaceAll("_", " "), check.message]));
  const choose = (index) => {
    rows.forEach((row, other) => row.classList.toggle("chosen", other === index));
    return drawCurves(checks[index], duties);
  };
  rows.forEach((row, index) => {
    row.firstChild.classList.toggle("alarm", checks[index].margin_percent < 0);
    onActivate(row, () => choose(index));
  });
  byId("margins").replaceChildren(tableRow("th", ["Margin (%)", "Rule", "Case"]), ...rows);
  return choose(0);
}
