"""The points of a front, as blends of the vertices of its approximation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.methods.base import Task
from pyomo_mos.methods.common.planes import ranges_of, widths
from pyomo_mos.methods.common.spacing import even_on_faces
from pyomo_mos.methods.common.upper_bounds import local_upper_bounds, split
from pyomo_mos.methods.sandwich.approximation import Approximation
from pyomo_mos.methods.sandwich.hull import facets_at
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.feasibility import assess
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import Search

# In spacings. Together they keep each step between two points within a third of the even one.
_MOST_SHIFT, _MOST_DRIFT = 0.28, 0.05
_BETWEEN_PAUSES = 200  # points placed before the run may be stopped
_AT_ONCE = 2_000_000  # cells of the designs that are evaluated together


class Blend(NamedTuple):
    """A convex combination of vertices of one face."""

    members: tuple[int, ...]
    shares: Floats

    @classmethod
    def of(cls, members: Sequence[int], shares: Floats) -> "Blend":
        used = shares > tolerances.CANCELLED
        return cls(tuple(np.array(members)[used].tolist()), shares[used] / shares[used].sum())

    def objectives(self, known: Approximation) -> Floats:
        return self.shares @ known.values[list(self.members)]


def evenly(known: Approximation, count: int, rng: np.random.Generator) -> list[Blend]:
    """`count` blends spread evenly over the efficient faces, with each objective's best."""
    z = (known.values - known.values.min(axis=0)) / known.span
    blends = even_on_faces(z, list(known.faces), count, rng)
    return [Blend.of(*blends.of(k)) for k in range(len(blends.members))]  # type: ignore[arg-type]


def at_vertices(known: Approximation, count: int) -> list[Blend]:
    """`count` nearly even blends on a curve, each a vertex if that is near and saves a solve."""
    span = known.span
    along = np.r_[0.0, np.cumsum(np.linalg.norm(np.diff(known.values / span, axis=0), axis=1))]
    spacing, place = along[-1] / (count - 1), 0.0
    blends = [Blend((0,), np.ones(1))]
    for left in range(count - 1, 1, -1):
        place += (along[-1] - place) / left
        after = int(np.searchsorted(along, place, side="right"))
        ends = np.array([after - 1, after])
        # How far each end is from the place, and how it would change the spacing of the rest.
        shifts = np.abs(along[ends] - place) / spacing
        drifts = np.abs((along[-1] - along[ends]) / (left - 1) / spacing - 1)
        shifts[drifts > _MOST_DRIFT] = np.inf
        if shifts.min() < _MOST_SHIFT and known.fit(known.facets[after], span).support is None:
            blends.append(Blend((int(ends[shifts.argmin()]),), np.ones(1)))
            place = along[blends[-1].members[0]]
        else:
            share = (place - along[after - 1]) / (along[after] - along[after - 1])
            blends.append(Blend.of(ends.tolist(), np.array([1 - share, share])))
    return [*blends, Blend((len(along) - 1,), np.ones(1))]


def covering(task: Task, known: Approximation, gap: float, most: float) -> Search[list[Blend]]:
    """Blends, each inside the widest box that the earlier ones leave, until `gap` is proven.

    A box stays open if the hull does not reach far enough into it.
    """
    assert task.planes is not None
    values, span = known.values, ranges_of(known.values)
    ends = dict.fromkeys([*values.argmin(axis=0).tolist(), *values.argmax(axis=0).tolist()])
    blends = [Blend((k,), np.ones(1)) for k in ends][: int(min(most, len(ends)))]
    uppers = local_upper_bounds(np.array([blend.objectives(known) for blend in blends]))
    found, projection = widths(uppers, task.planes, span), _Projection(known)
    while found.max() > gap and len(blends) < most:
        widest = int(found.argmax())
        blend, depth = projection.deepest(uppers[widest])
        point = blend.objectives(known)
        if depth < gap / 4 or not (point < uppers[widest]).all():
            found[widest] = 0.0
            continue
        blends.append(blend)
        kept, children = split(uppers, point)
        uppers = np.vstack([uppers[kept], children])
        found = np.r_[found[kept], widths(children, task.planes, span)]
        if len(blends) % _BETWEEN_PAUSES == 0:
            yield []
    return blends


def designs_of(task: Task, known: Approximation, blends: Sequence[Blend]) -> list[Design | None]:
    """Each blend's design, "global" if the planes prove it; None if it is not feasible."""
    span, corners = known.span, known.corners()
    designs = [corners[b.members[0]] if len(b.members) == 1 else None for b in blends]
    mixed = [k for k, blend in enumerate(blends) if len(blend.members) > 1]
    around = facets_at(known.facets)
    step = max(1, _AT_ONCE // task.problem.variable_count)
    for start in range(0, len(mixed), step):
        chunk = [blends[k] for k in mixed[start : start + step]]
        x = np.array([_blended([corners[k].x for k in b.members], b.shares) for b in chunk])
        task.evaluations += len(x)
        assessment = assess(task.problem, x)
        for row in np.flatnonzero(assessment.feasible).tolist():
            facets = sorted(set.intersection(*(around[k] for k in chunk[row].members)))
            design = Design(x[row], assessment.objectives[row])
            designs[mixed[start + row]] = known.proven(design, facets, span) or design
    return designs


def _blended(designs: list[Floats], shares: Floats) -> Floats:
    """As steps from the first design, so that a value that all share stays exact."""
    steps = [share * (x - designs[0]) for x, share in zip(designs[1:], shares[1:], strict=True)]
    return designs[0] + sum(steps)


class _Projection:
    """The map from a local upper bound to the efficient blend that lies deepest below it."""

    def __init__(self, known: Approximation) -> None:
        self._origin, self._span = known.values.min(axis=0), known.span
        self._z = z = (known.values - self._origin) / self._span
        normals = np.array([facet.normal for facet in known.facets]) * self._span
        self._normals = normals / normals.sum(axis=1, keepdims=True)
        self._heights = (self._normals * z[[f.members[0] for f in known.facets]]).sum(axis=1)
        faces_at: list[list[tuple[int, ...]]] = [[] for _ in z]
        for face in known.faces:
            for k in face:
                faces_at[k].append(face)
        # The efficient part of a weak facet may be a mere side of a face.
        self._faces = [
            [facet.members]
            if facet.normal.all()
            else sorted({face for k in facet.members for face in faces_at[k]})
            for facet in known.facets
        ]

    def deepest(self, upper: Floats) -> tuple[Blend, float]:
        """The blend, and its least distance below `upper` in any objective."""
        # No vertex is above 1, so no depth is either, and 2 is as good as infinite.
        z = np.minimum((upper - self._origin) / self._span, 2.0)
        depths = self._normals @ z - self._heights
        facet = int(depths.argmin())
        fits = [self._below(face, z - depths[facet]) for face in self._faces[facet]]
        return min(fits, key=lambda fit: fit[1])[0], float(depths[facet])

    def _below(self, face: tuple[int, ...], z: Floats) -> tuple[Blend, float]:
        """The blend of the face that comes nearest to dominating z, and by how much it misses."""
        from scipy.optimize import nnls

        matrix = np.block(
            [[self._z[list(face)].T, np.eye(len(z))], [np.ones(len(face)), np.zeros(len(z))]]
        )
        weights, miss = nnls(matrix, np.append(z, 1.0))
        shares = weights[: len(face)]
        return Blend.of(face, shares if shares.any() else np.ones(len(face))), float(miss)
