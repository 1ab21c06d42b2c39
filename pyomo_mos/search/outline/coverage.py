"""Fills the largest uncovered regions of the front, and recognises its discontinuities.

Distances are in objectives scaled to their ranges.
"""

from collections import Counter
from collections.abc import Callable
from itertools import permutations

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.geometry.point_sets import farthest_first, squared_distances
from pyomo_mos.search.anchors import Anchors
from pyomo_mos.search.outline.targets import Aim, Target, TargetSolver
from pyomo_mos.subproblems.exchange import Search, Start

_MOST_ROUNDS = 40  # each about doubles the members, so this only ends a search that stalls
_SMALLEST_REGION = 1e-3  # narrower ones are not worth a solve
_STEPS_IN = (1 / 4, 1 / 12, 1 / 36)  # into a region from its edge, as shares of its width
_GIVEN_UP = 1e3  # a scaled target that no design is worse than
_MOST_TRIES = 2  # for a region: one at its middle, one from its edges
_FINEST = 0.3  # of the even spacing: the least distance between members that is of use
_MOST_OUTLINED = 300  # points, beyond which that distance shrinks no further
_NEAR_MIDDLE = 0.4  # of an edge's length: a missed target this near its middle marks it
_COLLAPSED = 0.03  # of the range that samples suggest: a smaller one is widened
_NEAR_END = 0.9  # of the range of a rim's other objective
_NEW_CORNER = 0.3  # a result that is nearer to a member shows no new corner
_CORNER_STARTS = 3  # for each corner of a surface
_SEEDS_IN_THREE = 12  # outline designs for each random inner target, in three objectives
_SEEDS_IN_MORE = 3  # the same in more, where edges cross less of the front
_OVERFULL = 1.5  # times the wanted members, at which filling stops
_MEMBERS_PER_REGION = 8  # so a round fills at least an eighth as many regions as there are members
_AS_WIDE = 0.55  # regions of this share of the widest are filled in the same round
_OUTWARD_STEP = 0.4  # of the widest region: how far past the boundary a target lies
_ON_CURVE = 1e-4  # the separation on a curve, where any new point is of use
_SEPARATIONS = 6  # in an edge of a surface: a result nearer to a member adds nothing
_ONE_SIDED = 0.3  # the mean unit vector to its neighbours is this long for a member on the boundary
_SHIFTED = 0.2  # of its width, a region's middle may move and the region stay the same
_RESIZED = 0.3  # and its width may change by this share


