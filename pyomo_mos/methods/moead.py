"""MOEA/D, as a baseline."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import UsageError
from pyomo_mos.geometry.point_sets import farthest_first, lattice
from pyomo_mos.methods.base.arguments import require_count
from pyomo_mos.methods.base.evolution import Baseline
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.task import Points

_CROSSOVER_INDEX = 20  # the distribution index in that paper


@dataclass(frozen=True, kw_only=True)
class MOEAD(Baseline):
    """The evolutionary algorithm based on decomposition (Zhang and Li, 2007), by pymoo.

    For bounded variables without constraints. It decomposes two objectives by Tchebycheff and more
    by penalised boundary intersection, unscaled, and breeds a whole generation before judging it.

    Args:
        neighbours: how many of the nearest weights share parents and offspring.

    The other arguments are those of `NSGA2`.
    """

    name = "moead"
    neighbours: int = 20

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("neighbours", self.neighbours or 0, 2)

    def check(self, problem: Problem, points: Points, gap: float | None) -> None:
        if problem.constraint_count:
            raise UsageError(
                f"moead handles no constraints, and the model has {problem.constraints.names[0]}. "
                'Use method="nsga2" or "auto".'
            )
        super().check(problem, points, gap)

    def algorithm(self, problem: Problem, population: int, **operators: Any) -> Any:
        from pymoo.algorithms.moo.moead import ParallelMOEAD
        from pymoo.operators.crossover.sbx import SBX

        # Given two children a mating, pymoo offers them to the neighbours of other parents.
        crossover = SBX(prob=1.0, eta=_CROSSOVER_INDEX, n_offsprings=1)
        weights = _weights(problem.objective_count, population)
        return ParallelMOEAD(weights, n_neighbors=self.neighbours, crossover=crossover, **operators)


def _weights(dimension: int, count: int) -> Floats:
    """Exactly `count`: lattices come in few sizes, so the next larger one is thinned."""
    most = count
    while len(weights := lattice(dimension, most)) < count:
        most += 1 + most // 10
    return weights[np.sort(farthest_first(weights, count, weights.argmax(axis=0)))]
