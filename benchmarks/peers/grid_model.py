"""power-grid-model in batch mode, told only which lines change, and asked only for supply."""

from typing import Any

import numpy as np
from power_grid_model import CalculationMethod, LoadGenType, PowerGridModel, initialize_array

from tieswitch.powerflow.kernels.arrays import Floats

from .trial import MAX_ITERATIONS, Evaluate, Trial, sequence_ohms

# Its two linear methods do not iterate, and so cannot meet a tolerance.
METHODS = (CalculationMethod.iterative_current, CalculationMethod.newton_raphson)
_STIFF_VA = 1e18


def evaluator(trial: Trial, threads: int, method: CalculationMethod) -> Evaluate:
    tables = _tables(trial)
    model: Any = PowerGridModel(tables)
    update, load_kw = _switching(trial, tables["line"]), trial.load_kw

    def evaluate() -> Floats:
        solved = model.calculate_power_flow(
            symmetric=trial.balanced,
            error_tolerance=trial.tolerance_pu,
            max_iterations=MAX_ITERATIONS,
            calculation_method=method,
            update_data=update,
            threading=threads if threads > 1 else -1,
            output_component_types={"source": ["p"]},
        )
        supplied_w = solved["source"]["p"].reshape(len(trial.openings), -1).sum(axis=1)
        return supplied_w / 1000 - load_kw

    return evaluate


def _table(dataset: Any, component: Any, **columns: Any) -> Any:
    table: Any = initialize_array(dataset, component, len(columns["id"]))
    for name, values in columns.items():
        table[name] = values
    return table


def _tables(trial: Trial) -> Any:
    network, lines, node = trial.network, trial.lines, trial.network.bus_index
    counts = np.cumsum([len(node), len(lines), len(network.loads), len(network.sources)])
    node_ids, line_ids, load_ids, source_ids = np.split(np.arange(counts[-1]), counts[:-1])
    positive, zero = np.transpose([sequence_ohms(line) for line in lines])
    closed = [not line.normally_open for line in lines]
    load_va = 1000 * trial.problem.grid.powers.nominal
    load_va = load_va.sum(axis=1) if trial.balanced else load_va
    columns = {
        "node": {"id": node_ids, "u_rated": [1000 * bus.base_kv for bus in network.buses]},
        "line": {
            "id": line_ids,
            "from_node": [node[line.from_bus] for line in lines],
            "to_node": [node[line.to_bus] for line in lines],
            "from_status": closed,
            "to_status": closed,
            **{"r1": positive.real, "x1": positive.imag, "r0": zero.real, "x0": zero.imag},
            **dict.fromkeys(["c1", "tan1", "c0", "tan0"], 0),
        },
        "sym_load" if trial.balanced else "asym_load": {
            "id": load_ids,
            "node": [node[load.bus] for load in network.loads],
            "status": 1,
            "type": LoadGenType.const_power,
            "p_specified": load_va.real,
            "q_specified": load_va.imag,
        },
        "source": {
            "id": source_ids,
            "node": [node[source.bus] for source in network.sources],
            "status": 1,
            "u_ref": [source.voltage_pu for source in network.sources],
            "sk": _STIFF_VA,
        },
    }
    return {component: _table("input", component, **table) for component, table in columns.items()}


def _switching(trial: Trial, lines: Any) -> Any:
    closed = trial.closed()
    states, changed = np.nonzero(closed != lines["from_status"])
    status = closed[states, changed]
    rows = _table("update", "line", id=lines["id"][changed], from_status=status, to_status=status)
    return {"line": {"indptr": np.searchsorted(states, np.arange(len(closed) + 1)), "data": rows}}
