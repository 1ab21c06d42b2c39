"""The augmented ε-constraint method."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from pyomo_mos.errors import UsageError
from pyomo_mos.methods.base import Points, Task
from pyomo_mos.methods.common.anchors import Anchors
from pyomo_mos.methods.common.classical import ClassicalMethod, ParameterGrid
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.subproblems.scalarizations import BOUNDED_SUM


@dataclass(frozen=True, kw_only=True)
class Epsilon(ClassicalMethod):
    """The augmented ε-constraint method, AUGMECON (Mavrotas, 2009).

    It minimises zₖ + ρ Σ zᵢ subject to zᵢ ≤ εᵢ for i ≠ k, on a grid of ε.

    For any model. The grid ends at the anchors' worst values, which with three or more
    objectives may leave out part of the front.

    Args:
        primary: the name of objective k; by default the first.
        augmentation: ρ, which keeps weakly efficient points out.
        starts: starts that stand in for a global solve with a local solver.
    """

    name = "epsilon"
    scalarization = BOUNDED_SUM
    primary: str | None = None

    def check(self, problem: Problem, points: Points, gap: float | None) -> None:
        super().check(problem, points, gap)
        names = problem.objectives.names
        if self.primary is not None and self.primary not in names:
            raise UsageError(
                f"primary={self.primary!r} is no objective. Choose from: {', '.join(names)}."
            )

    def plan(self, task: Task, anchors: Anchors) -> ParameterGrid:
        objectives, others = task.problem.objectives, task.problem.objective_count - 1
        primary = objectives.names.index(self.primary) if self.primary else 0
        # The loosest ε gives the primary's anchor; the other anchors take a place each.
        levels = int((task.point_count - others) ** (1 / others) + tolerances.WHOLE)
        grid = np.array(list(product(np.arange(1, levels + 1) / levels, repeat=others)))
        limit = np.insert(grid, primary, np.inf, axis=1)
        weight = np.insert(np.full(others, self.augmentation), primary, 1.0)
        # The augmentation must stay small against the head of a primary with a tail.
        weight[primary] = (anchors.span / task.tails.finest(anchors.span))[primary]
        epsilon = np.delete(objectives.to_user(anchors.utopia + limit * anchors.span), primary, 1)
        return ParameterGrid({"weight": weight, "limit": limit}, grid, epsilon)
