"""What the archive's shape says: where the front is known, and which members fall behind it."""

from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Flags, Floats, Indices
from pyomo_mos.methods.common.outline.archive import Archive
from pyomo_mos.methods.common.outline.coverage import Coverage
from pyomo_mos.methods.common.point_sets import squared_distances

_CURVE_REACH = 0.65  # of its longest edge: just over half, so that neighbours' regions overlap
_SURFACE_REACH = 1.4  # the same on a surface, where cells are wider than edges
_LEAST_LAG = 1e-3  # a smaller lag is solver error
_LAG_PER_LENGTH = 0.02  # and this share of the chord is explained by curvature
_JUMP = 4  # times as fast as beside it, the design changes where two arcs meet
_CURVE_EDGES = 1.1  # for each member; a surface has about three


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


class LocallyDominated(NamedTuple):
    """Pairs of neighbours of which the first seems to lie in a worse basin, and the lag."""

    behind: Indices
    ahead: Indices
    lag: Floats


def locally_dominated(archive: Archive, coverage: Coverage) -> LocallyDominated:
    """Members, neighbours that they lag behind, and by how much.

    On one smooth piece, the neighbours at the ends of a chord each lie on the same side of the
    other's tangent plane. Where they do not, one sits in a worse basin, long before any member
    dominates it.
    """
    count = len(archive.span)
    unknown = np.full(count, np.nan)
    weights = [unknown if d.multipliers is None else d.multipliers[:count] for d in archive.designs]
    normals = archive.span * np.array(weights)
    with np.errstate(all="ignore"):
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    pairs, lengths = archive.edges()
    chords = archive.z[pairs[:, 0]] - archive.z[pairs[:, 1]]
    first, second = ((normals[pairs[:, k]] * chords).sum(axis=1) for k in (0, 1))
    lag = np.where(first * second > 0, np.minimum(np.abs(first), np.abs(second)), 0.0)
    found = (lag > _LEAST_LAG + _LAG_PER_LENGTH * lengths) & ~coverage.discontinuities()
    pairs = np.where((first > 0)[:, None], pairs, pairs[:, ::-1])[found]
    return LocallyDominated(pairs[:, 0], pairs[:, 1], lag[found])


def junctions(archive: Archive, width: Floats) -> Indices:
    """On a curve, neighbours whose designs jump. `width` is each variable's extent.

    Two arcs meet there, and either may go on to dominate the other's end.
    """
    pairs, lengths = archive.edges()
    if len(archive.span) > 2 or len(pairs) < 3:
        return pairs[:0]
    x = np.array([design.x for design in archive.designs]) / np.where(width > 0, width, 1.0)
    rates = np.linalg.norm(x[pairs[:, 0]] - x[pairs[:, 1]], axis=1) / lengths
    beside = np.pad(rates, 1, mode="reflect")
    return pairs[rates > _JUMP * np.minimum(beside[:-2], beside[2:])]


def is_only_curves(archive: Archive) -> bool:
    """Whether three or more objectives have shown no surface: these may be its boundary."""
    return len(archive.span) > 2 and len(archive.edges()[0]) <= _CURVE_EDGES * len(archive)
