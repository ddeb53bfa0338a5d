// The hierarchy, each agent's convergence, and the chosen window's messages.

const ROW_HEIGHT = 22;
const LEAST_LANE_WIDTH = 76;
const MESSAGE_COLOURS = { start: INK, boundary: GREY, proposal: BLUE, decision: RED };

function hierarchyList(parent) {
  const items = network.agents.filter((agent) => agent.parent === parent).map((agent) => {
    const duties = [
      `level ${agent.level}`,
      counted(agent.buses, "bus", "buses"),
      agent.ties.length && `ties ${someOf(agent.ties)}`,
      agent.generators.length && `sets ${someOf(agent.generators)}`,
    ];
    const detail = html("span", { class: "quiet" }, ` ${duties.filter(Boolean).join(" · ")}`);
    return html("li", {}, swatch(agentColour(agent.name)), html("b", {}, agent.name), detail, hierarchyList(agent.name));
  });
  return items.length ? html("ul", {}, ...items) : "";
}

function drawConvergence({ claims }) {
  const traces = claims.map(([name, rounds], index) => {
    let total = 0;
    const isUpper = name !== network.agents[0].name && agentColour(name) === INK;
    return {
      name: literal(name),
      x: [0, ...rounds.map(([round]) => round)],
      y: [0, ...rounds.map(([, kw]) => (total += kw))],
      mode: "lines+markers",
      line: { color: isUpper ? GREY : agentColour(name), dash: isUpper ? "dot" : "solid" },
      marker: { symbol: index % 8, size: 7 },
      cliponaxis: false,
    };
  });
  const [, last] = extent(traces.flatMap((trace) => trace.x));
  const xaxis = axis("Round (number)", last < 12 ? { dtick: 1 } : {});
  const yaxis = axis("Objective saved (kW)", { rangemode: "tozero" });
  byId("convergence").classList.toggle("tall", traces.length > 6);
  return plot(byId("convergence"), traces, xaxis, yaxis, { showlegend: traces.length <= 20 });
}

function openMessage(message, row) {
  document.querySelector(".message.chosen")?.classList.remove("chosen");
  row.classList.add("chosen");
  const { findings, ...shown } = message;
  shown.payload ??= "left out to keep this page small: it is in trace.jsonl";
  byId("payload").textContent = JSON.stringify(shown, null, 2);
}

function messageRow(message, index, laneX, width) {
  const [from, to, y] = [laneX(message.from), laneX(message.to), ROW_HEIGHT * index];
  const [back, base] = [from < to ? -7 : 7, y + ROW_HEIGHT - 5];
  const colour = MESSAGE_COLOURS[message.type] ?? INK;
  const text = message.findings == null ? message.type : `${message.type} (${message.findings})`;
  const row = svg(
    "g",
    { class: "message", role: "button", "aria-label": `${text}, ${message.from} to ${message.to}` },
    svg("rect", { y, width, height: ROW_HEIGHT }),
    svg("text", { x: 4, y: base, class: "label" }, `${message.round}`),
    shape(`M${from} ${base}H${to}`, { stroke: colour, "stroke-width": 1.5 }),
    shape(`M${to} ${base}l${back} -3.5v7Z`, { fill: colour }),
    svg("text", { x: (from + to) / 2, y: base - 4, "text-anchor": "middle", class: "label" }, text),
  );
  onActivate(row, () => openMessage(message, row));
  return row;
}

function drawSequence({ messages, count }) {
  const speakers = new Set(messages.flatMap((message) => [message.from, message.to]));
  const lanes = [...new Set(["operator", ...network.agents.map((agent) => agent.name), ...speakers])].filter((name) => speakers.has(name));
  const gutter = 30;
  const laneWidth = Math.max(LEAST_LANE_WIDTH, (byId("sequence").parentNode.clientWidth - gutter - 18) / (lanes.length || 1));
  const [width, height] = [gutter + laneWidth * lanes.length, ROW_HEIGHT * messages.length + 4];
  const laneX = (name) => gutter + laneWidth * (lanes.indexOf(name) + 0.5);
  fill(byId("lanes"), { width, height: 22 }, []).replaceChildren(
    svg("text", { y: 15, class: "label" }, "round"),
    ...lanes.map((name) => svg("text", { x: laneX(name), y: 15, "text-anchor": "middle", class: "label strong" }, name)),
  );
  fill(byId("sequence"), { width, height }, []).replaceChildren(
    shape(lanes.map((name) => `M${laneX(name)} 0V${height}`).join(""), { stroke: NO_VALUE }),
    ...messages.map((message, index) => messageRow(message, index, laneX, width)),
  );
  const cut = count > messages.length ? `, of which ${messages.length} are here and all are in trace.jsonl` : "";
  byId("message-note").textContent = `${counted(count, "message")}${cut}. In brackets: how many findings one carries.`;
  byId("payload").textContent = "Click a message to read it.";
}
