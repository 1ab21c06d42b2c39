"""The search region, where unknown points may lie (Klamroth, Lacour and Vanderpooten, 2015).

What the known points do not dominate is a union of boxes {z < u}, one for each local upper bound u.
A solver's bound shows that no design lies in some {z < l}, and l is called a lower bound. A box's
enclosure width is how far u lies above the best l (Eichfelder, Kirst, Meng and Stein, 2021). Points
and bounds are rows with a column for each objective.
"""

from collections.abc import Callable

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.geometry.upper_bounds import enclosure_widths, split


class Region:
    """The search region: the known points, their local upper bounds and the proven bounds.

    `width` has an entry for each upper bound, as a share of the points' range in each objective. An
    upper bound within `slack(l)` of a lower bound l counts as on it, in the objectives that are
    `exact` and in those where all points agree.
    """

    def __init__(self, count: int, slack: Callable[[Floats], Floats], exact: bool) -> None:
        self.points = np.empty((0, count))
        self.uppers = np.full((1, count), np.inf)
        self.width = np.full(1, np.inf)
        self.range = np.zeros(count)
        self._slack, self._exact = slack, exact
        self.proven_bounds = np.empty((0, count))
        self._mirrored = np.full((1, count), np.inf)  # upper bounds of the negated lower ones

    @property
    def lower_bounds(self) -> Floats:
        """Every design is no better, in every objective, than one of these rows."""
        return -self._mirrored

    def admits(self, point: Floats) -> bool:
        return not (self.points <= point).all(axis=1).any()

    def add_point(self, point: Floats) -> Flags:
        """Add a point that the region `admits`, and return which earlier ones stay."""
        stays = np.any(point > self.points, axis=1)
        self.points = np.vstack([self.points[stays], point])
        kept, children = split(self.uppers, point)
        self.uppers = np.vstack([self.uppers[kept], children])
        extent = np.ptp(self.points, axis=0)
        refuted = (point + self._slack(point) < self.proven_bounds).all(axis=1)
        if refuted.any():
            standing = self.proven_bounds[~refuted]
            self.proven_bounds, self._mirrored = standing[:0], np.full((1, len(point)), np.inf)
            for lower_bound in standing:
                self._record(lower_bound)
        if refuted.any() or (extent != self.range).any():
            self.range = extent
            self.width = self._widths(self.uppers, self.proven_bounds)
        else:
            self.width = np.concatenate(
                [self.width[kept], self._widths(children, self.proven_bounds)]
            )
        return stays

    def add_lower_bound(self, lower_bound: Floats) -> None:
        """Take a solver's word that no design is below `lower_bound`, unless a known one is."""
        if (lower_bound > -np.inf).all() and not (
            self.points + self._slack(self.points) < lower_bound
        ).all(axis=1).any():
            self._record(lower_bound)
            self.width = np.minimum(self.width, self._widths(self.uppers, lower_bound[None]))

    def width_of(self, upper: Floats) -> float:
        return float(self._widths(upper[None], self.proven_bounds)[0])

    def centre(self, upper: Floats) -> Floats:
        """The mean of the points that define a local upper bound."""
        return self.points[(self.points <= upper).all(axis=1)].mean(axis=0)

    def _record(self, lower_bound: Floats) -> None:
        self.proven_bounds = np.vstack([self.proven_bounds, lower_bound])
        kept, children = split(self._mirrored, -lower_bound)
        self._mirrored = np.vstack([self._mirrored[kept], children])

    def _widths(self, uppers: Floats, proven_bounds: Floats) -> Floats:
        slack = np.where(self._exact | (self.range == 0), self._slack(proven_bounds), 0.0)
        return enclosure_widths(uppers, proven_bounds + slack, self.range)
