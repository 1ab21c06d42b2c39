"""Lexicographic optimisation: each best design is made best in the following objectives too."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_mos.arrays import Flags, Floats, Indices
from pyomo_mos.evidence import proofs
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.starts import has_costly_solves
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import Label, Search, Start, Status, Stop, Subproblem
from pyomo_mos.subproblems.scalarizations import BOUNDED_SUM, WEIGHTED_SUM

_LARGEST_LOSS = 1e-5  # of a range, that a solver's tolerance may cost a held objective
_PRESSED = 1e-3  # a scaled multiplier that clearly holds a variable at its bound


def priorities(first: int, count: int) -> Indices:
    return np.roll(np.arange(count), -first)


class LexicographicSolver:
    """The solves that break the ties in `best`, which has a design for each objective.

    Objective i is held at its minimum while i + 1 is minimised, and so on around the list. `best`
    is updated in place.
    """

    def __init__(self, task: Task, best: list[Design], origin: Floats, unit: Floats) -> None:
        self._task, self._best, self._origin, self._unit = task, best, origin, unit
        self._pinned = [_pressed_on_bounds(task.problem, design) for design in best]

    def run(self, objectives: Sequence[int]) -> Search[None]:
        task, best, count = self._task, self._best, len(self._best)
        problem = task.problem
        # A limit that leaves next to no room costs a local solver dearly on a large model.
        is_costly = has_costly_solves(problem) and not task.solver_proves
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
                best[i] = replace(best[i], is_optimum=False)
            task.nominate(best)
        for i in objectives:
            best[i] = proofs.by_sequence(best[i], [best[i].is_optimum])
        task.nominate(best)

    def _try(self, tied: list[int], depth: int, by_limit: bool) -> Search[list[int]]:
        """Minimise the objective at `depth` for each of `tied`; return those left unproven."""
        if not tied:
            return []
        outcomes = yield [self._subproblem(i, depth, by_limit) for i in tied]
        for i, outcome in zip(tied, outcomes, strict=True):
            held, order = self._best[i], priorities(i, len(self._best))
            if found := outcome.design:
                change = self._z(found) - self._z(held)
                loss = max(change[order[:depth]].max(), 0.0)
                trade = max(tolerances.SMOOTH_TRADE * np.sqrt(loss), tolerances.TIE)
                if loss <= _LARGEST_LOSS and -change[order[depth]] > trade:
                    self._best[i] = replace(
                        held, x=found.x, objectives=found.objectives, normal=None, isolated=False
                    )
        return [i for i, o in zip(tied, outcomes, strict=True) if o.status is not Status.OPTIMAL]

    def _subproblem(self, i: int, depth: int, by_limit: bool) -> Subproblem:
        held, count = self._best[i], len(self._best)
        order = priorities(i, count)
        weight, limit = np.eye(count)[order[depth]], np.full(count, np.inf)
        if by_limit:
            limit[order[:depth]] = self._z(held)[order[:depth]] + tolerances.TIE_SLACK
        else:
            weight[order[:depth]] = 1 / tolerances.TIE_WEIGHT
        scalarization = BOUNDED_SUM if by_limit else WEIGHTED_SUM
        multipliers = None if by_limit else held.multipliers
        return Subproblem(
            scalarization=scalarization.name,
            values=scalarization.pack(
                origin=self._origin, scale=1 / self._unit, weight=weight, limit=limit
            ),
            start=Start(held.x, warm=True, multipliers=multipliers, pinned=self._pinned[i]),
            stop=Stop(exploratory=True),
            label=Label("anchor"),
        )

    def _z(self, design: Design) -> Floats:
        return (design.objectives - self._origin) / self._unit


def _pressed_on_bounds(problem: Problem, design: Design) -> Flags:
    """Variables that the first objective holds at a bound: they take no part in a tie."""
    if design.normal is None or design.duals is None:
        return np.zeros(problem.variable_count, dtype=bool)
    at_bound = (design.x == problem.variables.lower) | (design.x == problem.variables.upper)
    pressure = np.abs(design.duals[-problem.variable_count :]) * problem.variable_scale
    return at_bound & (pressure > _PRESSED)
