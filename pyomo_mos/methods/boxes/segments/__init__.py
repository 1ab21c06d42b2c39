"""The front of a mixed-integer model in two objectives, as the envelope of its slices' fronts.

A slice is the model with its integers fixed. Its front is a convex curve, which weighted sums trace
cheaply. One solve of the whole model then proves a whole run of the envelope: without the known
slices, it looks under the run's chord, and finds a new slice or nothing (after Soylu and Yıldız,
2016, and Perini, Boland, Pecin and Savelsbergh, 2020).
"""

import math
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.evidence.shortcomings import Unfinished
from pyomo_mos.geometry.planes import proven_gap
from pyomo_mos.geometry.upper_bounds import local_upper_bounds
from pyomo_mos.methods.boxes.segments import points
from pyomo_mos.methods.boxes.segments.envelope import Envelope, Piece
from pyomo_mos.methods.boxes.segments.tracing import TracedSlice, Tracer
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.transforms.exclusion import can_exclude
from pyomo_mos.search.anchors import Anchors
from pyomo_mos.search.task import Task, most_listed
from pyomo_mos.subproblems.design import Design, objectives_of
from pyomo_mos.subproblems.exchange import (
    Label,
    Search,
    Start,
    Status,
    Stop,
    Subproblem,
    designs_of,
)
from pyomo_mos.subproblems.scalarizations import BOUNDED_SUM

# Of a gap: how far designs may pass the envelope, and how far the points may be from it.
_DEPTH_SHARE, _STEP_SHARE = 0.3, 0.6
_DRAWN_IN = 5e-7  # of the ranges, at an end that is itself dominated
_MAGNIFIED = 100.0  # ranges in a subproblem, so that a solver's tolerances stay well below ours
_RUNS_PER_SOLVE, _MOST_AT_ONCE = 8, 8  # neighbouring runs often hide the same slice
_WIDE_HOLE = 0.05  # of both ranges
_MORE_SOLVES = 1.25  # times as many as when the points were last chosen, which takes a while
_SHRUNK = 0.9  # of the span, at which the search begins again with the envelope's own ranges


def by_segments(task: Task, anchors: Anchors) -> Search[None]:
    """The exact front of a linear model or, for a `gap`, points on a convex one's."""
    if not anchors.conflict:
        anchors.report(task)
        task.evidence.is_whole = anchors.proven
        return
    task.evidence.tolerance = 0.0  # the envelope has told ties from differences already
    span, designs = anchors.span, anchors.designs + task.evidence.known
    while True:
        search = _Search(task, span)
        try:
            yield from search.run(designs)
        finally:
            search.publish()
        if not search.is_outdated:
            return search.conclude()
        span, designs = search.envelope.ranges, task.nominees


class _Run(NamedTuple):
    """Neighbouring pieces of one slice, which end at x = `end`."""

    pieces: list[Piece]
    end: float

    @property
    def ends(self) -> Floats:
        first, last = self.pieces[0], self.pieces[-1]
        return np.array([[first.x, first.edge.at(first.x)], [self.end, last.edge.at(self.end)]])


