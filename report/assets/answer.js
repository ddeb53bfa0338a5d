// The top of the page: what was saved, and what went wrong.

function showHeading() {
  const count = windows?.time.length ?? 0;
  const hours = Math.round(10 * sum(windows?.hours ?? [])) / 10;
  const what = {
    run: `${counted(count, "window")} over ${number(hours, hours % 1 ? 1 : 0)} h`,
    plan: "One plan at nominal load",
    scenarios: `One plan for ${counted(count, "scenario")}; powers are means over time`,
    "trade-off": "The best plan at each value of one limit",
  };
  const parts = [
    what[content.kind],
    network && counted(network.buses.name.length, "bus", "buses"),
    content.method && `method: ${content.method}`,
    content.seed != null && `seed ${content.seed}`,
    "planned by tieswitch",
  ];
  byId("title").textContent = content.name;
  byId("subtitle").textContent = joinGiven(parts, " · ");
}

function addFigure(name, value, detail) {
  const parts = [name, html("strong", {}, value), html("span", { class: "quiet" }, detail)];
  byId("figures").append(html("div", { class: "figure" }, ...parts));
}

function showSavings({ unit, before, switching, generation }) {
  const saved = switching == null || generation == null ? null : switching + generation;
  const amount = (value) => `${number(value, Math.abs(saved) < 1000 ? 1 : 0)} ${unit}`;
  const areAllSolved = ![...windows.loss_kw, ...windows.initial_loss_kw].includes(null);
  const share = before > 0 ? `${number((100 * saved) / before)} % of ${amount(before)}` : "";
  const heading = unit === "kWh" ? "Energy saved" : "Loss saved";
  addFigure(heading, amount(saved), areAllSolved ? share : "where both flows converged");
  const details = content.dispatch.length
    ? ["beyond dispatch alone", "with switches as normal"]
    : ["against the normal state", "no unit is dispatched"];
  addFigure("By switching", amount(switching), details[0]);
  addFigure("By generation", amount(generation), details[1]);
}

function showFigures() {
  showSavings(content.answer);
  const { operations } = content.answer;
  const switches = counted(content.timeline.operated, "switch", "switches");
  addFigure("Switch operations", number(operations, 0), operations ? `on ${switches}` : "");
  const [lowest, highest] = voltageRange();
  const when = hasManyWindows && windows.time[windows.min_voltage_pu.indexOf(lowest)];
  const details = [when && `at ${when}`, `highest ${number(highest, 4)}\u00a0pu`];
  addFigure("Lowest voltage", `${number(lowest, 4)} pu`, joinGiven(details, "; "));
}

/** A time, as a button that moves the slider there if the slider has that window. */
function timeLink(time) {
  const index = states.findIndex((state) => windows.time[state.window] === time);
  if (index < 0) return time;
  const link = html("button", { class: "link" }, time);
  link.addEventListener("click", () => slider.choose(index));
  return link;
}

function showProblems() {
  const add = (style, ...parts) => byId("problems").append(html("li", { class: style }, ...parts));
  if (content.stopped === "time_limit") add("alarm", "The search stopped at its time limit.");
  else if (content.stopped) add("alarm", "Interrupted before the end.");
  for (const { kind, windows: count, time, message } of content.problems ?? []) {
    const where = [` in ${counted(count, "window")}, first at `, timeLink(time)];
    add("alarm", kind, ...(hasManyWindows ? where : []), `: ${message}`);
  }
  if (content.problems?.length === 0) {
    const degradation = content.kind === "run" ? ", and no window is degraded" : "";
    add("", `Every limit is kept${degradation}.`);
  }
  const warned = content.sheet?.text.match(SHEET_WARNING)?.length;
  if (warned) {
    const steps = `${content.sheet.cut ? "at least " : ""}${counted(warned, "step")}`;
    const link = html("a", { href: "#switching" }, "switching sheet");
    add("alarm", "The ", link, ` has warnings at ${steps}.`);
  }
  for (const note of content.notes ?? []) add("", `Note: ${note}`);
  const unreadable = content.trace?.unreadable;
  if (unreadable) add("", `Note: ${counted(unreadable, "line")} of the trace could not be read`);
}
