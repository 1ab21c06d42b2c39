"""The polyhedron that some points span: their convex hull, plus all that it dominates.

`values` and `noise` have the shape (points, objectives). A point within its noise of a plane lies
on it, so that degenerate fronts keep their true corners and faces.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem import tolerances

_CELLS = 2_000_000  # of one table of slacks


class Facet(NamedTuple):
    """A facet: its normal, which is not negative, and the points that lie on it.

    Along an objective in which the normal is zero, it runs on without end.
    """

    normal: Floats
    members: tuple[int, ...]


def hull(values: Floats, noise: Floats) -> tuple[list[int], list[Facet]]:
    """The rows that are corners, and the facets, whose members count within those rows.

    No row may dominate another. In two objectives, both lists run along the front.
    """
    if values.shape[1] == 2:
        corners = _chain(values, noise)
        normals = np.abs(np.diff(values[corners], axis=0))[:, ::-1]
        edges = [Facet(normal, (k, k + 1)) for k, normal in enumerate(normals)]
        first, last = np.eye(2)
        return corners, [Facet(first, (0,)), *edges, Facet(last, (len(corners) - 1,))]
    corners = list(range(len(values)))
    while True:
        facets = _facets(values[corners], noise[corners])
        kept = _corners(len(corners), facets)
        if len(kept) == len(corners):
            return corners, facets
        corners = [corners[k] for k in kept]


def efficient_faces(facets: Sequence[Facet]) -> dict[tuple[int, ...], list[int]]:
    """The members of each maximal efficient face, with the facets that meet in it.

    A face is efficient if those facets' normals add up to a positive one. It may be of any
    dimension, as where a front in three objectives is a curve.
    """
    touching = facets_at(facets)
    faces: dict[tuple[int, ...], list[int]] = {}
    waiting = list(dict.fromkeys(facet.members for facet in facets))
    seen = set(waiting)
    for members in waiting:
        around = sorted(set.intersection(*(touching[k] for k in members)))
        support = np.any([facets[j].normal for j in around], axis=0)
        if support.all():
            faces[members] = around
            continue
        for j in sorted(set.union(*(touching[k] for k in members))):
            part = tuple(k for k in members if j in touching[k])
            if part not in seen and facets[j].normal[~support].any():
                seen.add(part)
                waiting.append(part)
    faces_at: dict[int, list[set[int]]] = defaultdict(list)
    for members in faces:
        for k in members:
            faces_at[k].append(set(members))
    return {
        members: around
        for members, around in faces.items()
        if not any(set(members) < other for other in faces_at[members[0]])
    }


def _chain(values: Floats, noise: Floats) -> list[int]:
    """Andrew's monotone chain (1979)."""
    points, errors, chain = values.tolist(), noise.tolist(), list[int]()
    for k in np.argsort(values[:, 0], kind="stable").tolist():
        while len(chain) > 1:
            left, middle, error = points[chain[-2]], points[chain[-1]], errors[chain[-1]]
            a, b = left[1] - points[k][1], points[k][0] - left[0]
            if a * (left[0] - middle[0] - error[0]) + b * (left[1] - middle[1] - error[1]) > 0:
                break
            chain.pop()
        chain.append(k)
    return chain


def _facets(values: Floats, noise: Floats) -> list[Facet]:
    span = np.ptp(values, axis=0)
    is_flat = span <= noise.min(axis=0)
    span = np.where(is_flat, 1.0, span)
    z = (values - values.min(axis=0)) / span * ~is_flat
    errors = noise / span * ~is_flat + tolerances.CANCELLED
    normals = _normals(z)
    # Rounding leaves tiny weights in place of zeros, which would make a weak facet efficient.
    for normal, members in zip(normals, _members(normals, z, errors), strict=True):
        on = list(members)
        matters = normal * np.ptp(z[on], axis=0) > normal @ errors[on].max(axis=0)
        matters[normal.argmax()] = True
        normal *= matters
    found = {
        (members, (normal > 0).tobytes()): Facet(normal / span, members)
        for normal, members in zip(normals, _members(normals, z, errors), strict=True)
    }
    return [found[key] for key in sorted(found)]


def _normals(z: Floats) -> Floats:
    """The vertices of {(w, b): w on the unit simplex, b ≤ w·z for each z}.

    Those are the facets' normals (Heyde and Löhne, 2008). Unlike the points' own hull, that set
    has an interior however degenerate the points are, which Qhull needs.
    """
    from scipy.spatial import HalfspaceIntersection, QhullError

    free = z.shape[1] - 1  # the last weight is 1 less the others
    rows = np.block(
        [
            [z[:, -1:] - z[:, :-1], np.ones((len(z), 1)), -z[:, -1:]],
            [-np.eye(free), np.zeros((free, 2))],
            [np.ones(free), 0.0, -1.0],
            [np.zeros(free), -1.0, -1.0],
        ]
    )
    inside = np.r_[np.full(free, 1 / z.shape[1]), -0.5]
    try:
        vertices = HalfspaceIntersection(rows, inside).intersections
    except QhullError:
        vertices = HalfspaceIntersection(rows, inside, qhull_options="QJ").intersections
    weights = vertices[vertices[:, -1] > -0.5, :-1]
    return np.column_stack([weights, 1 - weights.sum(axis=1)]).clip(0)


def _members(normals: Floats, z: Floats, errors: Floats) -> list[tuple[int, ...]]:
    found, step = [], max(1, _CELLS // len(z))
    for start in range(0, len(normals), step):
        chunk = normals[start : start + step]
        on = chunk @ (z - errors).T <= (chunk @ (z + errors).T).min(axis=1, keepdims=True)
        found += [tuple(np.flatnonzero(row).tolist()) for row in on]
    return found


def _corners(count: int, facets: Sequence[Facet]) -> list[int]:
    """A point is a corner unless another lies on all of its facets."""
    touching, gone = facets_at(facets), set[int]()
    for k in reversed(range(count)):
        around = [set(facets[j].members) for j in touching[k]]
        if not around or set.intersection(*around) - gone - {k}:
            gone.add(k)
    return [k for k in range(count) if k not in gone]


def facets_at(facets: Sequence[Facet]) -> dict[int, set[int]]:
    """For each point, the facets on which it lies."""
    found: dict[int, set[int]] = defaultdict(set)
    for j, facet in enumerate(facets):
        for k in facet.members:
            found[k].add(j)
    return found
