// The trade-off curves: energy against a day's operations, and loss against one limit.

const LIMIT_TITLES = {
  "fault-rise": "Rise in fault level (%)",
  "outage-ratio": "Outage ratio (× a radial plan's)",
};

function tradeOffCurve(rows, xKey, yKey) {
  const trace = {
    x: rows.map((row) => row[xKey]),
    y: rows.map((row) => row[yKey]),
    mode: "lines+markers",
    line: { color: BLUE },
    marker: { symbol: rows.map((row) => (row.feasible ? "circle" : "x")), size: 8 },
  };
  const areAllFeasible = rows.every((row) => row.feasible);
  return { trace, note: areAllFeasible ? "" : "A cross marks a plan that breaks a limit." };
}

function addOperationsChart() {
  const rows = content.operations_trade_off ?? [];
  const firstWindows = [...new Set(rows.map((row) => row.first_window))];
  if (!firstWindows.length) return;
  const days = firstWindows.map((first) => `from ${windows.time[first] ?? first}`);
  const choice = dropDown("Day", days);
  const card = chartCard("Energy against operations", days.length > 1 ? choice : "");
  const chart = new Chart(card, "operations", () => {
    const [first, end] = firstWindows.slice(choice.selectedIndex);
    const ofDay = rows.filter((row) => row.first_window === first);
    const { trace, note } = tradeOffCurve(ofDay, "switch_operations", "energy_loss_kwh");
    // Not every report.json has the column `operations`.
    const made = windows.operations && sum(windows.operations.slice(first, end));
    const taken = ofDay.find((row) => row.switch_operations === made);
    const ring = taken && {
      label: "the plan taken",
      x: [taken.switch_operations],
      y: [taken.energy_loss_kwh],
      mode: "markers",
      marker: { symbol: "circle-open", size: 18, color: INK, line: { width: 2 } },
    };
    return {
      traces: ring ? [trace, ring] : [trace],
      note,
      xaxis: countAxis("Switch operations", greatest(trace.x)),
      yaxis: axis("Energy lost (kWh)"),
    };
  });
  choice.addEventListener("change", () => chart.refresh());
}

function showLimitTradeOff({ against, rows }) {
  const isAgainstLoops = against === "loops";
  const { trace, note } = tradeOffCurve(rows, "reached", "loss_kw");
  new Chart(chartCard(`Loss against ${against.replace("-", " ")}`), "limit", () => ({
    traces: [trace],
    note,
    xaxis: isAgainstLoops
      ? countAxis("Closed loops", greatest(trace.x))
      : axis(LIMIT_TITLES[against]),
    yaxis: axis("Loss (kW)"),
  }));
  const [digits, unit] = [isAgainstLoops ? 0 : 2, against === "fault-rise" ? " (%)" : ""];
  const columns = [
    [`Allowed${unit}`, (row) => number(row.allowed, digits)],
    !isAgainstLoops && [`Reached${unit}`, (row) => number(row.reached, digits)],
    ["Closed loops", (row) => number(row.loops, 0)],
    ["Loss (kW)", (row) => number(row.loss_kw, 2)],
    rows.some((row) => row.yearly_cost) && ["Yearly cost", (row) => number(row.yearly_cost, 0)],
    ["Limits", (row) => (row.feasible ? "kept" : "broken")],
    ["Open", (row) => row.open.join(", ")],
  ].filter(Boolean);
  const headings = columns.map(([heading]) => heading);
  const cellsOf = (row) => columns.map(([, cellOf]) => cellOf(row));
  reveal("trade-off");
  byId("trade-off-rows").append(
    tableRow("th", headings),
    ...rows.map((row) => tableRow("td", cellsOf(row))),
  );
}
