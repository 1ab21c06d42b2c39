"""Checks what `alternatives` is asked: the points to be near, the slack and the count."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.calls.preference import amounts_by_name
from pyomo_mos.errors import UsageError
from pyomo_mos.front import Front, Point
from pyomo_mos.front.wording import number, some_of
from pyomo_mos.methods.alternatives.region import NearRegion
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.feasibility import inspected
from pyomo_mos.problem.problem import Problem
from pyomo_mos.subproblems.design import Design

MOST_UNLIKE = 200
_ROUNDING = 1e-15  # of an objective's value, so that the point itself keeps the caps
_CURE = "Pass the model and the objectives that the point was computed from, with the same data."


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
    if set(points[0].objectives) != set(names):
        raise UsageError(
            f"The point has the objectives {some_of(list(points[0].objectives))}, and the model "
            f"{some_of(names)}. {_CURE}"
        )
    is_share = not isinstance(slack, Mapping) and not np.ndim(slack)
    given = dict.fromkeys(names, slack) if is_share else slack
    amounts = np.array(
        amounts_by_name("slack", given, tuple(names), 0.0, 0.0) if len(given) else 0.0
    )
    objectives, regions = problem.objectives, []
    for point in points:
        values = np.array([point.objectives[name] for name in names])
        chosen, start = _design_of(problem, point, values)
        padded = np.r_[values, objectives.offsets[len(names) :]]
        caps = objectives.caps(padded)[: len(names)] + _ROUNDING * np.abs(values)
        if chosen:  # a saved table may have rounded the point's values
            caps = np.maximum(caps, chosen.objectives[: len(names)])
        caps += amounts * (np.abs(values) if is_share else 1.0)
        regions.append(NearRegion(caps, chosen, start, (len(padded) - len(names)) // 2))
    return regions


def _design_of(problem: Problem, point: Point, values: Floats) -> tuple[Design | None, Floats]:
    """The point's design if it has all the variables, and in any case a start."""
    variables, given = problem.variables, point.variables
    x = np.array([given.get(name, np.nan) for name in variables.names])
    is_missing = np.isnan(x)
    start = np.where(is_missing, problem.start, x)
    is_used = np.zeros(len(x), dtype=bool)
    for terms in (
        problem.terms,
        problem.objective_terms.take(problem.objective_terms.rows < len(values)),
    ):
        is_used[terms.columns[terms.columns >= 0]] = True
    if given and (absent := np.flatnonzero(is_missing & is_used & variables.shown)).size:
        missing = some_of([variables.names[k] for k in absent])
        raise UsageError(f"The point has no value for the variable {missing}. {_CURE}")
    # A reformulation's own variables are in no point, and so its design cannot be checked.
    if not given or (is_missing & ~variables.shown).any():
        return None, start
    [x], [in_domain], found = inspected(problem, start[None])
    if not (in_domain and found.feasible[0]):
        is_row = in_domain and found.excess[0].max(initial=0.0) > 1
        broken = problem.constraints.names[int(found.excess[0].argmax())] if is_row else ""
        raise UsageError(f"The point breaks {broken or 'the bounds of the model'}. {_CURE}")
    now = problem.objectives.to_user(found.objectives[0])[: len(values)]
    is_same = np.isclose(now, values, tolerances.REFUTED, tolerances.DOMINANCE)
    if not is_same.all():
        k = int(is_same.argmin())
        raise UsageError(
            f"The point's {problem.objectives.names[k]} is {number(values[k])}, but its design "
            f"gives {number(now[k])} in this model. {_CURE}"
        )
    return Design(x.copy(), found.objectives[0].copy()), start
