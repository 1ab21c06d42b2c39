"""Finds the front of a cheap model by mutation and differential evolution."""

from collections.abc import Callable

import moocore
import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.geometry.point_sets import farthest_first

_FEWEST = 20  # parents; where the front has fewer, the next best join them
_STEPS = -2.7, -0.4  # powers of ten of a variable's range, by which a mutation moves it

# From designs to those designs repaired, their objectives and their violations.
Judge = Callable[[Floats], tuple[Floats, Floats, Floats]]


def evolved(
    first: Floats,
    judge: Judge,
    span: Floats,
    rng: np.random.Generator,
    *,
    size: int,
    generations: int,
) -> tuple[Floats, Floats, Floats]:
    """The last parents, as `judge` gives them. `size` counts the children of a generation.

    A variable whose `span` is 0 keeps its value.
    """
    x, objectives, violation = judge(first)
    for generation in range(generations + 1):
        rows = best(objectives, violation, max(size // 3, _FEWEST))
        x, objectives, violation = x[rows], objectives[rows], violation[rows]
        if generation < generations:
            new = judge(children(x, span, rng, size))
            x, objectives, violation = map(
                np.concatenate, zip((x, objectives, violation), new, strict=True)
            )
    return x, objectives, violation


def children(parents: Floats, span: Floats, rng: np.random.Generator, count: int) -> Floats:
    own, one, other = parents[rng.integers(len(parents), size=(3, count))]
    kind, shape = rng.random((count, 1)), own.shape
    is_touched = rng.random(shape) < rng.choice([1.5 / max((span > 0).sum(), 1), 1.0], (count, 1))
    mutated = rng.normal(size=shape) * span * 10 ** rng.uniform(*_STEPS, (count, 1))
    steps = np.select(
        [kind < 0.45, kind < 0.7, kind < 0.85],
        [
            mutated * is_touched,
            rng.uniform(-0.3, 0.7, (count, 1)) * (one - own),
            rng.uniform(0, 0.5, (count, 1)) * (one - other),
        ],
        (one - own) * (rng.random(shape) < 0.3),
    )
    # A small step never changes a binary, so now and then a variable is drawn anew.
    is_drawn = rng.random(shape) < 0.15 / max((span > 0).sum(), 1)
    return own + np.where(is_drawn, rng.uniform(-1, 1, shape) * span, steps)


def best(objectives: Floats, violation: Floats, most: int) -> Indices:
    """The feasible rows that none dominates, spread out; and if those are few, the next best."""
    rows = np.flatnonzero(violation == 0)
    if len(rows):
        rows = rows[np.unique(objectives[rows], axis=0, return_index=True)[1]]
        ranks = moocore.pareto_rank(objectives[rows])
        front = rows[ranks == ranks.min()]
        if len(front) >= _FEWEST:
            z = objectives[front] / np.maximum(np.ptp(objectives[front], axis=0), 1e-300)
            return front[farthest_first(z, min(most, len(z)), z.argmin(axis=0))]
        rows = rows[np.argsort(ranks, kind="stable")]
    others = np.flatnonzero(violation > 0)
    return np.r_[rows, others[np.argsort(violation[others], kind="stable")]][:_FEWEST]
