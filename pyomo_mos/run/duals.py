"""The duals of the constraints as written, from the multipliers of the presolved problem.

Rows that presolve kept have the solver's multipliers. The others, and all of them if the solver
gave none, follow from the optimality conditions, as a small linear program.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.errors import SolverError
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.graph.terms import Terms
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.presolve import Presolved
from pyomo_mos.subproblems.design import Design

_BALANCED = 1e-5  # of the slopes in a variable: what may be left of their sum


def duals_as_written(presolved: Presolved, designs: list[Design], x: Floats) -> Floats:
    """The change in the first objective per unit of each constraint's limit, the others held.

    `x` has the designs with the variables as written. The result has the shape (designs,
    constraints), with a row of NaN where it is not known.
    """
    original, count = presolved.original, presolved.original.objective_count
    duals = np.full((len(designs), original.constraint_count), np.nan)
    jacobian_at, is_kept = _jacobian(original), presolved.rows >= 0
    best = min(designs, key=lambda design: design.objectives[0], default=None)
    for row, design in enumerate(designs):
        multipliers = design.multipliers
        if multipliers is None and design is best and design.converged:
            multipliers = np.eye(count)[0]
        if multipliers is None or not multipliers[0] > 0:
            continue
        multipliers = multipliers / multipliers[0]
        found = np.full(original.constraint_count, np.nan)
        if len(multipliers) > count:
            found[presolved.rows[is_kept]] = multipliers[count : count + len(is_kept)][is_kept]
        if np.isnan(found).any() and jacobian_at is not None:
            conditions = _Conditions(original, x[row], jacobian_at(x[row]), multipliers[:count])
            first = conditions.completed(found)
            # A bound that several rows imply has taken their place, and holds their duals.
            is_retried = np.isnan(first).any() and not np.isnan(found).all()
            found = conditions.completed(np.nan * found) if is_retried else first
        if not np.isnan(found).any():
            limit = np.where(found > 0, original.constraints.upper, original.constraints.lower)
            found[np.isinf(limit)] = (
                0.0  # a solver's rounding, with a sign that the row cannot have
            )
            duals[row] = -original.objectives.signs[0] * found + 0.0
    return duals


class _Conditions:
    """The Karush–Kuhn–Tucker conditions at one design, for given weights on the objectives."""

    def __init__(self, problem: Problem, x: Floats, jacobian: Any, weights: Floats) -> None:
        variables, limits, count = problem.variables, problem.constraints, len(weights)
        jacobian = (jacobian @ sparse.diags_array(problem.variable_scale)).tocsr()
        self._gradient, self._jacobian = weights @ jacobian[:count], jacobian[count:]
        self._size = np.abs(weights) @ abs(jacobian[:count])
        bodies, near = problem.evaluate(x[None])[1][0], tolerances.ACTIVE
        self._row_scale = problem.constraint_scale
        # A multiplier is negative at a lower limit and positive at an upper one.
        self._signs = np.column_stack(
            [
                np.where((bodies - limits.lower) * self._row_scale <= near, -np.inf, 0.0),
                np.where((limits.upper - bodies) * self._row_scale <= near, np.inf, 0.0),
            ]
        )
        self._at_lower = x - variables.lower <= near * problem.variable_scale
        self._at_upper = variables.upper - x <= near * problem.variable_scale

    def completed(self, known: Floats) -> Floats:
        """The multipliers with each NaN filled in; all NaN if no values meet the conditions."""
        is_open = np.isnan(known)
        found = np.where(is_open, 0.0, known)
        rows = np.flatnonzero(is_open & self._signs.any(axis=1))
        touched = abs(self._jacobian[np.flatnonzero(is_open)]).sum(axis=0) > 0
        touched = (touched | is_open.all()) & ~(self._at_lower & self._at_upper)
        if rows.size and touched.any():
            found[rows] = self._least_violation(rows, touched, found)
        slopes = self._gradient + found @ self._jacobian
        parts = self._size + np.abs(found) @ abs(self._jacobian)
        is_held = np.where(slopes > 0, self._at_lower, self._at_upper)
        allowed = _BALANCED * np.maximum(parts, _BALANCED * self._size.max())
        is_met = (is_held | (np.abs(slopes) <= allowed))[touched].all()
        return found if is_met else np.nan * found

    def _least_violation(self, rows: np.ndarray, touched: Flags, found: Floats) -> Floats:
        slopes = (self._gradient + found @ self._jacobian)[touched]
        unit = float(np.median(np.abs(slopes[slopes != 0]))) if slopes.any() else 1.0
        matrix = (sparse.diags_array(self._row_scale[rows]) @ self._jacobian[rows]).T.tocsr()
        identity = sparse.eye_array(len(slopes))
        # What is left of a slope is free on the side on which a bound holds the variable.
        costs = np.r_[np.zeros(len(rows)), ~self._at_lower[touched], ~self._at_upper[touched]]
        result = linprog(
            costs,
            A_eq=sparse.hstack([matrix[np.flatnonzero(touched)], -identity, identity]),
            b_eq=-slopes / unit,
            bounds=np.vstack([self._signs[rows], np.tile([0.0, np.inf], (2 * len(slopes), 1))]),
        )
        if result.x is None:
            return np.zeros(len(rows))
        return result.x[: len(rows)] * self._row_scale[rows] * unit


def _jacobian(problem: Problem) -> Callable[[Floats], Any] | None:
    """From a design to the sparse slopes of the objectives and constraints, if they can be had."""
    if problem.is_linear:
        terms = Terms.of(problem.graph, problem.graph.outputs)
        shape = len(terms.constants), problem.variable_count
        matrix = sparse.csr_array((terms.factors, (terms.rows, terms.columns)), shape)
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
