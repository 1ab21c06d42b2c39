"""Starts away from the known front. Each kind serves another way of missing a part of it."""

from collections import Counter
from dataclasses import replace

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.geometry.point_sets import farthest_first
from pyomo_mos.problem.feasibility import within_domains
from pyomo_mos.problem.sampling import sample
from pyomo_mos.search.outline.coverage import Coverage
from pyomo_mos.search.outline.covered_region import CoveredRegion
from pyomo_mos.search.outline.targets import Target, TargetSolver
from pyomo_mos.subproblems.exchange import Start

_MOST_CROSSINGS = 24  # solves across discontinuities in one round
_GOLDEN = 0.618034  # steps of this share spread evenly however many are taken
_INNER = 0.1, 0.8  # the start and length of the part of a discontinuity that is aimed at
_BEYOND = 3.0  # a target this far past an end asks for that objective's minimum
_BASE_CROSSINGS = 1.5  # of any discontinuity
_FINEST_PER_CROSSING = 12  # and one more for this many of the finest spacings in its width
_CROSSINGS_AT_ONCE = 3  # of one discontinuity, so that a find ends the others early
_PAST_END = 0.5, 1.5  # how far a blend is extrapolated, in lengths of its chord
_END_STEP = 0.15  # of the range
_AHEAD = 1e-4  # a sample must beat every member by this much in some objective
_SAMPLES_PER_START = 20  # the best of them, from which spread ones are chosen
_LOG_NOISE = -1.7, -0.3  # powers of ten of the box: from a fiftieth to a half of it
_SPARSITY = -0.3, 1  # a variable moves with the chance size⁻ˢ: from all variables to about one
_DIFFERENCE_WEIGHT = 0.3, 1.2  # as in differential evolution (Storn and Price, 1997)
_BY_DIFFERENCE = 0.25  # the share of perturbations that are differences


