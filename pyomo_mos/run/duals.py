"""The duals of the constraints as written, from the multipliers of the presolved problem.

Rows that presolve kept have the solver's multipliers. The others, and all of them if the solver
gave none, follow from the optimality conditions, as a small linear program.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import SolverError
from pyomo_mos.problem.analysis.conditions import Conditions, linear_jacobian
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.presolve import Presolved


class Prices:
    """The duals of the first `own_rows` constraints, at designs with the variables as written.

    A dual is the change in the first objective per unit of a limit, with the other objectives
    held. The remaining rows stand for the user's limits, and get none. NaN is unknown.
    """

    def __init__(self, presolved: Presolved, own_rows: int) -> None:
        self._presolved, self._problem, self._own_rows = presolved, presolved.original, own_rows
        self._jacobian_at = _jacobian(self._problem)

    def from_multipliers(self, x: Floats, normal: Floats, duals: Floats | None) -> Floats:
        """From a solver's, for the presolved problem."""
        count = self._problem.objective_count
        found = np.r_[normal, self._presolved.duals_as_written(duals)[: self._own_rows]] / normal[0]
        if np.isnan(found).any() and (conditions := self._conditions(x)):
            first = conditions.completed(found)
            # A bound that several rows imply has taken their place, and holds their duals.
            is_retried = np.isnan(first).any() and not np.isnan(found[count:]).all()
            found[count:] = np.nan
            found = conditions.completed(found) if is_retried else first
        return self._duals(found[count:])

    def from_conditions(self, x: Floats) -> tuple[Floats, Floats]:
        """The front's normal and the duals, with the least weights on the other objectives."""
        problem, count = self._problem, self._problem.objective_count
        found = unknown = np.r_[1.0, np.full(count - 1 + self._own_rows, np.nan)]
        if conditions := self._conditions(x):
            found = conditions.completed(unknown)
        normal = found[:count]
        if conditions and count == 2 and normal[1] == 0 and problem.is_linear:
            normal = conditions.completed(unknown, steepest=True)[:count]  # the first edge's
        return normal, self._duals(found[count:])

    def _conditions(self, x: Floats) -> Conditions | None:
        problem, count = self._problem, self._problem.objective_count
        if self._jacobian_at is None:
            return None
        scale = sparse.diags_array(problem.variable_scale)
        jacobian = (self._jacobian_at(x) @ scale).tocsr()[: count + self._own_rows]
        if not np.isfinite(jacobian.data).all():
            return None
        usual = abs((self._jacobian_at(problem.start) @ scale).tocsr()[:count]).sum(axis=1)
        return Conditions(problem, x, jacobian, np.fmax(usual, abs(jacobian[:count]).sum(axis=1)))

    def _duals(self, multipliers: Floats) -> Floats:
        limits, rows = self._problem.constraints, slice(self._own_rows)
        if np.isnan(multipliers).any():
            return np.nan * multipliers
        limit = np.where(multipliers > 0, limits.upper[rows], limits.lower[rows])
        # A solver's rounding may have a sign that the row cannot have.
        return -self._problem.objectives.signs[0] * np.where(np.isinf(limit), 0, multipliers) + 0.0


def _jacobian(problem: Problem) -> Callable[[Floats], Any] | None:
    """From a design to the sparse slopes of the objectives and constraints, if they can be had."""
    if problem.is_linear:
        matrix = linear_jacobian(problem)
        return lambda _: matrix
    if "external" in problem.graph.ops:
        return None
    from pyomo_mos.solvers.common.continuation import FINAL_WIDTH
    from pyomo_mos.solvers.common.derivatives import Derivatives

    try:
        derivatives = Derivatives(problem)
    except SolverError:
        return None
    rows = sparse.diags_array(1 / np.r_[np.ones(problem.objective_count), problem.constraint_scale])

    def at(x: Floats) -> Any:
        functions = derivatives.objective_jacobian, derivatives.constraint_jacobian
        parts = [
            function(x / problem.variable_scale, FINAL_WIDTH).sparse() for function in functions
        ]
        scaled = sparse.csr_array(sparse.vstack(parts))
        return rows @ scaled @ sparse.diags_array(1 / problem.variable_scale)

    return at
