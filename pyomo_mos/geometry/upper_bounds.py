"""Local upper bounds (Klamroth, Lacour and Vanderpooten, 2015).

What some points do not dominate is a union of boxes {z < u}, one for each local upper bound u.
Points and bounds are rows with a column for each objective.
"""

import moocore
import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.problem import tolerances

_CELLS = 1_000_000  # of one table of differences


def local_upper_bounds(points: Floats) -> Floats:
    """Those of all the points. In two objectives they come in the order of the first."""
    if points.shape[1] == 2:
        kept = points[moocore.is_nondominated(points.clip(-tolerances.HUGE, tolerances.HUGE))]
        first, second = kept[np.argsort(kept[:, 0])].T
        return np.column_stack([np.r_[first, np.inf], np.r_[np.inf, second]])
    uppers = np.full((1, points.shape[1]), np.inf)
    for point in points:
        kept, children = split(uppers, point)
        uppers = np.vstack([uppers[kept], children])
    return uppers


def split(uppers: Floats, point: Floats) -> tuple[Flags, Floats]:
    """Which local upper bounds outlast a new point, and those that replace the others."""
    below = point < uppers
    is_split = np.all(below, axis=1)
    children = [uppers[:0]]
    for j in np.flatnonzero(np.isfinite(point) & is_split.any()):
        lowered = uppers[is_split]
        lowered[:, j] = point[j]
        rivals = uppers[(uppers[:, j] == point[j]) & (below.sum(axis=1) == len(point) - 1)]
        table = np.vstack([lowered, rivals]).clip(-tolerances.HUGE, tolerances.HUGE)
        children.append(lowered[moocore.is_nondominated(-table)[: len(lowered)]])
    return ~is_split, np.vstack(children)


def enclosure_widths(uppers: Floats, proven_bounds: Floats, scale: Floats) -> Floats:
    """For each upper bound u, the least over lower bounds l of max((u − l) / scale), or 0."""
    found = np.empty(len(uppers))
    step = max(1, _CELLS // max(len(proven_bounds), 1))
    for start in range(0, len(uppers), step):
        chunk = uppers[start : start + step]
        worst = np.zeros((len(chunk), len(proven_bounds)))
        with np.errstate(all="ignore"):  # fmax skips inf − inf and 0 / 0, which are ties
            for own, other, unit in zip(chunk.T, proven_bounds.T, scale, strict=True):
                np.fmax(worst, (own[:, None] - other) / unit, out=worst)
        found[start : start + step] = worst.min(axis=1, initial=np.inf)
    return found
