"""NSGA-II, as a baseline."""

from dataclasses import dataclass
from typing import Any

from pyomo_mos.methods.base.evolution import Baseline
from pyomo_mos.problem.problem import Problem


@dataclass(frozen=True, kw_only=True)
class NSGA2(Baseline):
    """The non-dominated sorting genetic algorithm (Deb et al., 2002), by pymoo.

    For bounded variables, continuous or integer, under inequalities or equalities of integers.

    Args:
        population: by default `points`, kept between its own default and 1,000.
        generations: the random first one included; by default 250, or as many as fit in
            `max_evaluations`.
    """

    name = "nsga2"

    def algorithm(self, problem: Problem, population: int, **operators: Any) -> Any:
        from pymoo.algorithms.moo import nsga2

        return nsga2.NSGA2(pop_size=population, **operators)
