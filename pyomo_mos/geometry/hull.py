"""The polyhedron that some points span: their convex hull, plus all that it dominates.

`values` and `noise` have the shape (points, objectives). A point within its noise of a plane lies
on it, so that degenerate fronts keep their true corners and faces.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.geometry.polyhedron import Polyhedron
from pyomo_mos.problem import tolerances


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
    noise = noise + tolerances.CANCELLED * np.ptp(values, axis=0)
    polyhedron = Polyhedron(values[0], noise[0])
    taken = [0, *(k for k in range(1, len(values)) if polyhedron.add(values[k], noise[k]))]
    corners, facets = facets_of(polyhedron, len(taken))
    return [taken[k] for k in corners], sorted(facets, key=lambda facet: facet.members)


def facets_of(polyhedron: Polyhedron, count: int) -> tuple[list[int], list[Facet]]:
    """As from `hull`, for one that has taken in `count` points."""
    numbers = polyhedron.facets
    facets = list(map(Facet, polyhedron.normals(numbers), map(polyhedron.points_on, numbers)))
    corners = _corners(count, facets)
    row = {k: place for place, k in enumerate(corners)}
    return corners, [Facet(n, tuple(row[k] for k in members if k in row)) for n, members in facets]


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
