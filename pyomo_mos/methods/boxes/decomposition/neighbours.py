"""Looks for better slices of a nonlinear model with local solves, where branching finds none.

It is a Pareto local search (Paquete, Chiarandini and Stützle, 2004) on the integer variables, with
restarts of the continuous ones.
"""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.geometry.point_sets import farthest_first
from pyomo_mos.methods.boxes.decomposition.pool import SolutionPool
from pyomo_mos.methods.boxes.decomposition.slices import SliceSolver
from pyomo_mos.problem.sampling import sample
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import Label, Search, Start, Subproblem

_BATCH = 12  # tries at once; fixed, so that the front does not depend on the workers
_PARENTS = 12  # spread designs of the front, from which the tries are drawn
_GAIN = 2e-3  # of the ranges; a smaller one does not prolong the search
_PATIENCE = 10  # batches without a gain, after which the search ends
# The chances of moving no integer, one and two. The rest is that of rounding the relaxation.
_MOVES = 0.2, 0.5, 0.2
_AT_AN_END = 0.5  # the chance that a try from an objective's best design aims to improve on it
_RESTARTS = 0.3  # the chance of a new start for the continuous variables, if integers move


class _Try(NamedTuple):
    """A subproblem whose start has the wanted integers, and those of them that must not move."""

    subproblem: Subproblem
    pinned: Flags | None = None
    is_relaxed: bool = False
    is_restart: bool = False


class Neighbourhood:
    """The source of tries, each of which rounds an assignment and solves on its slice."""

    def __init__(self, pool: SolutionPool, slices: SliceSolver) -> None:
        self._pool, self._slices, self._problem = pool, slices, pool.task.problem
        self._rng = pool.task.rng
        variables = self._problem.variables
        self._movable = np.flatnonzero(variables.integer & (variables.lower < variables.upper))
        self._asked: set[tuple[bytes, bytes]] = set()
        self._moved: dict[bytes, Counter[int]] = {}
        self._work = 0.0

    def seed(self) -> Search[None]:
        """Try the user's start, the relaxation and random assignments, with various weights."""
        pool, count = self._pool, len(self._pool.span)
        weights = np.vstack([np.eye(count), self._rng.dirichlet(np.ones(count), _BATCH)])
        drawn = sample(self._problem, self._rng, len(weights))
        tries = []
        for k, (row, x) in enumerate(zip(weights, drawn, strict=True)):
            is_plain = k <= count and not self._asked
            start = self._problem.start if is_plain else self._with_integers(self._new_start(), x)
            subproblem = self._slices.weighted(row, start, pool.origin, warm=False)
            tries.append(_Try(subproblem, is_relaxed=k < count, is_restart=not is_plain))
        yield from self._run(tries)

    def improve(self, most_work: float) -> Search[None]:
        """Until the tries stop advancing the front, or the work is spent."""
        idle, most_work = 0, most_work + self._spent
        while idle < _PATIENCE and self._spent < most_work:
            z = self._pool.z(self._pool.values)
            parents = farthest_first(z, min(_PARENTS, len(z)), z.argmin(axis=0))
            chosen = np.resize(self._rng.permutation(parents), _BATCH)
            gain = yield from self._run([self._try_from(self._pool.front[k]) for k in chosen])
            idle = 0 if gain > _GAIN else idle + 1
            yield from self._slices.trace(2 / _PARENTS, most_work - self._spent)

    @property
    def _spent(self) -> float:
        return self._work + self._slices.work

    def _try_from(self, parent: Design) -> _Try:
        pool, rng = self._pool, self._rng
        moves = int(np.searchsorted(np.cumsum(_MOVES), rng.random()))
        is_relaxed = moves == len(_MOVES)
        is_restart = not is_relaxed and (not moves or rng.random() < _RESTARTS)
        x = self._with_integers(self._new_start(), parent.x) if is_restart else parent.x.copy()
        pinned = np.zeros(len(x), dtype=bool)
        if not is_relaxed:
            self._move(x, pinned, moves)
        is_best = parent.objectives <= pool.origin
        if is_best.any() and rng.random() < _AT_AN_END:
            weights = np.eye(len(is_best))[rng.choice(np.flatnonzero(is_best))]
            subproblem = self._slices.weighted(weights, x, parent.objectives, warm=not is_restart)
        else:
            subproblem = self._slices.toward(pool.z(parent.objectives), x, warm=not is_restart)
        return _Try(subproblem, pinned, is_relaxed, is_restart)

    def _move(self, x: Floats, pinned: Flags, count: int) -> None:
        """Step the integer that was moved least from this assignment, and another against it."""
        variables, rng = self._problem.variables, self._rng
        moved, direction = self._moved.setdefault(self._pool.key(x), Counter()), 0
        order = sorted(rng.permutation(self._movable).tolist(), key=moved.__getitem__)
        for _ in range(count):
            for k in order if not direction else rng.permutation(order).tolist():
                steps = [-direction] if direction else rng.permutation([-1, 1]).tolist()
                steps = [s for s in steps if variables.lower[k] <= x[k] + s <= variables.upper[k]]
                if steps and not pinned[k]:
                    moved[k] += count == 1
                    x[k], pinned[k], direction = x[k] + steps[0], True, steps[0]
                    break

    def _new_start(self) -> Floats:
        """The user's initial values suit a flowsheet, and a random design a rugged model."""
        start, drawn = self._problem.start, sample(self._problem, self._rng, 1)[0]
        is_kept = ~np.isnan(self._problem.variables.initial) & (self._rng.random() < 0.5)
        return np.where(is_kept, start, drawn)

    def _with_integers(self, x: Floats, other: Floats) -> Floats:
        return np.where(self._problem.variables.integer, other, x)

    def _run(self, tries: list[_Try]) -> Search[float]:
        """Relax where asked, round, and solve what is new; return the greatest gain."""
        starts = {k: one.subproblem.start.x for k, one in enumerate(tries)}
        relaxed = [k for k, one in enumerate(tries) if one.is_relaxed]
        outcomes = yield [
            replace(tries[k].subproblem, integers="relaxed", label=Label("relaxation"))
            for k in relaxed
        ]
        for k, outcome in zip(relaxed, outcomes, strict=True):
            if outcome.x is not None and np.isfinite(outcome.x).all():
                starts[k] = outcome.x
        rounded = yield [
            replace(
                one.subproblem,
                start=Start(starts[k], pinned=one.pinned),
                integers="nearest",
                label=Label("rounding"),
            )
            for k, one in enumerate(tries)
        ]
        self._work += sum(outcome.work for outcome in outcomes + rounded)
        batch = []
        for one, start, outcome in zip(tries, starts.values(), rounded, strict=True):
            if outcome.x is None or start is None:
                continue
            key = self._pool.key(outcome.x), one.subproblem.values.tobytes()
            if one.is_restart or key not in self._asked:
                self._asked.add(key)
                x = self._with_integers(start, outcome.x)
                batch.append(self._slices.fixed(one.subproblem, x, warm=one.subproblem.start.warm))
        return max((yield from self._slices.solve(batch)), default=0.0)