class Coverage:
    """The search for uncovered regions, and the record of those that stayed empty.

    A region lies between two neighbouring members, or beyond a member on the boundary of a surface.
    One that stays empty counts as a discontinuity. If no solve converged there, it first gets a
    patient one.
    """

    def __init__(self, target_solver: TargetSolver) -> None:
        self._target_solver, self._archive = target_solver, target_solver.archive
        self._tries: Counter[frozenset[int]] = Counter()
        self._empty = np.empty((0, 2, len(self._archive.span)))  # the objectives at both edges
        dimension = len(self._archive.span)
        self.finest = _FINEST * min(target_solver.task.point_count, _MOST_OUTLINED) ** (
            -1 / (dimension - 1)
        )

    def discontinuities(self) -> Flags:
        """For each edge of the archive, whether a solve has aimed there in vain."""
        return self._tried() > 0

    def mark_discontinuities(self, missed: Floats) -> None:
        """Mark the edges that pass a target at which no design was found."""
        pairs, lengths = self._archive.edges()
        middles = self._archive.z[pairs].mean(axis=1)
        for target in missed:
            for pair in pairs[np.linalg.norm(middles - target, axis=1) < _NEAR_MIDDLE * lengths]:
                self._tries[self._key(pair)] = max(1, self._tries[self._key(pair)])

    def seed(self, anchors: Anchors, starts: int, count: int) -> Search[None]:
        """Find a surface's corners, then aim between them, where no edge of theirs crosses.

        Anchors may all lie on one side of a surface. A corner gives up one objective for the rest.
        """
        archive, dimension = self._archive, len(anchors.designs)
        if dimension == 2:
            return
        # An objective that barely differs over the anchors must not be held to that tiny range.
        usual = anchors.sample.objectives[np.isfinite(anchors.sample.violation)].std(axis=0)
        fitting = usual * np.max(archive.span / np.where(usual > 0, usual, np.inf))
        archive.widen(np.where(archive.span < _COLLAPSED * fitting, fitting, archive.span))
        known = [np.mean([design.x for design in anchors.designs], axis=0), *anchors.sample.x]
        yield from self._target_solver.run(
            [
                Target(_GIVEN_UP * row, Start(x), self.finest)
                for row in np.eye(dimension)
                for x in known[: min(starts, _CORNER_STARTS)]
            ],
            Aim.EXPLORE,
        )
        corners = archive.z.argmax(axis=0)
        if dimension == 3:
            yield from self._target_solver.run(self._ends_of_rims(), Aim.EXPLORE)
        drawn = self._target_solver.task.rng.dirichlet(
            np.ones(dimension), count // (_SEEDS_IN_THREE if dimension == 3 else _SEEDS_IN_MORE)
        )
        shares = np.vstack([np.full(dimension, 1 / dimension), drawn])
        targets = [
            Target(row @ archive.z[corners], self._target_solver.blend(corners, row), self.finest)
            for row in shares
        ]
        yield from self._target_solver.run(targets, Aim.EXPLORE)

    def _ends_of_rims(self) -> list[Target]:
        """A rim is the front without one objective. Anchors lie at only one of its ends.

        Where that objective buys little, a thin face hangs from the rim, and no diagonal meets it.
        """
        z, axes, blend = self._archive.z, np.eye(3), self._target_solver.blend
        return [
            Target(
                _GIVEN_UP * k + _NEAR_END * j, blend([int((z @ i).argmin())], [1.0]), _NEW_CORNER
            )
            for i, j, k in permutations(axes)
        ]

    def fill(
        self, count: int, repair: Callable[[Target], list[Target]] | None = None
    ) -> Search[None]:
        """Go on until `count` members are evenly spread, or every larger region was tried."""
        archive = self._archive
        for _ in range(_MOST_ROUNDS):
            # In many objectives nearly every member is on the boundary, so regions never run out.
            if len(archive.span) > 3 and len(archive) > _OVERFULL * count:
                return
            spacing = self._spacing(count)
            pairs, lengths = archive.edges()
            tried = self._tried()
            is_open = (tried < _MOST_TRIES) & (lengths > max(2 * spacing, _SMALLEST_REGION))
            fresh = np.sort(lengths[is_open & (tried == 0)])[::-1]
            # The widest few, so that one region that closes slowly does not hold the others up.
            widest = (
                fresh[min(len(fresh) - 1, len(archive) // _MEMBERS_PER_REGION)]
                if len(fresh)
                else 0.0
            )
            chosen = np.flatnonzero(is_open & ((lengths > _AS_WIDE * widest) | (tried > 0)))
            chosen = chosen[np.argsort(-lengths[chosen], kind="stable")]
            chosen = chosen[: max(count - len(archive), count // 2)]
            if repair and len(archive) > _OVERFULL * count:
                return
            targets = self._outward(max(spacing, _OUTWARD_STEP * widest), count // 3)
            is_owed = self._target_solver.attempts.deserve_patience() & (tried > 0)
            targets += [
                self._into(pairs[k], lengths[k], 0)[0]._replace(patient=True)
                for k in chosen[is_owed[chosen]]
            ]
            chosen = chosen[~is_owed[chosen]]
            for k in chosen:
                into = self._into(pairs[k], lengths[k], tried[k])
                targets += repair(into[0]) if repair and not tried[k] else into
                self._tries[self._key(pairs[k])] = tried[k] + 1
            if not targets:
                return
            ends = archive.origin + archive.span * archive.z[pairs[chosen[tried[chosen] > 0]]]
            self._empty = np.concatenate([self._empty, ends])
            yield from self._target_solver.run(targets, Aim.EXPLORE)

    def _spacing(self, count: int) -> float:
        """How far apart the `count` best-spread members are; 0 while there are fewer."""
        z = self._archive.z
        if len(z) <= count:
            return 0.0
        spread = farthest_first(z, count + 1)
        return float(np.linalg.norm(z[spread[:-1]] - z[spread[-1]], axis=1).min())

    def _into(self, pair: np.ndarray, length: float, tried: int) -> list[Target]:
        z, blend = self._archive.z, self._target_solver.blend
        is_curve = z.shape[1] == 2
        if not tried:
            return [
                Target(
                    z[pair].mean(axis=0),
                    blend(pair, (0.5, 0.5)),
                    _ON_CURVE if is_curve else length / _SEPARATIONS,
                )
            ]
        # The middle was out of reach. A short step keeps to the basin of the member that it leaves.
        shares = [share for share in _STEPS_IN if share * length >= self.finest] or _STEPS_IN[:1]
        if self._target_solver.task.solver_proves:
            shares = shares[:1]
        return [
            Target(
                z[a] + share * (z[b] - z[a]),
                blend([a], [1.0]),
                _ON_CURVE if is_curve else max(share * length / 2, self.finest),
            )
            for a, b in (pair, pair[::-1])
            for share in shares
        ]

    def _outward(self, step: float, most: int) -> list[Target]:
        """One step past each member whose neighbours all lie to one side."""
        archive = self._archive
        z = archive.z
        pairs, lengths = archive.edges()
        if z.shape[1] == 2 or not len(pairs):
            return []
        units = (z[pairs[:, 1]] - z[pairs[:, 0]]) / lengths[:, None]
        inward = np.zeros(z.shape)
        np.add.at(inward, pairs[:, 0], units)
        np.add.at(inward, pairs[:, 1], -units)
        inward -= inward.mean(axis=1, keepdims=True)
        pull = np.linalg.norm(inward, axis=1)
        step = max(step, 2 * self.finest)
        targets: list[Target] = []
        boundary = np.flatnonzero(pull > _ONE_SIDED * np.bincount(pairs.ravel(), minlength=len(z)))
        for k in self._target_solver.task.rng.permutation(boundary):
            if len(targets) < most and not self._tries[self._key([k])]:
                self._tries[self._key([k])] += 1
                targets.append(
                    Target(
                        z[k] - step * inward[k] / pull[k],
                        self._target_solver.blend([k], [1.0]),
                        step / 3,
                    )
                )
        return targets

    def _tried(self) -> np.ndarray:
        """The tries at each edge. On a curve, a region keeps them if its ends move a little."""
        archive = self._archive
        pairs, lengths = archive.edges()
        tries = np.array([self._tries[self._key(pair)] for pair in pairs.tolist()], dtype=int)
        if len(archive.span) > 2:
            return tries
        ends = archive.scaled(self._empty)
        widths = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
        shifts = squared_distances(archive.z[pairs].mean(axis=1), ends.mean(axis=1))
        alike = (shifts < (_SHIFTED * widths) ** 2) & (
            np.abs(lengths[:, None] / widths - 1) < _RESIZED
        )
        return np.maximum(tries, alike.any(axis=1))

    def _key(self, members: np.ndarray | list[int]) -> frozenset[int]:
        return frozenset([self._archive.ids[k] for k in members])
