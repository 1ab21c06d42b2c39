"""Good starts for integer solves, found without a solver among known designs' neighbours.

With the optimum in hand from the outset, a branch-and-bound solve is several times shorter.
"""

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.sampling import neighbours
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.standard_form import StandardForm

_MOST_MOVES, _MOST_OPERATIONS = 3000, 1_500_000  # in one look around a design
_MOST_IN_A_LISTING = 3_000_000  # operations for all pairs of variables
_MOST_DESCENTS = 8  # moves to a better neighbour before a solve
_PATIENCE = 12  # looks that may find nothing before the model is taken to be too tight for it


class Incumbents:
    """A local search, which adds what it finds to the run's store of designs.

    `reliable` says that it has found a point before the solver did.
    """

    def __init__(self, task: Task) -> None:
        self.reliable = False
        self._task, self._store = task, task.evidence.found
        self._seen: set[bytes] = set()
        self._foreseen: set[bytes] = set()  # the objective values that it has found
        # No clock runs here, so a look must be short however many terms the rows have.
        nodes = task.problem.graph.nodes
        size = max(len(nodes), sum(len(node.args) for node in nodes))
        # A few of many moves seldom hold the next point, which is all that a listing can use.
        is_listing = task.points == "all" and not task.gap and task.problem.is_linear
        self._is_off = is_listing and task.problem.variable_count**2 * size > _MOST_IN_A_LISTING
        self._most_moves = int(np.clip(_MOST_OPERATIONS // size, 1, _MOST_MOVES))

    def add(self, design: Design) -> None:
        """Look around a new point of the front."""
        self.reliable |= design.objectives.tobytes() in self._foreseen
        self._look_around(design.x)

    def best_for(self, form: StandardForm) -> Floats | None:
        for _ in range(_MOST_DESCENTS):
            if (best := self._store.best_for(form)) is None:
                return None
            if not self._look_around(best.x):
                break
        return None if best is None else best.x

    def has_any_below(self, upper: Floats) -> bool:
        return bool((self._store.values < upper).all(axis=1).any())

    def _look_around(self, x: Floats) -> bool:
        """Try the neighbours of a design, once; say whether any was worth keeping."""
        is_futile = self._is_off or (len(self._seen) >= _PATIENCE and not self._foreseen)
        if is_futile or x.tobytes() in self._seen or not self._task.problem.variables.integer.all():
            return False
        self._seen.add(x.tobytes())
        moved = neighbours(self._task.problem, self._task.rng, x, self._most_moves)
        found = self._task.assess(moved)
        new = self._store.add_efficient(moved[found.feasible], found.objectives[found.feasible])
        self._foreseen.update(design.objectives.tobytes() for design in new)
        return bool(new)
