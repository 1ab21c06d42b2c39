"""The subproblems of the sandwich method, each started from the basis of a nearby vertex."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.geometry.hull import Facet
from pyomo_mos.geometry.planes import plane_of
from pyomo_mos.methods.sandwich.approximation import Approximation, Support, Vertex, priced
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import Label, Outcome, Search, Subproblem
from pyomo_mos.subproblems.scalarizations import BOUNDED_SUM, WEIGHTED_SUM

# A linear cost is scaled so that its facet is of size 1, unless its coefficients would then grow
# beyond these, where their rounding reaches the solver's absolute tolerances.
_MOST_USUAL_COST, _MOST_COST = 1e2, 1e7
_RETRY_SLACK = 1e-4  # after a failure: caps on an efficient blend leave only a single point
_MOST_FAILURES = 40  # splits that gave no plane, beyond one for each that did
_CAP_SLACK = 1e-9  # of a facet's extent, so that the blend itself meets the caps


def coefficient_sizes(problem: Problem) -> tuple[Floats, Floats]:
    """The usual and the largest scaled coefficient of each linear objective; 1 if it has none."""
    rows, sizes = problem.objective_terms.rows, problem.scaled_costs
    own = [np.sort(sizes[rows == k]) for k in range(problem.objective_count)]
    found = np.array([(row[(len(row) - 1) // 2], row[-1]) if len(row) else (1, 1) for row in own])
    return found[:, 0], found[:, 1]


class Solves:
    """The source of subproblems for an approximation, into which it enters their outcomes.

    `has_duals` says that the solver has returned multipliers. `fills` are designs that are kept out
    of the hull, and returned only if the run is stopped.
    """

    def __init__(self, task: Task, known: Approximation) -> None:
        self.task, self.known = task, known
        self.has_duals = False
        self.fills: list[Design] = []
        self._tried: set[object] = set()
        self._weak: set[Design] = set()  # from sums that left an objective out
        self._least_extent = tolerances.ANCHOR_ERROR * known.scale
        if known.is_exact:
            usual, largest = coefficient_sizes(task.problem)
            self._least_extent = np.maximum(usual / _MOST_USUAL_COST, largest / _MOST_COST)

    @property
    def are_cold(self) -> bool:
        """Whether each is a large LP's, from no basis, so that their number is all that counts."""
        task = self.task
        is_large = task.problem.variable_count > tolerances.MOST_FOR_PLAIN_LP
        return self.known.is_exact and is_large and self.has_duals and not task.solver_keeps_bases

    def modest_span(self) -> Floats:
        """The ranges over the vertices, but no more than each objective's terms at its best.

        One objective's optimum may be absurdly bad in another.
        """
        known = self.known
        best = [known.vertices[k] for k in known.values.argmin(axis=0)]
        sizes = np.array([vertex.noise[i] for i, vertex in enumerate(best)]) / self.task.precision
        # The terms may all be zero there, which leaves only the usual coefficient.
        return np.where(sizes > 2 * known.scale, np.minimum(sizes, known.span), known.span)

    def weighted_sum(
        self, normal: Floats, extent: Floats, start: Vertex | None, purpose: str
    ) -> Subproblem:
        """`extent` is the size, in each objective, of the part of the front that is looked at."""
        normal = normal / normal.sum()
        unit = normal @ np.maximum(extent, self._least_extent)
        origin = 0.0 if start is None else start.design.objectives
        values = WEIGHTED_SUM.pack(origin=origin, scale=1 / unit, weight=normal)
        label = Label(purpose, tuple(normal.tolist()))
        return self._started(
            Subproblem(scalarization=WEIGHTED_SUM.name, values=values, label=label), start
        )

    def solve(self, batch: list[Subproblem], is_partial: bool = False) -> Search[list[Outcome]]:
        """Solve, and add the designs and the planes to the approximation."""
        outcomes = yield batch
        found = [
            (design, outcome.basis or subproblem.start.basis or b"")
            for subproblem, outcome in zip(batch, outcomes, strict=True)
            if (design := self._learn(subproblem, outcome))
        ]
        self.known.add(found, is_partial)
        self.publish()
        return outcomes

    def publish(self) -> None:
        """Nominate what should be returned if the run ends now.

        A vertex that only minimises some objectives may be absurdly bad in the others, so it
        waits for its proof. The first objective's best design is kept all the same.
        """
        designs = [vertex.design for vertex in self.known.vertices] + self.fills
        first = min(designs, key=lambda design: design.objectives[0], default=None)
        self.task.nominate([d for d in designs if d not in self._weak or d is first])

    def is_open(self, facet: Facet) -> bool:
        # Designs without planes would be split between for ever.
        is_futile = len(self._tried) > 2 * len(self.task.evidence.planes) + _MOST_FAILURES
        return not is_futile and self.known.key(facet) not in self._tried

    def split(self, facets: Sequence[Facet]) -> Search[None]:
        """Minimise along each facet's normal, which settles it or finds a vertex beyond it."""
        known, batch = self.known, []
        for facet in facets:
            self._tried.add(known.key(facet))
            extent = np.ptp(known.values[list(facet.members)], axis=0)
            start = self._nearest(facet, extent)
            batch.append(self.weighted_sum(facet.normal, extent, start, "facet"))
        yield from self.solve(batch)

    def capped(
        self, objectives: Floats, extent: Floats, start: Vertex, is_retry: bool = False
    ) -> Subproblem:
        """For an efficient design that is nowhere worse than `objectives` (Benson, 1978).

        The cost is the start's own, so that its basis stays dual feasible.
        """
        extent = np.where(extent > start.noise, extent, self.known.span)
        extent = np.maximum(extent, self._least_extent)
        is_proven = start.design.proof and start.design.parameter is not None
        weight = np.array(start.design.parameter) * extent if is_proven else np.ones(len(extent))
        limit = np.full(len(extent), _RETRY_SLACK if is_retry else _CAP_SLACK)
        if len(extent) == 2 and is_proven and not is_retry:
            # That cost rises along the curve, so only the cap that the start breaks can bind.
            limit[int(start.design.objectives[1] < objectives[1])] = np.inf
        values = BOUNDED_SUM.pack(
            origin=objectives, scale=1 / extent, weight=weight / weight.sum(), limit=limit
        )
        return self._started(Subproblem(scalarization=BOUNDED_SUM.name, values=values), start)

    def designs_of(self, batch: list[Subproblem]) -> Search[list[Design | None]]:
        """Solve, and keep the planes but leave the hull as it is."""
        outcomes = yield batch
        return [self._learn(*pair) for pair in zip(batch, outcomes, strict=True)]

    def _started(self, subproblem: Subproblem, start: Vertex | None) -> Subproblem:
        if self.known.is_exact:
            return subproblem.starting(basis=start.basis if start else b"").stopping(uncut=True)
        if start is None:
            return subproblem
        return subproblem.starting(
            x=start.design.x, warm=True, multipliers=start.design.multipliers
        )

    def _nearest(self, facet: Facet, extent: Floats) -> Vertex:
        """The member whose own normal is most like the facet's."""

        def distance(vertex: Vertex) -> float:
            if vertex.design.parameter is None:
                return np.inf
            weights = np.array([vertex.design.parameter, facet.normal]) * extent
            weights /= np.maximum(weights.sum(axis=1, keepdims=True), tolerances.TINY)
            return float(np.abs(weights[0] - weights[1]).sum())

        return min((self.known.vertices[k] for k in facet.members), key=distance)

    def _learn(self, subproblem: Subproblem, outcome: Outcome) -> Design | None:
        """The outcome's design, with its prices if a plane that weighs all objectives has them."""
        if (design := outcome.design) is None:
            return None
        self.has_duals |= design.normal is not None
        if design.is_optimum and (plane := plane_of(subproblem, outcome)):
            is_exact = self.known.is_exact
            height = plane.normal @ design.objectives if is_exact else plane.offset + plane.margin
            # They are twice the size of a design, so they are kept only if needed.
            duals = design.duals if self.task.wants_duals or not is_exact else None
            self.known.add_support(support := Support(plane.normal, float(height), duals))
            if subproblem.weight.all() and plane.normal.all():
                return priced(design, [support], self.known.scale)
        design = replace(design, parameter=None, normal=None, duals=None)
        if not (design.proof or subproblem.weight.all()):
            self._weak.add(design)
        return design
