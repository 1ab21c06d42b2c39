"""Designs that are as unlike each other as can be found, in shares of each quantity's range."""

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.geometry.point_sets import farthest_first, squared_distances
from pyomo_mos.methods.alternatives.region import NearRegion
from pyomo_mos.problem import tolerances
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.exchange import Search, Start, Subproblem

_ROUNDS = 4  # each of a solve for every design wanted, and as many at random
_SAME = 1e-4  # of the ranges
_MOST_EXCHANGES = 200


def find_unlike(task: Task, region: NearRegion, count: int, basis: bytes) -> Search[None]:
    """Each chosen design is pushed away from the others, and the choice is made again."""
    if not region.found:
        return
    values = region.quantities(region.found)
    low, span = values.min(axis=0), np.ptp(values, axis=0)
    is_free = span > tolerances.DOMINANCE * region.unit[len(region.caps) :][: len(span)]
    span = np.where(is_free, span, np.inf)

    def toward(direction: Floats, further: Floats | None = None) -> Subproblem:
        weight = np.r_[
            np.zeros(len(region.caps)), (-direction / span).clip(0), (direction / span).clip(0)
        ]
        weight *= region.unit
        start = Start(region.start, basis=basis if basis and further is None else None)
        return region.weighted_sum(weight / (weight.max() or 1.0), start, "unlike", further)

    def inside(share: float) -> Subproblem:
        """Weighted sums reach only the corners, which may be fewer than the designs wanted."""
        k = int(task.rng.choice(np.flatnonzero(is_free)))
        direction = task.rng.normal(size=len(span)) / 10
        direction[k] = 1.0
        return toward(direction, region.at_most(region.objective(k, 0), low[k] + share * span[k]))

    for done in range(_ROUNDS + 1):
        z = (region.quantities(region.found) - low) / span
        chosen = _most_unlike(z, count)
        region.show([region.found[k] for k in chosen])
        if done == _ROUNDS or not is_free.any():
            return
        batch = [toward(row) for row in task.rng.normal(size=(count, len(span)))]
        batch += [toward(row) for row in _repulsion(z[chosen])]
        if len(chosen) < count or 2.0 ** min(is_free.sum(), 60) < 2 * count:
            batch += [inside(share) for share in np.linspace(0, 1, count)[1:-1].tolist()]
        region.learn((yield batch))


def _repulsion(z: Floats) -> Floats:
    """For each row, the direction away from the others, above all from the nearest."""
    squared = squared_distances(z, z)
    np.fill_diagonal(squared, np.inf)
    forces = squared.clip(_SAME**2) ** -3.0
    return forces.sum(axis=1, keepdims=True) * z - forces @ z


def _most_unlike(z: Floats, count: int) -> Indices:
    """Distinct rows whose closest two are far apart: the farthest first, then exchanges."""
    rows = np.sort(np.unique(np.round(z / _SAME), axis=0, return_index=True)[1])
    if len(rows) <= count:
        return rows
    z = z[rows]
    first = np.linalg.norm(z - z.mean(axis=0), axis=1).argmax()
    chosen = farthest_first(z, count, np.array([first]))
    for _ in range(_MOST_EXCHANGES if count > 1 else 0):
        squared = squared_distances(z, z[chosen])
        squared[chosen, np.arange(count)] = np.inf
        own = squared[chosen].min(axis=1)
        squared[chosen] = 0.0
        for k in np.argsort(own, kind="stable").tolist():
            room = np.delete(squared, k, axis=1).min(axis=1)
            if room.max() > own[k] * (1 + _SAME):
                chosen[k] = room.argmax()
                break
        else:
            break
    return rows[chosen]
