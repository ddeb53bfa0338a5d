// Puts the page together. The body has `data-ready` whenever every chart is drawn.

function showPlans() {
  showFigures();
  const diagram = new Diagram();
  slider.onChoice((state) => diagram.show(state));
  addLossChart();
  addProfileChart();
  if (hasManyWindows) {
    addVoltageChart();
    addUnbalanceChart();
  }
  addDispatchChart();
  if (hasManyWindows) addTimelineChart();
  addOperationsChart();
  showProtection();
  showAgents();
  showMessages();
  showSheet();
}

showHeading();
showProblems();
if (states) showPlans();
if (content.limit_trade_off) showLimitTradeOff(content.limit_trade_off);
chartQueue.start();
