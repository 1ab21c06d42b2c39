"""The augmented weighted Tchebycheff method."""

from dataclasses import dataclass

import numpy as np

from pyomo_mos.methods.base.classical import ClassicalMethod, ParameterGrid, inner_lattice
from pyomo_mos.search.anchors import Anchors
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.scalarizations import RAY

_LEAST_SHARE = 1e-3  # stands in for a zero of the lattice, whose reciprocal is infinite


@dataclass(frozen=True, kw_only=True)
class Tchebycheff(ClassicalMethod):
    """The augmented weighted Tchebycheff method (Steuer and Choo, 1983).

    It minimises max λᵢ zᵢ + ρ Σ zᵢ for weights λ whose reciprocals are a lattice. For any model,
    and it reaches nonconvex parts of a front.

    Args:
        augmentation: ρ, which keeps weakly efficient points out.
        starts: starts that stand in for a global solve with a local solver.
    """

    name = "tchebycheff"
    scalarization = RAY

    def plan(self, task: Task, anchors: Anchors) -> ParameterGrid:
        # λz ≤ t is z ≤ t/λ. A lattice of λ itself would send its whole boundary to the anchors.
        direction = np.maximum(inner_lattice(task), _LEAST_SHARE)
        weights = 1 / direction / (1 / direction).sum(axis=1, keepdims=True)
        return ParameterGrid(
            {"weight": self.augmentation, "reference": 0.0, "direction": direction},
            direction,
            weights,
        )
