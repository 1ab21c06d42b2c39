"""Answers a question about a model in which some objective has no best value.

The pay-off table is then missing, or so wide that its tolerances would swallow the answer. The
question's own optima take its place, as starts and as a scale.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import InfeasibleError, UnboundedError
from pyomo_mos.geometry.tails import Tails
from pyomo_mos.search.anchors import Anchors
from pyomo_mos.search.payoff import sampled_range
from pyomo_mos.search.starts import draw_sample
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import objectives_of
from pyomo_mos.subproblems.exchange import Label, Outcome, Search, Start, Status, Subproblem
from pyomo_mos.subproblems.scalarizations import BOUNDED_SUM, WEIGHTED_SUM

_FAR = 100.0  # widths of the box from the start, beyond which an optimum may be a mere stop
_FARTHER = 10.0  # times as far, where a true optimum's cost is higher


def anchors_for_question(
    task: Task,
    usual: Search[Anchors | None],
    starts: int,
    weight: Floats,
    caps: Floats,
    is_scaled: bool,
) -> Search[Anchors | None]:
    """The `usual` anchors, or else the least weighted sum under each row of `caps`.

    The weights are on the objectives in their own units, or if `is_scaled` in shares of a range.
    """
    try:
        anchors = yield from usual
    except UnboundedError as error:
        if found := (yield from _own_optima(task, starts, error, weight, caps, is_scaled)):
            return replace(found, unbounded=error)
        raise InfeasibleError("No design was found for any of the levels.") from None
    if not anchors or not any(_way_out(task, d.x).any() for d in anchors.designs):
        return anchors
    if not (found := (yield from _own_optima(task, starts, None, weight, caps, is_scaled))):
        return anchors
    task.evidence.tails = Tails()
    return found


def _own_optima(
    task: Task,
    starts: int,
    cause: UnboundedError | None,
    weight: Floats,
    caps: Floats,
    is_scaled: bool,
) -> Search[Anchors | None]:
    """None if no design meets any row of the caps."""
    sample = draw_sample(task)
    span = sampled_range(sample.objectives, 0.5)
    origin = np.nan_to_num(sample.objectives, posinf=0.0, neginf=0.0).min(axis=0)
    weight = weight if is_scaled else weight * span / (weight @ span)
    kind = BOUNDED_SUM if np.isfinite(caps).any() else WEIGHTED_SUM
    weights, limits = np.broadcast_to(weight, caps.shape), (caps - origin) / span
    values = kind.pack(origin=origin, scale=1 / span, weight=weights, limit=limits)
    batch = [
        Subproblem(
            scalarization=kind.name, values=row, start=Start(sample.x[k]), label=Label("anchor")
        )
        for row, ranked in zip(values, sample.ranked(kind.form(values)), strict=True)
        for k in dict.fromkeys([0, *ranked[: starts - 1].tolist()])
    ]
    outcomes = yield batch
    if cause:
        require_best(task, cause, batch, outcomes)
    found = [o.design for o in outcomes if o.design and o.status.converged]
    if not found:
        yield []  # a run that is out of time ends here, and is not called unbounded
        if not cause or all(outcome.status is Status.INFEASIBLE for outcome in outcomes):
            return None
        raise cause
    task.nominate(found)
    table = objectives_of(found)
    span = np.maximum(span, np.abs(table - origin).max(axis=0))
    return Anchors([], table.min(axis=0), span, conflict=True, sample=sample, scanner=None)


def require_best(
    task: Task, cause: UnboundedError, batch: Sequence[Subproblem], outcomes: Sequence[Outcome]
) -> None:
    """Raise `cause` if one of these subproblems has no minimum either."""
    problem = task.problem
    for subproblem, outcome in zip(batch, outcomes, strict=True):
        if outcome.status is Status.UNBOUNDED:
            raise cause
        if (design := outcome.design) is None or (outcome.bound > -np.inf and problem.is_linear):
            continue
        way = _way_out(task, design.x)
        beyond = design.x + _FARTHER * way
        if (
            way.any()
            and (beyond.clip(problem.variables.lower, problem.variables.upper) == beyond).all()
        ):
            there = task.assess(beyond[None])
            before, after = subproblem.form.score(np.array([design.objectives, *there.objectives]))
            if there.feasible[0] and after < before:
                raise cause


def _way_out(task: Task, x: Floats) -> Floats:
    """The step from the start, in the variables that have gone far outside the box."""
    way, (low, high) = x - task.problem.start, task.problem.box
    return way * (np.abs(way) > _FAR * (high - low))
