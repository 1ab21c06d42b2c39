"""The two sides of the sandwich: the hull of the known designs, and the supporting planes."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.evidence import proofs
from pyomo_mos.geometry.hull import Facet, efficient_faces, facets_at, hull
from pyomo_mos.geometry.planes import ranges_of
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design

_CELLS = 2_000_000  # of one table of slacks


@dataclass(eq=False)
class Vertex:
    """A known design. If it is priced, its `parameter` is a positive normal of the front there.

    `basis` is the simplex basis of this design or of a near one, and is empty if there is none.
    """

    design: Design
    basis: bytes
    noise: Floats


class Support(NamedTuple):
    """A plane that touches the front at `height`, with the duals that prove it, if kept."""

    normal: Floats
    height: float
    duals: Floats | None = None


class Fit(NamedTuple):
    """A facet's distance from the nearest supporting plane, in shares of the ranges.

    `error` is measured along the diagonal, and `slide` along the worst single objective. There is
    a `support` if the facet lies on a plane, and so is a facet of the true front.
    """

    error: float
    slide: float
    support: Support | None


# A facet's vertices, and which entries of its normal are positive.
Key = tuple[frozenset[Vertex], bytes]


class Approximation:
    """An inner and an outer approximation of a convex front.

    `is_exact` says that solves return vertices of a linear model. Otherwise `scale` is what the
    noise in each objective is a share of.
    """

    def __init__(self, task: Task, scale: Floats, *, is_exact: bool) -> None:
        self.is_exact, self.scale = is_exact, scale
        self.vertices: list[Vertex] = []
        self.values = np.empty((0, len(scale)))
        self.facets: list[Facet] = []
        self._task = task
        self._supports: list[Support] = []
        self._settled: dict[Key, Fit] = {}
        self._noises = self.values  # those of the vertices that the facets were built on

    @property
    def span(self) -> Floats:
        """Each objective's range over the vertices, or a stand-in where they agree."""
        span = ranges_of(self.values)
        return np.where(span > 0, span, self.scale)

    @property
    def is_settled(self) -> list[bool]:
        """For each facet, whether it lies on a supporting plane."""
        return [fit.support is not None for fit in self.fits(self.facets)]

    @cached_property
    def faces(self) -> dict[tuple[int, ...], list[int]]:
        return efficient_faces(self.facets)

    @cached_property
    def dimension(self) -> int:
        """That of the front as far as it is known: 1 for a curve."""
        most = len(self.scale) - 1
        return 1 if most == 1 else int(np.clip(max(map(len, self.faces)) - 1, 1, most))

    def key(self, facet: Facet) -> Key:
        """What identifies a facet while the hull changes around it."""
        members = map(self.vertices.__getitem__, facet.members)
        return frozenset(members), (facet.normal > 0).tobytes()

    def add_support(self, support: Support) -> None:
        self._supports.append(support)
        vars(self).pop("_planes", None)

    def add(self, found: Sequence[tuple[Design, bytes]], is_partial: bool = False) -> None:
        """Take in designs with their bases, and keep only the corners of the hull.

        If `is_partial`, more follow before the facets are needed, and the hull waits for them.
        """
        vertices = self.vertices
        for design, basis in found:
            new = Vertex(design, basis, self.noises([design])[0])
            values = np.vstack([self.values, design.objectives])
            margin = self._margin(new)
            behind = design.objectives - self.values
            covering, covered = (behind >= -margin).all(axis=1), (behind <= margin).all(axis=1)
            for k in np.flatnonzero(covering & covered):
                if design.proof and not vertices[k].design.proof:
                    vertices[k].design, vertices[k].basis = design, basis
                    self.values[k] = design.objectives
            if not covering.any():
                vertices = [vertices[k] for k in np.flatnonzero(~covered)] + [new]
                self.values = values[np.append(~covered, True)]
        self.vertices = vertices
        if vertices and not is_partial:
            noises = np.array([vertex.noise for vertex in vertices])
            corners, self.facets = hull(self.values, noises)
            self.vertices, self.values = [vertices[k] for k in corners], self.values[corners]
            self._noises = noises[corners]
            for name in ("faces", "dimension"):
                vars(self).pop(name, None)

    def fits(self, facets: Sequence[Facet]) -> list[Fit]:
        """One for each facet. Those of one shape are measured together."""
        keys = [self.key(facet) for facet in facets]
        found = {key: self._settled[key] for key in keys if key in self._settled}
        alike: dict[tuple[int, bytes], list[tuple[Key, Facet]]] = defaultdict(list)
        for key, facet in zip(keys, facets, strict=True):
            if key not in found:
                alike[len(facet.members), key[1]].append((key, facet))
        for (size, _), group in alike.items():
            step = max(_CELLS // (size * max(len(self._supports), 1)), 1)
            for start in range(0, len(group), step):
                names, chunk = zip(*group[start : start + step], strict=True)
                found.update(zip(names, self._measured(chunk), strict=True))
        self._settled.update((key, fit) for key, fit in found.items() if fit.support is not None)
        return [found[key] for key in keys]

    def _measured(self, facets: Sequence[Facet]) -> list[Fit]:
        """They have as many members each, and zeros in the same places of their normals."""
        members, is_used = np.array([facet.members for facet in facets]), facets[0].normal > 0
        planes = np.flatnonzero(~self._planes[0][:, ~is_used].any(axis=1))
        if not planes.size:
            return [Fit(math.inf, math.inf, None)] * len(facets)
        (normals, heights), span = (part[planes] for part in self._planes), self.span
        # A row a facet, and a column a plane.
        slack = ((self.values[members] @ normals.T).max(axis=1) - heights).clip(0)
        noise = self._noises[members].max(axis=1) @ normals.T
        with np.errstate(all="ignore"):
            misfit = np.where(normals[:, is_used].all(axis=1), slack / noise, np.inf)
            slides = slack / (normals * span)[:, is_used].min(axis=1)
        errors = (slack / (normals @ span)).min(axis=1).tolist()
        least_slides = np.fmin.reduce(slides, axis=1, initial=np.inf).tolist()
        fits = [Fit(error, slide, None) for error, slide in zip(errors, least_slides, strict=True)]
        for k in np.flatnonzero(misfit.min(axis=1) <= 2):  # the noise of a member, and of the plane
            fits[k] = Fit(0.0, 0.0, self._supports[planes[misfit[k].argmin()]])
        return fits

    def proven(self, design: Design, fits: Iterable[Fit], span: Floats) -> Design | None:
        """A design on facets with these fits, with its prices, if they prove it efficient."""
        return proven(design, [fit.support for fit in fits if fit.support is not None], span)

    def corners(self) -> list[Design]:
        """The vertices' designs, each labelled by what the planes prove."""
        span, around, fits = self.span, facets_at(self.facets), self.fits(self.facets)
        return [
            self.proven(vertex.design, (fits[j] for j in sorted(around[k])), span)
            or self._on_a_plane(vertex)
            for k, vertex in enumerate(self.vertices)
        ]

    def _on_a_plane(self, vertex: Vertex) -> Design:
        """Its design, proven if it ties with another in a positively weighted sum."""
        (normals, heights), design = self._planes, vertex.design
        if design.proof:
            return design
        touches = normals @ (design.objectives - 2 * vertex.noise) <= heights
        for j in np.flatnonzero(touches & normals.all(axis=1)):
            return priced(proofs.by_planes(design, [normals[j]]), [self._supports[j]], self.scale)
        return design

    @cached_property
    def _planes(self) -> tuple[Floats, Floats]:
        normals = np.reshape([s.normal for s in self._supports], (-1, len(self.scale)))
        return normals, np.array([support.height for support in self._supports])

    def noises(self, designs: Sequence[Design]) -> Floats:
        """By how much each design's objectives may be off, a row each."""
        if not self.is_exact:
            return np.tile(tolerances.BOUND_ERROR * self.scale, (len(designs), 1))
        return self._task.precision * (term_sizes(self._task.problem, designs) + self.scale)

    def _margin(self, new: Vertex) -> Floats:
        """By how much a design must beat another in an objective, for that to be a trade."""
        return new.noise if self.is_exact else tolerances.DISTINCT_END * self.scale


def term_sizes(problem: Problem, designs: Sequence[Design]) -> Floats:
    """For each design, the sum of the magnitudes of each linear objective's terms."""
    terms = problem.objective_terms
    return np.array([terms.row_sums(np.abs(terms.factors * d.x[terms.columns])) for d in designs])


def proven(design: Design, supports: Sequence[Support], span: Floats) -> Design | None:
    """A design on these planes, with its prices, if they prove it efficient.

    One positive plane is preferred, since its normal is a true slope of the front.
    """
    supports = next(([s] for s in reversed(supports) if s.normal.all()), supports)
    design = proofs.by_planes(replace(design, proof=None), [s.normal for s in supports])
    return priced(design, supports, span) if design.proof else None


def priced(design: Design, supports: Sequence[Support], span: Floats) -> Design:
    """The design with the sum of these planes' normals and duals, each at the scale of `span`."""
    shares = 1 / np.array([support.normal @ span for support in supports])
    shares /= shares @ [support.normal.sum() for support in supports]
    normal = shares @ [support.normal for support in supports]
    known = [support.duals for support in supports if support.duals is not None]
    duals = shares @ known if len(known) == len(supports) else None
    return replace(design, parameter=tuple(normal.tolist()), normal=normal, duals=duals)
