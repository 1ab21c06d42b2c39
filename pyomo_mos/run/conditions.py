"""The optimality conditions at a design, and the multipliers that meet them."""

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

_BALANCED = 1e-5  # of the slopes in a variable: what may be left of their sum
_STEEPEST = 1e4  # times the first objective's slope; a steeper smooth front is as good as vertical


class KKTConditions:
    """The Karush–Kuhn–Tucker conditions at one design.

    `jacobian` has a row for each objective and then for each constraint, as multipliers have an
    entry. `sizes` are those of the objectives' slopes.
    """

    def __init__(
        self, problem: Problem, x: Floats, jacobian: Any, sizes: Floats, *, is_linear: bool
    ) -> None:
        variables, limits, self._count = problem.variables, problem.constraints, len(sizes)
        self.jacobian, sizes = jacobian, np.where((sizes > 0) & (sizes < np.inf), sizes, 1.0)
        bodies, near = problem.evaluate(x[None])[1][0], tolerances.ACTIVE
        rows, scale = slice(jacobian.shape[0]), problem.constraint_scale
        self.row_scale = np.r_[1 / sizes, scale][rows]
        # A multiplier is negative at a lower limit and positive at an upper one.
        of_rows = [
            np.where((bodies - limits.lower) * scale <= near, -np.inf, 0.0),
            np.where((limits.upper - bodies) * scale <= near, np.inf, 0.0),
        ]
        most = np.inf if is_linear else _STEEPEST * sizes[0]
        self.signs = np.vstack([np.tile([0.0, most], (len(sizes), 1)), np.transpose(of_rows)])[rows]
        self.at_lower = x - variables.lower <= near * problem.variable_scale
        self.at_upper = variables.upper - x <= near * problem.variable_scale

    def completed(
        self, known: Floats, steepest: bool = False, balanced: float = _BALANCED
    ) -> Floats:
        """The multipliers with each NaN filled in; all NaN if no values meet the conditions."""
        is_open, count = np.isnan(known), self._count
        found = np.where(is_open, 0.0, known)
        rows = np.flatnonzero(is_open & self.signs.any(axis=1))
        touched = abs(self.jacobian[np.flatnonzero(is_open)]).sum(axis=0) > 0
        touched = (touched | is_open[count:].all()) & ~(self.at_lower & self.at_upper)
        if rows.size and touched.any():
            found[rows] = self._least_violation(rows, touched, found, -1.0 if steepest else 1.0)
        slopes, parts = found @ self.jacobian, np.abs(found) @ abs(self.jacobian)
        is_held = np.where(slopes > 0, self.at_lower, self.at_upper)
        size = (np.abs(found[:count]) @ abs(self.jacobian[:count])).max()
        allowed = balanced * np.maximum(parts, balanced * size)
        is_met = (is_held | (np.abs(slopes) <= allowed))[touched].all()
        return found if is_met else np.nan * found

    def _least_violation(self, rows: Indices, touched: Flags, found: Floats, sign: float) -> Floats:
        """Among those, the ones with the least sum of the objectives' weights, times `sign`."""
        slopes = (found @ self.jacobian)[touched]
        unit = float(np.median(np.abs(slopes[slopes != 0]))) if slopes.any() else 1.0
        matrix = (sparse.diags_array(self.row_scale[rows]) @ self.jacobian[rows]).T.tocsr()
        identity = sparse.eye_array(len(slopes))
        # What is left of a slope is free on the side on which a bound holds the variable.
        costs = np.r_[np.zeros(len(rows)), ~self.at_lower[touched], ~self.at_upper[touched]]
        program = {
            "A_eq": sparse.hstack([matrix[np.flatnonzero(touched)], -identity, identity]),
            "b_eq": -slopes / unit,
        }
        bounds = np.vstack([self.signs[rows] / unit, np.tile([0.0, np.inf], (2 * len(slopes), 1))])
        result = linprog(costs, bounds=bounds, **program)
        if result.x is not None and (rows < self._count).any():
            bounds[costs > 0, 1] = result.x[costs > 0].clip(0)
            weights = np.r_[sign * (rows < self._count), np.zeros(2 * len(slopes))]
            result = linprog(weights, bounds=bounds, **program)
        if result.x is None:
            return np.full(len(rows), np.nan)
        return result.x[: len(rows)] * self.row_scale[rows] * unit


def jacobian_of(problem: Problem) -> Callable[[Floats], Any] | None:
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
