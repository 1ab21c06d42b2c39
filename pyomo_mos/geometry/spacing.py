"""Evenly spread targets on a front that some of its points, called members, outline."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.geometry.point_sets import farthest_first, nearest

_CLOUD_PER_TARGET = 40  # random blends from which each target's cell is estimated
_NEIGHBOURS = 16  # over which the cloud's density is measured
_RELAXATIONS = 25  # Lloyd iterations; later ones hardly move the targets
_SHORTEST_PIECE = 1e-3  # a shorter piece is one isolated point
_POOL_PER_TARGET = 6  # places from which the first centres are chosen
_MOST_FARTHEST_FIRST = 1000  # targets; that choice is quadratic, so more start at random
_OVERSHOOT = 1.6  # past the centroid, which speeds the relaxation up
_TIE_DIGITS = 5  # to which extremes are compared
_MOST_CLOUDS = 500  # targets, beyond which the cloud grows more slowly
_LEAST_WIDTH = 0.5  # in spacings: an edge or a thin face holds targets as if it were this wide
_LENGTH_WEIGHT = 0.03  # against area, in drawing a triangle
_DENSITY_SAMPLES = 300  # places from which the typical neighbour distance is taken
_TARGETS_PER_ISOLATED = 4  # isolated members take at most a quarter of the targets
_FLAT = 1e-6  # of a face's length: a thinner face has a dimension less
_CANDIDATES = 4  # triangles for each one drawn


class Blends(NamedTuple):
    """Targets as convex combinations of members. Both arrays have the shape (targets, parts)."""

    members: Indices
    shares: Floats

    def of(self, target: int) -> tuple[Indices, Floats]:
        return self.members[target], self.shares[target]

    def places(self, z: Floats) -> Floats:
        return (z[self.members] * self.shares[:, :, None]).sum(axis=1)


def even_blends(z: Floats, links: Indices, count: int, rng: np.random.Generator) -> Blends:
    """At most `count` targets. `links` are the pairs of members with front between them."""
    chains = _chains(len(z), links)
    if chains is None:
        isolated = np.setdiff1d(np.arange(len(z)), links)
        pinned = [*_extremes(z), *isolated.tolist()[: count // _TARGETS_PER_ISOLATED]]
        return even_on_cloud(z, random_blends(z, links, count, rng), pinned, count, rng)
    lengths = [np.linalg.norm(np.diff(z[chain], axis=0), axis=1) for chain in chains]
    totals = np.array([length.sum() for length in lengths])
    is_arc = totals > _SHORTEST_PIECE
    if count < len(chains) + is_arc.sum():
        return _exactly(farthest_first(z, min(count, len(z)), z.argmin(axis=0)))
    intervals = apportioned(totals * is_arc, count - len(chains))
    members, shares = [], []
    for chain, length, number in zip(chains, lengths, intervals, strict=True):
        # The place along the chain, counted in links.
        along = np.r_[0.0, np.cumsum(length)]
        places = np.interp(np.linspace(0, along[-1], number + 1), along, np.arange(len(chain)))
        before = places.astype(np.intp)
        members.append(
            np.column_stack([chain[before], chain[np.minimum(before + 1, len(chain) - 1)]])
        )
        shares.append(np.column_stack([1 - places + before, places - before]))
    return Blends(np.vstack(members), np.vstack(shares))


def even_on_faces(
    z: Floats, faces: Sequence[tuple[int, ...]], count: int, rng: np.random.Generator
) -> Blends:
    """`count` targets, each within one of these flat faces, and with each objective's best."""
    if all(len(face) <= 2 for face in faces):
        links = np.reshape([face for face in faces if len(face) == 2], (-1, 2)).astype(np.intp)
        # The ends of one curve are the best of all objectives only if there are two.
        if z.shape[1] == 2 or len(z) == 2:
            return even_blends(z, links, count, rng)
    simplices = np.array([simplex for face in faces for simplex in _simplices(z, face)])
    sides = np.linalg.svd(z[simplices[:, 1:]] - z[simplices[:, :1]], compute_uv=False)
    # About the number of targets that each can hold, whatever its dimension.
    spacing = count ** (-1 / max((sides > _SHORTEST_PIECE).sum(axis=1).max(), 1))
    is_flat = sides[:, -1:] < _FLAT  # else it may be one of many small parts of a wide face
    least = np.minimum(_LEAST_WIDTH * spacing, np.where(is_flat, np.inf, sides[:, :1]))
    size = sides[:, 0] * np.maximum(sides[:, 1:], least).prod(axis=1)
    wanted = _CLOUD_PER_TARGET * min(count, _MOST_CLOUDS) + _POOL_PER_TARGET * count
    drawn = simplices[rng.choice(len(size), wanted, p=size / size.sum())]
    is_repeat = np.pad(drawn[:, 1:] == drawn[:, :1], ((0, 0), (1, 0)))
    shares = rng.exponential(size=drawn.shape) * ~is_repeat
    own = np.tile(np.arange(len(z))[:, None], z.shape[1])
    cloud = Blends(
        np.vstack([own, drawn]),
        np.vstack([np.eye(z.shape[1])[0] + 0 * own, shares / shares.sum(axis=1, keepdims=True)]),
    )
    return even_on_cloud(z, cloud, z.argmin(axis=0).tolist(), count, rng, is_full=True)


