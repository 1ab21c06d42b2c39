"""The ranges that `alternatives` has found near each of some points."""

from dataclasses import dataclass, fields

import numpy as np

from pyomo_mos.arrays import Flags, Floats

_ZERO = 1e-6  # of the largest value that a quantity takes, or of 1 if that is less


@dataclass(frozen=True, eq=False)
class NearRanges:
    """The ranges of the varied quantities, near one point or each point of a front.

    Attributes:
        names: those of the quantities.
        objectives: the points' objective values, a row each.
        chosen: the quantities at the points, a row each; NaN where a point has no design.
        ends: the least and the most, of shape (points, quantities, 2). An end is infinite where
            there is no limit, and NaN where the run did not come to it.
        proven: for each end, whether no design lies beyond it. Else it is the farthest found.
    """

    names: tuple[str, ...]
    objectives: Floats
    chosen: Floats
    ends: Floats
    proven: Flags

    def __post_init__(self) -> None:
        shape = len(self.objectives), len(self.names)
        shapes = [getattr(self, field.name).shape for field in fields(self)[2:]]
        if shapes != [shape, (*shape, 2), (*shape, 2)] or not all(shape):
            raise ValueError("The ranges do not fit their points and names.")

    def _roles(self) -> list[str]:
        """For each quantity, "needed", "never used" or "free"; "open" without its ends."""
        sizes = np.abs(np.where(np.isfinite(self.ends), self.ends, 0.0)).max(axis=(0, 2))
        zero = _ZERO * np.maximum(sizes, 1.0)
        zero = np.where(self.proven.all(axis=(0, 2)), _ZERO * sizes + _ZERO**2, zero)
        least, most = self.ends.transpose(2, 0, 1)
        cases = {
            "needed": ((least > zero) | (most < -zero)).all(axis=0),
            "never used": ((least >= -zero) & (most <= zero)).all(axis=0),
            "free": ((least <= zero) & (most >= -zero)).any(axis=0),
        }
        return np.select(list(cases.values()), list(cases), "open").tolist()
