"""Refines a sandwich as far as the corners, the points or the gap need, and no further."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.evidence.shortcomings import Unfinished
from pyomo_mos.front.dominance import nondominated
from pyomo_mos.geometry.hull import Facet, facets_at
from pyomo_mos.geometry.planes import proven_gap
from pyomo_mos.methods.sandwich.approximation import Fit
from pyomo_mos.methods.sandwich.placement import Blend, at_vertices, covering, designs_of, evenly
from pyomo_mos.methods.sandwich.solves import Solves
from pyomo_mos.problem import tolerances
from pyomo_mos.search.efficiency import made_efficient
from pyomo_mos.search.task import MOST_POINTS
from pyomo_mos.subproblems.design import Design, objectives_of
from pyomo_mos.subproblems.exchange import Search
from pyomo_mos.subproblems.scalarizations import BOUNDED_SUM

# For `points`, in spacings between them.
_WIDEST = 3.5  # a wider facet holds several points, so settling it may save their solves
_MOST_SLIDE = 0.6  # by the planes' bound; a point's own solve then moves it a quarter as far
_MOST_ERROR = 0.2  # by which the front may pass any facet, also one that holds no point
# The most for the outline, of which a surface could take any number.
_SOLVES_PER_POINT, _SPARE_SOLVES = 2, 40

# For `gap`.
_ERROR_PER_GAP = 0.4  # by the planes' bound; blends then lie a tenth of the gap from the front
_FEW_SOLVES = 24  # if that many more make every point efficient, they are spent
_FEW_FACETS = 8  # a linear front with no more unsettled ones probably has few corners left
_MOST_TIGHTENINGS = 4  # halvings of the error, in case the points do not prove the gap
_MORE_POINTS = 1.02  # than the last gap suggests, so that the next try is enough

_SMALLEST_BATCH = 16  # otherwise the vertices at most double, so that the widest facets go first

# From a facet's fit and its extent in shares of the ranges: above 1, the facet is split.
Urgency = Callable[[Fit, list[float]], float]


class SandwichSearch:
    """The steps from the first vertices to a finished front."""

    def __init__(self, solves: Solves) -> None:
        self._solves, self._task, self._known = solves, solves.task, solves.known
        self._can_cap = BOUNDED_SUM.name in solves.task.solver_takes
        self._tested: set[object] = set()
        self._is_very_large = solves.task.problem.variable_count > tolerances.MOST_FOR_PLAIN_LP

    def corners(self) -> Search[None]:
        """Settle every edge of a curve."""
        task, known = self._task, self._known
        yield from self._refine(lambda _fit, extent: 2 + sum(extent))
        designs, is_settled = known.corners(), known.is_settled
        task.nominate(designs)
        task.evidence.is_whole = all(is_settled)
        task.evidence.faces = [
            tuple(designs[k] for k in members)
            for members, around in known.faces.items()
            if all(is_settled[j] for j in around)
        ]
        if not all(is_settled):
            task.evidence.note(Unfinished.OPEN_FACETS())

    def points(self, count: int) -> Search[None]:
        task, known = self._task, self._known
        is_cheap = known.is_exact and len(known.scale) == 2 and not self._is_very_large
        most_slide = _MOST_SLIDE / 2 if is_cheap else _MOST_SLIDE

        def urgency(fit: Fit, extent: list[float]) -> float:
            size, width = math.hypot(*extent), count ** (1 / known.dimension) - 1
            moved = min(fit.slide / most_slide, size / _MOST_ERROR)
            need = max(size / _WIDEST, moved, fit.error / _MOST_ERROR)
            return need * max(width, 1) / (math.sqrt(2) if known.dimension == 1 else 1.0)

        yield from self._settle_ends()
        yield from self._refine(urgency, _SOLVES_PER_POINT * count + _SPARE_SOLVES)
        while (yield from self._prove_vertices()):
            pass
        blends = yield from self._bisected(partial(self._placed, count), math.inf)
        designs = yield from self._efficient(blends, math.inf)
        if unproven := len(blends) - sum(bool(design.proof) for design in designs):
            task.evidence.note(Unfinished.UNPROVEN_POINTS(count=unproven))
        task.nominate(designs)

    def within(self, gap: float) -> Search[None]:
        task, known = self._task, self._known
        most = MOST_POINTS if task.points == "all" else task.points
        error = _ERROR_PER_GAP * gap
        yield from self._settle_ends()
        for _ in range(_MOST_TIGHTENINGS):
            is_changed = True
            while is_changed:
                yield from self._refine(partial(_error_over, error))
                is_changed = yield from self._prove_vertices()
            for _ in range(_FEW_SOLVES // _FEW_FACETS if known.is_exact else 0):
                if known.is_settled.count(False) <= _FEW_FACETS:
                    yield from self._refine(_always, 0)
            yield from self._prove_vertices()
            if len(known.scale) == 2:
                blends = yield from self._bisected(
                    partial(self._even_within, gap, most), _FEW_SOLVES
                )
            else:
                blends = yield from covering(task, known, gap - 2 * tolerances.VERTEX, most)
            task.nominate((yield from self._efficient(blends, _FEW_SOLVES)))
            values = objectives_of(task.nominees)
            if self._gap_of(values[nondominated(values, 0.0)]) <= gap:
                return
            if len(blends) >= most:
                cure = "raise gap" if most == MOST_POINTS else "raise it or leave it out"
                task.evidence.note(Unfinished.FEW_POINTS(points=most, cure=cure))
                return
            error /= 2
        task.evidence.note(Unfinished.FEW_PLANES())

    def _refine(
        self, urgency: Urgency, most: float = math.inf, is_wanted: Callable[[Facet], bool] = bool
    ) -> Search[bool]:
        """Split urgent facets in rounds, until `most` solves are passed; say if there were any."""
        known, spent = self._known, 0
        while spent <= most:
            facets = list(filter(self._solves.is_open, filter(is_wanted, known.facets)))
            columns, ranked = (known.values / known.span).T.tolist(), []
            for facet, fit in zip(facets, known.fits(facets), strict=True):
                if fit.support is None:
                    spread = ([column[k] for k in facet.members] for column in columns)
                    ranked.append((urgency(fit, [max(z) - min(z) for z in spread]), facet))
            ranked.sort(key=lambda pair: -pair[0])
            chosen = _apart([facet for need, facet in ranked if need > 1])
            if not chosen:
                break
            chosen = chosen[: max(_SMALLEST_BATCH, len(known.vertices))]
            # In order along the front, for a solver that goes on from its last basis.
            yield from self._solves.split(sorted(chosen, key=lambda facet: facet.members))
            spent += len(chosen)
        return spent > 0

    def _settle_ends(self) -> Search[None]:
        """On a linear curve, find the last and the first edge, for the ends and their prices."""
        known = self._known
        if known.is_exact and len(known.scale) == 2:
            yield from self._refine(_always, is_wanted=lambda f: len(known.values) - 1 in f.members)
            yield from self._refine(_always, is_wanted=lambda f: 0 in f.members)

    def _prove_vertices(self) -> Search[bool]:
        """Replace vertices that may be only weakly efficient; say whether there were any."""
        known, solves = self._known, self._solves
        doubtful = {
            k: vertex
            for k, (vertex, design) in enumerate(zip(known.vertices, known.corners(), strict=True))
            if not design.proof and vertex not in self._tested
        }
        if not doubtful:
            return False
        span, before = known.span, set(known.vertices)
        if known.is_exact:
            # The sum of a vertex's facets' normals is positive, and singles it out of the hull.
            normals = np.array([facet.normal / (facet.normal @ span) for facet in known.facets])
            around = facets_at(known.facets)
            outcomes = yield from solves.solve(
                [
                    solves.weighted_sum(normals[list(around[k])].sum(axis=0), span, v, "efficiency")
                    for k, v in doubtful.items()
                ]
            )
            # While the hull still changes, the same vertex has other facets to be tried with.
            if before == set(known.vertices) or not all(o.status.converged for o in outcomes):
                self._tested.update(doubtful.values())
        else:
            designs = [vertex.design for vertex in doubtful.values()]
            known.add([(d, b"") for d in (yield from made_efficient(self._task, designs, span))])
            self._tested.update(known.vertices)
        return True

    def _bisected(self, place: Callable[[], list[Blend]], most: float) -> Search[list[Blend]]:
        """The blends that `place` gives. On a curve, their edges are settled if a cap will not do.

        That is so for a solver that takes none, and for one whose price would be unknown.
        """
        known, blends = self._known, place()
        lacks_prices = known.is_exact and not self._solves.has_duals
        while len(known.scale) == 2 and (lacks_prices or not self._can_cap) and len(blends) <= most:
            wanted = {blend.members for blend in blends}
            if not (yield from self._refine(_always, 0, partial(_is_among, wanted))):
                break
            blends = place()
        return blends

    def _placed(self, count: int) -> list[Blend]:
        known = self._known
        # A cap is a dense row, which slows every pivot. On a large model that outweighs evenness.
        if known.is_exact and len(known.scale) == 2 and self._is_very_large:
            return at_vertices(known, count)
        return evenly(known, count, self._task.rng)

    def _even_within(self, gap: float, most: int) -> list[Blend]:
        """Evenly spaced blends on a curve, about as few as prove the gap."""
        known, count = self._known, 2
        while True:
            blends = evenly(known, count, self._task.rng)
            reached = self._gap_of(np.array([blend.objectives(known) for blend in blends]))
            # Twice the count of a straight front is enough, unless planes are missing.
            if reached <= gap or count >= min(most, 2 + 2 / gap):
                return blends
            wanted = 1 + (count - 1) * min(_MORE_POINTS * reached / gap, 1 / gap)
            count = int(min(max(wanted, count + 1), most, 3 + 2 / gap))

    def _gap_of(self, values: Floats) -> float:
        proven = proven_gap(values, self._task.evidence.planes, values[:0])
        # The points are evaluated once more, on the model as written.
        return math.inf if proven is None else proven[0] + tolerances.VERTEX

    def _efficient(self, blends: list[Blend], most: float) -> Search[list[Design]]:
        """The blends' designs. Unproven ones are solved for, unless there are more than `most`."""
        task, known, solves = self._task, self._known, self._solves
        designs = designs_of(task, known, blends)
        waiting = [
            k
            for k, design in enumerate(designs)
            if design is None or (not design.proof and len(blends[k].members) > 1)
        ]
        for is_retry in (False, True):
            if not (waiting and self._can_cap) or len(waiting) > most:
                break
            batch = []
            for blend in (blends[k] for k in waiting):
                start = known.vertices[blend.members[int(blend.shares.argmax())]]
                extent = np.ptp(known.values[list(blend.members)], axis=0)
                batch.append(solves.capped(blend.objectives(known), extent, start, is_retry))
            found = yield from solves.designs_of(batch)
            # If the run ends here, efficient vertices serve better than unproven blends.
            task.nominate(task.nominees + [design for design in found if design])
            yield []
            for k, design in zip(waiting, found, strict=True):
                designs[k] = design or designs[k]
            waiting = [k for k, design in zip(waiting, found, strict=True) if design is None]
        return [design for design in designs if design]


def _is_among(wanted: set[tuple[int, ...]], facet: Facet) -> bool:
    return facet.members in wanted


def _always(_fit: Fit, _extent: list[float]) -> float:
    return 2.0


def _error_over(error: float, fit: Fit, _extent: list[float]) -> float:
    return fit.error / error


def _apart(facets: list[Facet]) -> list[Facet]:
    """Without those that share an edge with an earlier one: both would often find one vertex."""
    chosen, taken = [], set[tuple[int, int]]()
    for facet in facets:
        edges = {(a, b) for a in facet.members for b in facet.members if a < b}
        if taken.isdisjoint(edges):
            chosen.append(facet)
            taken |= edges
    return chosen