def _simplices(z: Floats, face: tuple[int, ...]) -> list[list[int]]:
    """A triangulation of a face. Each has a member for each objective, the first repeated."""
    from scipy.spatial import Delaunay

    members, width = np.array(face), z.shape[1]
    along, sizes, _ = np.linalg.svd(z[members] - z[members].mean(axis=0), full_matrices=False)
    dimension = min(int((sizes > _FLAT * sizes[0]).sum()), width - 1)
    if len(face) <= dimension + 1:
        parts = members[None]
    elif dimension <= 1:
        parts = members[None, [along[:, 0].argmin(), along[:, 0].argmax()]]
    else:
        parts = members[Delaunay(along[:, :dimension], qhull_options="QJ").simplices]
    return [part + part[:1] * (width - len(part)) for part in parts.tolist()]


def _exactly(members: Indices) -> Blends:
    return Blends(members[:, None], np.ones((len(members), 1)))


def apportioned(lengths: Floats, count: int) -> Indices:
    """Intervals for each piece, so that the longest interval is as short as can be."""
    is_arc = lengths > 0
    if not is_arc.any():
        return np.zeros(len(lengths), dtype=np.intp)
    intervals = is_arc + ((count - is_arc.sum()) * lengths / lengths.sum()).astype(np.intp)
    for _ in range(count - intervals.sum()):
        intervals[(lengths / intervals.clip(1)).argmax()] += 1
    return intervals


def _chains(size: int, links: Indices) -> list[Indices] | None:
    """The pieces as members in order, if every piece is a curve with two ends."""
    neighbours: list[list[int]] = [[] for _ in range(size)]
    for a, b in links.tolist():
        neighbours[a].append(b)
        neighbours[b].append(a)
    if any(len(own) > 2 for own in neighbours):
        return None
    unvisited, chains = set(range(size)), []
    for end in range(size):
        if end in unvisited and len(neighbours[end]) < 2:
            chain = [end]
            unvisited.remove(end)
            while ahead := [k for k in neighbours[chain[-1]] if k in unvisited]:
                chain.append(ahead[0])
                unvisited.remove(ahead[0])
            chains.append(np.array(chain))
    return None if unvisited else chains


