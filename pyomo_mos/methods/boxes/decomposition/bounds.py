"""What solves that stopped early still prove about the whole front."""

import math

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.geometry.planes import Plane, interval_planes
from pyomo_mos.geometry.upper_bounds import local_upper_bounds
from pyomo_mos.methods.base import Task
from pyomo_mos.problem import tolerances
from pyomo_mos.subproblems.exchange import Outcome, Subproblem
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM


class Bounds:
    """Half-spaces that hold every design, and lower bounds that no design is below.

    It takes over what a box search has left in the task, and keeps the task's own up to date.
    """

    def __init__(self, task: Task) -> None:
        self._task = task
        self.planes = interval_planes(task.problem)
        self.lower = np.empty((0, task.problem.objective_count))
        if task.bounds is not None:
            lower = local_upper_bounds(task.bounds)
            self.lower = lower[(lower > -np.inf).all(axis=1)]
        task.bounds = None

    def learn(self, subproblem: Subproblem, outcome: Outcome) -> None:
        if subproblem.scalarization == WEIGHTED_SUM.name and outcome.bound > -math.inf:
            origin, scale, weight = subproblem.values
            least = outcome.bound - tolerances.BOUND_ERROR * (1 + abs(outcome.bound))
            self.planes.append(Plane(scale * weight, least + float(scale * weight @ origin)))

    def add_lower_bound(self, lower_bound: Floats) -> None:
        self.lower = np.vstack([self.lower, lower_bound])

    def publish(self, values: Floats, scale: Floats) -> None:
        """Without those that a design with these `values` refutes."""
        worse = values + tolerances.REFUTED * scale
        self.planes = [p for p in self.planes if (worse @ p.normal >= p.offset).all()]
        self.lower = self.lower[~(worse[:, None] < self.lower).all(axis=2).any(axis=0)]
        if self._task.solver_proves:
            self._task.planes, self._task.lower_bounds = list(self.planes), self.lower


def depths(places: Floats, scales: Floats, planes: list[Plane], lower: Floats) -> Floats:
    """For each place, the greatest t at which place − t·scale may be feasible.

    `places` may hold inf, and has a row of `scales` for each of its own.
    """
    found, is_open = np.full(len(places), np.inf), np.isinf(places)
    for normal, offset in planes:
        depth = (np.where(is_open, 0.0, places) @ normal - offset) / (scales @ normal)
        found = np.where(is_open[:, normal > 0].any(axis=1), found, np.minimum(found, depth))
    with np.errstate(invalid="ignore"):  # fmax skips inf − inf
        for row in lower:
            found = np.minimum(found, np.fmax.reduce((places - row) / scales, axis=1, initial=0.0))
    return found