class Restarts:
    """A source of targets with random or perturbed starts, for the multistart."""

    def __init__(self, target_solver: TargetSolver, coverage: Coverage) -> None:
        self._target_solver, self._coverage = target_solver, coverage
        self._task, self._archive, self._rng = (
            target_solver.task,
            target_solver.archive,
            target_solver.task.rng,
        )
        self._crossings: Counter[frozenset[int]] = Counter()
        self._ends: set[int] = set()

    def through(self, x: Floats, objectives: Floats) -> Target:
        """From a design, for the part of the front that dominates it."""
        return Target(self._archive.scaled(objectives), Start(x, warm=True), self._coverage.finest)

    def restarts(self, count: int) -> list[Target]:
        """From anywhere in the box: for each end, then for `count` places along the front."""
        z, rng = self._archive.z, self._rng
        extremes = z[z.argmin(axis=0)]
        targets = np.vstack(
            [
                rng.permutation(extremes - _BEYOND * np.eye(len(extremes))),
                rng.dirichlet(np.ones(len(extremes)), count - count // 2) @ extremes,
                z[rng.integers(len(z), size=count // 2)],
            ]
        )
        starts = sample(self._task.problem, rng, len(targets))
        finest = self._coverage.finest
        return [Target(targets[k], Start(starts[k]), finest) for k in self._defined(starts)]

    def perturbations(self, count: int) -> list[Target]:
        """Basin hopping (Wales and Doye, 1997): from a perturbed member, for its own place."""
        archive = self._archive
        members = self._rng.integers(len(archive), size=count)
        starts = self._mutants(members)
        return [
            Target(
                archive.z[members[k]],
                Start(starts[k], warm=True, multipliers=archive.designs[members[k]].multipliers),
                self._coverage.finest,
            )
            for k in self._defined(starts)
        ]

    def across_discontinuities(self) -> list[Target]:
        """Blends across each discontinuity, more for a wider one, up to a total for each."""
        archive, finest = self._archive, self._coverage.finest
        pairs, lengths = archive.edges()
        discontinuities = np.flatnonzero(self._coverage.discontinuities())
        targets: list[Target] = []
        for jump in discontinuities[np.argsort(-lengths[discontinuities], kind="stable")]:
            key = frozenset(archive.ids[k] for k in pairs[jump])
            left = (
                _BASE_CROSSINGS
                + lengths[jump] / finest / _FINEST_PER_CROSSING
                - self._crossings[key]
            )
            for _ in range(int(min(left, _CROSSINGS_AT_ONCE, _MOST_CROSSINGS - len(targets)))):
                share = (0.5 + self._crossings[key] * _GOLDEN) % 1
                self._crossings[key] += 1
                targets.append(self._blended(pairs[jump], _INNER[0] + _INNER[1] * share))
        return targets

    def past_ends(self) -> list[Target]:
        """A curve with discontinuities may have one more, past its present ends."""
        if len(self._archive.span) > 2 or not self._coverage.discontinuities().any():
            return []
        return [
            self._blended(order[[0, inner]], 1 + self._rng.uniform(*_PAST_END))
            for order in np.argsort(self._archive.z, axis=0, kind="stable").T
            for inner in sorted({1, len(order) // 4, len(order) // 2} - {0})
        ]

    def steps_from_ends(self) -> list[Target]:
        """A short step from each new end, where a solve from afar may have stopped early."""
        archive, targets = self._archive, []
        for k, axis in zip(archive.z.argmin(axis=0), np.eye(len(archive.span)), strict=True):
            if archive.ids[k] not in self._ends:
                self._ends.add(archive.ids[k])
                start = self._target_solver.blend([k], [1.0])
                targets.append(
                    Target(archive.z[k] - _END_STEP * axis, start, self._coverage.finest)
                )
        return targets

    def feasible_samples(self, count: int) -> tuple[Floats, Floats]:
        """The feasible of `count` designs, near members and all over the box, and their values."""
        members = self._rng.integers(len(self._archive), size=count // 2)
        points = np.vstack(
            [self._mutants(members), sample(self._task.problem, self._rng, count // 2)]
        )
        assessment = self._task.assess(points)
        return points[assessment.feasible], assessment.objectives[assessment.feasible]

    def from_samples(
        self, points: Floats, objectives: Floats, covered: CoveredRegion, count: int
    ) -> list[Target]:
        """From samples that no member beats and that lie away from the known front."""
        z = self._archive.scaled(objectives)
        hopeful = np.flatnonzero(self._archive.lag(z) < -_AHEAD)
        is_ahead = np.zeros(len(z), dtype=bool)
        is_ahead[hopeful] = [self._archive.is_beaten_by(row) for row in z[hopeful]]
        hopeful = hopeful[is_ahead[hopeful] | covered.lacks(z[hopeful])]
        hopeful = hopeful[
            np.argsort(z[hopeful].sum(axis=1), kind="stable")[: _SAMPLES_PER_START * count]
        ]
        ahead, apart = hopeful[is_ahead[hopeful]], hopeful[~is_ahead[hopeful]]
        spread = ahead[farthest_first(z[ahead], min(count, len(ahead)))]
        # The others, each as far as can be from the members and from those before it.
        known = len(self._archive)
        wanted = known + min(max(count - len(spread), count // 2), len(apart))
        order = farthest_first(np.vstack([self._archive.z, z[apart]]), wanted, np.arange(known))
        spread = np.r_[spread, apart[order[known:] - known]]
        return [self.through(points[k], objectives[k]) for k in spread]

    def _mutants(self, members: Indices) -> Floats:
        """Members moved by noise in some or all variables, or by the difference of two."""
        rng, problem = self._rng, self._task.problem
        known = np.array([design.x for design in self._archive.designs])
        count, size = len(members), problem.variable_count
        low, high = problem.box
        lengths = (high - low) * 10 ** rng.uniform(*_LOG_NOISE, (count, 1))
        chosen = rng.random((count, size)) < size ** -rng.uniform(*_SPARSITY, (count, 1))
        chosen[np.arange(count), rng.integers(size, size=count)] = True
        noise = chosen * lengths * rng.standard_normal((count, size))
        plus, minus = known[rng.integers(len(known), size=(2, count))]
        differences = rng.uniform(*_DIFFERENCE_WEIGHT, (count, 1)) * (plus - minus)
        by_difference = rng.random((count, 1)) < _BY_DIFFERENCE * (len(known) > 1)
        return within_domains(problem, known[members] + np.where(by_difference, differences, noise))

    def _blended(self, pair: Indices, share: float) -> Target:
        shares = np.array([share, 1 - share])
        start = self._target_solver.blend(pair, shares)
        assert start.x is not None
        start = replace(start, x=within_domains(self._task.problem, start.x))
        return Target(shares @ self._archive.z[pair], start, self._coverage.finest)

    def _defined(self, starts: Floats) -> Indices:
        return np.flatnonzero(np.isfinite(self._task.assess(starts).violation))
