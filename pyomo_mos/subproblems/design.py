"""The one type for a design that is known to be feasible."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto

import numpy as np

from pyomo_mos.arrays import Floats


class Proof(Enum):
    """Why a design is efficient. Only the rules in `evidence/proofs.py` award one."""

    OPTIMUM = auto()
    SEQUENCE = auto()
    BOXES = auto()
    PLANES = auto()
    ENUMERATION = auto()
    ENVELOPE = auto()
    EARLIER_RUN = auto()


@dataclass(frozen=True, eq=False)
class Design:
    """A design that passed the check against the model, with its minimised objectives.

    Whoever holds one need not test it again. The other fields come from the solve that found it.
    """

    x: Floats
    objectives: Floats
    _: KW_ONLY
    converged: bool = False  # the solver's test of a local optimum held
    within_gap: bool = False  # or it stopped at the MIP gap that it was allowed
    is_optimum: bool = False  # globally, of its subproblem; it may be only weakly efficient
    isolated: bool = False  # no other minimiser is near
    is_unpolished: bool = False  # its continuous variables may be far from their best
    proof: Proof | None = None
    parameter: tuple[float, ...] | None = None  # the λ, θ or ε that led to it
    normal: Floats | None = None  # the multipliers of the objectives
    duals: Floats | None = None  # those of the constraints and variables, which go with `normal`

    def __post_init__(self) -> None:
        if self.x.ndim != 1 or self.objectives.ndim != 1 or not np.isfinite(self.objectives).all():
            raise ValueError("A design has one row of variables and one of finite objectives.")

    @property
    def multipliers(self) -> Floats | None:
        """All of them, as a solver takes them."""
        if self.normal is None or self.duals is None:
            return None
        return np.concatenate([self.normal, self.duals])

    @property
    def rank(self) -> int:
        """Higher, the more is known of its optimality."""
        return 2 if self.proof else int(self.converged)

    @property
    def is_as_asked(self) -> bool:
        return self.converged or self.within_gap


def objectives_of(designs: Sequence[Design]) -> Floats:
    return np.array([design.objectives for design in designs])
