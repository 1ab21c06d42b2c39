"""The non-dominated designs found so far, and which of them are neighbours."""

from collections.abc import Sequence
from enum import Enum, auto
from itertools import count

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.geometry.point_sets import neighbour_pairs
from pyomo_mos.geometry.tails import Tails
from pyomo_mos.problem import tolerances
from pyomo_mos.search.anchors import Anchors
from pyomo_mos.subproblems.design import Design, objectives_of

_MATERIAL = 1e-3  # a scaled difference that is another basin, not a solver's error
_COLLAPSED = 1e-5  # of the last range: a smaller one is noise, and the last one stays
_CURVE_EDGES = 1.1  # for each member; a surface has about three
_SAME_SCALE = 1e-3  # a relative change in the ranges that is not worth new edges


class Standing(Enum):
    """The result of comparing a design with the archive."""

    BEHIND = auto()  # clearly dominated
    KNOWN = auto()
    NEW = auto()
    BETTER = auto()  # it clearly dominates a member


class Archive:
    """The non-dominated designs found so far, called its members.

    `z` is their objectives scaled to their own ranges, of shape (members, objectives). `ids`
    outlive reordering.
    """

    def __init__(self, origin: Floats, span: Floats, tails: Tails) -> None:
        self.origin, self.span, self._tails = origin, span, tails
        self.designs: list[Design] = []
        self.ids: list[int] = []
        self.z = np.empty((0, len(span)))
        self._counter = count()
        self._edges: tuple[Indices, Floats] | None = None

    @classmethod
    def of(cls, anchors: Anchors, tails: Tails) -> "Archive":
        archive = cls(anchors.utopia, anchors.span, tails)
        for design in anchors.designs:
            archive.add(design, 0.0)
        return archive

    def __len__(self) -> int:
        return len(self.designs)

    @property
    def tolerance(self) -> Floats:
        """Scaled values that differ by less are equal."""
        return tolerances.DOMINANCE * (self._tails.finest(self.span) / self.span)

    @property
    def has_only_curves(self) -> bool:
        """Whether three or more objectives have shown no surface: these may be its boundary."""
        return len(self.span) > 2 and len(self.edges()[0]) <= _CURVE_EDGES * len(self)

    def ends(self) -> list[Design]:
        """For each objective a best member, from a solve that converged if one is as good."""
        penalty = [tolerances.ANCHOR_ERROR * (not design.is_as_asked) for design in self.designs]
        return [self.designs[k] for k in (self.z.T + penalty).argmin(axis=1)]

    def scaled(self, objectives: Floats) -> Floats:
        return (objectives - self.origin) / self.span

    def add(self, design: Design, separation: float) -> Standing:
        """Keep the design unless it is dominated, or adds nothing within `separation`."""
        z = self.scaled(design.objectives)
        behind = z - self.z
        most, tolerance = behind.max(axis=1), self.tolerance
        dominated = np.asarray((behind <= tolerance).all(axis=1))
        covers = (behind >= -tolerance).all(axis=1)
        if covers.any():
            twins = np.flatnonzero(covers & dominated)
            if len(twins) and design.rank > self.designs[twins[0]].rank:
                self.designs[twins[0]], self.z[twins[0]] = design, z
            return (
                Standing.BEHIND
                if (most[covers] > _MATERIAL).any() and not len(twins)
                else Standing.KNOWN
            )
        distances = np.sqrt((behind * behind).sum(axis=1))
        for k, end in enumerate(self.z.argmin(axis=0).tolist() if dominated.any() else []):
            is_better = (
                behind[end, k] > tolerances.DISTINCT_END / tolerances.DOMINANCE * tolerance[k]
            )
            dominated[end] &= not (is_better and self.designs[end].proof)
        is_extreme = (behind < -tolerance).all(axis=0).any()
        if not (dominated.any() or is_extreme) and distances.min(initial=np.inf) < separation:
            return Standing.KNOWN
        better = (distances[dominated] > _MATERIAL).any()
        # A slight improvement of a member keeps its id, and so the record of tries around it.
        heirs = np.flatnonzero(dominated & (distances <= _MATERIAL))
        identity = self.ids[heirs[0]] if len(heirs) else next(self._counter)
        if dominated.any():
            self.keep(np.flatnonzero(~dominated))
        self.designs.append(design)
        self.ids.append(identity)
        self.z, self._edges = np.vstack([self.z, z]), None
        return Standing.BETTER if better else Standing.NEW

    def keep(self, members: Sequence[int] | Indices) -> None:
        self.designs = [self.designs[k] for k in members]
        self.ids = [self.ids[k] for k in members]
        self.z, self._edges = self.z[members], None

    def widen(self, span: Floats) -> None:
        """Use a larger scale until the next `rescale`."""
        self.z, self.span, self._edges = self.z * (self.span / span), span, None

    def rescale(self) -> None:
        """Fit the scale to the members that a solver confirmed."""
        values = objectives_of(self.designs)
        solved = [design.converged for design in self.designs]
        trusted = values[solved] if 2 * sum(solved) > len(solved) else values
        span = np.ptp(trusted, axis=0)
        span = np.where(span > _COLLAPSED * self._tails.finest(self.span), span, self.span)
        if np.allclose(span, self.span, rtol=_SAME_SCALE, atol=0):
            return
        self._edges = None
        self.origin, self.span = trusted.min(axis=0), span
        self.z = self.scaled(values)

    def edges(self) -> tuple[Indices, Floats]:
        """Pairs of members with none between them, and their distances."""
        if self._edges is None:
            pairs = neighbour_pairs(self.z)
            self._edges = pairs, np.linalg.norm(self.z[pairs[:, 0]] - self.z[pairs[:, 1]], axis=1)
        return self._edges

    def is_beaten_by(self, z: Floats) -> bool:
        """Whether `z` clearly dominates a member."""
        ahead = self.z - z
        return bool(((ahead.min(axis=1) >= 0) & (ahead.max(axis=1) > _MATERIAL)).any())

    def lag(self, z: Floats) -> Floats:
        """For each row, by how much in every objective a member beats it; negative if none does."""
        worst = z[:, None, 0] - self.z[:, 0]
        for k in range(1, z.shape[1]):
            np.minimum(worst, z[:, None, k] - self.z[:, k], out=worst)
        return worst.max(axis=1)
