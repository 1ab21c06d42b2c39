"""The store of checked designs, from which starts are chosen."""

from collections.abc import Sequence

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.front.dominance import nondominated
from pyomo_mos.geometry.point_sets import thinned_in_order
from pyomo_mos.problem.problem import Problem
from pyomo_mos.subproblems.design import Design, objectives_of
from pyomo_mos.subproblems.standard_form import StandardForm
from pyomo_mos.subproblems.work import size_of

_MOST_CELLS = 2_000_000  # variables and constraints of all designs together
_MOST_FOR_DOMINANCE = 255  # objectives, beyond which moocore has no test
_LEAST_CAPACITY = 64  # designs, however large the model


class DesignStore:
    """Feasible designs, dominated ones too, with their objectives as the table `values`.

    When it is full, it keeps a spread half of those that none dominates.
    """

    def __init__(self, problem: Problem) -> None:
        self.designs: list[Design] = []
        self.values = np.empty((0, problem.objective_count))
        self._capacity = max(_MOST_CELLS // max(size_of(problem), 1), _LEAST_CAPACITY)

    def add(self, designs: Sequence[Design]) -> None:
        self.designs = [*self.designs, *designs]
        self.values = np.vstack([self.values, objectives_of(designs)]) if designs else self.values
        if len(self.designs) > self._capacity:
            if self.values.shape[1] <= _MOST_FOR_DOMINANCE:
                self._keep(nondominated(self.values, 0.0))
            self._keep(thinned_in_order(self.values, self._capacity // 2))

    def add_efficient(self, x: Floats, values: Floats) -> list[Design]:
        """Of feasible designs, a row each, add and return those that no other matches or beats."""
        rows = nondominated(np.vstack([self.values, values]), 0.0) - len(self.values)
        self.add(new := [Design(x[k], values[k]) for k in rows[rows >= 0]])
        return new

    def efficient(self) -> list[Design]:
        return [self.designs[k] for k in nondominated(self.values, 0.0)]

    def _keep(self, rows: Indices) -> None:
        self.designs, self.values = [self.designs[k] for k in rows], self.values[rows]

    def best_for(self, form: StandardForm) -> Design | None:
        """The start for a subproblem: the best design within its limits, if there is one."""
        scores = form.score(self.values)
        return self.designs[int(scores.argmin())] if (scores < np.inf).any() else None
