// The top of the page: what was saved, and what went wrong.

function showHeading() {
  const hours = windows?.hours.reduce((sum, each) => sum + each, 0);
  const count = windows?.time.length ?? 0;
  const what = {
    run: `${counted(count, "window")} over ${number(hours ?? 0, hours % 1 > 0.01 ? 1 : 0)} h`,
    plan: "One plan at nominal load",
    scenarios: `One plan for ${counted(count, "scenario")}; powers are means over time`,
    "trade-off": "The best plan at each value of one limit",
  }[content.kind];
  const parts = [
    what,
    network && counted(network.buses.name.length, "bus", "buses"),
    content.method && `method: ${content.method}`,
    content.seed != null && `seed ${content.seed}`,
    "planned by tieswitch",
  ];
  byId("title").textContent = content.name;
  byId("subtitle").textContent = parts.filter(Boolean).join(" · ");
}

function showFigures() {
  const { unit, before, switching, generation, operations } = content.answer;
  const amount = (value) => `${number(value, Math.abs(value) < 1000 ? 1 : 0)} ${unit}`;
  const saved = switching == null || generation == null ? null : switching + generation;
  const isWhole = [...windows.loss_kw, ...windows.initial_loss_kw].every((kw) => kw != null);
  const share = isWhole && before > 0 ? `${number((100 * saved) / before)} % of ${amount(before)}` : "where both flows converged";
  const [lowest] = extent(windows.min_voltage_pu);
  const [, highest] = extent(windows.max_voltage_pu);
  const when = windows.time.length > 1 && windows.time[windows.min_voltage_pu.indexOf(lowest)];
  const figures = [
    [unit === "kWh" ? "Energy saved" : "Loss saved", amount(saved), share],
    ["By switching", amount(switching), "beyond dispatch alone"],
    ["By generation", amount(generation), "with switches as normal"],
    ["Switch operations", number(operations, 0), operations ? `on ${counted(content.timeline.operated, "switch", "switches")}` : ""],
    ["Lowest voltage", `${number(lowest, 4)} pu`, `${when ? `at ${when}; ` : ""}highest ${number(highest, 4)} pu`],
  ];
  for (const [name, value, detail] of figures) {
    const parts = [name, html("strong", {}, value), html("span", { class: "quiet" }, detail)];
    byId("figures").append(html("div", { class: "figure" }, ...parts));
  }
}

function showProblems() {
  const add = (text, style = "") => byId("problems").append(html("li", { class: style }, text));
  if (content.stopped) {
    add(content.stopped === "time_limit" ? "The search stopped at its time limit." : "Interrupted before the end.", "alarm");
  }
  for (const { kind, windows: count, time, message } of content.problems ?? []) {
    const where = windows.time.length > 1 ? ` in ${counted(count, "window")}, first at ${time}` : "";
    add(`${kind}${where}: ${message}`, "alarm");
  }
  if (content.problems?.length === 0) {
    add(content.kind === "run" ? "Every limit is kept, and no window is degraded." : "Every limit is kept.");
  }
  for (const note of content.notes ?? []) add(`Note: ${note}`);
  if (content.trace?.unreadable) add(`Note: ${counted(content.trace.unreadable, "line")} of the trace could not be read`);
}
