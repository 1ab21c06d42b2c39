"""Supporting planes of a front, and the gap that they prove.

The bound of a weighted sum shows that every design has normal·f ≥ offset. On a convex model the
optimum of any other monotone scalarization shows the same, with its multipliers as the normal.
"""

import math
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.geometry.upper_bounds import enclosure_widths, local_upper_bounds
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.subproblems.exchange import Outcome, Subproblem
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM

MOST_OBJECTIVES = 5  # n points in k objectives have up to n^(k/2) facets and local upper bounds
_MOST_PLANES = 4000  # any subset proves a gap, and more would hardly narrow it
_CELLS = 2_000_000  # of one table of slacks


class Plane(NamedTuple):
    """A proven half-space: every feasible design has normal·f ≥ offset, with normal ≥ 0.

    The offset has been lowered by `margin`, for the tolerances of the solver that bounded it.
    """

    normal: Floats
    offset: float
    margin: float = 0.0


def plane_of(subproblem: Subproblem, outcome: Outcome) -> Plane | None:
    """What a solve proves, if anything: by our own check of its multipliers, or by its bound."""
    design, is_sum = outcome.design, subproblem.scalarization == WEIGHTED_SUM.name
    origin, scale = subproblem.values[:2]
    if design and design.is_optimum and design.normal is not None and outcome.residual < math.inf:
        normal = scale * subproblem.weight if is_sum else design.normal.clip(0)
        offset = float(normal @ design.objectives) - outcome.residual
        return Plane(normal, offset) if normal.any() else None
    if not (is_sum and math.isfinite(outcome.bound)):
        return None
    normal, margin = scale * subproblem.weight, tolerances.BOUND_ERROR * (1 + abs(outcome.bound))
    return Plane(normal, outcome.bound - margin + float(normal @ origin), margin)


def interval_planes(problem: Problem) -> list[Plane]:
    """Those that the variables' bounds prove without a solve."""
    least = problem.ranges[0, list(problem.graph.outputs[: problem.objective_count])]
    axes = np.eye(len(least))
    return [Plane(axes[k], float(least[k])) for k in np.flatnonzero(np.isfinite(least))]


def ranges_of(values: Floats) -> Floats:
    """Each objective's range over the rows; 0 where that is rounding."""
    span = np.ptp(values, axis=0)
    return np.where(span > tolerances.VERTEX_ROUNDING * np.abs(values).max(axis=0), span, 0.0)


def widths(uppers: Floats, planes: list[Plane], span: Floats) -> Floats:
    """For each local upper bound u, the greatest t at which u − t·span may be feasible, or 0.

    `uppers` has the shape (bounds, objectives), and may hold inf.
    """
    if len(planes) > _MOST_PLANES:
        step = -(-len(planes) // _MOST_PLANES)
        planes = [p for k, p in enumerate(planes) if not (k % step and p.normal.all())]
    normals = np.reshape([plane.normal for plane in planes], (-1, len(span)))
    offsets, reach = np.array([plane.offset for plane in planes]), normals @ span
    # Against a range of zero, the margin or the least rounding error would be an infinite gap.
    offsets += (reach == 0) * np.array([plane.margin for plane in planes])
    found, rows = np.empty(len(uppers)), max(1, _CELLS // max(len(planes), 1))
    for start in range(0, len(uppers), rows):
        chunk = uppers[start : start + rows]
        finite = np.where(np.isinf(chunk), 0.0, chunk)
        slack = finite @ normals.T - offsets
        if not reach.all():
            slack[:, reach == 0] -= tolerances.VERTEX * np.abs(finite) @ normals[reach == 0].T
        with np.errstate(all="ignore"):
            shares = np.where(slack > 0, slack / reach, 0.0)
        shares[np.isinf(chunk) @ (normals.T > 0)] = np.inf
        found[start : start + rows] = shares.min(axis=1, initial=np.inf)
    return found


def proven_gap(
    values: Floats, planes: list[Plane], lower_bounds: Floats
) -> tuple[float, Floats] | None:
    """The gap of these points, and rows that no feasible design beats; None without a bound.

    No design is better in every objective than a row of `lower_bounds`.
    """
    span, uppers = ranges_of(values), local_upper_bounds(values)
    found = widths(uppers, planes, span)
    found = np.minimum(found, enclosure_widths(uppers, lower_bounds, span))
    if (gap := float(found.max())) == np.inf:
        return None
    if values.shape[1] > 2:
        return gap, values - gap * span
    # No design lies below a shifted upper bound, so each lies above a step between two of them.
    shifted = uppers - found[:, None] * span
    return gap, -local_upper_bounds(-shifted)[1:-1]
