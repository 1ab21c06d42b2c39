"""Where solves have aimed, which tells an unexplored region from a discontinuity."""

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.geometry.point_sets import squared_distances
from pyomo_mos.search.outline.archive import Archive

_NEAR_MIDDLE = 0.2  # of an edge's length; a step in from either end stays outside
_FAILURES_ALLOWED = 4  # patient solves, and as many again for each one that converged
_CELLS = 2_000_000  # of one table of distances


class Attempts:
    """The targets of all solves so far, as objective values, and how each solve ended.

    A solve that converges shows what lies on its target's diagonal, even if that is nothing new.
    One that does not converge shows nothing. `evolved` has the objectives of a feasible population.
    """

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._places = np.empty((0, len(archive.span)))
        self.converged = self._patient = np.empty(0, dtype=bool)
        self.evolved: Floats | None = None

    def add(self, targets: Floats, converged: list[bool], patient: list[bool]) -> None:
        places = self._archive.origin + targets * self._archive.span
        self._places = np.vstack([self._places, places])
        self.converged = np.r_[self.converged, converged]
        self._patient = np.r_[self._patient, patient]

    def unexplored(self) -> Flags:
        """For each edge of the archive, whether solves have aimed there and none has converged."""
        found = np.ones(len(self._archive.edges()[0]), dtype=bool)
        found = self._are_aimed_at(self._places[~self.converged], found)
        return found & ~self._are_aimed_at(self._places[self.converged], found)

    def doubtful(self) -> Flags:
        """The unexplored edges, less those that an evolved population has left empty too."""
        if self.evolved is None:
            return self.unexplored()
        undominated = self._archive.lag(self._archive.scaled(self.evolved)) < 0
        return self._are_aimed_at(self.evolved[undominated], self.unexplored())

    def deserve_patience(self) -> Flags:
        """The unexplored edges that have had no patient solve, as long as such solves pay."""
        found, ended = self.unexplored(), self.converged[self._patient]
        if (~ended).sum() >= _FAILURES_ALLOWED * (1 + ended.sum()):
            found[:] = False
        return found & ~self._are_aimed_at(self._places[self._patient], found)

    def _are_aimed_at(self, places: Floats, edges: Flags) -> Flags:
        """Which of the edges have the diagonal through one of the places pass near their middle."""
        found = np.zeros(len(edges), dtype=bool)
        if not len(places):
            return found
        archive, step = self._archive, max(1, _CELLS // len(places))
        z, targets = _across(archive.z), _across(archive.scaled(places))
        for rows in np.split(np.flatnonzero(edges), range(step, edges.sum(), step)):
            ends = z[archive.edges()[0][rows]]
            reach = _NEAR_MIDDLE * np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
            found[rows] = squared_distances(ends.mean(axis=1), targets).min(axis=1) < reach**2
        return found


def _across(z: Floats) -> Floats:
    """The projection along the diagonal."""
    return z - z.mean(axis=1, keepdims=True)
