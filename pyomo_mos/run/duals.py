"""The duals of the constraints as written, from the multipliers of the presolved problem.

Rows that presolve kept have the solver's multipliers. The others, and all of them if the solver
gave none, follow from the optimality conditions, as a small linear program.
"""

import numpy as np
from scipy import sparse

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.transforms.presolve import Presolved
from pyomo_mos.run.conditions import KKTConditions, jacobian_of


class Prices:
    """The duals of the first `own_rows` constraints, at designs with the variables as written.

    A dual is the change in the first objective per unit of a limit, with the other objectives
    held. The remaining rows stand for the user's limits, and get none. NaN is unknown.
    """

    def __init__(self, presolved: Presolved, own_rows: int) -> None:
        self._presolved, self._problem, self._own_rows = presolved, presolved.original, own_rows
        self._jacobian_at = jacobian_of(self._problem)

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

    def _conditions(self, x: Floats) -> KKTConditions | None:
        problem, count = self._problem, self._problem.objective_count
        if self._jacobian_at is None:
            return None
        scale = sparse.diags_array(problem.variable_scale)
        jacobian = (self._jacobian_at(x) @ scale).tocsr()[: count + self._own_rows]
        if not np.isfinite(jacobian.data).all():
            return None
        usual = abs((self._jacobian_at(problem.start) @ scale).tocsr()[:count]).sum(axis=1)
        sizes = np.fmax(usual, abs(jacobian[:count]).sum(axis=1))
        return KKTConditions(problem, x, jacobian, sizes, is_linear=problem.is_linear)

    def _duals(self, multipliers: Floats) -> Floats:
        limits, rows = self._problem.constraints, slice(self._own_rows)
        if np.isnan(multipliers).any():
            return np.nan * multipliers
        limit = np.where(multipliers > 0, limits.upper[rows], limits.lower[rows])
        # A solver's rounding may have a sign that the row cannot have.
        return -self._problem.objectives.signs[0] * np.where(np.isinf(limit), 0, multipliers) + 0.0