def even_on_cloud(
    z: Floats,
    cloud: Blends,
    fixed: list[int],
    count: int,
    rng: np.random.Generator,
    is_full: bool = False,
) -> Blends:
    """Lloyd's relaxation (1982) on a cloud that starts with the members, of which `fixed` stay.

    Two centres may end at one place. With `is_full`, the places farthest from all fill in.
    """
    places = cloud.places(z)
    weights = _sparseness(places)
    pinned = np.array(list(dict.fromkeys(fixed)))[:count]
    drawn = rng.choice(
        len(places),
        min(len(places), _POOL_PER_TARGET * count),
        replace=False,
        p=weights / weights.sum(),
    )
    pool = np.r_[pinned, np.setdiff1d(drawn, pinned)]
    count = min(count, len(pool))
    if count <= _MOST_FARTHEST_FIRST:
        chosen = pool[farthest_first(places[pool], count, np.arange(len(pinned)))]
    else:
        chosen = np.r_[pinned, drawn[~np.isin(drawn, pinned)]][:count]
    centres = places[chosen]
    for _ in range(_RELAXATIONS):
        owner = nearest(centres, places, 1)[:, 0]
        sizes = np.bincount(owner, weights, count)
        means = np.column_stack(
            [np.bincount(owner, weights * column, count) for column in places.T]
        )
        moving = (sizes > 0) & (np.arange(count) >= len(pinned))
        centres[moving] += _OVERSHOOT * (means[moving] / sizes[moving, None] - centres[moving])
    chosen = np.unique(np.r_[pinned, nearest(places, centres[len(pinned) :], 1)[:, 0]])
    if is_full and len(chosen) < count:
        spare = rng.permutation(np.setdiff1d(pool, chosen))[
            : _POOL_PER_TARGET * _MOST_CLOUDS + count
        ]
        distances = np.linalg.norm(
            places[spare] - places[chosen][nearest(places[chosen], places[spare], 1)[:, 0]], axis=1
        )
        chosen = np.r_[chosen, spare[np.argsort(-distances)[: count - len(chosen)]]]
    return Blends(cloud.members[chosen], cloud.shares[chosen])


def _extremes(z: Floats) -> list[int]:
    """Each objective's best member, ties broken by the following objectives in turn."""
    rounded = np.round(z, _TIE_DIGITS)
    return [int(np.lexsort(np.roll(rounded, -i, axis=1).T[::-1])[0]) for i in range(z.shape[1])]


def random_blends(z: Floats, links: Indices, count: int, rng: np.random.Generator) -> Blends:
    """The members, then blends of a member with two of its neighbours."""
    arcs = np.vstack([links, links[:, ::-1]])
    arcs = arcs[np.argsort(arcs[:, 0], kind="stable")]
    degree = np.bincount(arcs[:, 0], minlength=len(z))
    wanted = _CLOUD_PER_TARGET * min(count, _MOST_CLOUDS) + _POOL_PER_TARGET * count
    first = arcs[rng.integers(len(arcs), size=_CANDIDATES * wanted)]
    second = np.cumsum(degree)[first[:, 0]] - 1 - rng.integers(degree[first[:, 0]])
    triangles = np.column_stack([first, arcs[second, 1]])
    u, v = (z[triangles[:, k]] - z[triangles[:, 0]] for k in (1, 2))
    uu, uv, vv = (u * u).sum(axis=1), (u * v).sum(axis=1), (v * v).sum(axis=1)
    # Drawn by area, with a little for length alone, since parts of a front may be curves.
    size = np.sqrt((uu * vv - uv**2).clip(0)) + _LENGTH_WEIGHT * uu
    triangles = triangles[rng.choice(len(size), wanted, p=size / size.sum())]
    own = np.arange(len(z))
    return Blends(
        np.vstack([np.column_stack([own, own, own]), triangles]),
        np.vstack([np.tile([1.0, 0.0, 0.0], (len(z), 1)), rng.dirichlet(np.ones(3), wanted)]),
    )


def _sparseness(places: Floats) -> Floats:
    """Weights under which the cloud is evenly dense: the inverse of the local density."""
    from scipy.spatial import KDTree

    tree = KDTree(places)
    radius = np.median(
        tree.query(places[:: max(1, len(places) // _DENSITY_SAMPLES)], [_NEIGHBOURS])[0]
    )
    return 1 / tree.query_ball_point(places, radius, return_length=True)
