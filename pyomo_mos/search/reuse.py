"""Lets a search go on from designs that an earlier run found.

They serve as starts. Only on an unchanged problem do they keep their labels.
"""

from dataclasses import replace

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.methods.base import Task
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import Subproblem
from pyomo_mos.subproblems.scalarizations import SCALARIZATIONS

_CLEARLY = 1e-4  # of a range: how much a known design must gain to replace a point


def with_known_starts(task: Task, batch: list[Subproblem]) -> list[Subproblem]:
    """Each subproblem from the known design that suits it best, unless its own start is better."""
    if task.stale is not None:
        batch = _with_stale_starts(task, task.stale, batch)
    if not task.known:
        return batch
    table = np.array([design.objectives for design in task.known])
    started = []
    for subproblem in batch:
        # With fixed integers the start is part of the question. A continued search has taken the
        # known designs in, and so finds its own starts among them.
        if subproblem.integers != "free" or (task.is_continued and subproblem.purpose != "anchor"):
            started.append(subproblem)
            continue
        scores = SCALARIZATIONS[subproblem.scalarization].form(subproblem.values)
        best = int(scores.score(table).argmin())
        own = np.inf
        if subproblem.start is not None:
            assessment = task.assess(subproblem.start[None])
            own = float(scores.score(assessment.objectives[0])) if assessment.feasible[0] else own
        # A search for other basins needs its own starts.
        explores = subproblem.purpose == "multistart" or (
            subproblem.exploratory and not subproblem.warm
        )
        if scores.score(table[best]) < own and not (explores or subproblem.independent):
            subproblem = replace(
                subproblem, start=task.known[best].x, warm=True, multipliers=None, pinned=None
            )
        started.append(subproblem)
    return started


def _with_stale_starts(task: Task, stale: Floats, batch: list[Subproblem]) -> list[Subproblem]:
    """A design that no longer fits is still a nearer start than the user's initial values."""
    is_cold = [
        not (s.warm or s.exploratory or s.independent) and s.integers == "free" for s in batch
    ]
    if not any(is_cold):
        return batch
    table, started = task.assess(stale).objectives, list(batch)
    for k in np.flatnonzero(is_cold):
        scores = SCALARIZATIONS[batch[k].scalarization].form(batch[k].values).score(table)
        if scores.min() < np.inf:
            started[k] = replace(batch[k], start=stale[scores.argmin()], warm=True)
    return started


def still_wanted(task: Task, is_cut_short: bool) -> list[Design]:
    """The known designs that belong in the front: all if the search did not finish."""
    if is_cut_short or not task.designs or not task.known:
        return task.known
    found = np.array([design.objectives for design in task.designs])
    margin = _CLEARLY * np.ptp(found, axis=0)
    return [
        design
        for design in task.known
        if ((design.objectives <= found).all(1) & (design.objectives < found - margin).any(1)).any()
    ]
