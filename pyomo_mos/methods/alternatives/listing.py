"""Every distinct value of some whole-numbered quantities, each with its best design.

The values lie in boxes. A value at a corner of its box is cut off by one row (Balas and Jeroslow,
1972). For any other, or where the rows grow many, the box is split.
"""

from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.evidence.shortcomings import Unfinished
from pyomo_mos.methods.alternatives.region import NearRegion, second_looks
from pyomo_mos.problem.analysis.granularity import granularities
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.exchange import Search, Start, Status, Subproblem

MOST_DESIGNS = 10_000
_MOST_CUTS = 16  # in one solve
_AT_ONCE = 8  # boxes; fixed, so that the result does not depend on the workers
_WIDEST = 1000  # steps; in a cut, a solver's tolerance must not add up to a whole one


class _Box(NamedTuple):
    """The values from `low` to `high`, counted in steps, less those `known`, a row each."""

    low: Floats
    high: Floats
    known: Floats

    def parts(self) -> list["_Box"]:
        """Boxes with the same values left, in which each known one is a corner."""
        waiting, found = [self], []
        while waiting:
            low, high, known = box = waiting.pop()
            if (low <= high).all() and not (len(known) and (low == high).all()):
                waiting += (halves := box._split())
                found += [] if halves else [box]
        return found

    def _split(self) -> list["_Box"]:
        low, high, known = self
        is_corner = ((known == low) | (known == high)) & (high - low <= _WIDEST)
        if not is_corner.all():
            row, k = np.argwhere(~is_corner)[0]
            value = known[row, k]
            sides = [(low[k], value - 1), (value, value), (value + 1, high[k])]
        elif len(known) > _MOST_CUTS:
            k = np.abs((known == low).mean(axis=0) - 0.5).argmin()
            sides = [(low[k], low[k]), (low[k] + 1, high[k])]
        else:
            return []
        is_split = np.arange(len(low)) == k
        return [
            _Box(
                np.where(is_split, least, low),
                np.where(is_split, most, high),
                known[(least <= known[:, k]) & (known[:, k] <= most)],
            )
            for least, most in sides
        ]


def list_all(task: Task, region: NearRegion, most: int) -> Search[bool]:
    """False if there are more than `most`."""
    problem, columns = task.problem, slice(len(region.caps), len(region.caps) + len(region.ends))
    steps = granularities(problem)[columns]
    low, high = problem.ranges[:, list(problem.graph.outputs[columns])] / steps
    whole = _Box(np.ceil(low - 0.25), np.floor(high + 0.25), np.empty((0, len(steps))))
    region.found, waiting, unsettled = [], whole.parts(), 0
    while waiting:
        boxes, waiting = waiting[-_AT_ONCE:], waiting[:-_AT_ONCE]
        batch = [_any_in(region, box, whole, steps) for box in boxes]
        outcomes = list((yield batch))
        empty = [k for k, outcome in enumerate(outcomes) if outcome.status is Status.INFEASIBLE]
        if again := second_looks(task, [batch[k] for k in empty]):
            for k, outcome in zip(empty, (yield again), strict=True):
                outcomes[k] = outcome
        for box, outcome in zip(boxes, outcomes, strict=True):
            if outcome.design is None:
                unsettled += outcome.status is not Status.INFEASIBLE or not task.solver_proves
            elif len(region.found) >= most:
                region.show(region.found)
                return False
            else:
                region.add([outcome.design])
                value = np.round(outcome.design.objectives[columns] / steps)
                waiting += box._replace(known=np.vstack([box.known, value])).parts()
        region.show(region.found)
    region.is_empty = not (region.found or unsettled)
    region.is_proven[:] = not unsettled
    if unsettled:
        task.evidence.note(Unfinished.LISTING_OPEN())
    return True


def _any_in(region: NearRegion, box: _Box, whole: _Box, steps: Floats) -> Subproblem:
    """The best design by the sum of the model's own objectives, each as a share of its size."""
    low, high, known = box
    rows = [
        region.at_most(region.objective(k, side), (end[k] + 0.5) * steps[k])
        for side, (end, loosest) in enumerate([(high, whole.high), (-low, -whole.low)])
        for k in np.flatnonzero(end < loosest).tolist()
    ]
    for value in known:
        # Some quantity must leave the side of the box that it is on.
        at_low, at_high = (value == low) & (low < high), (value == high) & (low < high)
        limit = value[at_high].sum() - value[at_low].sum() - 0.5
        rows.append(np.r_[np.zeros(len(region.caps)), at_high / steps, at_low / steps, limit])
    weight = np.eye(len(region.caps), region.width).sum(axis=0)
    further = np.reshape(rows, (-1, region.width + 1))
    return region.weighted_sum(weight, Start(region.start, warm=True), "listing", further)
