"""The pay-off table (Benayoun, de Montgolfier, Tergny and Laritchev, 1971)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.granularity import granularities
from pyomo_mos.search.diagnosis import no_design_error, require_bounded
from pyomo_mos.search.floor import Floor
from pyomo_mos.search.lexicographic import LexicographicSolver, priorities
from pyomo_mos.search.line_scan import LineScanner
from pyomo_mos.search.rare_designs import rare_designs
from pyomo_mos.search.starts import Sample
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design, objectives_of
from pyomo_mos.subproblems.exchange import (
    Label,
    Outcome,
    Search,
    Start,
    Stop,
    Subproblem,
    designs_of,
)
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM

# Multistart.
_SECOND_WAVE = 3  # times as many starts in all, for an objective whose first ones disagree
_MOST_HOPS = 4  # to a better basin; the method's own search goes on from there
_SCANS_IN_RESERVE = 3  # the evaluations left must pay for this many times a round of scans
_TIED = 10 * tolerances.TIE  # starts that reach one minimum differ by more than one solve's error

# Correcting the unit, which is the guess of an objective's range.
_MOST_ROUNDS = 3  # two corrections of up to a million each
_UNIT_ERROR = 300  # a unit that is off by more puts the solver's tolerances beyond ours
_ROUGH_UNIT_ERROR = 3  # the same for a solve that settled for a MIP gap
_LARGEST_CORRECTION = 1e-6  # in one round, since a range of zero may be an unsolved one
_FINER = 1e-3  # of a scale: fine enough to show a missed gain, and coarse enough to solve
_CLEAR_GAIN = 1e-3  # of the unit: more than a solver's tolerances explain
_NOISE = 1e-5  # of the local scale: a range below it may come from tolerances alone
_SAME_DESIGN = 1e-9  # of each variable's scale
_LOCAL_STEP, _LOCAL_SAMPLES = 0.1, 4  # relative moves of a design that show its local scale

_MOSTLY = 0.98  # of a sample, leaving out the wildest values
_FLAT = 1e-9  # of that range: the objective is constant over half of the box


class PayoffTable:
    """The search for one design for each objective: best in it, then in the others in turn.

    `rows` has those designs. Solvers' tolerances are absolute, so each objective is divided by
    `unit`, its range. That is first guessed from a sample, and corrected once the rows show it.
    """

    def __init__(self, task: Task, sample: Sample) -> None:
        self.task, self.sample = task, sample
        self.count = task.problem.objective_count
        self.unit = self._guess = sampled_range(sample.objectives, 0.5)
        self.rows: list[Design] = []
        self.scanner: LineScanner | None = None
        self._origin = np.nan_to_num(sample.objectives, posinf=0.0, neginf=0.0).min(axis=0)
        self._is_confirmed = True

    def values(self) -> Floats:
        """The table itself, of shape (objectives, objectives)."""
        return objectives_of(self.rows)

    def span(self) -> Floats:
        """Each objective's range over the rows; 0 where that is rounding."""
        table, x = self.values(), np.array([design.x for design in self.rows])
        if (np.ptp(x, axis=0) <= _SAME_DESIGN * self.task.problem.variable_scale).all():
            return np.zeros(self.count)
        span = np.ptp(table, axis=0)
        return np.where(span > tolerances.CANCELLED * np.abs(table).max(axis=0), span, 0.0)

    def minimise_each(self, starts: int) -> Search[None]:
        task, sample = self.task, self.sample
        ranked = sample.ranked(WEIGHTED_SUM.form(self._packed(np.eye(self.count))))
        queues = [[0, *(k for k in row.tolist() if k)] for row in ranked]
        tried: list[list[Outcome]] = [[] for _ in queues]
        last = 0 if task.solver_proves else _SECOND_WAVE * starts + 1
        for wave in (slice(starts), slice(starts, last)):
            unsettled = [i for i, own in enumerate(tried) if self._is_disputed(i, own)]
            if not (jobs := [(i, k) for i in unsettled for k in queues[i][wave]]):
                break
            outcomes = yield from self._solve(
                [self._minimise(i, Start(sample.x[k]), exploratory=k > 0) for i, k in jobs]
            )
            for (i, k), outcome in zip(jobs, outcomes, strict=True):
                require_bounded(task, i, outcome, sample.x[k], self.unit[i])
                tried[i].append(outcome)
            if not designs_of(outcomes):
                yield []  # a run that is out of time ends here, and is not called infeasible
        before = task.evaluations_spent
        yield from Floor(task, tried, self._origin, self.unit).search()
        task.effort.for_floor += task.evaluations_spent - before

        is_empty = not any(map(designs_of, tried))
        rare = rare_designs(task, starts) if starts > 1 and is_empty else []
        for design in rare:
            task.evidence.found.add([design])
            outcomes = yield from self._solve_from([(i, design.x) for i in range(self.count)])
            for own, outcome in zip(tried, outcomes, strict=True):
                # A solver may leave the thin region that it started in.
                own.append(replace(outcome, design=outcome.design or design))
        everything = [outcome for own in tried for outcome in own]
        if not designs_of(everything):
            raise no_design_error(task, everything, sample)
        others = [Design(design.x, design.objectives) for design in designs_of(everything)]
        self.rows = [self._best_of(i, designs_of(own) + others) for i, own in enumerate(tried)]
        if not all(design.converged for design in self.rows) and not task.solver_proves:
            yield from self.refine(range(self.count))
        if starts > 1:
            yield from self._hop([i for i, own in enumerate(tried) if self._is_disputed(i, own)])

    def settle(self) -> Search[Flags]:
        """Solve lexicographically, at the scale of the ranges; return which objectives have one."""
        problem = self.task.problem
        is_constant = problem.degrees[: self.count] == 0
        steps = granularities(problem) if problem.has_integers else 0.0
        for remaining in reversed(range(_MOST_ROUNDS)):
            yield from self.solve_lexicographically(range(self.count))
            span = self.span()
            fits = (span * _UNIT_ERROR >= self.unit) & (span <= _UNIT_ERROR * self.unit)
            is_rough = np.array([self.task.solver_proves and not d.converged for d in self.rows])
            fits &= ~(is_rough & (self.unit > _ROUGH_UNIT_ERROR * span))
            if (fits | is_constant).all() or not remaining:
                break
            # Finer than this, a solver only finds ways to use its own tolerances.
            local = self._local_scale()
            finest = np.where(span < _NOISE * local, np.minimum(_FINER * local, self.unit), 0.0)
            # Nor does a unit below an objective's step show more, and costs of 1e12 crash SCIP.
            finest = np.maximum(finest, np.minimum(steps, self.unit))
            wanted = np.maximum(np.maximum(span, _LARGEST_CORRECTION * self.unit), finest)
            if (fits | is_constant | (wanted == self.unit)).all():
                break
            self.unit = np.where(fits | is_constant, self.unit, wanted)
            yield from self.refine(range(self.count))
        # A range that shrank with each correction, or that no solve confirmed, was only noise.
        return (span > _LARGEST_CORRECTION * self._guess) | (fits & self._is_confirmed)

    def refine(self, objectives: Sequence[int]) -> Search[None]:
        """Minimise these objectives again, each from its row and in the present unit."""
        self._origin = self.values().min(axis=0)
        # In too fine a unit a global solver may branch for ever, so its work is limited.
        is_global = self.task.solver_proves
        starts = [(i, self.rows[i].x) for i in objectives]
        outcomes = yield from self._solve_from(starts, exploratory=is_global)
        self._is_confirmed = all(outcome.status.converged for outcome in outcomes)
        for i, outcome in zip(objectives, outcomes, strict=True):
            require_bounded(self.task, i, outcome, self.sample.x[0], self.unit[i])
            if (design := outcome.design) and (design.converged or is_global):
                gain = self._z(self.rows[i])[i] - self._z(design)[i]
                if gain >= (-tolerances.DOMINANCE if design.converged else _CLEAR_GAIN):
                    self.rows[i] = design

    def solve_lexicographically(self, objectives: Sequence[int]) -> Search[None]:
        self._origin = self.values().min(axis=0)
        solver = LexicographicSolver(self.task, self.rows, self._origin, self.unit)
        yield from solver.run(objectives)

    def _hop(self, objectives: list[int]) -> Search[None]:
        """Basin hopping: look for a better basin along lines through each of these rows."""
        if not objectives:
            return
        self.scanner = scanner = LineScanner(self.task)
        for _ in range(_MOST_HOPS):
            if _SCANS_IN_RESERVE * len(objectives) * scanner.cost > self.task.evaluations_left:
                return
            scans = {i: scanner.scan(self.rows[i].x, partial(self._mostly, i)) for i in objectives}
            objectives = [i for i, scanned in scans.items() if scanned.gain > tolerances.DOMINANCE]
            if not objectives:
                return
            outcomes = yield from self._solve_from([(i, scans[i].x) for i in objectives])
            for i, outcome in zip(objectives, outcomes, strict=True):
                if outcome.design and outcome.design.converged:
                    self.rows[i] = self._best_of(i, [self.rows[i], outcome.design])

    def _mostly(self, i: int, change: Floats) -> Floats:
        change = change / self.unit
        return change[:, i] + tolerances.TIE_WEIGHT * change.sum(axis=1)

    def _local_scale(self) -> Floats:
        """How much each objective changes around the first row's design; 0 if hardly."""
        x, variables = self.rows[0].x, self.task.problem.variables
        steps = np.random.default_rng(0).uniform(
            -_LOCAL_STEP, _LOCAL_STEP, (_LOCAL_SAMPLES, len(x))
        )
        nearby = self.task.assess(np.clip(x * (1 + steps), variables.lower, variables.upper))
        local = np.ptp(np.nan_to_num(nearby.objectives, posinf=0.0, neginf=0.0), axis=0)
        return np.where(local > tolerances.ROUNDING * self._guess, local, 0.0)

    def _minimise(self, i: int, start: Start, *, exploratory: bool) -> Subproblem:
        return Subproblem(
            scalarization=WEIGHTED_SUM.name,
            values=self._packed(np.eye(self.count)[i]),
            start=start,
            stop=Stop(exploratory=exploratory),
            label=Label("anchor"),
        )

    def _solve_from(
        self, near: list[tuple[int, Floats]], *, exploratory: bool = True
    ) -> Search[list[Outcome]]:
        """Minimise each of these objectives from a design near its optimum."""
        return self._solve(
            [self._minimise(i, Start(x, warm=True), exploratory=exploratory) for i, x in near]
        )

    def _is_disputed(self, i: int, tried: list[Outcome]) -> bool:
        """Whether no start converged, or those that did disagree."""
        values = [self._z(design)[i] for design in designs_of(tried) if design.converged]
        return not values or max(values) - min(values) > tolerances.ANCHOR_ERROR

    def _best_of(self, i: int, tied: list[Design]) -> Design:
        for position, k in enumerate(priorities(i, self.count)):
            least = min(self._z(design)[k] for design in tied)
            tied = [design for design in tied if self._z(design)[k] <= least + _TIED]
            if position == 0:
                tied = [design for design in tied if design.is_as_asked] or tied
        return tied[0]

    def _solve(self, batch: list[Subproblem]) -> Search[list[Outcome]]:
        outcomes = yield batch
        self.task.nominate(self.task.evidence.found.designs)
        return outcomes

    def _packed(self, weight: Floats) -> Floats:
        return WEIGHTED_SUM.pack(origin=self._origin, scale=1 / self.unit, weight=weight)

    def _z(self, design: Design) -> Floats:
        return (design.objectives - self._origin) / self.unit


def sampled_range(values: Floats, share: float = _MOSTLY) -> Floats:
    """A guess of each objective's range: from its least sampled value over a `share` of them."""
    ordered = np.sort(np.nan_to_num(values, posinf=0.0, neginf=0.0), axis=0)
    spread, most = (ordered[int(part * len(ordered))] - ordered[0] for part in (share, _MOSTLY))
    spread = np.where(spread > _FLAT * most, spread, most)
    return np.where(spread > 0, spread, np.where(ordered[-1] > ordered[0], np.ptp(ordered, 0), 1.0))
