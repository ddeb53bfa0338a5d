// The chart of voltage along the feeders, in the chosen window.

const MOST_MARKED_BUSES = 450;

/** The supplied buses in this state, parents first, each with its parent, depth and children. */
function feederTree(state) {
  const open = new Set(state.open);
  const neighbours = network.buses.name.map(() => []);
  network.links.ends.forEach(([from, to], link) => {
    if (open.has(link)) return;
    neighbours[from].push(to);
    neighbours[to].push(from);
  });
  const tree = new Map(network.sources.map((bus) => [bus, { parent: -1, depth: 0, children: [] }]));
  for (const [bus, { depth, children }] of tree) {
    for (const other of neighbours[bus]) {
      if (tree.has(other)) continue;
      tree.set(other, { parent: bus, depth: depth + 1, children: [] });
      children.push(other);
    }
  }
  return tree;
}

/**
 * The buses that have a voltage, on a walk out along every branch and back; null lifts the pen.
 * Plotly draws one long path far more quickly than many short ones.
 */
function walkFeeders(tree, voltages) {
  const walk = [];
  for (const [head, { parent }] of tree) {
    if (!voltages[head] || voltages[parent]) continue;
    const pending = [{ bus: head, isOutward: true }];
    while (pending.length) {
      const { bus, isOutward } = pending.pop();
      walk.push(bus);
      for (const child of isOutward ? tree.get(bus).children : []) {
        if (!voltages[child]) continue;
        pending.push({ bus, isOutward: false }, { bus: child, isOutward: true });
      }
    }
    walk.push(null);
  }
  return walk;
}

function phaseLabels({ converged, voltage }) {
  if (!converged) return [];
  const isBalanced = voltage.every((phase) => phase.every((pu, bus) => pu === voltage[0][bus]));
  return isBalanced ? ["all phases"] : ["phase a", "phase b", "phase c"];
}

function phaseTrace(label, phase, tree, voltages, names) {
  const walk = walkFeeders(tree, voltages);
  const along = (valueAt) => walk.map((bus) => (bus === null ? null : valueAt(bus)));
  return {
    label,
    x: along((bus) => tree.get(bus).depth),
    y: along((bus) => voltages[bus] / PER_UNIT),
    text: along((bus) => names[bus]),
    mode: names.length <= MOST_MARKED_BUSES ? "lines+markers" : "lines",
    line: { color: PALETTE[phase], width: 1.2, simplify: false },
    marker: { symbol: markerAt(phase), size: 5 },
    hovertemplate: `bus %{text}, ${label}: %{y:.4f} pu`,
  };
}

function addProfileChart() {
  const names = network.buses.name.map(literal);
  const chart = new Chart(chartCard("Voltage along the feeders"), "profile", () => {
    const { state } = slider;
    const tree = feederTree(state);
    const phases = phaseLabels(state).map((label, phase) =>
      phaseTrace(label, phase, tree, state.voltage[phase], names),
    );
    const limits = voltageLimits([0, greatest([...tree.values()].map(({ depth }) => depth))]);
    // One scale for every window, so that they can be compared.
    const [low, high] = extent([...voltageRange(), ...limits.near]);
    const range = Number.isFinite(low) ? { range: [low - 0.003, high + 0.003] } : {};
    const when = hasManyWindows && `At ${windows.time[state.window]}.`;
    return {
      traces: [...phases, ...limits.traces],
      note: joinGiven([when, state.converged ? limits.note : "The flow did not converge."], " "),
      xaxis: axis("Distance from the source (branches)"),
      yaxis: axis("Voltage (pu)", range),
    };
  });
  slider.onChoice(() => chart.refresh());
}
