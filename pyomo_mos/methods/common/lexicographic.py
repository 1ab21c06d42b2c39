"""Breaks the ties of each objective's best design by the following objectives, in turn."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_mos.arrays import Flags, Floats, Indices
from pyomo_mos.methods.base import Design, Task
from pyomo_mos.methods.common.starts import is_large
from pyomo_mos.problem.problem import Problem
from pyomo_mos.subproblems.exchange import Outcome, Search, Status, Subproblem
from pyomo_mos.subproblems.scalarizations import BOUNDED_SUM, WEIGHTED_SUM

# In units of an objective's range:
TIE = 1e-8  # values this close are equal
NUDGE = 1e-6  # the weight of later objectives where earlier ones get no limit
_GIVE = 1e-10  # what an earlier objective may lose while a later one is minimised


def priorities(first: int, count: int) -> Indices:
    return np.roll(np.arange(count), -first)


class LexicographicSolver:
    """Updates `best`, which has for each objective the outcome of minimising it."""

    def __init__(self, task: Task, best: list[Outcome], origin: Floats, unit: Floats) -> None:
        self._task, self._best, self._origin, self._unit = task, best, origin, unit
        self._pinned = [_pressed_on_bounds(task.problem, outcome) for outcome in best]

    def run(self, objectives: Sequence[int]) -> Search[None]:
        task, best, count = self._task, self._best, len(self._best)
        problem = task.problem
        # A limit that leaves next to no room costs a local solver dearly on a large model.
        is_costly = is_large(problem) and not task.solver_proves
        by_limit = BOUNDED_SUM.name in task.solver_takes and not is_costly
        for depth in range(1, count):
            tied = [
                i
                for i in objectives
                if not best[i].isolated and problem.degrees[(i + depth) % count]
            ]
            unproven = yield from self._try(tied, depth, by_limit)
            if by_limit and problem.is_convex and not problem.has_integers:
                unproven = yield from self._try(unproven, depth, False)
            for i in unproven:
                if best[i].status is Status.OPTIMAL:
                    best[i] = replace(best[i], status=Status.LOCAL)
            task.designs = [Design.of(outcome) for outcome in best]

    def _try(self, tied: list[int], depth: int, by_limit: bool) -> Search[list[int]]:
        """Minimise the objective at `depth` for each of `tied`; return those left unproven."""
        if not tied:
            return []
        outcomes = yield [self._subproblem(i, depth, by_limit) for i in tied]
        for i, outcome in zip(tied, outcomes, strict=True):
            held, order = self._best[i], priorities(i, len(self._best))
            if outcome.feasible:
                change = self._z(outcome) - self._z(held)
                loss = max(change[order[:depth]].max(), 0.0)
                # Beside a smooth minimum, a loss of δ buys √δ: that is a trade, not a broken tie.
                if loss <= 1e-5 and -change[order[depth]] > max(3 * np.sqrt(loss), TIE):
                    self._best[i] = replace(
                        outcome, status=held.status, multipliers=None, isolated=False
                    )
        return [i for i, o in zip(tied, outcomes, strict=True) if o.status is not Status.OPTIMAL]

    def _subproblem(self, i: int, depth: int, by_limit: bool) -> Subproblem:
        held, count = self._best[i], len(self._best)
        order = priorities(i, count)
        weight, limit = np.eye(count)[order[depth]], np.full(count, np.inf)
        if by_limit:
            limit[order[:depth]] = self._z(held)[order[:depth]] + _GIVE
        else:
            weight[order[:depth]] = 1 / NUDGE
        scalarization = BOUNDED_SUM if by_limit else WEIGHTED_SUM
        return Subproblem(
            scalarization.name,
            scalarization.pack(
                origin=self._origin, scale=1 / self._unit, weight=weight, limit=limit
            ),
            start=held.x,
            warm=True,
            multipliers=None if by_limit else held.multipliers,
            exploratory=True,
            purpose="anchor",
            pinned=self._pinned[i],
        )

    def _z(self, outcome: Outcome) -> Floats:
        assert outcome.objectives is not None
        return (outcome.objectives - self._origin) / self._unit


def _pressed_on_bounds(problem: Problem, outcome: Outcome) -> Flags:
    """Variables that the first objective holds at a bound: they take no part in a tie."""
    if outcome.multipliers is None:
        return np.zeros(problem.variable_count, dtype=bool)
    at_bound = (outcome.x == problem.variables.lower) | (outcome.x == problem.variables.upper)
    pressure = np.abs(outcome.multipliers[-problem.variable_count :]) * problem.variable_scale
    return at_bound & (pressure > 1e-3)
