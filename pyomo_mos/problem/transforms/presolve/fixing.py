"""The continuous problem that is left when the integer variables are fixed.

A local solver converges far more often on it than on the whole model with pinned integers, whose
big-M rows leave no interior.
"""

import math

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.presolve import Presolved, presolve
from pyomo_mos.problem.transforms.presolve.rows import Rows
from pyomo_mos.problem.transforms.presolve.substitution import Contradiction, substitute


def with_integers_of(problem: Problem, x: Floats) -> Problem:
    """The same variables and rows, with the integer variables held at their values in `x`."""
    variables = problem.variables
    bounds = np.where(variables.integer, x, [variables.lower, variables.upper])
    return problem.with_bounds(*bounds).relaxed()


def without_integers(problem: Problem, x: Floats) -> Presolved | None:
    """That problem, presolved; None if presolve finds that it has no design."""
    result = Presolved.unchanged(with_integers_of(problem, x))
    try:
        with np.errstate(all="ignore"):
            for step in (substitute, _merge_parallel):
                rows = Rows(result.problem)
                step(rows)
                result = result.then(rows)
    except Contradiction:
        return None
    rest = presolve(result.problem)
    columns, steps = result.columns[rest.columns], result.steps + rest.steps
    return Presolved(result.original, rest.problem, columns, np.full(len(rest.rows), -1), steps)


def _merge_parallel(rows: Rows) -> None:
    """Join rows with the same terms. A big-M reformulation writes each equation as two."""
    first_with: dict[tuple[tuple[int, float], ...], tuple[int, float]] = {}
    for row in range(rows.first_constraint, len(rows.sums)):
        terms = sorted(rows.sums[row].items())
        sign = math.copysign(1.0, terms[0][1]) if terms else 1.0
        key = tuple((node, sign * factor) for node, factor in terms)
        kept, kept_sign = first_with.setdefault(key, (row, sign))
        if kept == row:
            continue
        low, high = sorted(sign * kept_sign * limit for limit in (rows.lower[row], rows.upper[row]))
        low, high = max(low, rows.lower[kept]), min(high, rows.upper[kept])
        noise = tolerances.EXACT_FEASIBILITY * (1 + min(abs(low), abs(high)))
        if low > high + noise:
            raise Contradiction
        is_equation = math.isfinite(noise) and high - low <= noise
        rows.lower[kept], rows.upper[kept] = low, low if is_equation else high
        rows.drop(row)
