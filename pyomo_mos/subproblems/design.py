"""The one type for a design that is known to be feasible."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pyomo_mos.arrays import Floats

Optimality = Literal["global", "local", "feasible"]
LABELS: tuple[Optimality, ...] = ("feasible", "local", "global")  # by rank


@dataclass(frozen=True, eq=False)
class Design:
    """A design that passed the check against the model, with its minimised objectives.

    Whoever holds one need not test it again. `multipliers`, `isolated` and `within_gap` are those
    of the `Outcome` that it came from, and `parameter` is the λ, θ or ε that led to it.
    """

    x: Floats
    objectives: Floats
    optimality: Optimality = "feasible"
    parameter: tuple[float, ...] | None = None
    multipliers: Floats | None = None
    isolated: bool = False
    within_gap: bool = False

    def __post_init__(self) -> None:
        if self.x.ndim != 1 or self.objectives.ndim != 1 or not np.isfinite(self.objectives).all():
            raise ValueError("A design has one row of variables and one of finite objectives.")

    @property
    def converged(self) -> bool:
        return self.optimality != "feasible"

    @property
    def rank(self) -> int:
        """Higher, the more is known of its optimality."""
        return LABELS.index(self.optimality)

    @property
    def is_as_asked(self) -> bool:
        return self.converged or self.within_gap

    def labelled(
        self, parameter: tuple[float, ...] | None = None, guarantees_efficiency: bool = True
    ) -> "Design":
        """As a point of the front. It stays "global" only if its subproblem proves it efficient."""
        is_unproven = self.optimality == "global" and not guarantees_efficiency
        optimality: Optimality = "local" if is_unproven else self.optimality
        if parameter is self.parameter and not is_unproven:
            return self
        return replace(self, optimality=optimality, parameter=parameter)
