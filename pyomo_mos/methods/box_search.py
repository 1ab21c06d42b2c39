"""Chooses which boxes to look into next, and how."""

from collections import Counter
from dataclasses import replace

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.methods.base import Design, Task
from pyomo_mos.methods.box_questions import Grid, Ray, Slab, second_look, tie_break
from pyomo_mos.methods.box_record import BoxRecord
from pyomo_mos.methods.placement import nearest
from pyomo_mos.scalarizations import SCALARIZATIONS
from pyomo_mos.subproblems import Outcome, Search, Status, Subproblem

_BATCH = 8
_ALIKE = 0.6  # a batch holds boxes at least this share as wide as its first


class BoxSearch:
    """Asks about each open box in up to three ways, each time only if it is still open.

    First a ray, for a well-placed efficient point. Then, if the front is `finite`, a slab and a
    strict slab; otherwise a ray whose bound loses nothing. `target` is the depth at which a box is
    closed, or None to spread points. `failed` has the boxes whose last solve settled nothing,
    and `unconfirmed` counts the empty ones whose second look did.
    """

    def __init__(self, task: Task, grid: Grid, finite: bool, target: float | None) -> None:
        self.record = BoxRecord(task, grid, finite)
        self.failed: set[bytes] = set()
        self._task, self._grid, self._finite, self._target = task, grid, finite, target
        self._region = self.record.region
        self._asked = Counter[bytes]()
        self._centres: dict[bytes, Floats] = {}
        self._ways = 1 if not task.solver_proves else 3 if finite else 2
        self._lead = 0
        self._confirmed: set[bytes] = set()
        self.unconfirmed = 0

    @property
    def open_corners(self) -> Floats:
        return self._region.corners[self._region.depth > (self._target or 0.0)]

    @property
    def room(self) -> float:
        wanted = self._task.points
        return np.inf if wanted == "all" else wanted - len(self.record.designs)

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
        record, grid, corners = self.record, self._grid, self._region.corners
        if self._region.depth.any() or not self._finite or self._task.doubt:
            return False
        designs = [design for design in record.incumbents.designs if record.is_missing(design)]
        # Where the neighbours of the points foresee a solver's answers, they are a check in
        # themselves, unless the steps are too many for a solver to count.
        is_blurred = any(grid.is_blurred(c, k) for c in corners for k in range(corners.shape[1]))
        if is_blurred or not record.incumbents.reliable:
            corners = corners[[corner.tobytes() not in self._confirmed for corner in corners]]
            outcomes = yield [second_look(grid, corner) for corner in corners]
            self._confirmed.update(corner.tobytes() for corner in corners)
            found = [Design.of(outcome, theorem=False) for outcome in outcomes if outcome.feasible]
            designs += [design for design in found if record.is_missing(design)]
            if failed := sum(
                o.status is not Status.INFEASIBLE and not o.feasible for o in outcomes
            ):
                self.unconfirmed += failed
        for design in designs:
            record.add_design(design)
        self._asked.clear()
        record.publish()
        return bool(designs)

    def _search(self) -> Search[None]:
        while not self.is_outdated and (corners := self._next_corners()).size:
            questions = [self._question(corner) for corner in corners]
            before = self._region.range
            outcomes = yield [self._started(question.subproblem()) for question in questions]
            doubtful = [
                design
                for question, outcome in zip(questions, outcomes, strict=True)
                if (design := self._learn(question, outcome))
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

    def _next_corners(self) -> Floats:
        corners = self.open_corners
        corners = corners[[self._asked[corner.tobytes()] < self._ways for corner in corners]]
        count = int(min(_BATCH, self.room, len(corners)))
        if count <= 0:
            return corners[:0]
        choose = self._broadest if self._is_enumerating else self._emptiest
        return corners[choose(corners, count)]

    def _broadest(self, corners: Floats, count: int) -> list[int]:
        """The largest slabs, as each may close the boxes inside it (Tamby and Vanderpooten)."""
        region = self._region
        sides = np.delete(corners, self._lead, axis=1)
        reach = np.minimum(corners - region.points.min(axis=0), 2 * region.range) + 1
        volume = np.delete(reach, self._lead, axis=1).prod(axis=1)
        chosen: list[int] = []
        while len(chosen) < count and volume.max() > 0:
            chosen.append(int(volume.argmax()))
            volume[(sides <= sides[chosen[-1]]).all(axis=1)] = 0
        return chosen

    def _emptiest(self, corners: Floats, count: int) -> list[int]:
        """The boxes whose centres are farthest from every point, and from each other."""
        factor = self._grid.unit / self.record.scale
        centres = np.array([self._centre(corner) for corner in corners]) * factor
        points = self._region.points * factor
        distance = np.linalg.norm(centres - points[nearest(points, centres, 1)[:, 0]], axis=1)
        least = _ALIKE * distance.max()
        chosen: list[int] = []
        while len(chosen) < count and distance.max() >= least:
            chosen.append(int(distance.argmax()))
            distance = np.minimum(distance, np.linalg.norm(centres - centres[chosen[-1]], axis=1))
            distance[chosen[-1]] = -1.0
        return chosen

    def _centre(self, corner: Floats) -> Floats:
        if corner.tobytes() not in self._centres:
            self._centres[corner.tobytes()] = self._region.centre(corner)
        return self._centres[corner.tobytes()]

    def _question(self, corner: Floats) -> Ray | Slab:
        grid, scale, incumbents = self._grid, self.record.scale, self.record.incumbents
        way = self._asked[corner.tobytes()]
        if way == 0 and self._ways == 3 and not self._target:
            looks_empty = incumbents.reliable and not incumbents.has_any_below(grid.inside(corner))
            way = int(self._is_enumerating or looks_empty)
        if way == 0 and self._target and np.isinf(corner).any():
            # An augmented ray bounds nothing here, and its point would only leave more such boxes.
            way = 1
        self._asked[corner.tobytes()] = way + 1
        if way and self._finite:
            return Slab(grid, corner, self._lead, way == 2 or grid.is_blurred(corner, self._lead))
        centre, direction = self._centre(corner), np.ones(len(corner))
        if not way and not self._target:
            scale = grid.scale_at(np.where(np.isfinite(corner), corner, centre), scale)
            sides = np.where(np.isfinite(corner), corner - centre, 0.0) * grid.unit / scale
            direction = np.maximum(sides / sides.max(), 0.01) if sides.max() > 0 else direction
        return Ray(grid, corner, centre, direction, scale, not way, self._target or None)

    def _started(self, subproblem: Subproblem) -> Subproblem:
        incumbents = self.record.incumbents
        start = incumbents.best_for(
            SCALARIZATIONS[subproblem.scalarization].form(subproblem.values)
        )
        return replace(subproblem, start=start, warm=incumbents.reliable and start is not None)

    def _learn(self, question: Ray | Slab, outcome: Outcome) -> Design | None:
        """Record an answer, and return its design if a tie-break should follow."""
        record, key = self.record, question.corner.tobytes()
        record.add_floor(question.floor(outcome))
        self.failed.discard(key)
        if not outcome.status.converged and outcome.status is not Status.INFEASIBLE:
            self.failed.add(key)
        if not outcome.feasible:
            return None
        design = Design.of(outcome, theorem=question.finds_efficient)
        # A solve that stopped at a sufficient bound has a design that is neither good nor needed.
        is_needless = self._target and self._region.depth_of(question.corner) <= self._target
        if is_needless or not record.is_new(design):
            return None
        # Enumeration replaces a weakly efficient point anyway, but slowly where ties abound.
        can_wait = self._is_enumerating and not record.ties_with_any(design, self._lead)
        record.add_design(design)
        return None if question.finds_efficient or can_wait else design

    def _break_ties(self, designs: list[Design]) -> Search[None]:
        if not designs:
            return
        record, gap = self.record, (self._target or 0.0) / 5
        outcomes = yield [
            replace(tie_break(self._grid, d.objectives, record.scale), start=d.x, gap=gap)
            for d in designs
        ]
        for outcome in outcomes:
            if outcome.feasible:
                record.add_design(Design.of(outcome))
        record.publish()
