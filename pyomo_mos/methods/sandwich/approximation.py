"""The two sides of the sandwich: the hull of the known designs, and the supporting planes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.methods.base import Task
from pyomo_mos.methods.common.hull import Facet, efficient_faces, facets_at, hull
from pyomo_mos.methods.common.planes import ranges_of
from pyomo_mos.problem import tolerances
from pyomo_mos.subproblems.design import Design


@dataclass(eq=False)
class Vertex:
    """A known design. If it is "global", its `parameter` is a positive normal of the front there.

    `basis` is the simplex basis of this design or of a near one, and is empty if there is none.
    """

    design: Design
    basis: bytes
    noise: Floats


class Support(NamedTuple):
    """A plane that touches the front at `height`, with the multipliers that prove it."""

    normal: Floats
    height: float
    multipliers: Floats


class Fit(NamedTuple):
    """A facet's distance from the nearest supporting plane, in shares of the ranges.

    `error` is measured along the diagonal, and `slide` along the worst single objective. There is
    a `support` if the facet lies on a plane, and so is a facet of the true front.
    """

    error: float
    slide: float
    support: Support | None


class Approximation:
    """An inner and an outer approximation of a convex front.

    `is_exact` says that solves return vertices of a linear model. Otherwise `scale` is what the
    noise in each objective is a share of.
    """

    def __init__(self, task: Task, is_exact: bool, scale: Floats) -> None:
        self.is_exact, self.scale = is_exact, scale
        self.vertices: list[Vertex] = []
        self.values = np.empty((0, len(scale)))
        self.facets: list[Facet] = []
        self._task = task
        self._supports: list[Support] = []
        self._settled: dict[object, Fit] = {}
        self._unsettled: dict[object, Fit] = {}  # until a plane or a vertex is added

    @property
    def span(self) -> Floats:
        """Each objective's range over the vertices, or a stand-in where they agree."""
        span = ranges_of(self.values)
        return np.where(span > 0, span, self.scale)

    @cached_property
    def faces(self) -> dict[tuple[int, ...], list[int]]:
        return efficient_faces(self.facets)

    @cached_property
    def dimension(self) -> int:
        """That of the front as far as it is known: 1 for a curve."""
        most = len(self.scale) - 1
        return 1 if most == 1 else int(np.clip(max(map(len, self.faces)) - 1, 1, most))

    def key(self, facet: Facet) -> object:
        """What identifies a facet while the hull changes around it."""
        return frozenset(self.vertices[k] for k in facet.members), (facet.normal > 0).tobytes()

    def add_support(self, support: Support) -> None:
        self._supports.append(support)
        vars(self).pop("_planes", None)
        self._unsettled.clear()

    def add(self, found: Sequence[tuple[Design, bytes]], is_partial: bool = False) -> None:
        """Take in designs with their bases, and keep only the corners of the hull.

        If `is_partial`, more follow before the facets are needed, and the hull waits for them.
        """
        vertices = self.vertices
        for design, basis in found:
            new = Vertex(design, basis, self._noise(design))
            values = np.vstack([self.values, design.objectives])
            margin = self._margin(new)
            behind = design.objectives - self.values
            covering, covered = (behind >= -margin).all(axis=1), (behind <= margin).all(axis=1)
            for k in np.flatnonzero(covering & covered):
                if design.optimality == "global" != vertices[k].design.optimality:
                    vertices[k].design, vertices[k].basis = design, basis
                    self.values[k] = design.objectives
            if not covering.any():
                vertices = [vertices[k] for k in np.flatnonzero(~covered)] + [new]
                self.values = values[np.append(~covered, True)]
        self.vertices = vertices
        if vertices and not is_partial:
            corners, self.facets = hull(self.values, np.array([v.noise for v in vertices]))
            self.vertices, self.values = [vertices[k] for k in corners], self.values[corners]
            self._unsettled.clear()
            for name in ("faces", "dimension"):
                vars(self).pop(name, None)

    def fit(self, facet: Facet, span: Floats) -> Fit:
        key = self.key(facet)
        if key not in self._settled and key not in self._unsettled:
            fit = self._fit(facet, span)
            (self._unsettled if fit.support is None else self._settled)[key] = fit
        return self._settled.get(key) or self._unsettled[key]

    def _fit(self, facet: Facet, span: Floats) -> Fit:
        normals, heights = self._planes
        members, is_used = list(facet.members), facet.normal > 0
        slack = ((normals @ self.values[members].T).max(axis=1) - heights).clip(0)
        slack[normals[:, ~is_used].any(axis=1)] = np.inf
        noise = normals @ np.max([self.vertices[k].noise for k in members], axis=0)
        with np.errstate(all="ignore"):
            misfit = np.where(normals[:, is_used].all(axis=1), slack / noise, np.inf)
            slides = slack / (normals * span)[:, is_used].min(axis=1)
        if misfit.min(initial=np.inf) <= 2:  # the noise of a member, and of the plane
            return Fit(0.0, 0.0, self._supports[int(misfit.argmin())])
        error = (slack / (normals @ span)).min(initial=np.inf)
        return Fit(float(error), float(np.fmin.reduce(slides, initial=np.inf)), None)

    def proven(self, design: Design, facets: Sequence[int], span: Floats) -> Design | None:
        """A design on these facets, with its prices, if those that are settled prove it efficient.

        One positive plane is preferred, since its normal is a true slope of the front.
        """
        fits = (self.fit(self.facets[j], span) for j in facets)
        supports = [fit.support for fit in fits if fit.support is not None]
        supports = [support for support in supports if support.normal.all()][-1:] or supports
        if not (supports and np.any([support.normal for support in supports], axis=0).all()):
            return None
        length = min(len(support.multipliers) for support in supports)
        total = np.sum([s.multipliers[:length] / (s.normal @ span) for s in supports], axis=0)
        return priced(design, total)

    def corners(self) -> list[Design]:
        """The vertices' designs, each labelled by what the planes prove."""
        span, around = self.span, facets_at(self.facets)
        return [
            self.proven(vertex.design, sorted(around[k]), span) or self._on_a_plane(vertex)
            for k, vertex in enumerate(self.vertices)
        ]

    def _on_a_plane(self, vertex: Vertex) -> Design:
        """Its design, proven if it ties with another in a positively weighted sum."""
        (normals, heights), design = self._planes, vertex.design
        touches = normals @ (design.objectives - 2 * vertex.noise) <= heights
        for j in np.flatnonzero(touches & normals.all(axis=1) & (design.optimality != "global")):
            return priced(design, self._supports[j].multipliers)
        return design

    @cached_property
    def _planes(self) -> tuple[Floats, Floats]:
        normals = np.reshape([s.normal for s in self._supports], (-1, len(self.scale)))
        return normals, np.array([support.height for support in self._supports])

    def _noise(self, design: Design) -> Floats:
        if not self.is_exact:
            return tolerances.BOUND_ERROR * self.scale
        terms = self._task.problem.objective_terms
        sizes = terms.row_sums(np.abs(terms.factors * design.x[terms.columns]))
        return self._task.precision * (sizes + self.scale)

    def _margin(self, new: Vertex) -> Floats:
        """By how much a design must beat another in an objective, for that to be a trade."""
        return new.noise if self.is_exact else tolerances.DISTINCT_END * self.scale


def priced(design: Design, multipliers: Floats) -> Design:
    """An efficient design with these multipliers, whose first ones are the front's normal."""
    count = len(design.objectives)
    multipliers = multipliers / multipliers[:count].sum()
    normal = tuple(multipliers[:count].tolist())
    return replace(design, optimality="global", parameter=normal, multipliers=multipliers)
