// The sequence diagram of the chosen window's messages, and the message that is chosen in it.

const ROW_HEIGHT = 22;
const LEAST_LANE_WIDTH = 76;
const ROUND_COLUMN_WIDTH = 30;
const SCROLLBAR_WIDTH = 18;
const MESSAGE_COLOURS = { start: INK, boundary: GREY, proposal: BLUE, decision: RED };

function describeFinding({ agent, search, round, moves, dispatch, cost_saving_kw: savingKw }) {
  const openBefore = moves.filter((move) => !move.was_looped).map((move) => move.close);
  const openAfter = moves.filter((move) => !move.looped).map((move) => move.open);
  const changes = [
    ["close", openBefore.filter((name) => !openAfter.includes(name))],
    ["open", openAfter.filter((name) => !openBefore.includes(name))],
    ["set", Object.keys(dispatch)],
  ].map(([verb, names]) => names.length && `${verb} ${someOf(names)}`);
  const finder = `${agent}'s ${search} in round ${round}`;
  return `${finder} saves ${number(savingKw, 2)} kW: ${joinGiven(changes, "; ")}`;
}

/** Indented JSON, with each list of names or numbers on one line. */
function readableJson(value, indent = "") {
  const isNested = (item) => item !== null && typeof item === "object";
  if (!isNested(value) || !Object.keys(value).length) return JSON.stringify(value);
  const isList = Array.isArray(value);
  if (isList && !value.some(isNested)) {
    return `[${value.map((item) => JSON.stringify(item)).join(", ")}]`;
  }
  const inner = `${indent}  `;
  const lines = Object.entries(value).map(
    ([key, item]) => inner + (isList ? "" : `${JSON.stringify(key)}: `) + readableJson(item, inner),
  );
  return `${isList ? "[" : "{"}\n${lines.join(",\n")}\n${indent}${isList ? "]" : "}"}`;
}

function openMessage({ findings: _, ...message }) {
  const findings = message.payload?.findings ?? [];
  const payload = message.payload ?? "left out to keep this page small: it is in trace.jsonl";
  byId("reader").replaceChildren(
    html("h3", {}, `${message.type} from ${message.from} to ${message.to}`),
    html("ul", {}, ...findings.map((finding) => html("li", {}, describeFinding(finding)))),
    html("pre", { id: "payload" }, readableJson({ ...message, payload })),
  );
  byId("reader").scrollTop = 0;
}

/** A vertical line for each agent that speaks, in the order of the hierarchy. */
function layOutLanes(messages) {
  const speakers = new Set(messages.flatMap((message) => [message.from, message.to]));
  const everyone = new Set(["operator", ...network.agents.map(({ name }) => name), ...speakers]);
  const names = [...everyone].filter((name) => speakers.has(name));
  const room = byId("sequence").parentNode.clientWidth - ROUND_COLUMN_WIDTH - SCROLLBAR_WIDTH;
  const spacing = Math.max(LEAST_LANE_WIDTH, room / (names.length || 1));
  const xOf = (name) => ROUND_COLUMN_WIDTH + spacing * (names.indexOf(name) + 0.5);
  return { names, spacing, xOf, width: ROUND_COLUMN_WIDTH + spacing * names.length };
}

function messageRow(message, index, lanes) {
  const [fromX, toX] = [lanes.xOf(message.from), lanes.xOf(message.to)];
  const top = ROW_HEIGHT * index;
  const y = top + ROW_HEIGHT - 5;
  const colour = MESSAGE_COLOURS[message.type] ?? INK;
  const text = message.findings == null ? message.type : `${message.type} (${message.findings})`;
  const textX = Math.min(fromX, toX) + lanes.spacing / 2; // between two lanes, so it crosses none
  return svg(
    "g",
    { class: "message", role: "button", "aria-label": `${text}, ${message.from} to ${message.to}` },
    svg("rect", { y: top, width: lanes.width, height: ROW_HEIGHT }),
    svg("text", { x: 4, y, class: "label" }, `${message.round}`),
    path(`M${fromX} ${y}H${toX}`, { stroke: colour, "stroke-width": 1.5 }),
    path(`M${toX} ${y}l${fromX < toX ? -7 : 7} -3.5v7Z`, { fill: colour }),
    svg("text", { x: textX, y: y - 5, "text-anchor": "middle", class: "label" }, text),
  );
}

function drawSequence({ messages, count }) {
  const lanes = layOutLanes(messages);
  const [{ names, width, xOf }, height] = [lanes, ROW_HEIGHT * messages.length + 4];
  const headingLook = { y: 15, "text-anchor": "middle", class: "label strong" };
  fill(byId("lanes"), { width, height: ROW_HEIGHT }, [
    svg("text", { y: 15, class: "label" }, "round"),
    ...names.map((name) => svg("text", { x: xOf(name), ...headingLook }, name)),
  ]);
  const lines = names.map((name) => `M${xOf(name)} 0V${height}`).join("");
  const rows = messages.map((message, index) => messageRow(message, index, lanes));
  fill(byId("sequence"), { width, height }, [path(lines, { stroke: PALE_GREY }), ...rows]);
  makeChoosable(rows, (index) => openMessage(messages[index]));

  const isCut = count > messages.length;
  const cut = isCut ? `, of which ${messages.length} are here and all are in trace.jsonl` : "";
  byId("message-note").textContent =
    `${counted(count, "message")}${cut}. ` +
    "In brackets: how many findings (improvements to the plan) one carries." +
    (width > byId("sequence").parentNode.clientWidth ? " Scroll sideways for more agents." : "");
  byId("reader").replaceChildren("Click a message to read it. The arrow keys go on to the next.");
}

function showMessages() {
  if (!content.trace) return;
  reveal("messages");
  const draw = () => drawSequence(content.trace.windows[slider.index]);
  slider.onChoice(draw);
  onWidthChange(draw);
  // On a phone the message opens below the diagram.
  byId("sequence").addEventListener("click", () =>
    byId("reader").firstElementChild?.scrollIntoView({ block: "nearest" }),
  );
}
