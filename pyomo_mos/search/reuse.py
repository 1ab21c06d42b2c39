"""Lets a search go on from designs that an earlier run found.

They serve as starts. Only on an unchanged problem do they keep their labels.
"""

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.exchange import Subproblem


def with_known_starts(task: Task, batch: list[Subproblem]) -> list[Subproblem]:
    """Each subproblem from the known design that suits it best, unless its own start is better."""
    if task.stale is not None:
        batch = _with_stale_starts(task, task.stale, batch)
    if not task.evidence.known:
        return batch
    return [_from_best(task, subproblem) for subproblem in batch]


def _from_best(task: Task, subproblem: Subproblem) -> Subproblem:
    start, form = subproblem.start, subproblem.form
    # With fixed integers the start is part of the question, and a random one seeks a new basin.
    is_random = subproblem.stop.exploratory and not start.warm
    if start.is_deliberate or is_random or subproblem.independent or subproblem.integers != "free":
        return subproblem
    if (best := task.evidence.found.best_for(form)) is None or best.x is start.x:
        return subproblem
    if start.x is not None:
        own = task.assess(start.x[None])
        if own.feasible[0] and form.score(own.objectives[0]) <= form.score(best.objectives):
            return subproblem
    return subproblem.starting(x=best.x, warm=True, multipliers=None, pinned=None)


def _with_stale_starts(task: Task, stale: Floats, batch: list[Subproblem]) -> list[Subproblem]:
    """A design that no longer fits is still a nearer start than the user's initial values."""
    is_cold = [
        not (s.start.warm or s.stop.exploratory or s.independent) and s.integers == "free"
        for s in batch
    ]
    if not any(is_cold):
        return batch
    table, started = task.assess(stale).objectives, list(batch)
    for k in np.flatnonzero(is_cold):
        scores = batch[k].form.score(table)
        if scores.min() < np.inf:
            started[k] = batch[k].starting(x=stale[scores.argmin()], warm=True)
    return started
