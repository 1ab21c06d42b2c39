"""The anchors: each objective's own best design, with ties broken by the others in turn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.methods.base import Design, Task
from pyomo_mos.methods.common.diagnosis import no_design_error, require_bounded
from pyomo_mos.methods.common.lexicographic import NUDGE, TIE, LexicographicSolver, priorities
from pyomo_mos.methods.common.line_scan import LineScanner
from pyomo_mos.methods.common.starts import Sample, Start, draw_sample
from pyomo_mos.methods.common.tails import Tails, head_of, is_steep, possible_heads
from pyomo_mos.subproblems.exchange import Outcome, Search, Status, Subproblem
from pyomo_mos.subproblems.scalarizations import BOUNDED_SUM, WEIGHTED_SUM

_SCALE_ERROR = 300  # a guessed range that is off by more is corrected, and the solves repeated
_ROUNDS = 3
_FINEST = 1e-9  # of a range: the finest scale at which an anchor is solved again
_NOISE = 1e-5  # of the local scale: a range below it may come from tolerances alone
_LEAST_UNIT = 1e-14  # of the guessed range; a smaller one is rounding
_SECOND_LOOK = (
    1e-3  # of the guessed range: finer than the first solves, and not so fine as the last
)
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
    real = yield from search.settle(guess)
    # "No conflict" ends the search. Where it would be a proof, it needs a second look.
    is_provable = task.solver_proves or (task.problem.is_convex and not task.problem.has_integers)
    if real.sum() < 2 and is_provable and (yield from search.look_again(guess)):
        real = yield from search.settle(guess)
    conflict = bool(real.sum() > 1)
    if conflict:
        yield from search.find_tails(real)

    designs, span = search.designs(), search.span()
    task.designs = designs if conflict else [min(designs, key=search.total)]
    if any(design.optimality == "feasible" for design in designs):
        names = [
            n
            for n, d in zip(task.problem.objectives.names, designs, strict=True)
            if d.optimality == "feasible"
        ]
        task.undone.append(f"The solver did not reach the best value of {', '.join(names)}.")
    elif not conflict:
        is_proven = not task.doubt and all(design.optimality == "global" for design in designs)
        task.notes.append(
            "The objectives do not conflict: one design is best in all of them."
            if is_proven
            else "The objectives do not conflict, as far as the solver can tell without a proof: "
            "one design is the best found in all of them."
        )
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

    def settle(self, guess: Floats) -> Search[Flags]:
        """Break the ties, at the scale of the ranges; return which objectives have a range."""
        for remaining in reversed(range(_ROUNDS)):
            yield from self.solve_lexicographically()
            span = self.span()
            fits = (span * _SCALE_ERROR >= self.unit) & (span <= _SCALE_ERROR * self.unit)
            # A solve that settled for a share of too large a unit may have missed the whole range.
            is_rough = np.array([not outcome.status.converged for outcome in self.best])
            fits &= ~(self.task.solver_proves & is_rough & (self.unit > 3 * span))
            if (fits | self.is_constant).all() or not remaining:
                break
            # Finer than this, a solver only finds ways to use its own tolerances.
            local = self._local_scale(guess)
            finest = np.where(span < _NOISE * local, np.minimum(1e-3 * local, self.unit), 0.0)
            wanted = np.maximum(np.maximum(span, 1e-6 * self.unit), finest)
            if (fits | self.is_constant | (wanted == self.unit)).all():
                break
            self.unit = np.where(fits | self.is_constant, self.unit, wanted)
            yield from self.refine()
        # A range that shrank with each correction, or that no solve confirmed, was only noise.
        return (span > 1e-6 * guess) | (fits & self.confirmed)

    def look_again(self, guess: Floats) -> Search[bool]:
        """Minimise each objective independently of the solves so far; say whether one gained."""
        # The guess may be the very fault, so the design's own surroundings give a scale too.
        task, local = self.task, self._local_scale(guess)
        self.origin = self._table().min(axis=0)
        self.unit = np.minimum(_SECOND_LOOK * guess, np.where(local > 0, local, np.inf))
        asked = [
            self._minimise(i, Start(self.sample.x[0]), False, False) for i in range(self.count)
        ]
        outcomes = yield [replace(subproblem, independent=True) for subproblem in asked]
        self._keep(outcomes)
        gained = False
        for i, (held, outcome) in enumerate(zip(self.best, outcomes, strict=True)):
            if outcome.feasible and self._z(outcome)[i] < self._z(held)[i] - 1e-3:
                self.best[i], gained = outcome, True
            elif held.status.converged:
                is_proven = outcome.status is Status.OPTIMAL
                self.best[i] = replace(held, status=Status.OPTIMAL if is_proven else Status.LOCAL)
        if (
            not gained
            and task.solver_proves
            and any(o.status is not Status.OPTIMAL for o in outcomes)
        ):
            task.doubt = task.doubt or "A second look did not confirm that nothing conflicts."
        return gained

    def _local_scale(self, guess: Floats) -> Floats:
        """How much each objective changes as an anchor's variables do by a tenth; 0 if hardly."""
        x, variables = _start(self.best[0]).x, self.task.problem.variables
        moved = x * (1 + np.random.default_rng(0).uniform(-0.1, 0.1, (4, len(x))))
        nearby = self.task.assess(np.clip(moved, variables.lower, variables.upper)).objectives
        local = np.ptp(np.nan_to_num(nearby, posinf=0.0, neginf=0.0), axis=0)
        return np.where(local > _LEAST_UNIT * guess, local, 0.0)

    def find_tails(self, real: Flags) -> Search[None]:
        """See how much each suspect objective trades within a sliver of its range."""
        task, coarse, span = self.task, self.unit, np.where(real, self.span(), self.unit)
        designs = np.array([outcome.x for outcome in self.best])
        # Not the anchors' own values, which breaking a tie has moved by a hair.
        least = np.min([design.objectives for design in self.found], axis=0)
        heads = np.full(self.count, np.inf)
        for i, widths in possible_heads(task.problem, designs, least, span).items():
            if not real[i]:
                continue
            # Its anchor was only as exact as a share of the whole range.
            held, confirmed = self.best[i], self.confirmed
            self.unit = np.where(
                np.arange(self.count) == i, max(widths[0], _FINEST * span[i]), span
            )
            yield from self.refine([i])
            if self.best[i] is not held:
                yield from self.solve_lexicographically([i])
            end = self._table()[i]
            outcomes = yield [self._within_head(i, width, end, span) for width in widths]
            for outcome in outcomes:
                change = (
                    (outcome.objectives - end) / span if outcome.feasible else np.zeros(self.count)
                )
                # A gain for nothing is a tie that was left unbroken, and no tail.
                if change[i] * span[i] <= 1e-5 * widths[0] and is_steep(0.0, -change.sum()):
                    held = self.best[i] = replace(outcome, status=Status.LOCAL, multipliers=None)
                    end = self._table()[i]
            gains = [
                np.delete((end - outcome.objectives) / span, i).sum()
                if outcome.objectives is not None and outcome.objectives[i] <= end[i] + 2 * width
                else 0.0
                for width, outcome in zip(widths, outcomes, strict=True)
            ]
            heads[i] = span[i] * head_of(widths / span[i], np.array(gains))
            if heads[i] == np.inf:
                self.best[i] = held
            self.unit, self.confirmed = coarse, confirmed
        task.tails = Tails(self._table().min(axis=0), heads)

    def _within_head(self, i: int, width: float, end: Floats, span: Floats) -> Subproblem:
        """The best of the other objectives that objective i can afford with `width` to spend."""
        own = np.arange(self.count) == i
        scale, weight = 1 / np.where(own, width, span), np.where(own, 1e-4, 1.0)
        if BOUNDED_SUM.name in self.task.solver_takes:
            limit = np.where(own, 1.0, np.inf)
            name = BOUNDED_SUM.name
            values = BOUNDED_SUM.pack(origin=end, scale=scale, weight=weight, limit=limit)
        else:
            name, values = (
                WEIGHTED_SUM.name,
                WEIGHTED_SUM.pack(origin=end, scale=scale, weight=1),
            )
        return Subproblem(
            name, values, self.best[i].x, True, None, True, purpose="anchor", mip_gap=0.01
        )

    def refine(self, objectives: Sequence[int] = ()) -> Search[None]:
        """Minimise these objectives, or all, again from their best designs at the new scale."""
        self.origin = self._table().min(axis=0)
        objectives = objectives or range(self.count)
        # At a scale that is too fine, a global solver may branch for ever.
        brief = self.task.solver_proves
        outcomes = yield [self._minimise(i, _start(self.best[i]), True, brief) for i in objectives]
        self._keep(outcomes)
        self.confirmed = all(outcome.status.converged for outcome in outcomes)
        for i, outcome in zip(objectives, outcomes, strict=True):
            require_bounded(self.task, i, outcome, self.sample.x[0], self.unit[i])
            gain = self._z(self.best[i])[i] - self._z(outcome)[i] if outcome.feasible else -np.inf
            if gain >= (-1e-6 if outcome.status.converged else 1e-3 if brief else np.inf):
                self.best[i] = outcome

    def solve_lexicographically(self, objectives: Sequence[int] = ()) -> Search[None]:
        self.origin = self._table().min(axis=0)
        yield from LexicographicSolver(self.task, self.best, self.origin, self.unit).run(
            objectives or range(self.count)
        )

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

    def _minimise(self, i: int, start: Start, warm: bool, exploratory: bool) -> Subproblem:
        values = self._values(np.eye(self.count)[i])
        return Subproblem(
            WEIGHTED_SUM.name, values, start.x, warm, None, exploratory, purpose="anchor"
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
            Design.of(outcome, guarantees_efficiency=False)
            for outcome in outcomes
            if outcome.feasible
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
