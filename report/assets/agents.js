// The hierarchy of agents, and each one's convergence in the chosen window.

const MOST_AGENTS_IN_LEGEND = 20;

function hierarchyList(parent) {
  const children = network.agents.filter((agent) => agent.parent === parent);
  return children.length ? html("ul", {}, ...children.map(hierarchyItem)) : "";
}

function hierarchyItem({ name, level, buses, ties, generators }) {
  const duties = [
    `level ${level}`,
    counted(buses, "bus", "buses"),
    ties.length && `${ties.length > 1 ? "ties" : "tie"} ${someOf(ties)}`,
    generators.length && `sets ${someOf(generators)}`,
  ];
  const heading = html("b", {}, swatch(agentColour(name)), name);
  const detail = html("span", { class: "quiet" }, joinGiven(duties, " · "));
  return html("li", {}, html("div", {}, heading, detail), hierarchyList(name));
}

/** `claims` has, for each agent, pairs of a round and the saving that it claimed in that round. */
function describeConvergence({ claims }) {
  const roundsOf = new Map(claims);
  const agents = network.agents.filter(({ name }) => roundsOf.has(name));
  const traces = agents.map(({ name, level, parent }, index) => {
    const rounds = roundsOf.get(name);
    let totalKw = 0;
    return {
      label: agents.length <= MOST_AGENTS_IN_LEGEND ? name : "",
      x: [0, ...rounds.map(([round]) => round)],
      y: [0, ...rounds.map(([, savingKw]) => (totalKw += savingKw))],
      mode: "lines+markers",
      line: { color: agentColour(name), dash: level > 0 && parent ? "dot" : "solid" },
      marker: { symbol: markerAt(index), size: 7 },
      cliponaxis: false,
      hovertemplate: `${literal(name)}, round %{x}: %{y:.2f} kW`,
    };
  });
  const lastRound = greatest(traces.flatMap((trace) => trace.x));
  return {
    traces,
    note:
      "What each agent has proposed so far; for the root, what it kept. " +
      "The objective is loss plus weighted curtailment.",
    xaxis: countAxis("Rounds", lastRound),
    yaxis: axis("Objective saved (kW)", { rangemode: "tozero" }),
  };
}

function showAgents() {
  if ((content.method ?? "agents") !== "agents") return;
  reveal("agents");
  byId("hierarchy").append(hierarchyList(null));
  if (!content.trace) return;
  const describe = () => describeConvergence(content.trace.windows[slider.index]);
  const chart = new Chart(reveal("convergence-part"), "convergence", describe);
  slider.onChoice(() => chart.refresh());
}
