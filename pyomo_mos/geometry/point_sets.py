"""Where parameters go: on a simplex, on the faces of a box, and in what order."""

from itertools import combinations
from math import comb

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.problem import tolerances

_MOST_ORDERED = 256  # farthest-first is quadratic, and after this many points chance does as well
_DISTINCT = 1e-3  # a scaled distance; closer designs are one isolated point
_MOST_NEIGHBOURS = 10  # of a point; more cost much and add little in many objectives
_SINGLE_ROUNDING = 1e-5  # of distances in single precision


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


def thinned_in_order(points: Floats, count: int) -> Indices:
    """Quickly: even steps through the order of the first coordinate, and each one's least."""
    places = np.linspace(0, len(points) - 1, max(count - points.shape[1], 0)).astype(int)
    return np.union1d(points[:, 0].argsort()[places], points.argmin(axis=0))


def coarse_to_fine(points: Floats, rng: np.random.Generator) -> Indices:
    """An order in which every beginning is spread over the whole set."""
    head = farthest_first(points, _MOST_ORDERED)
    return np.concatenate([head, rng.permutation(np.setdiff1d(np.arange(len(points)), head))])


def squared_distances(a: Floats, b: Floats) -> Floats:
    return sum((a[:, k, None] - b[:, k]) ** 2 for k in range(a.shape[1]))  # type: ignore[return-value]


def nearest(points: Floats, queries: Floats, count: int) -> Indices:
    """For each query, the indices of its `count` nearest points, nearest first."""
    from scipy.spatial import KDTree

    return KDTree(points).query(queries, k=list(range(1, min(count, len(points)) + 1)))[1]


def neighbour_pairs(z: Floats) -> Indices:
    """In order along a curve of two objectives; else near to Gabriel and Sokal's graph (1969)."""
    size, dimension = z.shape
    if dimension == 2 or size < 2:
        order = np.argsort(z[:, 0], kind="stable")
        return np.column_stack([order[:-1], order[1:]])
    squared = squared_distances(z, z).astype(np.float32)
    remaining = squared.copy()
    np.fill_diagonal(remaining, np.inf)
    rows, found = np.arange(size), []
    for _ in range(min(2 * dimension + 2, _MOST_NEIGHBOURS)):
        partner = remaining.argmin(axis=1)
        length = remaining[rows, partner]
        beyond = squared[partner]
        hidden = (beyond + squared).min(axis=1) < length * (1 - _SINGLE_ROUNDING)
        # The partner lies in the ball across any pair that it hides.
        remaining[beyond + length[:, None] <= squared * (1 + _SINGLE_ROUNDING)] = np.inf
        found.append(np.column_stack([rows, partner])[np.isfinite(length) & ~hidden])
    return np.unique(np.sort(np.vstack(found), axis=1), axis=0)


def topped_up(z: Floats, picks: Indices, count: int, tolerance: Floats) -> Indices:
    """Each objective's best, the picks, then the designs farthest from them, up to `count`."""
    first = np.unique(picks)
    ends = [k for i, k in enumerate(z.argmin(axis=0)) if z[k, i] < z[first, i].min() - tolerance[i]]
    for end in ends if len(first) == count else ():
        is_end = np.isin(np.arange(len(first)), z[first].argmin(axis=0))
        is_end &= (z[first] <= z.min(axis=0) + tolerance).any(axis=1)
        if not is_end.all():
            first[np.where(is_end, np.inf, np.linalg.norm(z[first] - z[end], axis=1)).argmin()] = (
                end
            )
    first = np.unique(np.r_[ends, first].astype(np.intp))
    if len(first) >= count:
        return first
    order = farthest_first(z, min(count, len(z)), first)
    apart = [
        k
        for position, k in enumerate(order[len(first) :], len(first))
        if np.linalg.norm(z[order[:position]] - z[k], axis=1).min() > _DISTINCT
    ]
    return np.r_[first, apart].astype(np.intp)
