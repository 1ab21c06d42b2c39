"""Where undiscovered points of a front may lie (Klamroth, Lacour and Vanderpooten).

What the known points do not dominate is a union of boxes {z < corner}. A solver's bound shows that
no design lies in some {z < floor}. A box is as deep as its corner stands above the best floor.
"""

from collections.abc import Callable

import moocore
import numpy as np

from pyomo_mos.arrays import Flags, Floats

_CELLS = 1_000_000  # of one table of differences


def depths(corners: Floats, floors: Floats, scale: Floats) -> Floats:
    """For each corner, the least over floors of max((corner − floor) / scale), or 0."""
    found = np.empty(len(corners))
    step = max(1, _CELLS // max(len(floors), 1))
    for start in range(0, len(corners), step):
        chunk = corners[start : start + step]
        worst = np.zeros((len(chunk), len(floors)))
        with np.errstate(all="ignore"):  # fmax skips inf − inf and 0 / 0, which are ties
            for own, other, unit in zip(chunk.T, floors.T, scale, strict=True):
                np.fmax(worst, (own[:, None] - other) / unit, out=worst)
        found[start : start + step] = worst.min(axis=1, initial=np.inf)
    return found


def split(corners: Floats, point: Floats) -> tuple[Flags, Floats]:
    """Which corners outlast a new point, and the corners that replace the others."""
    below = point < corners
    is_split = np.all(below, axis=1)
    children = [corners[:0]]
    for j in np.flatnonzero(np.isfinite(point) & is_split.any()):
        lowered = corners[is_split]
        lowered[:, j] = point[j]
        rivals = corners[(corners[:, j] == point[j]) & (below.sum(axis=1) == len(point) - 1)]
        table = np.vstack([lowered, rivals]).clip(-1e300, 1e300)
        children.append(lowered[moocore.is_nondominated(-table)[: len(lowered)]])
    return ~is_split, np.vstack(children)


class Region:
    """`depth` has an entry for each corner, as a share of the points' range in each objective.

    A corner within `slack(floor)` of a floor counts as on it, in the objectives that are `exact`
    and in those where all points agree.
    """

    def __init__(self, count: int, slack: Callable[[Floats], Floats], exact: bool) -> None:
        self.points = np.empty((0, count))
        self.corners = np.full((1, count), np.inf)
        self.depth = np.full(1, np.inf)
        self.range = np.zeros(count)
        self._slack, self._exact = slack, exact
        self.floors = np.empty((0, count))
        self._mirrored = np.full((1, count), np.inf)  # the corners of the negated floors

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
        kept, children = split(self.corners, point)
        self.corners = np.vstack([self.corners[kept], children])
        width = np.ptp(self.points, axis=0)
        refuted = (point + self._slack(point) < self.floors).all(axis=1)
        if refuted.any():
            standing = self.floors[~refuted]
            self.floors, self._mirrored = standing[:0], np.full((1, len(point)), np.inf)
            for floor in standing:
                self._record(floor)
        if refuted.any() or (width != self.range).any():
            self.range = width
            self.depth = self._depths(self.corners, self.floors)
        else:
            self.depth = np.concatenate([self.depth[kept], self._depths(children, self.floors)])
        return stays

    def add_floor(self, floor: Floats) -> None:
        """Take a solver's word that no design is below `floor`, unless a known one is."""
        if (floor > -np.inf).all() and not (self.points + self._slack(self.points) < floor).all(
            axis=1
        ).any():
            self._record(floor)
            self.depth = np.minimum(self.depth, self._depths(self.corners, floor[None]))

    def depth_of(self, corner: Floats) -> float:
        return float(self._depths(corner[None], self.floors)[0])

    def is_efficient(self, points: Floats) -> Flags:
        """Whatever dominated a known point would lie in a box whose corner touches that point."""
        return depths(points, self.corners[self.depth > 0], np.ones(len(self.range))) > 0

    def centre(self, corner: Floats) -> Floats:
        """The middle of the points that hold a corner in place."""
        return self.points[(self.points <= corner).all(axis=1)].mean(axis=0)

    def _record(self, floor: Floats) -> None:
        self.floors = np.vstack([self.floors, floor])
        kept, children = split(self._mirrored, -floor)
        self._mirrored = np.vstack([self._mirrored[kept], children])

    def _depths(self, corners: Floats, floors: Floats) -> Floats:
        slack = np.where(self._exact | (self.range == 0), self._slack(floors), 0.0)
        return depths(corners, floors + slack, self.range)
