"""Normal-boundary intersection."""

from dataclasses import dataclass

import numpy as np

from pyomo_mos.methods.base import Task
from pyomo_mos.methods.common.anchors import Anchors
from pyomo_mos.methods.common.classical import ClassicalMethod, ParameterGrid, inner_lattice
from pyomo_mos.subproblems.scalarizations import RAY


@dataclass(frozen=True, kw_only=True)
class NBI(ClassicalMethod):
    """Minimise t + ρ Σ zᵢ subject to z ≤ Φβ + t·n, for each β of a lattice (Das and Dennis).

    Φ holds the anchors, and the quasi-normal n is their mean. The inequality is Pascoletti and
    Serafini's: unlike the original equation it is always feasible, and its optimum is efficient.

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
        direction = np.where(normal > 1e-3, normal, 1.0)
        return ParameterGrid(
            {"weight": self.augmentation, "reference": beta @ corners, "direction": direction},
            beta,
            beta,
        )
