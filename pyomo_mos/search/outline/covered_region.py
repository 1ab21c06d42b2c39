"""Where the front is known already, so that a design there is no new piece."""

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.geometry.point_sets import squared_distances
from pyomo_mos.search.outline.archive import Archive
from pyomo_mos.search.outline.coverage import Coverage

_CURVE_REACH = 0.65  # of its longest edge: just over half, so that neighbours' regions overlap
_SURFACE_REACH = 1.4  # the same on a surface, where cells are wider than edges


class CoveredRegion:
    """The part of scaled objective space that the front, as now known, accounts for."""

    def __init__(self, archive: Archive, coverage: Coverage) -> None:
        pairs, lengths = archive.edges()
        whole = ~coverage.discontinuities()
        share = _CURVE_REACH if len(archive.span) == 2 else _SURFACE_REACH
        self._z, self._reach = archive.z.copy(), np.full(len(archive), 2 * coverage.finest)
        np.maximum.at(self._reach, pairs[whole].ravel(), np.repeat(share * lengths[whole], 2))

    def lacks(self, z: Floats) -> Flags:
        return np.asarray((squared_distances(z, self._z) > self._reach**2).all(axis=1))
