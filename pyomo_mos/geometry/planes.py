"""Supporting planes of a front, and the gap that they prove.

The bound of a weighted sum shows that every design has normal·f ≥ offset. On a convex model the
optimum of any other monotone scalarization shows the same, with its multipliers as the normal.
"""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.geometry.upper_bounds import enclosure_widths, local_upper_bounds
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.subproblems.exchange import Outcome, Search, Status, Subproblem
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM

T = TypeVar("T")

MOST_OBJECTIVES = 5  # n points in k objectives have up to n^(k/2) facets and local upper bounds
_MOST_PLANES = 4000  # any subset proves a gap, and more would hardly narrow it
_CELLS = 2_000_000  # of one table of slacks


class Plane(NamedTuple):
    """A proven half-space: every feasible design has normal·f ≥ offset, with normal ≥ 0."""

    normal: Floats
    offset: float


def plane_of(problem: Problem, subproblem: Subproblem, outcome: Outcome) -> Plane | None:
    """What a solve of a convex model proves, if anything."""
    design, is_checked = outcome.design, not math.isnan(outcome.residual)
    if design is None or outcome.status is not Status.OPTIMAL:
        return None
    if subproblem.scalarization == WEIGHTED_SUM.name:
        origin, scale, weight = subproblem.values
        normal = scale * weight
        if not (is_checked or problem.is_linear):
            offset = outcome.bound + float(normal @ origin)
            return Plane(normal, offset) if offset > -math.inf else None
    elif is_checked and outcome.multipliers is not None:
        normal = outcome.multipliers[: problem.objective_count].clip(0)
    else:
        return None
    offset = float(normal @ design.objectives) - (outcome.residual if is_checked else 0.0)
    return Plane(normal, offset) if normal.any() else None


def interval_planes(problem: Problem) -> list[Plane]:
    """Those that the variables' bounds prove without a solve."""
    least = problem.ranges[0, list(problem.graph.outputs[: problem.objective_count])]
    axes = np.eye(len(least))
    return [Plane(axes[k], float(least[k])) for k in np.flatnonzero(np.isfinite(least))]


def noting_planes(search: Search[T], problem: Problem, planes: list[Plane]) -> Search[T]:
    """The same search, with what each of its solves proves added to `planes`."""
    try:
        batch = next(search)
        while True:
            outcomes = yield batch
            found = (plane_of(problem, *pair) for pair in zip(batch, outcomes, strict=True))
            planes += [plane for plane in found if plane is not None]
            batch = search.send(outcomes)
    except StopIteration as stop:
        return stop.value
    finally:
        search.close()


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
    found, rows = np.empty(len(uppers)), max(1, _CELLS // max(len(planes), 1))
    for start in range(0, len(uppers), rows):
        chunk = uppers[start : start + rows]
        finite = np.where(np.isinf(chunk), 0.0, chunk)
        slack = finite @ normals.T - offsets
        if not reach.all():
            # Against a range of zero, the least rounding error would be an infinite gap.
            slack[:, reach == 0] -= tolerances.VERTEX * np.abs(finite) @ normals[reach == 0].T
        with np.errstate(all="ignore"):
            shares = np.where(slack > 0, slack / reach, 0.0)
        shares[np.isinf(chunk) @ (normals.T > 0)] = np.inf
        found[start : start + rows] = shares.min(axis=1, initial=np.inf)
    return found


def proven_gap(
    values: Floats, planes: list[Plane], lower_bounds: Floats | None = None
) -> tuple[float, Floats] | None:
    """The gap of these points, and rows that no feasible design beats; None without a bound.

    No design is better in every objective than a row of `lower_bounds`.
    """
    span, uppers = ranges_of(values), local_upper_bounds(values)
    found = widths(uppers, planes, span)
    if lower_bounds is not None:
        found = np.minimum(found, enclosure_widths(uppers, lower_bounds, span))
    if (gap := float(found.max())) == np.inf:
        return None
    if values.shape[1] > 2:
        return gap, values - gap * span
    # No design lies below a shifted upper bound, so each lies above a step between two of them.
    shifted = uppers - found[:, None] * span
    return gap, -local_upper_bounds(-shifted)[1:-1]
