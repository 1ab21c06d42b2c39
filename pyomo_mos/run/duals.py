"""The duals of the constraints as written, from the multipliers of the presolved problem.

Rows that presolve kept have the solver's multipliers. The others, and all of them if the solver
gave none, follow from the optimality conditions, as a small linear program.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from pyomo_mos.arrays import Flags, Floats, Indices
from pyomo_mos.errors import SolverError
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.graph.terms import Terms
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.presolve import Presolved

_BALANCED = 1e-5  # of the slopes in a variable: what may be left of their sum
_STEEPEST = 1e4  # times the first objective's slope; a steeper smooth front is as good as vertical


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

    def _conditions(self, x: Floats) -> "_Conditions | None":
        problem, count = self._problem, self._problem.objective_count
        if self._jacobian_at is None:
            return None
        scale = sparse.diags_array(problem.variable_scale)
        jacobian = (self._jacobian_at(x) @ scale).tocsr()[: count + self._own_rows]
        if not np.isfinite(jacobian.data).all():
            return None
        usual = abs((self._jacobian_at(problem.start) @ scale).tocsr()[:count]).sum(axis=1)
        return _Conditions(problem, x, jacobian, np.fmax(usual, abs(jacobian[:count]).sum(axis=1)))

    def _duals(self, multipliers: Floats) -> Floats:
        limits, rows = self._problem.constraints, slice(self._own_rows)
        if np.isnan(multipliers).any():
            return np.nan * multipliers
        limit = np.where(multipliers > 0, limits.upper[rows], limits.lower[rows])
        # A solver's rounding may have a sign that the row cannot have.
        return -self._problem.objectives.signs[0] * np.where(np.isinf(limit), 0, multipliers) + 0.0


class _Conditions:
    """The Karush–Kuhn–Tucker conditions at one design.

    `jacobian` has a row for each objective and then for each constraint, as multipliers have an
    entry. `sizes` are those of the objectives' slopes.
    """

    def __init__(self, problem: Problem, x: Floats, jacobian: Any, sizes: Floats) -> None:
        variables, limits, self._count = problem.variables, problem.constraints, len(sizes)
        self._jacobian, sizes = jacobian, np.where((sizes > 0) & (sizes < np.inf), sizes, 1.0)
        bodies, near = problem.evaluate(x[None])[1][0], tolerances.ACTIVE
        rows, scale = slice(jacobian.shape[0]), problem.constraint_scale
        self._row_scale = np.r_[1 / sizes, scale][rows]
        # A multiplier is negative at a lower limit and positive at an upper one.
        of_rows = [
            np.where((bodies - limits.lower) * scale <= near, -np.inf, 0.0),
            np.where((limits.upper - bodies) * scale <= near, np.inf, 0.0),
        ]
        most = np.inf if problem.is_linear else _STEEPEST * sizes[0]
        self._signs = np.vstack([np.tile([0.0, most], (len(sizes), 1)), np.transpose(of_rows)])[
            rows
        ]
        self._at_lower = x - variables.lower <= near * problem.variable_scale
        self._at_upper = variables.upper - x <= near * problem.variable_scale

    def completed(self, known: Floats, steepest: bool = False) -> Floats:
        """The multipliers with each NaN filled in; all NaN if no values meet the conditions."""
        is_open, count = np.isnan(known), self._count
        found = np.where(is_open, 0.0, known)
        rows = np.flatnonzero(is_open & self._signs.any(axis=1))
        touched = abs(self._jacobian[np.flatnonzero(is_open)]).sum(axis=0) > 0
        touched = (touched | is_open[count:].all()) & ~(self._at_lower & self._at_upper)
        if rows.size and touched.any():
            found[rows] = self._least_violation(rows, touched, found, -1.0 if steepest else 1.0)
        slopes, parts = found @ self._jacobian, np.abs(found) @ abs(self._jacobian)
        is_held = np.where(slopes > 0, self._at_lower, self._at_upper)
        size = (np.abs(found[:count]) @ abs(self._jacobian[:count])).max()
        allowed = _BALANCED * np.maximum(parts, _BALANCED * size)
        is_met = (is_held | (np.abs(slopes) <= allowed))[touched].all()
        return found if is_met else np.nan * found

    def _least_violation(self, rows: Indices, touched: Flags, found: Floats, sign: float) -> Floats:
        """Among those, the ones with the least sum of the objectives' weights, times `sign`."""
        slopes = (found @ self._jacobian)[touched]
        unit = float(np.median(np.abs(slopes[slopes != 0]))) if slopes.any() else 1.0
        matrix = (sparse.diags_array(self._row_scale[rows]) @ self._jacobian[rows]).T.tocsr()
        identity = sparse.eye_array(len(slopes))
        # What is left of a slope is free on the side on which a bound holds the variable.
        costs = np.r_[np.zeros(len(rows)), ~self._at_lower[touched], ~self._at_upper[touched]]
        program = {
            "A_eq": sparse.hstack([matrix[np.flatnonzero(touched)], -identity, identity]),
            "b_eq": -slopes / unit,
        }
        bounds = np.vstack([self._signs[rows] / unit, np.tile([0.0, np.inf], (2 * len(slopes), 1))])
        result = linprog(costs, bounds=bounds, **program)
        if result.x is not None and (rows < self._count).any():
            bounds[costs > 0, 1] = result.x[costs > 0].clip(0)
            weights = np.r_[sign * (rows < self._count), np.zeros(2 * len(slopes))]
            result = linprog(weights, bounds=bounds, **program)
        if result.x is None:
            return np.full(len(rows), np.nan)
        return result.x[: len(rows)] * self._row_scale[rows] * unit


def _jacobian(problem: Problem) -> Callable[[Floats], Any] | None:
    """From a design to the sparse slopes of the objectives and constraints, if they can be had."""
    if problem.is_linear:
        matrix = Terms.of(problem.graph, problem.graph.outputs).matrix(problem.variable_count)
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
