"""The bundled cases' initial losses, as independent solvers give them for the published data."""

from importlib.resources import files

import pytest
from flows import solve_flow
from published import INITIAL_LOSS_KW

from tieswitch.formats.reading import read_network


@pytest.mark.parametrize(("case", "loss_kw"), INITIAL_LOSS_KW.items())
def test_initial_loss(case, loss_kw):
    network = read_network(files("tieswitch.scenarios") / "cases" / case).network
    assert solve_flow(network).loss_kw == pytest.approx(loss_kw, abs=0.01)
