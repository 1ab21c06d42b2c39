"""Good starts for integer solves, found without a solver among known designs' neighbours.

With the optimum in hand from the outset, a branch-and-bound solve is several times shorter.
"""

import moocore
import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.methods.base import Task
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.standard_form import StandardForm

_MOST_MOVES, _MOST_OPERATIONS = 3000, 1_500_000  # in one look around a design
_MOST_DESCENTS = 8  # moves to a better neighbour before a solve
_PATIENCE = 12  # looks that may find nothing before the model is taken to be too tight for it


class Incumbents:
    """The non-dominated feasible designs met so far.

    `reliable` says that this local search has found a point before the solver did.
    """

    def __init__(self, task: Task) -> None:
        self.reliable = False
        self._task = task
        self._x = np.empty((0, task.problem.variable_count))
        self._objectives = np.empty((0, task.problem.objective_count))
        self._seen: set[bytes] = set()
        self._has_gained = False
        # No clock runs here, so a look must be short however many terms the rows have.
        nodes = task.problem.graph.nodes
        size = max(len(nodes), sum(len(node.args) for node in nodes))
        self._most_moves = int(np.clip(_MOST_OPERATIONS // size, 1, _MOST_MOVES))

    @property
    def designs(self) -> list[Design]:
        return [Design(*pair) for pair in zip(self._x, self._objectives, strict=True)]

    def add(self, design: Design) -> None:
        """Keep a new point of the front."""
        self.reliable |= bool((self._objectives == design.objectives).all(axis=1).any())
        self._merge(design.x[None], design.objectives[None])
        self._look_around(design.x)

    def best_for(self, form: StandardForm) -> Floats | None:
        for _ in range(_MOST_DESCENTS):
            scores = form.score(self._objectives)
            if np.isinf(scores.min()):
                return None
            best = self._x[scores.argmin()]
            if not self._look_around(best):
                break
        return best

    def has_any_below(self, upper: Floats) -> bool:
        return bool((self._objectives < upper).all(axis=1).any())

    def _look_around(self, x: Floats) -> bool:
        """Try the neighbours of a design, once; say whether any was worth keeping."""
        is_futile = len(self._seen) >= _PATIENCE and not self._has_gained
        if is_futile or x.tobytes() in self._seen or not self._task.problem.variables.integer.all():
            return False
        self._seen.add(x.tobytes())
        neighbours = self._neighbours(x)
        assessment = self._task.assess(neighbours)
        feasible = assessment.feasible
        gained = self._merge(neighbours[feasible], assessment.objectives[feasible])
        self._has_gained |= gained
        return gained

    def _neighbours(self, x: Floats) -> Floats:
        """One variable up, one down, or both. A spare last column stands for "none"."""
        problem = self._task.problem
        rising = np.append(np.flatnonzero(x + 1 <= problem.variables.upper), len(x))
        falling = np.append(np.flatnonzero(x - 1 >= problem.variables.lower), len(x))
        count, most = len(rising) * len(falling), self._most_moves
        moves = np.arange(count) if count <= most else self._task.rng.choice(count, most, False)
        moved = np.tile(np.append(x, 0.0), (len(moves), 1))
        moved[np.arange(len(moves)), rising[moves // len(falling)]] += 1
        moved[np.arange(len(moves)), falling[moves % len(falling)]] -= 1
        return moved[:, :-1]

    def _merge(self, x: Floats, objectives: Floats) -> bool:
        before = self._objectives
        table = np.vstack([before, objectives])
        kept = np.array(moocore.is_nondominated(table), dtype=bool)
        old, new = np.split(kept, [len(before)])
        self._x, self._objectives = np.vstack([self._x[old], x[new]]), table[kept]
        return any(not (before == row).all(axis=1).any() for row in objectives[new])
