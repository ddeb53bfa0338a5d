// Puts the page together. `data-ready` is set once everything is drawn.

const hasMessages = Boolean(content.trace && states);

function fixedCharts() {
  const isUnbalanced = extent(windows.max_unbalance_percent)[1] > 1e-4;
  return [
    isSeries && voltageChart,
    isSeries && isUnbalanced && unbalanceChart,
    content.dispatch.length && dispatchChart,
    isSeries && content.kind === "run" && content.timeline.switches.length && timelineChart,
    content.operations_trade_off?.length && operationsChart,
  ].filter(Boolean).map((add) => add());
}

function setUpSlider(choose) {
  const slider = byId("slider");
  let frame;
  const chooseSoon = () => {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(() => choose(slider.valueAsNumber));
  };
  slider.max = states.length - 1;
  slider.addEventListener("input", chooseSoon);
  byId("earlier").addEventListener("click", () => (slider.stepDown(), chooseSoon()));
  byId("later").addEventListener("click", () => (slider.stepUp(), chooseSoon()));
  byId("chooser").hidden = states.length < 2;
  if (states.length < windows.time.length) {
    reveal("selection").textContent =
      `The slider has ${states.length} of the ${number(windows.time.length, 0)} windows, taken in this order: ` +
      "the extremes of loss, voltage, unbalance and switching; the first that break a limit or are degraded; " +
      "those around the peak loss; and an even spread. Totals and charts over time cover every window.";
  }
}

async function showPlans() {
  showFigures();
  const diagram = new Diagram();
  const [drawLoss, drawProfile, others] = [lossChart(), profileChart(), fixedCharts()];
  if ((content.method ?? "agents") === "agents") {
    reveal("agents");
    byId("hierarchy").append(hierarchyList(null));
  }
  if (hasMessages) ["convergence-part", "messages"].forEach(reveal);
  reveal("switching");
  byId("sheet").textContent = content.sheet.text;
  byId("sheet-note").hidden = !content.sheet.cut;

  const choose = (index) => {
    const state = states[index];
    byId("time").textContent = windows.time[state.window];
    byId("slider").setAttribute("aria-valuetext", windows.time[state.window]);
    diagram.show(state);
    markWindow(state);
    const conversation = hasMessages && content.trace.windows[index];
    if (conversation) drawSequence(conversation);
    return Promise.all([drawProfile(state), showProtection(state), conversation && drawConvergence(conversation)]);
  };
  setUpSlider(choose);
  diagram.show(states[0]);
  markWindow(states[0]);
  await new Promise((resume) => setTimeout(resume)); // lets the answer appear before the charts
  await Promise.all([drawLoss, ...others].map((draw) => draw()));
  await choose(0);
}

showHeading();
showProblems();
if (states) await showPlans();
if (content.limit_trade_off) await limitChart()();
document.body.dataset.ready = "true";
