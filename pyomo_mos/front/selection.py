"""Pick rows of a front."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from pyomo_mos.errors import UsageError
from pyomo_mos.front import checks
from pyomo_mos.front.point import Point
from pyomo_mos.front.table import PointTable
from pyomo_mos.front.wording import some_of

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
    for k, value in wanted.items():
        if not isinstance(value, Real) or not math.isfinite(value):
            raise UsageError(f"The target for {names[k]} is {value!r}, not a finite number.")
    columns = list(wanted)
    offsets = (front.F[:, columns] - list(wanted.values())) / ranges(front)[columns]
    # Of points equally near, take the one that is best in the objectives without a target.
    return int(np.lexsort((shortfalls(front).sum(axis=1), np.square(offsets).sum(axis=1)))[0])


def column(front: PointTable, name: object) -> tuple[str, np.ndarray, str | None]:
    """The name, values and sense of an objective, output or variable, by name or component."""
    text = getattr(name, "name", name)
    for names, table in (
        (front.objective_names, front.F),
        (front.output_names, front.outputs),
        (front.variable_names, front.X),
    ):
        if text in names:
            k = names.index(text)
            return names[k], table[:, k], front.senses[k] if table is front.F else None
    known = [*front.objective_names, *front.output_names, *front.variable_names]
    raise UsageError(
        f"There is no objective, output or variable {text!r}. Choose from {some_of(known, 12)}."
    )


def intervals(front: PointTable, limits: Mapping[str, Limit]) -> dict[str, tuple[float, float]]:
    if not isinstance(limits, Mapping):
        raise UsageError("Give the limits as a dict by name, as in {'cost': (0, 10)}.")
    named = [(*column(front, name)[::2], limit) for name, limit in limits.items()]
    return {name: _interval(name, limit, sense or "min") for name, sense, limit in named}


def within(front: PointTable, limits: Mapping[str, Limit]) -> np.ndarray:
    inside = np.ones(len(front), dtype=bool)
    for name, (low, high) in intervals(front, limits).items():
        values = column(front, name)[1]
        inside &= (low <= values) & (values <= high)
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
