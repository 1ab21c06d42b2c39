"""No design leaves an integer solve that an LP with its own integers would plainly improve."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_mos as mos
from pyomo_mos.solvers.common.validation import Validated
from pyomo_mos.solvers.highs.solver import Highs
from pyomo_mos.subproblems.exchange import Outcome, Status


def plant():
    """The least CO2 is reached with any spare capacity, which costs up to 100 more."""
    m = pyo.ConcreteModel()
    m.built = pyo.Var(within=pyo.Binary)
    m.clean, m.size = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 100))
    m.needs = pyo.Constraint(expr=m.clean <= m.built)
    m.fits = pyo.Constraint(expr=m.clean <= m.size)
    m.cost, m.co2 = pyo.Objective(expr=m.built + m.size), pyo.Objective(expr=1 - m.clean)
    return m


@pytest.mark.parametrize("status", [Status.OPTIMAL, Status.LIMIT])
def test_a_run_that_is_stopped_after_its_anchors_has_no_absurd_end(monkeypatch, status):
    solve = Validated.solve

    def wasteful(self, subproblem, seconds):
        found = solve(self, subproblem, seconds)
        if subproblem.weight[0]:
            return found
        is_size = np.array([name == "size" for name in self.problem.variables.names])
        return Outcome(status, np.where(is_size, 100.0, found.x), bound=-math.inf)

    def stop(so_far):
        if len(so_far) > 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(Validated, "solve", wasteful)
    front = mos.solve(plant(), points=5, callback=stop)
    np.testing.assert_allclose(front.F, [[0, 1], [2, 0]], atol=1e-7)


def test_a_large_slice_is_traced_from_basis_to_basis(monkeypatch):
    model = mos.catalog.build("energy_system", hours=48)
    corners = mos.solve(model, points="all").F
    model.option = pyo.Var(within=pyo.Binary)
    model.cost.expr += 1e9 * model.option
    model.co2.expr += model.option
    model.room = pyo.Constraint(
        expr=next(iter(model.component_data_objects(pyo.Var))) <= 1e8 + 1e8 * model.option
    )
    monkeypatch.setattr(
        "pyomo_mos.methods.boxes.allowance.WorkAllowance._is_paid", lambda s, a: s.answers.extend(a)
    )
    run, cold = Highs.run, []

    def counted(solver, request):
        cold.extend([] if solver.problem.has_integers else [not request.basis])
        return run(solver, request)

    monkeypatch.setattr(Highs, "run", counted)
    front = mos.solve(model, points=12)
    on_curve = np.interp(front.F[:, 1], corners[::-1, 1], corners[::-1, 0])
    assert len(front) == 12 and (front.F[:, 0] - on_curve).max() < 0.005 * np.ptp(corners[:, 0])
    assert cold.count(False) > 10
