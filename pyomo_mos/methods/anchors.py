"""The anchors: each objective's own best design, with ties broken by the others in turn."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.methods.base import Design, Task
from pyomo_mos.methods.diagnosis import no_design_error, require_bounded
from pyomo_mos.methods.line_scan import LineScanner
from pyomo_mos.methods.starts import Sample, Start, draw_sample
from pyomo_mos.methods.ties import NUDGE, TIE, TieBreaker, priorities
from pyomo_mos.scalarizations import WEIGHTED_SUM
from pyomo_mos.subproblems import Outcome, Search, Status, Subproblem

_SCALE_ERROR = 300  # a guessed range that is off by more is corrected, and the solves repeated
_ROUNDS = 3
_MOSTLY = 0.98  # of a sample, leaving out the wildest
_MOST_HOPS = 4


@dataclass(frozen=True)
class Anchors:
    """`span` is each objective's range over the anchors, or a stand-in where they do not differ.

    `others` are the feasible designs met on the way. There is a `scanner` if starts disagreed.
    """

    designs: list[Design]
    utopia: Floats
    span: Floats
    conflict: bool
    others: list[Design]
    sample: Sample
    scanner: LineScanner | None

    @cached_property
    def proven(self) -> bool:
        return all(design.optimality == "global" for design in self.designs)

    @cached_property
    def objectives(self) -> Floats:
        return np.array([design.objectives for design in self.designs])


def find_anchors(task: Task, starts: int) -> Search[Anchors]:
    """Find the anchors, and leave them in `task.designs`: one design if nothing conflicts.

    Solvers' tolerances are absolute, so each objective is divided by its range. That is first
    guessed from a sample, and corrected once the anchors show it.
    """
    sample = draw_sample(task)
    search = _AnchorSearch(task, sample)
    guess = search.unit
    yield from search.first_minima(starts)
    for remaining in reversed(range(_ROUNDS)):
        yield from search.break_ties()
        span = search.span()
        fits = (span * _SCALE_ERROR >= search.unit) & (span <= _SCALE_ERROR * search.unit)
        if (fits | search.is_constant).all() or not remaining:
            break
        search.unit = np.where(
            fits | search.is_constant, search.unit, np.maximum(span, 1e-6 * search.unit)
        )
        yield from search.refine()

    designs = search.designs()
    # A range that shrank with each correction, or that no solve confirmed, was only noise.
    real = (span > 1e-6 * guess) | (fits & search.confirmed)
    conflict = bool(real.sum() > 1)
    task.designs = designs if conflict else [min(designs, key=search.total)]
    if any(design.optimality == "feasible" for design in designs):
        names = [
            n
            for n, d in zip(task.problem.objectives.names, designs, strict=True)
            if d.optimality == "feasible"
        ]
        task.undone.append(f"The solver did not reach the best value of {', '.join(names)}.")
    elif not conflict:
        task.notes.append("The objectives do not conflict: one design is best in all of them.")
    stand_in = _spread(sample.objectives, _MOSTLY)
    utopia = np.min([design.objectives for design in designs], axis=0)
    return Anchors(
        designs,
        utopia,
        np.where(real, span, stand_in),
        conflict,
        search.found,
        sample,
        search.scanner,
    )


class _AnchorSearch:
    def __init__(self, task: Task, sample: Sample) -> None:
        self.task, self.sample = task, sample
        self.count = task.problem.objective_count
        self.is_constant = task.problem.degrees[: self.count] == 0
        self.unit = _spread(sample.objectives, 0.5)
        self.origin = np.nan_to_num(sample.objectives, posinf=0.0, neginf=0.0).min(axis=0)
        self.best: list[Outcome] = []
        self.found: list[Design] = []
        self.confirmed = True
        self.scanner: LineScanner | None = None

    def first_minima(self, starts: int) -> Search[None]:
        task, sample = self.task, self.sample
        ranked = sample.ranked(WEIGHTED_SUM.form(self._values(np.eye(self.count))))
        queues = [[0, *(k for k in row.tolist() if k)] for row in ranked]
        tried: list[list[Outcome]] = [[] for _ in queues]
        # The second wave is for objectives whose starts all failed, or disagreed.
        for wave in (slice(starts), slice(starts, 0 if task.solver_proves else 3 * starts + 1)):
            jobs = [
                (i, k)
                for i, queue in enumerate(queues)
                if self._is_open(i, tried[i])
                for k in queue[wave]
            ]
            if not jobs:
                break
            outcomes = yield [self._minimise(i, Start(sample.x[k]), False, k > 0) for i, k in jobs]
            self._keep(outcomes)
            for (i, k), outcome in zip(jobs, outcomes, strict=True):
                require_bounded(task, i, outcome, sample.x[k], self.unit[i])
                tried[i].append(outcome)
            yield from _unless_cut_short(outcomes)

        everything = [outcome for own in tried for outcome in own]
        if not self.found:
            raise no_design_error(task, everything, sample)
        borrowed = [replace(o, status=Status.LIMIT, isolated=False) for o in everything]
        self.best = [self._best_of(i, own + borrowed) for i, own in enumerate(tried)]
        if not all(outcome.status.converged for outcome in self.best) and not task.solver_proves:
            yield from self.refine()
        if starts > 1 and (disputed := [i for i, own in enumerate(tried) if self._is_open(i, own)]):
            yield from self._hop_basins(disputed)

    def _hop_basins(self, objectives: list[int]) -> Search[None]:
        """Where starts disagreed, look for a better basin along lines through the best design."""
        self.scanner = scanner = LineScanner(self.task)
        for _ in range(_MOST_HOPS):
            if 3 * len(objectives) * scanner.cost > self.task.evaluations_left:
                return
            scans = {
                i: scanner.scan(_start(self.best[i]).x, partial(self._mostly, i))
                for i in objectives
            }
            objectives = [i for i, scanned in scans.items() if scanned.gain > 1e-6]
            if not objectives:
                return
            outcomes = yield [self._minimise(i, Start(scans[i].x), True, True) for i in objectives]
            self._keep(outcomes)
            for i, outcome in zip(objectives, outcomes, strict=True):
                if outcome.status.converged:
                    self.best[i] = self._best_of(i, [self.best[i], outcome])

    def _mostly(self, i: int, change: Floats) -> Floats:
        change = change / self.unit
        return change[:, i] + NUDGE * change.sum(axis=1)

    def refine(self) -> Search[None]:
        """Minimise each objective again, from its best design and at the present scale."""
        self.origin = self._table().min(axis=0)
        outcomes = yield [
            self._minimise(i, _start(o), True, False) for i, o in enumerate(self.best)
        ]
        self._keep(outcomes)
        self.confirmed = all(outcome.status.converged for outcome in outcomes)
        for i, outcome in enumerate(outcomes):
            require_bounded(self.task, i, outcome, self.sample.x[0], self.unit[i])
            if outcome.status.converged and self._z(outcome)[i] <= self._z(self.best[i])[i] + 1e-6:
                self.best[i] = outcome

    def break_ties(self) -> Search[None]:
        self.origin = self._table().min(axis=0)
        yield from TieBreaker(self.task, self.best, self.origin, self.unit).run()

    def designs(self) -> list[Design]:
        return [Design.of(outcome) for outcome in self.best]

    def total(self, design: Design) -> float:
        return float((design.objectives / self.unit).sum())

    def span(self) -> Floats:
        table, x = self._table(), np.array([outcome.x for outcome in self.best])
        if (np.ptp(x, axis=0) <= 1e-9 * self.task.problem.variable_scale).all():
            return np.zeros(self.count)
        span = np.ptp(table, axis=0)
        return np.where(span > 1e-13 * np.abs(table).max(axis=0), span, 0.0)

    def _minimise(self, i: int, start: Start, warm: bool, tentative: bool) -> Subproblem:
        values = self._values(np.eye(self.count)[i])
        return Subproblem(
            WEIGHTED_SUM.name, values, start.x, warm, None, tentative, purpose="anchor"
        )

    def _is_open(self, i: int, tried: list[Outcome]) -> bool:
        values = [self._z(outcome)[i] for outcome in tried if outcome.status.converged]
        return not values or max(values) - min(values) > 1e-4

    def _best_of(self, i: int, outcomes: list[Outcome]) -> Outcome:
        tied = [outcome for outcome in outcomes if outcome.feasible]
        for position, k in enumerate(priorities(i, self.count)):
            least = min(self._z(outcome)[k] for outcome in tied)
            tied = [outcome for outcome in tied if self._z(outcome)[k] <= least + 10 * TIE]
            if position == 0:
                tied = [outcome for outcome in tied if outcome.status.converged] or tied
        return tied[0]

    def _keep(self, outcomes: list[Outcome]) -> None:
        self.found += [
            Design.of(outcome, theorem=False) for outcome in outcomes if outcome.feasible
        ]
        self.task.designs = [Design(design.x, design.objectives) for design in self.found]

    def _values(self, weight: Floats) -> Floats:
        return WEIGHTED_SUM.pack(origin=self.origin, scale=1 / self.unit, weight=weight)

    def _z(self, outcome: Outcome) -> Floats:
        assert outcome.objectives is not None
        return (outcome.objectives - self.origin) / self.unit

    def _table(self) -> Floats:
        return np.array([outcome.objectives for outcome in self.best])


def _start(outcome: Outcome) -> Start:
    assert outcome.x is not None
    return Start(outcome.x, outcome.multipliers)


def _unless_cut_short(outcomes: list[Outcome]) -> Search[None]:
    """Give a run that ran out of time the chance to end, before no design is read as infeasible."""
    if not any(outcome.feasible for outcome in outcomes):
        yield []


def _spread(values: Floats, share: float) -> Floats:
    """A guess of each objective's range: from its least sampled value over a `share` of them."""
    ordered = np.sort(np.nan_to_num(values, posinf=0.0, neginf=0.0), axis=0)
    spread, most = (ordered[int(part * len(ordered))] - ordered[0] for part in (share, _MOSTLY))
    # An objective may be flat over most of the box.
    spread = np.where(spread > 1e-9 * most, spread, most)
    return np.where(spread > 0, spread, np.where(ordered[-1] > ordered[0], np.ptp(ordered, 0), 1.0))
