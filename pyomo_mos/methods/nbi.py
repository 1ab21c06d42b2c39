"""Normal-boundary intersection."""

from dataclasses import dataclass

import numpy as np

from pyomo_mos.methods.base.classical import ClassicalMethod, ParameterGrid, inner_lattice
from pyomo_mos.search.anchors import Anchors
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.scalarizations import RAY

_AGREE = 1e-3  # a smaller entry of the normal counts as zero


@dataclass(frozen=True, kw_only=True)
class NBI(ClassicalMethod):
    """Normal-boundary intersection (Das and Dennis, 1998).

    It minimises t + ρ Σ zᵢ subject to z ≤ Φβ + t·n, for each β of a lattice. Φ is the pay-off
    table, and the quasi-normal n is the mean of its rows. The inequality is Pascoletti and
    Serafini's (1984): unlike the original equation it is always feasible, and its optimum is
    efficient.

    Args:
        augmentation: ρ, which keeps weakly efficient points out.
        starts: starts that stand in for a global solve with a local solver.
    """

    name = "nbi"
    scalarization = RAY

    def plan(self, task: Task, anchors: Anchors) -> ParameterGrid:
        beta = inner_lattice(task)
        corners = (anchors.objectives - anchors.utopia) / anchors.span
        normal = corners.mean(axis=0) / corners.mean(axis=0).max()
        # An objective in which the anchors agree must still give way.
        direction = np.where(normal > _AGREE, normal, 1.0)
        return ParameterGrid(
            {"weight": self.augmentation, "reference": beta @ corners, "direction": direction},
            beta,
            beta,
        )
