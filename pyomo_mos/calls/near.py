"""Checks what `alternatives` is asked: the points to be near, the slack and the count."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from pyomo_mos.calls.fitting import design_of, values_of
from pyomo_mos.calls.preference import amounts_by_name
from pyomo_mos.errors import UsageError
from pyomo_mos.front import Front, Point
from pyomo_mos.methods.alternatives.region import NearRegion
from pyomo_mos.problem.problem import Problem

MOST_UNLIKE = 200
_ROUNDING = 1e-15  # of an objective's value, so that the point itself keeps the caps


def points_of(near: Any) -> list[Point]:
    if not isinstance(near, Point | Front):
        raise UsageError(f"near must be a Point or a Front, not a {type(near).__name__}.")
    if isinstance(near, Front) and not len(near):
        raise UsageError("near is a front with no points.")
    return [near] if isinstance(near, Point) else list(near)


def check_count(count: Any) -> None:
    is_number = isinstance(count, Integral) and not isinstance(count, bool)
    if not (count is None or (1 <= count <= MOST_UNLIKE if is_number else str(count) == "all")):
        raise UsageError(
            f'count must be a whole number from 1 to {MOST_UNLIKE}, or "all", not {count!r}.'
        )


def regions_near(
    problem: Problem, names: Sequence[str], points: list[Point], slack: Any
) -> list[NearRegion]:
    """`names` are the model's own objectives, which come first among the problem's."""
    is_share = not isinstance(slack, Mapping) and not np.ndim(slack)
    given = dict.fromkeys(names, slack) if is_share else slack
    amounts = np.array(
        amounts_by_name("slack", given, tuple(names), 0.0, 0.0) if len(given) else 0.0
    )
    objectives, regions = problem.objectives, []
    for point in points:
        values = values_of(point, names)
        chosen, start = design_of(problem, point, values)
        padded = np.r_[values, objectives.offsets[len(names) :]]
        caps = objectives.caps(padded)[: len(names)] + _ROUNDING * np.abs(values)
        if chosen:  # a saved table may have rounded the point's values
            caps = np.maximum(caps, chosen.objectives[: len(names)])
        caps += amounts * (np.abs(values) if is_share else 1.0)
        regions.append(NearRegion(caps, chosen, start, (len(padded) - len(names)) // 2))
    return regions
