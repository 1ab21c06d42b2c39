"""Replaces loose bounds and big-M coefficients by what the rest of the model allows.

Coefficient tightening is Savelsbergh's (1994). Every new limit keeps a margin, so that it never
binds: a solver's multipliers then still belong to the constraints as written.
"""

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.intervals import always_defined, intervals
from pyomo_mos.problem.graph.addition import added
from pyomo_mos.problem.graph.terms import Terms
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.presolve.rows import Rows

_LOOSE_BOUND, _LOOSE_COEFFICIENT = 100.0, 10.0  # times what is needed
_MARGIN = 0.1  # of a variable's width


def with_margin(problem: Problem, implied: Floats) -> Floats:
    """`implied` bounds, moved back a little toward the declared ones, but never across zero."""
    variables = problem.variables
    width = implied[1] - implied[0]
    margin = _MARGIN * np.maximum(np.abs(implied).min(axis=0), width)
    margin = np.where(variables.integer | (width == 0), 0.0, margin)
    margin = np.where(np.isfinite(margin), margin, _MARGIN * np.abs(implied))
    is_inward = implied * [[1], [-1]] > 0
    margin = np.where(is_inward, np.minimum(margin, np.abs(implied) / 2), margin)
    return np.clip(implied + [[-1], [1]] * margin, variables.lower, variables.upper)


def tightened_bounds(problem: Problem, implied: Floats) -> Floats:
    """New bounds for the integers, and for other variables whose own are far too loose."""
    variables, roomy = problem.variables, with_margin(problem, implied)
    is_loose = variables.upper - variables.lower > _LOOSE_BOUND * (roomy[1] - roomy[0])
    return np.where(is_loose | variables.integer, roomy, [variables.lower, variables.upper])


def tightened_rows(problem: Problem, roomy: Floats) -> Rows | None:
    """The rows with smaller big-Ms, and without those that the bounds imply; None if alike.

    Within the bounds `roomy`, a changed row admits the same designs. Beyond them it admits fewer.
    """
    terms, limits, first = problem.terms, problem.constraints, problem.objective_count
    least, greatest = (
        terms.constants + terms.row_sums(parts) + inward * _rounding(terms, parts)
        for inward, parts in zip((1, -1), terms.extremes(problem.ranges), strict=True)
    )
    is_implied = (least >= limits.lower) & (greatest <= limits.upper)
    is_guard = terms.row_sums(~always_defined(problem.graph, problem.ranges)[terms.nodes]) > 0
    # An equation such as 0/x = 0 only keeps x from zero, and must not cost a degree of freedom.
    is_idle = is_implied & is_guard & (limits.lower == limits.upper)
    is_implied &= ~is_guard

    # As sign·row ≤ limit, where `excess` is the most by which the row can be violated.
    sign = np.where(np.isinf(limits.lower), 1.0, -1.0)
    limit = sign * (np.where(sign > 0, limits.upper, limits.lower) - terms.constants)
    extremes = terms.extremes(intervals(problem.graph, *roomy))
    worst = np.where(sign[terms.rows] > 0, extremes[1], -extremes[0])
    excess, rounding = terms.row_sums(worst) - limit, _rounding(terms, worst)
    excess = np.where(excess <= rounding, 0.0, excess + rounding)
    is_big = (terms.columns >= 0) & problem.variables.integer[terms.columns]
    is_big &= np.abs(terms.factors) > _LOOSE_COEFFICIENT * excess[terms.rows]
    is_big &= (np.isinf(limits.upper - limits.lower) & ~is_implied)[terms.rows]
    if not (is_implied.any() or is_idle.any() or is_big.any()):
        return None

    rows, big = Rows(problem), terms.take(is_big)
    for row in np.flatnonzero(is_implied).tolist():
        rows.drop(first + row)
    for row in np.flatnonzero(is_idle).tolist():
        rows.lower[first + row], rows.upper[first + row] = -np.inf, rows.upper[first + row] + 1
    # The row stays the same where each of these integers is at its worst value.
    values = sign[big.rows] * worst[is_big] / big.factors
    factors = np.sign(big.factors) * excess[big.rows]
    before, after = (big.row_sums(own * values) for own in (big.factors, factors))
    for row, node, factor in zip(big.rows.tolist(), big.nodes.tolist(), factors, strict=True):
        rows.sums[first + row][node] = float(factor)
        new = added(float(sign[row] * limit[row]), -float(before[row])) + float(after[row])
        (rows.upper if sign[row] > 0 else rows.lower)[first + row] = new
    return rows


def _rounding(terms: Terms, parts: Floats) -> Floats:
    """Of each row's sum of these parts."""
    sizes = terms.row_sums(np.where(np.isfinite(parts), np.abs(parts), 0.0))
    return tolerances.ROUNDING * sizes + tolerances.LAST_DIGIT * np.abs(terms.constants)
