"""Checks a large LP's duals against the rows as written, in place of solving it again."""

from collections.abc import Sequence

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.highs_calls import run_highs, small_program
from pyomo_mos.problem.transforms.presolve import Presolved
from pyomo_mos.subproblems.design import Design

_BALANCED = 1e-6  # a reduced cost under this share of its parts is rounding


def unsupported_normals(
    presolved: Presolved, designs: Sequence[Design], unit: Floats
) -> list[Floats] | None:
    """Of the optima at the ends and in the middle, the normals that their duals do not prove.

    None if the solver gave no duals.
    """
    optima = [d for d in designs if d.is_optimum and d.normal is not None and d.duals is not None]
    if not optima:
        return None
    z = np.array([design.objectives for design in optima]) / unit
    chosen = dict.fromkeys(optima[k] for k in (*z.argmin(axis=0), z.sum(axis=1).argmin()))
    return [d.normal.clip(0) for d in chosen if d.normal is not None and not _holds(presolved, d)]


def _holds(presolved: Presolved, design: Design) -> bool:
    """Whether the optimality conditions hold, with some duals for the rows that presolve took."""
    assert design.normal is not None
    problem, x = presolved.original, presolved.restore(design.x[None])[0]
    limits, variables, size = problem.constraints, problem.variables, problem.variable_scale
    costs, rows = problem.objective_terms, problem.terms
    # A dual is negative only at a lower limit, and positive only at an upper one.
    bodies, near = problem.evaluate(x[None])[1][0], tolerances.ACTIVE / problem.constraint_scale
    least = np.where(bodies - limits.lower <= near, -np.inf, 0.0)
    most = np.where(limits.upper - bodies <= near, np.inf, 0.0)
    duals = presolved.duals_as_written(design.duals)
    is_open, duals = np.isnan(duals) & (least < most), np.nan_to_num(duals).clip(least, most)
    columns = np.r_[costs.columns, rows.columns]
    entries = np.r_[design.normal[costs.rows] * costs.factors, duals[rows.rows] * rows.factors]
    reduced, parts = (np.bincount(columns, e, len(x)) * size for e in (entries, np.abs(entries)))
    usual = np.median(parts[parts > 0]) if parts.any() else 1.0
    allowed = _BALANCED * np.maximum(parts, usual)
    # Likewise a reduced cost may be negative only at an upper bound.
    lower = np.where(variables.upper - x <= tolerances.ACTIVE * size, -np.inf, -allowed)
    upper = np.where(x - variables.lower <= tolerances.ACTIVE * size, np.inf, allowed)
    if not is_open.any():
        return bool(((lower <= reduced) & (reduced <= upper)).all())
    free = rows.take(is_open[rows.rows])
    transposed = free.columns, is_open.cumsum()[free.rows] - 1, free.factors * size[free.columns]
    sides = (np.array([lower, upper]) - reduced) / usual
    # Most open duals follow from one column each, which costs the simplex method a pivot apiece.
    program = small_program(transposed, sides, np.array([least, most])[:, is_open], presolve="on")
    return run_highs(program) == "kOptimal"
