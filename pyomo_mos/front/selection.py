"""Pick rows of a front."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from pyomo_mos.errors import UsageError
from pyomo_mos.front import checks
from pyomo_mos.front.point import Point, PointTable

Limit = float | tuple[float | None, float | None]

# A bulge under this share of the ranges is a ripple near an end of the front, and not a knee.
_LEAST_BULGE = 0.01


def ranges(front: PointTable) -> np.ndarray:
    """Each objective's range, or 1 where it is constant, for use as a unit of distance."""
    if not len(front):
        raise UsageError("The front has no points to choose from.")
    spans = np.ptp(front.F, axis=0)
    return np.where(spans > 0, spans, 1.0)


def shortfalls(front: PointTable) -> np.ndarray:
    """The objectives rescaled so that 0 is the best on the front and 1 the worst."""
    unit, minimised = ranges(front), front.F * front.signs
    return (minimised - minimised.min(axis=0)) / unit


def knee(front: PointTable) -> int:
    """With two objectives, the least total shortfall lies furthest from the ends' chord."""
    scaled = shortfalls(front)
    totals = scaled.sum(axis=1)
    ends = np.isin(scaled[:, scaled.any(axis=0)], (0, 1)).any(axis=1)
    if ends.any() and totals.min() < totals[ends].min() - _LEAST_BULGE:
        return int(totals.argmin())
    return int(np.lexsort((totals, scaled.max(axis=1)))[0])


def closest(front: PointTable, targets: Mapping[str, float] | Sequence[float]) -> int:
    names = front.objective_names
    if not hasattr(targets, "items"):
        if np.ndim(targets) != 1 or len(targets) != len(names):
            raise UsageError(
                f"Give a target for each of {', '.join(names)}, or a dict with some of these names."
            )
        targets = dict(zip(names, np.asarray(targets).tolist(), strict=True))
    wanted = {checks.objective_column(name, names): value for name, value in targets.items()}
    if not wanted:
        raise UsageError(f"Give a target for at least one of {', '.join(names)}.")
    for column, value in wanted.items():
        if not isinstance(value, Real) or not math.isfinite(value):
            raise UsageError(f"The target for {names[column]} is {value!r}, not a finite number.")
    columns = list(wanted)
    offsets = (front.F[:, columns] - list(wanted.values())) / ranges(front)[columns]
    # Of points equally near, take the one that is best in the objectives without a target.
    return int(np.lexsort((shortfalls(front).sum(axis=1), np.square(offsets).sum(axis=1)))[0])


def within(front: PointTable, limits: Mapping[str, Limit]) -> np.ndarray:
    if not isinstance(limits, Mapping):
        raise UsageError("Give the limits as a dict by objective name, as in {'cost': (0, 10)}.")
    inside = np.ones(len(front), dtype=bool)
    for name, limit in limits.items():
        column = checks.objective_column(name, front.objective_names)
        low, high = _interval(name, limit, front.senses[column])
        inside &= (low <= front.F[:, column]) & (front.F[:, column] <= high)
    return inside


def _interval(name: str, limit: Any, sense: str) -> tuple[float, float]:
    if isinstance(limit, Real):
        limit = (None, limit) if sense == "min" else (limit, None)
    try:
        if isinstance(limit, str):
            raise TypeError
        low, high = limit
        low = -math.inf if low is None else float(low)
        high = math.inf if high is None else float(high)
    except (TypeError, ValueError):
        raise UsageError(f"The limit on {name} is {limit!r}, not a number or a pair.") from None
    if not low <= high:
        raise UsageError(f"No value of {name} lies from {low:g} to {high:g}. Give (low, high).")
    return low, high


def row_of(front: PointTable, point: Point | int) -> int:
    if isinstance(point, int | np.integer):
        front[int(point)]  # raises if there is no such point
        return int(point) % len(front)
    if isinstance(point, Point) and tuple(point.objectives) == front.objective_names:
        values = list(point.objectives.values())
        if (rows := np.flatnonzero(np.equal(front.F, values).all(axis=1))).size:
            return int(rows[0])
    raise UsageError(f"{point!r} is neither a point of this front nor the position of one.")
