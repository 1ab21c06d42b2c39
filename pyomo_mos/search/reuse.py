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
    started = []
    for subproblem in batch:
        start, form = subproblem.start, subproblem.form
        # With fixed integers the start is part of the question, and a random one seeks a new basin.
        is_random = subproblem.stop.exploratory and not start.warm
        is_kept = start.is_deliberate or is_random or subproblem.independent
        if (
            not is_kept
            and subproblem.integers == "free"
            and (best := task.evidence.found.best_for(form))
        ):
            own = None if start.x is None else task.assess(start.x[None])
            if not (
                own
                and own.feasible[0]
                and form.score(own.objectives[0]) <= form.score(best.objectives)
            ):
                subproblem = subproblem.starting(x=best.x, warm=True, multipliers=None, pinned=None)
        started.append(subproblem)
    return started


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
