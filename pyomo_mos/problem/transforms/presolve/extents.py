"""Bounds that only several linear rows imply together, from a linear program for each.

Optimisation-based bound tightening (Quesada and Grossmann, 1993). The solver's duals only say how
to add the rows up; the bound is then worked out from that sum, so no solver's word is taken.
"""

from typing import Any

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.problem.highs_calls import run_highs, small_program
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.scaling import sizes_from_limits

_MOST_VARIABLES, _MOST_ROWS = 300, 1000  # beyond them the programs would cost more than a front
_LOOSE = 100.0  # times the size that the rows' limits suggest
_ON_RAY = 1e-3  # of a ray's largest entry; the solver's tolerances may explain a far smaller one
_PRIMAL_SIMPLEX = 4  # only the costs change, so each basis stays feasible
_ROUNDING = 1e-12  # of the terms that cancel in a sum of rows
# Of the bound's terms, taken off so that rounding cannot cut a design off.
_SAFETY = 1e3 * _ROUNDING


def linear_extents(problem: Problem, implied: Floats) -> Floats:
    """`implied`, narrowed for each variable that it leaves far wider than the rows' limits."""
    if problem.variable_count > _MOST_VARIABLES or problem.constraint_count > _MOST_ROWS:
        return implied
    terms, limits = problem.terms, problem.constraints
    # Rows with integers are left out, since a big-M would spoil the programs.
    is_plain = terms.row_sums((terms.columns < 0) | problem.variables.integer[terms.columns]) == 0
    terms = terms.take(is_plain[terms.rows])
    sizes = sizes_from_limits(problem, terms)
    is_loose = np.abs(implied) > _LOOSE * sizes
    if is_plain.sum() < 2 or not is_loose.any():
        return implied

    sizes = np.where(np.isnan(sizes), 1.0, sizes)
    matrix = np.zeros((problem.constraint_count, problem.variable_count))
    matrix[terms.rows, terms.columns] = terms.factors * sizes[terms.columns]
    rows = np.flatnonzero(matrix.any(axis=1))
    largest = np.abs(matrix[rows]).max(axis=1)
    matrix = matrix[rows] / largest[:, None]
    sides = (np.array([limits.lower, limits.upper]) - terms.constants)[:, rows] / largest
    bounds = implied / sizes
    highs = _program(matrix, sides, bounds)
    found = implied.copy()
    for side, column in np.argwhere(is_loose & ~_on_rays(matrix, sides, bounds)).tolist():
        sign = -1.0 if side else 1.0
        cost = sign * (np.arange(len(sizes)) == column)
        if solution := _optimum(highs, cost):
            least = _proven_minimum(cost, np.array(solution.row_dual), matrix, sides, bounds)
            found[side, column] = sign * max(sign * found[side, column], least * sizes[column])
    return found if (found[0] <= found[1]).all() else implied


def _on_rays(matrix: Floats, sides: Floats, bounds: Floats) -> Flags:
    """Sides on which variables run on without end, and so need no program of their own.

    Two programs over the recession cone find most of them.
    """
    outward, is_open = np.array([[-1.0], [1.0]]), np.isinf(bounds)
    highs = _program(matrix, np.where(np.isinf(sides), sides, 0.0), outward * is_open)
    found = np.zeros_like(is_open)
    for side in np.flatnonzero(is_open.any(axis=1)):
        if solution := _optimum(highs, -outward[side] * is_open[side]):
            found |= outward * solution.col_value > _ON_RAY
    return found


def _optimum(highs: Any, cost: Floats) -> Any:
    """None if there is none."""
    highs.changeColsCost(len(cost), np.arange(len(cost)), cost)
    return highs.getSolution() if run_highs(highs) == "kOptimal" else None


def _proven_minimum(
    cost: Floats, duals: Floats, matrix: Floats, sides: Floats, bounds: Floats
) -> float:
    """Weak duality, which holds for any duals; less what rounding may have added."""
    limit = np.where(duals > 0, *sides)
    duals = np.where(np.isfinite(limit), duals, 0.0)
    reduced = cost - duals @ matrix
    reduced[np.abs(reduced) <= _ROUNDING * (np.abs(duals) @ np.abs(matrix))] = 0.0
    parts = np.r_[
        np.where(duals != 0, duals * limit, 0.0),
        np.where(reduced != 0, reduced * np.where(reduced > 0, *bounds), 0.0),
    ]
    return float(parts.sum() - _SAFETY * np.abs(parts).sum())


def _program(matrix: Floats, sides: Floats, bounds: Floats) -> Any:
    at = np.nonzero(matrix)
    return small_program(
        (at[0], at[1], matrix[at]), sides, bounds, simplex_strategy=_PRIMAL_SIMPLEX
    )
