"""Chooses which boxes to look into next, and how."""

from collections import Counter

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.evidence.shortcomings import Doubt
from pyomo_mos.geometry.point_sets import nearest
from pyomo_mos.methods.boxes.record import BoxRecord
from pyomo_mos.methods.boxes.subproblems import (
    MIP_GAPS_PER_WIDTH,
    Grid,
    Ray,
    Slab,
    second_look,
    tie_break,
)
from pyomo_mos.problem.analysis.granularity import granularities
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import Outcome, Search, Status, Subproblem

_BATCH = 8  # boxes at once; fixed, so that the front does not depend on the workers
_ALIKE = 0.6  # a batch holds boxes at least this share as wide as its first
_LEAST_DIRECTION = 0.01  # of a ray in any objective, so that each limit can give way


def is_whole_and_linear(problem: Problem) -> bool:
    is_linear = problem.is_linear and problem.variables.integer.all()
    return bool(is_linear and granularities(problem).all())


class BoxSearch:
    """The loop that solves subproblems for the open boxes until none is left.

    Each box gets up to three, each only if it is still open. First a `Ray`, for a well-placed
    efficient point. Then, if the front is `finite`, a `Slab` and a strict one; otherwise a ray
    without augmentation, whose bound is exact. `target` is the enclosure width at which a box is
    closed, or None to spread the `most` points. `failed` has the boxes whose last solve settled
    nothing, and `unconfirmed` counts the empty ones whose second look settled nothing.
    """

    def __init__(
        self, task: Task, grid: Grid, finite: bool, target: float | None, most: float
    ) -> None:
        self._most = most
        self.record = BoxRecord(task, grid, finite)
        self.failed: set[bytes] = set()
        self._task, self._grid, self._finite, self._target = task, grid, finite, target
        self._region = self.record.region
        self._asked = Counter[bytes]()
        self._centres: dict[bytes, Floats] = {}
        self._ways = 1 if not task.solver_proves else 3 if finite else 2
        self._lead = 0
        self._infeasible = np.empty(
            (0, len(grid.span))
        )  # the lower bounds that rest on that status
        self._confirmed: set[bytes] = set()
        self.unconfirmed = 0

    @property
    def open_upper_bounds(self) -> Floats:
        return self._region.uppers[self._region.width > (self._target or 0.0)]

    @property
    def room(self) -> float:
        return self._most - len(self.record.designs)

    def run(self) -> Search[None]:
        # The objective with the most values ties least, and one without a step cannot be limited.
        self._lead = int(np.where(self._grid.steps > 0, self._region.range, np.inf).argmax())
        self.record.publish()
        yield from self._search()
        while not self.is_outdated and (yield from self._look_again()):
            yield from self._search()

    @property
    def is_outdated(self) -> bool:
        return self.record.revised_span() is not None

    def _look_again(self) -> Search[bool]:
        """Check a front that seems complete; say whether that turned up a design."""
        record, grid, uppers = self.record, self._grid, self._region.uppers
        evidence = self._task.evidence
        if self._region.width.any() or not self._finite or evidence.noted(Doubt):
            return False
        designs = [design for design in evidence.found.efficient() if record.is_missing(design)]
        # Where the neighbours of the points foresee a solver's answers, they are a check in
        # themselves, unless the steps are too many for a solver to count.
        is_blurred = any(grid.is_blurred(c, k) for c in uppers for k in range(uppers.shape[1]))
        if not is_blurred and is_whole_and_linear(self._task.problem):
            # A bound that comes with a design is sound here, and the audit checks some.
            uppers = uppers[np.any((uppers[:, None] <= self._infeasible).all(axis=2), axis=1)]
        if is_blurred or not record.incumbents.reliable:
            uppers = uppers[[upper.tobytes() not in self._confirmed for upper in uppers]]
            outcomes = yield [second_look(grid, upper) for upper in uppers]
            self._confirmed.update(upper.tobytes() for upper in uppers)
            designs += [o.design for o in outcomes if o.design and record.is_missing(o.design)]
            self.unconfirmed += sum(
                o.status is not Status.INFEASIBLE and not o.design for o in outcomes
            )
        for design in designs:
            record.add_design(design)
        self._asked.clear()
        record.publish()
        return bool(designs)

    def _search(self) -> Search[None]:
        while not self.is_outdated and (uppers := self._next_boxes()).size:
            chosen_boxes = [self._subproblem_for(upper) for upper in uppers]
            before = self._region.range
            outcomes = yield [self._started(box.subproblem()) for box in chosen_boxes]
            doubtful = [
                design
                for box, outcome in zip(chosen_boxes, outcomes, strict=True)
                if (design := self._learn(box, outcome))
            ]
            self.record.publish()
            yield from self._break_ties(doubtful)
            if self._target and (self._region.range < before).any():
                self._asked.clear()  # the same gap now asks for tighter bounds

    @property
    def _is_enumerating(self) -> bool:
        """Two objectives give one chain of slabs, which a few rays cut into pieces for workers."""
        is_cut = self._task.problem.objective_count > 2 or len(self.record.designs) > _BATCH
        return self._target == 0 and self._task.points == "all" and is_cut

    def _next_boxes(self) -> Floats:
        uppers = self.open_upper_bounds
        uppers = uppers[[self._asked[upper.tobytes()] < self._ways for upper in uppers]]
        count = int(min(_BATCH, self.room, len(uppers)))
        if count <= 0:
            return uppers[:0]
        choose = self._broadest if self._is_enumerating else self._emptiest
        return uppers[choose(uppers, count)]

    def _broadest(self, uppers: Floats, count: int) -> list[int]:
        """The largest slabs: each may close the boxes inside it (Tamby and Vanderpooten, 2021)."""
        leads, volume = self._slabs(uppers)
        chosen: list[int] = []
        while len(chosen) < count and volume.max() > 0:
            chosen.append(k := int(volume.argmax()))
            volume[np.delete(uppers <= uppers[k], leads[k], axis=1).all(axis=1)] = 0
        return chosen

    def _slabs(self, uppers: Floats) -> tuple[Indices, Floats]:
        """For each box, the objective to minimise, and the size of the slab across the others.

        Where the box is bounded in that objective, a known point is a start for the solve.
        """
        region, count = self._region, uppers.shape[1]
        reach = np.minimum(uppers - region.points.min(axis=0), 2 * region.range) + 1
        volumes = np.column_stack([np.delete(reach, k, 1).prod(axis=1) for k in range(count)])
        leads = np.full(len(uppers), self._lead)
        if count > 2 and self._grid.steps.all():
            leads = np.where(np.isfinite(uppers), volumes, -np.inf).argmax(axis=1)
        return leads, volumes[np.arange(len(uppers)), leads]

    def _emptiest(self, uppers: Floats, count: int) -> list[int]:
        """The boxes whose centres are farthest from every point, and from each other."""
        factor = self._grid.unit / self.record.scale
        centres = np.array([self._centre(upper) for upper in uppers]) * factor
        points = self._region.points * factor
        distance = np.linalg.norm(centres - points[nearest(points, centres, 1)[:, 0]], axis=1)
        least = _ALIKE * distance.max()
        chosen: list[int] = []
        while len(chosen) < count and distance.max() >= least:
            chosen.append(int(distance.argmax()))
            distance = np.minimum(distance, np.linalg.norm(centres - centres[chosen[-1]], axis=1))
            distance[chosen[-1]] = -1.0
        return chosen

    def _centre(self, upper: Floats) -> Floats:
        if upper.tobytes() not in self._centres:
            self._centres[upper.tobytes()] = self._region.centre(upper)
        return self._centres[upper.tobytes()]

    def _subproblem_for(self, upper: Floats) -> Ray | Slab:
        grid, scale, incumbents = self._grid, self.record.scale, self.record.incumbents
        way = self._asked[upper.tobytes()]
        if way == 0 and self._ways == 3 and not self._target:
            looks_empty = incumbents.reliable and not incumbents.has_any_below(grid.inside(upper))
            way = int(self._is_enumerating or looks_empty)
        if way == 0 and self._target and np.isinf(upper).any():
            # An augmented ray bounds nothing here, and its point would only leave more such boxes.
            way = 1
        self._asked[upper.tobytes()] = way + 1
        if way and self._finite:
            lead = int(self._slabs(upper[None])[0][0])
            return Slab(grid, upper, lead, strict=way == 2 or grid.is_blurred(upper, lead))
        centre, direction = self._centre(upper), np.ones(len(upper))
        if not way and not self._target:
            scale = grid.scale_at(np.where(np.isfinite(upper), upper, centre), scale)
            sides = np.where(np.isfinite(upper), upper - centre, 0.0) * grid.unit / scale
            direction = (
                np.maximum(sides / sides.max(), _LEAST_DIRECTION) if sides.max() > 0 else direction
            )
        return Ray(
            grid, upper, centre, direction, scale, augmented=not way, width=self._target or None
        )

    def _started(self, subproblem: Subproblem) -> Subproblem:
        incumbents = self.record.incumbents
        x = incumbents.best_for(subproblem.form)
        return subproblem.starting(x=x, warm=incumbents.reliable and x is not None)

    def _learn(self, box: Ray | Slab, outcome: Outcome) -> Design | None:
        """Record an answer, and return its design if a tie-break should follow."""
        record, key = self.record, box.upper.tobytes()
        record.add_lower_bound(bound := box.lower_bound(outcome))
        if bound is not None and outcome.status is Status.INFEASIBLE:
            self._infeasible = np.vstack([self._infeasible, bound])
        self.failed.discard(key)
        if not outcome.is_as_asked and outcome.status is not Status.INFEASIBLE:
            self.failed.add(key)
        if (design := outcome.design) is None:
            return None
        # A solve that stopped at a sufficient bound has a design that is neither good nor needed.
        is_needless = self._target and self._region.width_of(box.upper) <= self._target
        if is_needless or not record.is_new(design):
            return None
        # Enumeration replaces a weakly efficient point anyway, but slowly where ties abound.
        lead = box.lead if isinstance(box, Slab) else self._lead
        can_wait = self._is_enumerating and not record.ties_with_any(design, lead)
        record.add_design(design)
        return None if box.subproblem().weight.all() or can_wait else design

    def _break_ties(self, designs: list[Design]) -> Search[None]:
        if not designs:
            return
        record, gap = self.record, (self._target or 0.0) / MIP_GAPS_PER_WIDTH
        outcomes = yield [
            tie_break(self._grid, d, record.scale).stopping(mip_gap=gap) for d in designs
        ]
        for outcome in outcomes:
            if outcome.design:
                record.add_design(outcome.design)
        record.publish()
