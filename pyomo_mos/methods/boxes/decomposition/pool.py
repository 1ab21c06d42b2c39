"""The known designs of an integer model, grouped by their integer values.

The designs that share one assignment of the integers make up a slice (Belotti, Soylu and Wiecek,
2013). Each slice has a front of its own, and the model's front is the best parts of those.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import moocore
import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.front.dominance import nondominated
from pyomo_mos.geometry.point_sets import neighbour_pairs
from pyomo_mos.geometry.spacing import Blends
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.granularity import granularities
from pyomo_mos.search.payoff import sampled_range
from pyomo_mos.search.starts import draw_sample
from pyomo_mos.search.tail_search import tails_of_corners
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design, objectives_of

# The distance between places on an outline. Lags are right to about half of it.
CURVE_STEP, _SURFACE_STEP = 0.002, 0.02
NO_RIM = -1
_LONGEST_LINK = 3.0  # in ranges; only a dominated slice reaches farther, and is sampled coarsely
_NOISE = 1e-7  # of an objective's values: a smaller range is none
_GUESS_ERROR = 1e-10  # of the sampled range, the same for values near zero
_CELLS = 2_000_000  # of one table of differences


@dataclass(eq=False)
class Slice:
    """The designs of one assignment that none of its others dominates.

    `tried` has the pairs of them between which a solve has aimed. A pair that is still adjacent
    afterwards has no front between, or on a linear model a straight one.
    """

    designs: list[Design] = field(default_factory=list)
    tried: set[frozenset[Design]] = field(default_factory=set)
    has_ends: bool = False


class Outline(NamedTuple):
    """The slices' fronts as straight links between their designs.

    `z` has a row for each of `designs`, and `links` a pair of rows for each link. `front` has the
    places on the links that none dominates, and `places` their coordinates. A rim of a surface is
    its front without one objective; `rims` has that objective for each link along one.
    """

    designs: list[Design]
    z: Floats
    links: Indices
    rims: Indices
    front: Blends
    places: Floats

    def lag(self, z: Floats) -> Floats:
        """For each row, by how much in every objective the front beats it; negative if not."""
        found, rows = np.empty(len(z)), max(1, _CELLS // len(self.places))
        for start in range(0, len(z), rows):
            chunk = z[start : start + rows]
            least = chunk[:, None, 0] - self.places[:, 0]
            for k in range(1, z.shape[1]):
                np.minimum(least, chunk[:, None, k] - self.places[:, k], out=least)
            found[start : start + rows] = least.max(axis=1)
        return found


class SolutionPool:
    """The slices, their common `front`, and the coordinates z in which distances are measured.

    z runs from 0 to 1 over each objective's range. It is logarithmic in an objective with a tail.
    """

    def __init__(self, task: Task, point_count: int) -> None:
        self.task, self.point_count, self.sample = task, point_count, draw_sample(task)
        self.slices: dict[bytes, Slice] = {}
        self.front: list[Design] = []
        self.steps = granularities(task.problem)
        self._guess = sampled_range(self.sample.objectives, 0.5)
        self.span = self._guess
        self.origin = np.nan_to_num(self.sample.objectives, posinf=0.0, neginf=0.0).min(axis=0)

    @property
    def values(self) -> Floats:
        return np.reshape([design.objectives for design in self.front], (-1, len(self.span)))

    def key(self, x: Floats) -> bytes:
        return (np.round(x[self.task.problem.variables.integer]) + 0.0).tobytes()

    def slice_of(self, design: Design) -> Slice:
        return self.slices[self.key(design.x)]

    def add(self, designs: list[Design]) -> None:
        for design in designs:
            own = self.slices.setdefault(self.key(design.x), Slice())
            own.designs = self._best_of([*own.designs, design])
        vars(self).pop("outline", None)
        everything = [design for own in self.slices.values() for design in own.designs]
        if not everything:
            return
        # Once exactly and once at the scale that this gives, so that no guess erases a trade.
        self._rescale(
            [everything[k] for k in nondominated([d.objectives for d in everything], 0.0)]
        )
        self._rescale(self._best_of(self.front))
        self.task.nominate(self.front)

    def look_for_tails(self) -> None:
        if len(self.front) > 2:
            self.task.evidence.tails = tails_of_corners(self.task.problem, self.front)
            vars(self).pop("outline", None)

    def z(self, values: Floats) -> Floats:
        shares, bend = (values - self.origin) / self.span, self._bend
        bent = np.sign(shares) * np.log1p(np.abs(shares) * bend) / np.log1p(np.maximum(bend, 1.0))
        return np.where(bend > 0, bent, shares)

    def values_at(self, z: Floats) -> Floats:
        bend = np.maximum(self._bend, 1.0)
        bent = np.sign(z) * np.expm1(np.minimum(np.abs(z), 2.0) * np.log1p(bend)) / bend
        return self.origin + self.span * np.where(self._bend > 0, bent, z)

    def scale_at(self, values: Floats) -> Floats:
        """How much each objective changes with z there."""
        bend = np.maximum(self._bend, 1.0)
        slope = (1 / bend + np.abs(values - self.origin) / self.span) * np.log1p(bend)
        return self.span * np.where(self._bend > 0, slope, 1.0)

    def gain(self, design: Design) -> float:
        """By how much of z a design would advance the front."""
        return (
            float(-self.outline.lag(self.z(design.objectives)[None])[0]) if self.front else np.inf
        )

    @cached_property
    def outline(self) -> Outline:
        designs = [design for own in self.slices.values() for design in own.designs]
        z = self.z(objectives_of(designs))
        pairs, first, is_linear = [], 0, self.task.problem.is_linear
        for own in self.slices.values():
            size = len(own.designs)
            for (a, b), rim in self._links_within(z[first : first + size]).items():
                if is_linear or frozenset((own.designs[a], own.designs[b])) not in own.tried:
                    pairs.append((first + a, first + b, rim))
            first += size
        links, rims = np.hsplit(np.reshape(pairs, (-1, 3)).astype(np.intp), [2])
        lengths = np.linalg.norm(z[links[:, 0]] - z[links[:, 1]], axis=1).clip(0, _LONGEST_LINK)
        step = min(CURVE_STEP, 0.25 / self.point_count) if z.shape[1] == 2 else _SURFACE_STEP
        counts = (lengths // step).astype(np.intp)
        link = np.repeat(np.arange(len(links)), counts)
        along = (np.arange(len(link)) - (np.cumsum(counts) - counts)[link] + 1) / (counts[link] + 1)
        members = np.vstack([np.tile(np.arange(len(z))[:, None], 2), links[link]])
        shares = np.r_[np.zeros(len(z)), along]
        blends = Blends(members, np.column_stack([1 - shares, shares]))
        places = blends.places(z)
        kept = np.array(moocore.is_nondominated(places), dtype=bool)
        front = Blends(members[kept], blends.shares[kept])
        return Outline(designs, z, links, rims[:, 0], front, places[kept])

    def _links_within(self, z: Floats) -> dict[tuple[int, int], int]:
        """The pairs of neighbours among one slice's designs, each with its rim."""
        links = dict.fromkeys(map(tuple, neighbour_pairs(z).tolist()), NO_RIM)
        varying = np.flatnonzero(self.steps == 0)
        for rim in varying.tolist() if len(varying) > 2 and links else ():
            others = np.delete(z, rim, axis=1)
            rows = np.flatnonzero(moocore.is_nondominated(others))
            links |= dict.fromkeys(
                map(tuple, np.sort(rows[neighbour_pairs(others[rows])]).tolist()), rim
            )
        return links

    @property
    def _bend(self) -> Floats:
        """The range over the head, or 0 without a tail."""
        ratio = self.span / self.task.evidence.tails.finest(self.span)
        return np.where(ratio > 1, ratio, 0.0)

    def _best_of(self, designs: list[Design]) -> list[Design]:
        """Of designs that tie, the best proven stays."""
        designs = sorted(designs, key=lambda design: -design.rank)
        values = objectives_of(designs)
        scale = (
            self.task.evidence.tails.finest(np.where(self._has_range, self.span, 0.0))
            if self.front
            else 0.0
        )
        return [designs[k] for k in nondominated(values, tolerances.DOMINANCE, scale)]

    def _rescale(self, front: list[Design]) -> None:
        self.front, values = front, objectives_of(front)
        span = np.ptp(values, axis=0)
        self._has_range = span > _NOISE * np.abs(values).max(axis=0) + _GUESS_ERROR * self._guess
        self.origin = values.min(axis=0)
        self.span = np.where(self._has_range, span, np.maximum(self._guess, self.steps))
