"""The points of a front, as blends of the vertices of its approximation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.geometry.hull import facets_at
from pyomo_mos.geometry.planes import ranges_of, widths
from pyomo_mos.geometry.spacing import even_on_faces
from pyomo_mos.geometry.upper_bounds import local_upper_bounds, split
from pyomo_mos.methods.sandwich.approximation import Approximation
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.feasibility import assess
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import Search

_MOST_UNEVEN = 0.35  # of the spacing, by which a step between two points may differ from it
_UNEVEN_COST = 0.3  # of such a step, in solves
_PLACES = 8  # in each spacing, at which a point may be solved for
_BAND = 12  # spacings that a point may be from its even place, which keeps the work linear
_BETWEEN_PAUSES = 200  # points placed before the run may be stopped
_AT_ONCE = 2_000_000  # cells of the designs that are evaluated together


class Blend(NamedTuple):
    """A convex combination of vertices of one face."""

    members: tuple[int, ...]
    shares: Floats

    @classmethod
    def of(cls, members: Sequence[int] | Indices, shares: Floats) -> "Blend":
        used = shares > tolerances.CANCELLED
        return cls(tuple(np.array(members)[used].tolist()), shares[used] / shares[used].sum())

    def objectives(self, known: Approximation) -> Floats:
        return self.shares @ known.values[list(self.members)]


def evenly(known: Approximation, count: int, rng: np.random.Generator) -> list[Blend]:
    """`count` blends spread evenly over the efficient faces, with each objective's best."""
    z = (known.values - known.values.min(axis=0)) / known.span
    blends = even_on_faces(z, list(known.faces), count, rng)
    return [Blend.of(*blends.of(k)) for k in range(len(blends.members))]


def at_vertices(known: Approximation, count: int) -> list[Blend]:
    """`count` nearly even blends on a curve, chosen so that few need a solve of their own.

    Vertices, and places on settled edges, are free. Dynamic programming over those and a grid of
    other places weighs the solves against the unevenness.
    """
    span = known.span
    along = np.r_[0.0, np.cumsum(np.linalg.norm(np.diff(known.values / span, axis=0), axis=1))]
    along *= (count - 1) / along[-1]  # in spacings
    places = np.union1d(along, np.arange(0, (count - 1) * _PLACES) / _PLACES)
    after = np.searchsorted(along, places).clip(1)
    solves = ~np.array(known.is_settled)[after] & ~np.isin(places, along)

    # Each place may follow those in a window before it, which is padded to one width.
    first, last = (np.searchsorted(places, places - 1 + side * _MOST_UNEVEN) for side in (-1, 1))
    before = np.minimum(first[:, None] + np.arange((last - first).max()), last[:, None] - 1).clip(0)
    errors = np.abs(places[:, None] - places[before] - 1) / _MOST_UNEVEN
    costs = np.where(errors <= 1, _UNEVEN_COST * errors**2, np.inf) + solves[:, None]

    totals, choices = np.where(places == 0, 0.0, np.inf), []
    for position in range(1, count):
        rows = slice(*np.searchsorted(places, position + np.array([-_BAND, _BAND])))
        options = totals[before[rows]] + costs[rows]
        choices.append((rows.start, options.argmin(axis=1)))
        totals = np.full(len(places), np.inf)
        totals[rows] = options.min(axis=1)
    chosen = [len(places) - 1]
    for start, choice in reversed(choices):
        chosen.append(before[chosen[-1], choice[chosen[-1] - start]])

    ends = after[chosen[::-1]]
    shares = (places[chosen[::-1]] - along[ends - 1]) / (along[ends] - along[ends - 1])
    return [Blend.of((k - 1, k), np.array([1 - t, t])) for k, t in zip(ends, shares, strict=True)]


def covering(task: Task, known: Approximation, gap: float, most: float) -> Search[list[Blend]]:
    """Blends, each inside the widest box that the earlier ones leave, until `gap` is proven.

    A box stays open if the hull does not reach far enough into it.
    """
    values, span = known.values, ranges_of(known.values)
    ends = dict.fromkeys([*values.argmin(axis=0).tolist(), *values.argmax(axis=0).tolist()])
    blends = [Blend((k,), np.ones(1)) for k in ends][: int(min(most, len(ends)))]
    uppers = local_upper_bounds(np.array([blend.objectives(known) for blend in blends]))
    found, projection = widths(uppers, task.evidence.planes, span), _Projection(known)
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
        found = np.r_[found[kept], widths(children, task.evidence.planes, span)]
        if len(blends) % _BETWEEN_PAUSES == 0:
            yield []
    return blends


def designs_of(task: Task, known: Approximation, blends: Sequence[Blend]) -> list[Design | None]:
    """Each blend's design, with a proof if the planes give one; None if it is not feasible."""
    span, corners = known.span, known.corners()
    designs = [corners[b.members[0]] if len(b.members) == 1 else None for b in blends]
    mixed = [k for k, blend in enumerate(blends) if len(blend.members) > 1]
    around, fits = facets_at(known.facets), known.fits(known.facets)
    step = max(1, _AT_ONCE // task.problem.variable_count)
    for start in range(0, len(mixed), step):
        chunk = [blends[k] for k in mixed[start : start + step]]
        x = np.array([_blended([corners[k].x for k in b.members], b.shares) for b in chunk])
        task.effort.evaluations += len(x)
        assessment = assess(task.problem, x)
        for row in np.flatnonzero(assessment.feasible).tolist():
            facets = sorted(set.intersection(*(around[k] for k in chunk[row].members)))
            design = Design(x[row], assessment.objectives[row])
            designs[mixed[start + row]] = (
                known.proven(design, [fits[j] for j in facets], span) or design
            )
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
