"""Finds members that sit in a worse basin than their neighbours, though none dominates them."""

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.search.outline.archive import Archive
from pyomo_mos.search.outline.coverage import Coverage
from pyomo_mos.search.outline.targets import Target, TargetSolver

_LEAST_LAG = 1e-3  # a smaller lag is solver error
_LAG_PER_LENGTH = 0.02  # and this share of the chord is explained by curvature
_JUMP = 4  # times as fast as beside it, the design changes where two arcs meet


class WorseBasins:
    """A source of targets at such members, each from a neighbour. No pair is tried twice."""

    def __init__(self, target_solver: TargetSolver, coverage: Coverage) -> None:
        self._target_solver, self._coverage = target_solver, coverage
        self._compared: set[tuple[int, int]] = set()

    def targets(self, by_normals: bool, at_junctions: bool) -> list[Target]:
        archive, pairs, targets = self._target_solver.archive, [], []
        if at_junctions:
            low, high = self._target_solver.task.problem.box
            meeting = _junctions(archive, high - low)
            pairs += [*meeting.tolist(), *meeting[:, ::-1].tolist()]
        if by_normals:
            pairs += _locally_dominated(archive, self._coverage).tolist()
        separation = 0.0 if at_junctions else self._coverage.finest
        for a, b in pairs:
            if (key := (archive.ids[a], archive.ids[b])) not in self._compared:
                self._compared.add(key)
                start = self._target_solver.blend([b], [1.0])
                targets.append(Target(archive.z[a], start, separation))
        return targets


def _locally_dominated(archive: Archive, coverage: Coverage) -> Indices:
    """Pairs of a member and a neighbour that it lags behind.

    On one smooth piece, the neighbours at the ends of a chord each lie on the same side of the
    other's tangent plane. Where they do not, one sits in a worse basin, long before any member
    dominates it.
    """
    unknown = np.full(len(archive.span), np.nan)
    weights = [unknown if d.normal is None else d.normal for d in archive.designs]
    normals = archive.span * np.array(weights)
    with np.errstate(all="ignore"):
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    pairs, lengths = archive.edges()
    chords = archive.z[pairs[:, 0]] - archive.z[pairs[:, 1]]
    first, second = ((normals[pairs[:, k]] * chords).sum(axis=1) for k in (0, 1))
    lag = np.where(first * second > 0, np.minimum(np.abs(first), np.abs(second)), 0.0)
    found = (lag > _LEAST_LAG + _LAG_PER_LENGTH * lengths) & ~coverage.discontinuities()
    return np.where((first > 0)[:, None], pairs, pairs[:, ::-1])[found]


def _junctions(archive: Archive, width: Floats) -> Indices:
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
