"""Where parameters go: on a simplex, on the faces of a box, and in what order."""

from itertools import combinations
from math import comb

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.problem import tolerances

_MOST_ORDERED = 256  # farthest-first is quadratic, and after this many points chance does as well
_MOST_PAIRS = 100_000  # beyond it a k-d tree repays its import


def lattice(dimension: int, most: int) -> Floats:
    """The finest simplex lattice (Das and Dennis, 1998) with at most `most` points."""
    if most < dimension:
        return np.vstack([np.full(dimension, 1 / dimension), np.eye(dimension)])[:most]
    divisions = 1
    while comb(divisions + dimension, dimension - 1) <= most:
        divisions += 1
    slots = divisions + dimension - 1
    bars = np.array(list(combinations(range(slots), dimension - 1)))
    return (np.diff(bars, axis=1, prepend=-1, append=slots) - 1) / divisions


def on_simplex(sampling: str, dimension: int, most: int, rng: np.random.Generator) -> Floats:
    """A lattice, or points drawn from the unit cube and divided by their sum."""
    if sampling == "lattice":
        return lattice(dimension, most)
    drawn = rng.random((most, dimension))
    return drawn / drawn.sum(axis=1, keepdims=True)


def onto_faces(simplex: Floats) -> Floats:
    """Map the unit simplex, one to one, onto the unit cube's faces through the origin."""
    folded = simplex - simplex.min(axis=1, keepdims=True)
    longest = np.maximum(folded.max(axis=1, keepdims=True), tolerances.TINY)
    return folded * folded.sum(axis=1, keepdims=True) / longest


def farthest_first(points: Floats, count: int, first: Indices | None = None) -> Indices:
    """`count` indices: `first`, then each time the farthest point (Gonzalez, 1985)."""
    taken = [0] if first is None or not len(first) else list(dict.fromkeys(first.tolist()))
    distance = np.full(len(points), np.inf)
    columns = np.ascontiguousarray(points.T)
    for position in range(min(count, len(points))):
        if position == len(taken):
            taken.append(int(distance.argmax()))
        offsets = columns - columns[:, taken[position], None]
        np.minimum(distance, (offsets * offsets).sum(axis=0), out=distance)
        distance[taken[position]] = -1.0
    return np.array(taken[:count], dtype=np.intp)


def coarse_to_fine(points: Floats, rng: np.random.Generator) -> Indices:
    """An order in which every beginning is spread over the whole set."""
    head = farthest_first(points, _MOST_ORDERED)
    return np.concatenate([head, rng.permutation(np.setdiff1d(np.arange(len(points)), head))])


def squared_distances(a: Floats, b: Floats) -> Floats:
    return sum((a[:, k, None] - b[:, k]) ** 2 for k in range(a.shape[1]))  # type: ignore[return-value]


def nearest(points: Floats, queries: Floats, count: int) -> Indices:
    """For each query, the indices of its `count` nearest points, nearest first."""
    count = min(count, len(points))
    if len(points) * len(queries) > _MOST_PAIRS:
        from scipy.spatial import KDTree  # only here: its import outlasts a small run

        return KDTree(points).query(queries, k=list(range(1, count + 1)))[1]
    return np.argsort(squared_distances(queries, points), axis=1, kind="stable")[:, :count]
