import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_mos as mos
from pyomo_mos.solvers.ipopt.in_process import Ipopt
from pyomo_mos.subproblems.exchange import Outcome, Status


def tied_model(size):
    """The first objective is least for any y, and efficient only at y = 1."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-3, 3)), pyo.Var(range(size), bounds=(-3, 3))
    m.a = pyo.Objective(expr=m.x**2)
    m.b = pyo.Objective(expr=(m.x - 2) ** 2 + sum((y - 1) ** 2 for y in m.y.values()))
    return m


def fail_where(monkeypatch, fails):
    advance = Ipopt.advance

    def failing(self, batch, seconds):
        answers = zip(batch, advance(self, batch, seconds), strict=True)
        return [Outcome(Status.FAILED) if fails(item) else answer for item, answer in answers]

    monkeypatch.setattr(Ipopt, "advance", failing)


@pytest.mark.parametrize("size", [1, 250])
def test_a_tie_is_broken_on_small_and_large_models(size):
    front = mos.solve(tied_model(size), method="ewsm", points=2)
    np.testing.assert_allclose(front.F.min(axis=0), 0, atol=1e-6)
    np.testing.assert_allclose(np.sqrt(front.F).sum(axis=1), 2, atol=1e-5)  # both are efficient
    assert front.optimality == ("global", "global")


def test_a_weight_stands_in_where_a_limit_fails(monkeypatch):
    fail_where(monkeypatch, lambda item: item.scalarization == "bounded_sum")
    front = mos.solve(tied_model(1), method="ewsm", points=2)
    np.testing.assert_allclose(front.F[0], [0, 4], atol=1e-4)
    assert front[0].optimality == "global"


def test_an_unbroken_tie_is_not_called_global(monkeypatch):
    fail_where(monkeypatch, lambda item: item.start.pinned is not None)
    assert mos.solve(tied_model(1), method="ewsm", points=2)[0].optimality == "local"
