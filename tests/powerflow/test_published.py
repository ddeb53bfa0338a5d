"""The bundled cases' initial losses, as independent solvers give them for the published data."""

from importlib.resources import files

import pytest

from tieswitch.formats.reading import read_network
from tieswitch.powerflow.solve import solve_flow

INITIAL_LOSS_KW = {
    "baran33": 202.6771,
    "baran69": 224.9917,
    "bernal417": 708.946,
    "civanlar16": 511.4356,
    "das70": 227.5256,
    "guimaraes203": 548.8937,
    "mantovani136": 320.3642,
    "tpc84": 531.9941,
    "unbalanced25": 150.1215,
    "zhang119": 1298.0916,
}


@pytest.mark.parametrize(("case", "loss_kw"), INITIAL_LOSS_KW.items())
def test_initial_loss(case, loss_kw):
    network = read_network(files("tieswitch.scenarios") / "cases" / case).network
    assert solve_flow(network).loss_kw == pytest.approx(loss_kw, abs=0.01)
