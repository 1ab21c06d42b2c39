"""All corners of a linear front in three or more objectives: the dual variant of Benson's method.

Each facet of the known corners' hull gets one weighted sum, which settles it or finds a corner
beyond it (Ehrgott, Löhne and Shao, 2012).
"""

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.evidence import proofs
from pyomo_mos.evidence.shortcomings import Unfinished
from pyomo_mos.geometry.hull import efficient_faces, facets_at, facets_of
from pyomo_mos.geometry.planes import plane_of
from pyomo_mos.geometry.point_sets import squared_distances
from pyomo_mos.geometry.polyhedron import Polyhedron
from pyomo_mos.methods.sandwich.approximation import Support, Vertex, proven
from pyomo_mos.methods.sandwich.solves import Solves
from pyomo_mos.problem import tolerances
from pyomo_mos.search.task import most_listed
from pyomo_mos.subproblems.design import objectives_of
from pyomo_mos.subproblems.exchange import Search, Subproblem

MOST_FACETS = 300_000  # each takes some 3 kB, with its solve's record
# Of a point's noise: within it the point lies on a facet. One that is just that far away can leave
# the polyhedron unsound, which is then built again with the next share.
_ON_FACET = (0.01, 0.001, 0.1, 1.0)
# Neighbouring facets often give the same corner, so a batch takes few of those that wait.
_BATCH_SHARE, _LEAST_BATCH, _MOST_BATCH = 0.25, 8, 512


def list_corners(solves: Solves) -> Search[None]:
    known = solves.known
    vertices, shares = known.vertices, _ON_FACET if known.is_exact else _ON_FACET[::-1]
    for share in shares:
        search = _CornerSearch(solves, vertices, share)
        if not (yield from search.run()):
            solves.task.evidence.note(Unfinished.TOO_LARGE())
            return
        if search.is_sound:
            break
        vertices = search.vertices
    search.conclude()


class _CornerSearch:
    """The polyhedron of the known `vertices`, and the supports of its settled facets."""

    def __init__(self, solves: Solves, vertices: list[Vertex], on_facet: float) -> None:
        self._solves, self._task, self._known = solves, solves.task, solves.known
        (first, *others), self._on_facet = vertices, on_facet
        self._hull = Polyhedron(first.design.objectives, on_facet * first.noise)
        self.vertices, self._values = [first], [first.design.objectives]
        self._waiting: list[int] = self._hull.facets
        self._settled: dict[int, Support] = {}
        self._normals: dict[int, Floats] = {}  # the sum of those that touch an unproven vertex
        for vertex in others:
            self._add(vertex)

    @property
    def is_sound(self) -> bool:
        return self._hull.is_sound

    def run(self) -> Search[bool]:
        """Until no facet waits; False if there are too many."""
        task, most = self._task, most_listed(self._task.problem)
        while facets := self._next_facets():
            task.nominate([vertex.design for vertex in self.vertices if vertex.design.proof])
            if len(self.vertices) > most or len(self._hull.members) > MOST_FACETS:
                return False
            yield from self._solve(facets)
        return True

    def _add(self, vertex: Vertex) -> None:
        if facets := self._hull.add(vertex.design.objectives, self._on_facet * vertex.noise):
            self.vertices.append(vertex)
            self._values.append(vertex.design.objectives)
            self._waiting += [j for j in facets if j not in self._settled]

    def _next_facets(self) -> list[int]:
        """A random part of those that wait, in an order that keeps the pivots between them few."""
        waiting, hull, facets = self._waiting, self._hull, dict[int, None]()
        size = min(max(_BATCH_SHARE * len(waiting), _LEAST_BATCH), _MOST_BATCH)
        draws = iter(self._task.rng.random(len(waiting)).tolist())
        while waiting and len(facets) < size:
            k = int(next(draws) * len(waiting))
            waiting[k], waiting[-1] = waiting[-1], waiting[k]
            if (j := waiting.pop()) in hull.members and j not in self._settled:
                facets[j] = None
        if not facets:
            return []
        weights = hull.normals(facets) * self._known.span
        order = _nearest_next(weights / weights.sum(axis=1, keepdims=True))
        return np.array(list(facets))[order].tolist()

    def _solve(self, facets: list[int]) -> Search[None]:
        normals = self._hull.normals(facets)
        on_facets = list(map(self._hull.points_on, facets))
        batch = list(map(self._subproblem, on_facets, normals))
        outcomes = yield batch
        found = [k for k, outcome in enumerate(outcomes) if outcome.design]
        if not found:
            return
        designs = [outcome.design for outcome in outcomes if outcome.design]
        values, noises = objectives_of(designs), self._known.noises(designs)
        is_beyond = self._hull.is_beyond([facets[k] for k in found], values, noises)
        for row, (k, design) in enumerate(zip(found, designs, strict=True)):
            if is_beyond[row]:
                self._add(Vertex(design, outcomes[k].basis or b"", noises[row]))
            elif design.is_optimum and (plane := plane_of(batch[k], outcomes[k])):
                duals = design.duals if self._task.wants_duals else None
                self._settled[facets[k]] = Support(plane.normal, plane.offset, duals)
                self._prove(on_facets[k], plane.normal)

    def _prove(self, rows: tuple[int, ...], normal: Floats) -> None:
        """Most corners come from sums that leave out an objective. A stopped run needs proof."""
        for k in rows:
            if not (vertex := self.vertices[k]).design.proof:
                self._normals[k] = self._normals.get(k, 0.0) + normal
                if self._normals[k].all():
                    vertex.design = proofs.by_planes(vertex.design, [self._normals.pop(k)])

    def _subproblem(self, rows: tuple[int, ...], normal: Floats) -> Subproblem:
        values = np.array([self._values[k] for k in rows])
        extent = values.max(axis=0) - values.min(axis=0)
        asked = self._solves.weighted_sum(normal, extent, self.vertices[rows[-1]], "facet")
        # A small model's sums are solved in a series, which is quicker than setting each basis.
        is_small = self._task.problem.variable_count <= tolerances.MOST_FOR_PLAIN_LP
        return asked.starting(basis=b"") if is_small and asked.start.basis else asked

    def conclude(self) -> None:
        task, hull = self._task, self._hull
        corners, facets = facets_of(hull, len(self.vertices))
        supports = [self._settled.get(j) for j in hull.facets]
        around, span = facets_at(facets), np.ptp(self._values, axis=0) + self._known.scale
        designs = [self.vertices[k].design for k in corners]
        designs = [
            proven(design, [s for j in sorted(around[k]) if (s := supports[j])], span) or design
            for k, design in enumerate(designs)
        ]
        task.nominate(designs)
        task.evidence.is_whole = all(supports) and hull.is_sound
        task.evidence.faces = [
            tuple(designs[k] for k in members)
            for members, meeting in efficient_faces(facets).items()
            if all(supports[j] for j in meeting)
        ]
        if not task.evidence.is_whole:
            task.evidence.note(Unfinished.OPEN_FACETS())


def _nearest_next(places: Floats) -> list[int]:
    """A path through all the rows that always goes on to the nearest."""
    distances, path = squared_distances(places, places), [0]
    for _ in range(len(places) - 1):
        distances[:, path[-1]] = np.inf
        path.append(int(distances[path[-1]].argmin()))
    return path
