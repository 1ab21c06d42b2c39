"""What the evolutionary baselines share: their settings, their limits and the generation loop."""

from abc import abstractmethod
from dataclasses import dataclass
from importlib import import_module
from itertools import count
from typing import Any

import numpy as np

from pyomo_mos.errors import SolverError, UsageError
from pyomo_mos.evidence.shortcomings import Unfinished
from pyomo_mos.methods.base import Method
from pyomo_mos.methods.base.arguments import require_count
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.task import Points, Task
from pyomo_mos.subproblems.exchange import Search
from pyomo_mos.subproblems.scalarizations import Scalarization

_GENERATIONS = 250  # as in Deb et al. (2002)
_LARGEST_DEFAULT_POPULATION = 1000  # a generation's cost grows with its square


@dataclass(frozen=True, kw_only=True)
class Baseline(Method):
    """A pymoo algorithm. It uses no solver and no derivatives, and proves nothing."""

    population: int | None = None
    generations: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("population", self.population, 4)
        require_count("generations", self.generations)

    @abstractmethod
    def algorithm(self, problem: Problem, population: int, **operators: Any) -> Any:
        """The pymoo algorithm, not yet set up."""

    def scalarizations(self, problem: Problem) -> tuple[Scalarization, ...]:
        return ()

    def check(self, problem: Problem, points: Points, gap: float | None) -> None:
        super().check(problem, points, gap)
        try:
            import_module("pymoo")
        except ImportError:
            raise SolverError(
                f"{self.name} needs pymoo: pip install 'pyomo-mos[baselines]'"
            ) from None
        variables = problem.variables
        for k in np.flatnonzero(~np.isfinite(variables.upper - variables.lower)):
            raise UsageError(
                f"{self.name} samples between bounds, and {variables.names[k]} lacks one. "
                'Bound it, or use method="auto".'
            )
        for row in _continuous_equalities(problem):
            raise UsageError(
                f"{self.name} cannot meet an equality in continuous variables, such as "
                f'{problem.constraints.names[row]}. Substitute it out, or use method="auto".'
            )
        size = self._size(problem, int(points))
        if self.max_evaluations is not None and self.max_evaluations < size:
            raise UsageError(
                f"One generation of {self.name} takes {size} evaluations. "
                "Raise max_evaluations, or lower population."
            )

    def search(self, task: Task) -> Search[None]:
        from pyomo_mos.methods.base.pymoo_bridge import Evolution

        size, cap = self._size(task.problem, task.point_count), self.max_evaluations
        evolution = Evolution(task, lambda **given: self.algorithm(task.problem, size, **given))
        last = self.generations or (None if cap else _GENERATIONS)
        for generation in count(1):
            if not evolution.step():
                break
            task.nominate(evolution.feasible_designs())
            if generation == last:
                break
            if cap and task.effort.evaluations + size > cap:
                if last:
                    task.evidence.note(Unfinished.FEW_GENERATIONS(count=generation))
                break
            yield []
        if not task.nominees:
            raise SolverError(
                f"{self.name} found no feasible design in {task.evaluations_spent:,} "
                "evaluations, which does not prove that there is none. Give it more generations, "
                'or use method="auto".'
            )

    def _size(self, problem: Problem, points: int) -> int:
        usual = int(self.default_points(problem))
        return int(self.population or np.clip(points, usual, _LARGEST_DEFAULT_POPULATION))


def _continuous_equalities(problem: Problem) -> list[int]:
    # NaN spreads from the continuous variables to every row that holds one.
    _, bodies = problem.evaluate(np.where(problem.variables.integer, problem.start, np.nan)[None])
    is_equality = problem.constraints.lower == problem.constraints.upper
    has_continuous = np.isnan(bodies[0]) & ~problem.variables.integer.all()
    return np.flatnonzero(is_equality & has_continuous).tolist()
