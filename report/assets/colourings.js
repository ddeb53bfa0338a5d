// The ways to colour the diagram. Each gives a link's `colour` in a state, and its `key`.

// Viridis, without its palest end.
const RAMP = "#a0da39 #5ec962 #2db27d #1f988b #277f8e #32648e #3f4788 #482475 #440154".split(" ");
const MOST_LOADING_PERCENT = 120; // one gross overload must not leave all the rest in one colour

/** From `mild` to `severe`, the same in every window, so that windows can be compared. */
function rampColouring({ title, mild, severe, digits, valueOf, whenMissing }) {
  const ramp = { class: "ramp", style: `background:linear-gradient(to right,${RAMP})` };
  return {
    colour(state, link) {
      const value = state.converged ? valueOf(state, link) : NaN;
      if (!Number.isFinite(value)) return PALE_GREY;
      const share = (value - mild) / (severe - mild) || 0;
      return RAMP[clamp(Math.floor(share * RAMP.length), 0, RAMP.length - 1)];
    },
    key: () => [
      html("span", {}, title),
      html("span", {}, number(mild, digits), html("i", ramp), number(severe, digits)),
      html("span", {}, swatch(PALE_GREY), whenMissing),
    ],
  };
}

function subsystemColouring() {
  const { buses, links, agents } = network;
  const colours = agents.map((agent) => agentColour(agent.name));
  const suppliedEnd = ([from, to]) => (buses.parent[from] === to ? from : to);
  const shared = `${bottomAgents.length} subsystems share ${PALETTE.length} colours`;
  return {
    colour: (_, link) => colours[buses.agent[suppliedEnd(links.ends[link])]],
    key: () =>
      bottomAgents.length > PALETTE.length
        ? [`${shared}: point at a branch for its agent`]
        : bottomAgents.map(({ name }) => html("span", {}, swatch(agentColour(name)), name)),
  };
}

function voltageColouring() {
  const [lowest, highest] = voltageRange();
  const lowestAt = (state, bus) => least(state.voltage.map((phase) => phase[bus] || null));
  return rampColouring({
    title: "Voltage of the lowest phase (pu)",
    mild: highest,
    severe: lowest,
    digits: 3,
    valueOf: (state, link) =>
      least(network.links.ends[link].map((bus) => lowestAt(state, bus))) / PER_UNIT,
    whenMissing: "no supply",
  });
}

/** A link's `burden` is its loading in percent or, if nothing has a rating, its current. */
function loadingColouring() {
  const heaviest = greatest(states.map((state) => greatest(state.burden ?? [])));
  return rampColouring({
    title: network.rated ? "Loading (% of rating)" : "Current (A); no branch has a rating",
    mild: 0,
    severe: network.rated ? clamp(heaviest, 1, MOST_LOADING_PERCENT) : heaviest,
    digits: 0,
    valueOf: (state, link) => (state.burden[link] < 0 ? NaN : state.burden[link]),
    whenMissing: network.rated ? "no rating" : "not solved",
  });
}

const COLOURINGS = {
  subsystem: subsystemColouring,
  voltage: voltageColouring,
  loading: loadingColouring,
};
