"""An evolutionary search, for starts on models whose slopes mislead a local solver."""

from typing import NamedTuple

import moocore
import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.problem.feasibility import onto_domains
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.sampling import sample
from pyomo_mos.search.starts import has_costly_solves
from pyomo_mos.search.task import Task

SIZE, _GENERATIONS = 100, 100  # of each population, and in one run
_MOST_NODES = 10_000  # of the model; a run then takes about a second
_WEIGHT = 0.2, 0.9  # of a difference
_CROSSOVER = 0.1, 1.0  # the first suits separable models, the second coupled ones
_LOG_NOISE = -3.0, -0.3  # powers of ten of the box
_NONSMOOTH = {"abs", "max", "if", "floor", "ceil"}
_NEAR = 6  # places in the order of the first objective, within which partners count as near


class Population(NamedTuple):
    """Designs, a row each, with their objectives and their worst violation."""

    x: Floats
    objectives: Floats
    violation: Floats

    def take(self, rows: Indices) -> "Population":
        return Population(*(part[rows] for part in self))

    def joined(self, other: "Population") -> "Population":
        return Population(*map(np.concatenate, zip(self, other, strict=True)))


def is_worth_evolving(problem: Problem) -> bool:
    """Whether constraints or nonsmooth points may stop a solver, and samples can be feasible."""
    if (
        has_costly_solves(problem)
        or len(problem.graph.nodes) > _MOST_NODES
        or problem.equation_count
    ):
        return False
    return bool(problem.constraint_count or problem.graph.ops & _NONSMOOTH)


class Coevolution:
    """Differential evolution (Storn and Price, 1997) of two populations that share their offspring.

    `strict` puts feasibility first. `relaxed` ignores the constraints, and so crosses infeasible
    regions (Tian, Zhang, Xiao, Zhang and Jin, 2021).
    """

    def __init__(self, task: Task) -> None:
        self._task, problem = task, task.problem
        self._has_two = bool(problem.constraint_count)
        self.cost = SIZE * _GENERATIONS * (1 + self._has_two)  # a run's evaluations
        self.strict = self.relaxed = Population(
            np.empty((0, problem.variable_count)),
            np.empty((0, problem.objective_count)),
            np.empty(0),
        )

    def feasible(self) -> tuple[Floats, Floats]:
        """The feasible designs, and their objectives."""
        return self.strict.take(np.flatnonzero(self.strict.violation <= 1))[:2]

    def run(self, known: Floats) -> None:
        """Take in the `known` designs, and go on."""
        if not len(self.relaxed.x):
            self.strict = self.relaxed = self._assessed(
                sample(self._task.problem, self._task.rng, SIZE)
            )
        self.strict = _survivors(self.strict.joined(self._assessed(known)), True)
        # Where the model is nearly nowhere defined, there may be no parents.
        for _ in range(_GENERATIONS if len(self.strict.x) else 0):
            parents = [self.strict, self.relaxed][: 1 + self._has_two]
            children = self._assessed(
                np.vstack([self._offspring(p.x) for p in parents if len(p.x)])
            )
            self.strict = _survivors(self.strict.joined(children), True)
            if self._has_two:
                self.relaxed = _survivors(self.relaxed.joined(children), False)

    def _assessed(self, x: Floats) -> Population:
        found = self._task.assess(x)
        everything = Population(x, found.objectives, found.violation)
        return everything.take(np.flatnonzero(np.isfinite(everything.violation)))

    def _offspring(self, x: Floats) -> Floats:
        rng, problem = self._task.rng, self._task.problem
        (count, size), (low, high) = x.shape, problem.box
        reach = np.where(rng.random(count) < 0.5, _NEAR, count)
        base, plus, minus = x[(np.arange(count) + rng.integers(-reach, reach, (3, count))) % count]
        mutants = base + rng.uniform(*_WEIGHT, (count, 1)) * (plus - minus)
        is_crossed = rng.random(x.shape) < rng.choice(_CROSSOVER, (count, 1))
        is_crossed[np.arange(count), rng.integers(size, size=count)] = True
        lengths = (high - low) * 10 ** rng.uniform(*_LOG_NOISE, (count, 1))
        noise = (rng.random(x.shape) < 0.5 / size) * lengths * rng.standard_normal(x.shape)
        return onto_domains(problem, np.where(is_crossed, mutants, x) + noise)[0]


def _survivors(all_: Population, is_strict: bool) -> Population:
    """By violation, rank of dominance, then crowding (Deb et al., 2002); in order of the first."""
    values, excess = all_.objectives, all_.violation.clip(1) * is_strict
    ranks, room = np.zeros(len(values)), np.zeros(len(values))
    rows = np.flatnonzero(excess <= 1)
    if len(rows) > SIZE:
        ranks[rows] = moocore.pareto_rank(values[rows])
        last = rows[ranks[rows] == np.sort(ranks[rows])[SIZE - 1]]
        for column in values[last].T:
            order = np.argsort(column, kind="stable")
            shares = column[order] / (np.ptp(column) or 1.0)
            room[last[order]] += np.r_[np.inf, shares[2:] - shares[:-2], np.inf][: len(last)]
    kept = np.lexsort((-room, ranks, excess))[:SIZE]
    return all_.take(kept[np.argsort(values[kept, 0], kind="stable")])