class _Search:
    """The envelope, and the solves that lower or prove it. `span` stands for the ranges."""

    def __init__(self, task: Task, span: Floats) -> None:
        self._task, self._span, self.envelope = task, span, Envelope()
        self._depth = max(_DEPTH_SHARE * (task.gap or 0.0), tolerances.DOMINANCE)
        self._tracer = Tracer(task, self.envelope, span, self._depth if task.gap else 0.0)
        self._slices: dict[bytes, TracedSlice] = {}
        self._excluded: list[TracedSlice] = []  # those that are traced, and that a row can cut off
        self._splits: set[float] = set()  # each x at which a run must end
        self._loose: set[float] = set()  # and each end of one that a solver's tolerance passed
        self._is_listed = False

    @property
    def is_outdated(self) -> bool:
        """Whether an anchor that set the span has proved dominated."""
        ranges = self.envelope.ranges
        has_range = (ranges > tolerances.ANCHOR_ERROR * self._depth * self._span).all()
        return bool(has_range and (ranges < _SHRUNK * self._span).any())

    def run(self, designs: list[Design]) -> Search[None]:
        yield from self._take(designs)
        yield from self._fill_holes()
        solves = shown = 0
        while (runs := self._open_runs()) and not self.is_outdated:
            if len(self.envelope.pieces) > most_listed(self._task.problem):
                self._task.evidence.note(Unfinished.TOO_LARGE())
                return
            if solves >= _MORE_SOLVES * shown:
                self.publish()
                shown = solves
            runs.sort(key=self._extent, reverse=True)
            runs = runs[: min(1 + len(runs) // _RUNS_PER_SOLVE, _MOST_AT_ONCE)]
            yield from self._prove(runs)
            solves += len(runs)

    def _fill_holes(self) -> Search[None]:
        """Look under the chord of each wide jump first, so that a stopped run is spread."""
        tried: set[bytes] = set()
        while not self.is_outdated:
            self.publish()
            chords = [
                np.array([[level.x, level.edge.y], [after.x, after.edge.at(after.x)]])
                for level, after in pairwise(self.envelope.pieces[1:])
                if not level.edge.slope
            ]
            wide = [c for c in chords if (np.abs(c[1] - c[0]) > _WIDE_HOLE * self._span).all()]
            if not (wide := [chord for chord in wide if chord.tobytes() not in tried]):
                return
            tried.update(chord.tobytes() for chord in wide)
            outcomes = yield [self._subproblem(chord, self._depth) for chord in wide]
            yield from self._take(designs_of(outcomes))

    def publish(self) -> None:
        task, evidence = self._task, self._task.evidence
        if len(self.envelope.pieces) < 2:
            return
        segments = points.segments_of(self.envelope, self._tolerance)
        if task.gap:
            task.nominate(points.within(task, segments, _STEP_SHARE * task.gap * self._span))
        else:
            ends = points.corners(task, segments)
            designs = dict.fromkeys(design for own in ends for design in own)
            task.nominate(sorted(designs, key=lambda design: -design.rank))
            evidence.faces = [own for own in ends if len(own) > 1 and all(d.proof for d in own)]
            wanted = [len({one.start, one.end}) for one in segments]
            self._is_listed = list(map(len, ends)) == wanted
        if task.nominees:
            uppers = local_upper_bounds(objectives_of(task.nominees))
            evidence.lower_bounds = self.envelope.lower_bounds(uppers, self._span)

    def conclude(self) -> None:
        task, evidence = self._task, self._task.evidence
        if left := sum(not piece.depth < math.inf for piece in self.envelope.pieces):
            evidence.note(Unfinished.OPEN_REGIONS(count=left))
        elif task.gap:
            proven = proven_gap(
                objectives_of(task.nominees), evidence.planes, evidence.lower_bounds
            )
            if proven is None or proven[0] > task.gap:
                evidence.note(Unfinished.FEW_PLANES())
        elif self._is_listed:
            evidence.is_whole = True
        else:
            evidence.note(Unfinished.FEW_PLANES())

    def _take(self, designs: list[Design]) -> Search[None]:
        """Trace their slices. Where a slice's front is not exact, they add to it."""
        problem, new = self._task.problem, []
        for design in designs:
            own = self._slices.setdefault(self._key(design), TracedSlice(design))
            new += [own] * (own.found is design and not own.designs)
        new = list(dict.fromkeys(new))
        if new:
            yield from self._tracer.trace(new)
        for own in new:
            if own.depth <= self._depth and can_exclude(problem, own.found.x):
                self._excluded.append(own)
        for design in designs:
            own = self._slices[self._key(design)]
            if own.depth > tolerances.DOMINANCE:
                own.designs.append(design)
                self._tracer.publish(own)

    def _key(self, design: Design) -> bytes:
        return design.x[self._task.problem.variables.integer].tobytes()

    def _open_runs(self) -> list[_Run]:
        """A slice lies under its own chords, so unless it is cut off, each edge is a run."""
        excluded, numbered, count, last = set(self._excluded), [], 0, None
        for piece, end in self.envelope.spans():
            owner = piece.edge.owner
            is_joined = owner is last and owner in excluded and piece.x not in self._splits
            count += not (is_joined and piece.depth == math.inf and end < math.inf)
            last = owner if piece.depth == math.inf else None
            if piece.depth == math.inf:
                numbered.append((count, piece, end))
        groups = (list(group) for _, group in groupby(numbered, lambda row: row[0]))
        return [_Run([piece for _, piece, _ in group], group[-1][2]) for group in groups]

    def _extent(self, run: _Run) -> float:
        with np.errstate(invalid="ignore"):
            return float(np.nansum(np.abs(np.diff(run.ends, axis=0)) / self._span))

    def _tolerance(self, x: float, y: float) -> tuple[float, float]:
        across, down = self._least(np.array([x, y]), _DRAWN_IN).tolist()
        return across, down

    def _least(self, place: Floats, share: float) -> Floats:
        """This share of the ranges, or of a tail's head, but no less than rounding allows."""
        scale = (
            self._span if self._task.gap else self._task.evidence.tails.scale_at(place, self._span)
        )
        return np.maximum(share * scale, 10 * tolerances.CANCELLED * np.abs(place))

    def _prove(self, runs: list[_Run]) -> Search[None]:
        outcomes = yield [self._subproblem(run.ends, self._depth_of(run)) for run in runs]
        left, designs = [], list[Design]()
        for run, outcome in zip(runs, outcomes, strict=True):
            depth = self._depth_of(run)
            if outcome.status is Status.INFEASIBLE or outcome.bound >= -_MAGNIFIED * depth:
                self._settle(run, depth)
            elif outcome.status is not Status.SKIPPED:
                left.append(run)
                designs += [outcome.design] if outcome.design else []
        count = len(self._excluded)
        yield from self._take(designs)
        present = set(self.envelope.pieces) if left else set()
        for run in left:
            if present.issuperset(run.pieces) and self._ends_at(run):
                self._after_no_gain(run, len(self._excluded) > count)

    def _ends_at(self, run: _Run) -> bool:
        return any(
            piece == run.pieces[-1] and end == run.end for piece, end in self.envelope.spans()
        )

    def _settle(self, run: _Run, depth: float) -> None:
        """A level piece that leads up to a run lies within what the run's solve has searched."""
        (start, top), pieces = run.ends[0], self.envelope.pieces
        before = pieces[max(self.envelope.place_of(start) - 1, 0)]
        if before.depth == math.inf and not before.edge.slope and before.edge.y <= top < math.inf:
            start = before.x
        self.envelope.settle(start, run.end, depth)

    def _after_no_gain(self, run: _Run, has_new_cut: bool) -> None:
        """The solve neither proved the run nor lowered it."""
        if len(run.pieces) > 1:
            self._splits.add(run.pieces[len(run.pieces) // 2].x)
        elif not has_new_cut and self._depth_of(run) < tolerances.REFUTED:
            self._loose.add(run.end)
        elif not has_new_cut:
            self.envelope.settle(run.pieces[0].x, run.end, math.nan)

    def _depth_of(self, run: _Run) -> float:
        return tolerances.REFUTED if run.end in self._loose else self._depth

    def _subproblem(self, ends: Floats, depth: float) -> Subproblem:
        """For a design that lies under the chord between two ends, by more than `depth`."""
        (x, top), (right, low) = ends
        corner = np.array([right, top])
        origin = np.where(np.isfinite(ends[0]), ends[0], [right, self.envelope.pieces[-1].edge.y])
        unit = self._least(np.minimum(origin, ends[1]), self._depth) / self._depth
        if top == math.inf or top == low:
            weight = np.eye(2)[int(top == low < math.inf)]
        else:
            weight = np.array([top - low, right - x]) * unit
            weight /= weight.sum()
        limit = _MAGNIFIED * ((corner - origin) / unit - depth)
        limit[weight == 1] = np.inf
        # A slice that only touches the run could leak into it, by the tolerance on integers.
        reach, high = (corner + tolerances.PROVEN * self._span).tolist()
        near = [own for own in self._excluded if own.ideal[0] < reach and own.ideal[1] < high]
        integer = self._task.problem.variables.integer
        return Subproblem(
            scalarization=BOUNDED_SUM.name,
            values=BOUNDED_SUM.pack(
                origin=origin, scale=_MAGNIFIED / unit, weight=weight, limit=limit
            ),
            excluded=np.reshape([own.found.x[integer] for own in near], (-1, integer.sum())),
            start=Start(is_deliberate=True),
            stop=Stop(bound_target=-_MAGNIFIED * depth),
            label=Label("box"),
        )
