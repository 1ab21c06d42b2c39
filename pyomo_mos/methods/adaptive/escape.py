"""Looks for better basins and for separate pieces, where a local solver may have missed them."""

import math
from collections import Counter

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.methods.adaptive.archive import Verdict, squared_distances
from pyomo_mos.methods.adaptive.holes import Holes
from pyomo_mos.methods.adaptive.probes import Probe, Prober
from pyomo_mos.methods.line_scan import LineScanner
from pyomo_mos.methods.placement import farthest_first
from pyomo_mos.methods.starts import Start
from pyomo_mos.problem.sampling import sample
from pyomo_mos.subproblems import Search

_ALLOWANCE = 180_000  # evaluations after which it gives up
_GRACE = 50_000  # more, to spread what it has found
_MOST_ROUNDS = 40
_MOST_SCREENED, _SCREENED_NODES = 4000, 300_000  # a round's samples, and their nodes in all
_MOST_GAPS = 24
_GOLDEN = 0.618034  # steps of this share spread evenly however many are taken
_BEYOND = 3.0  # a target this far past an end asks for that objective's minimum


class Escape:
    """Each round tries several kinds of start, since no one kind suits every model.

    `many_basins` turns true once a local solve ends off the front; rounds then grow.
    """

    def __init__(self, prober: Prober, holes: Holes, scanner: LineScanner) -> None:
        self.many_basins = scanner.is_rugged
        self._prober, self._holes, self._scanner = prober, holes, scanner
        self._member_scans = 2
        self._crossings: Counter[frozenset[int]] = Counter()
        self._task, self._archive, self._rng = prober.task, prober.archive, prober.task.rng
        self._compared: set[tuple[int, int]] = set()

    @property
    def remaining(self) -> float:
        task = self._task
        allowance = _ALLOWANCE if math.isinf(task.max_evaluations) else 0.6 * task.max_evaluations
        return allowance - task.evaluations - task.solver_evaluations

    @property
    def is_rugged(self) -> bool:
        return self._scanner.is_rugged

    def repair_members(self) -> Search[None]:
        """A member in a poor basin would distort the scale of all that follows."""
        probes = [self._through(design.x, design.objectives) for design in self._archive.designs]
        repairs = [new for old in probes if (new := self.repaired(old)) is not old]
        yield from self._prober.run(repairs, "escape")

    def settle(self, outline: int) -> Search[None]:
        """Settle the basins on a coarse front, then look again into the gaps of a finer one."""
        for is_coarse in (True, False):
            count = min(8 * len(self._archive.span), outline) if is_coarse else outline
            quiet = 0
            for _ in range(_MOST_ROUNDS):
                yield from self._holes.fill(count, self.repaired if is_coarse else None)
                yield from self.spread_gains()
                doubts = self.many_basins + self.is_rugged + bool(self._holes.gaps().any())
                if self.remaining <= 0 or quiet >= (1 if is_coarse else doubts):
                    break
                quiet = 0 if (yield from self.round()) else quiet + 1

    def repaired(self, probe: Probe) -> Probe:
        """On a rugged model, the probe with its start moved to the best basins in sight."""
        if not self.is_rugged or self._scanner.cost > self.remaining:
            return probe
        scanned = self._scanner.scan(probe.start.x, self._dominance_score)
        if not scanned.gain:
            return probe
        return self._through(scanned.x, scanned.objectives)._replace(separation=probe.separation)

    def round(self) -> Search[bool]:
        """Whether the front improved, or gained a piece."""
        archive, size = self._archive, 8 if self.many_basins else 4
        territory = _Territory(archive.z, self._reach())
        seen = [self._feasible_samples()]
        probes = self._restarts(size) + self._kicks(2 * size if self.many_basins else size)
        improved = 0
        for member in self._weak_members(self._member_scans):
            if self._scanner.cost <= self.remaining:
                scanned = self._scanner.scan(archive.designs[member].x, self._dominance_score)
                seen.append((scanned.samples, scanned.sample_objectives))
                if scanned.gain > 1e-5:
                    probes.append(self._through(scanned.x, scanned.objectives))
                    improved += 1
        self._member_scans = min(2 + 2 * improved, 16)
        if self.is_rugged:
            probes += map(self.repaired, self._restarts(0)[:2] + self._kicks(1))
        probes += map(self.repaired, self._gap_probes())
        if self._holes.gaps().any() and len(archive.span) == 2:
            probes += map(self.repaired, self._end_probes())
        probes += self._seeds(*map(np.vstack, zip(*seen, strict=True)), territory, size)

        origin, span = archive.origin, archive.span
        gained = False
        for verdict, objectives, isolated in (yield from self._prober.run(probes, "escape")):
            is_new_piece = (
                verdict is Verdict.NEW and territory.lacks(((objectives - origin) / span)[None])[0]
            )
            # In many objectives the outline is too sparse to tell a new piece from a hole.
            gained |= verdict is Verdict.BETTER or bool(is_new_piece and len(span) <= 3)
            self.many_basins |= verdict is Verdict.BEHIND and isolated
        self.many_basins |= gained or self.is_rugged
        return gained

    def spread_gains(self) -> Search[None]:
        """Solve again, from its neighbour, each member that seems to sit in a worse basin."""
        archive = self._archive
        for _ in range(12 if self.many_basins else 0):
            behind, ahead, _ = self._lagging()
            probes = []
            for a, b in zip(behind.tolist(), ahead.tolist(), strict=True):
                if (key := (archive.ids[a], archive.ids[b])) not in self._compared:
                    self._compared.add(key)
                    probes.append(
                        Probe(archive.z[a], self._prober.blend([b], [1.0]), self._holes.finest)
                    )
            if not probes or self.remaining <= -_GRACE:
                return
            yield from self._prober.run(probes, "escape")

    def _lagging(self) -> tuple[Indices, Indices, Floats]:
        """Members, neighbours that they lag behind, and by how much.

        On one smooth sheet a chord is square to the mean of the normals at its ends, to third
        order. This sees a worse basin long before any member dominates it.
        """
        archive = self._archive
        count = len(archive.span)
        unknown = np.full(count, np.nan)
        normals = archive.span * [
            unknown if d.multipliers is None else d.multipliers[:count] for d in archive.designs
        ]
        with np.errstate(all="ignore"):
            normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        pairs, lengths = archive.edges()
        chords = archive.z[pairs[:, 0]] - archive.z[pairs[:, 1]]
        first, second = ((normals[pairs[:, k]] * chords).sum(axis=1) for k in (0, 1))
        # Both normals must agree, since one at a rim or a corner is no normal of the sheet.
        lag = np.where(first * second > 0, np.minimum(np.abs(first), np.abs(second)), 0.0)
        found = (lag > 1e-3 + 0.02 * lengths) & ~self._holes.gaps()
        pairs = np.where((first > 0)[:, None], pairs, pairs[:, ::-1])[found]
        return pairs[:, 0], pairs[:, 1], lag[found]

    def _weak_members(self, count: int) -> list[int]:
        """An extreme, then members drawn mostly from those that lag."""
        archive = self._archive
        behind, _, lag = self._lagging()
        odds = np.bincount(behind, lag, len(archive)) + 1e-2 / len(archive)
        drawn = self._rng.choice(
            len(archive), min(count - 1, len(archive)), replace=False, p=odds / odds.sum()
        )
        extremes = np.r_[archive.z.argmin(axis=0), archive.z.argmax(axis=0)]
        return [int(self._rng.choice(extremes)), *drawn.tolist()]

    def _restarts(self, count: int) -> list[Probe]:
        z = self._archive.z
        dimension = z.shape[1]
        ends = z[z.argmin(axis=0)] - _BEYOND * np.eye(dimension)
        targets = np.vstack(
            [ends, self._rng.dirichlet(np.ones(dimension), count) @ z[z.argmin(axis=0)]]
        )
        targets[len(targets) - count // 2 :] = z[self._rng.integers(len(z), size=count // 2)]
        targets[:dimension] = self._rng.permutation(ends)
        starts = sample(self._task.problem, self._rng, len(targets))
        defined = np.isfinite(self._task.assess(starts).violation)
        return [
            Probe(target, Start(x), self._holes.finest, warm=False)
            for target, x in zip(targets[defined], starts[defined], strict=True)
        ]

    def _kicks(self, count: int) -> list[Probe]:
        """Basin hopping: a disturbed member is solved for the member's own place."""
        members = self._rng.integers(len(self._archive), size=count)
        starts = self._mutants(count, members)
        defined = np.isfinite(self._task.assess(starts).violation)
        return [
            Probe(
                self._archive.z[k],
                Start(x, self._archive.designs[k].multipliers),
                self._holes.finest,
            )
            for k, x in zip(members[defined], starts[defined], strict=True)
        ]

    def _mutants(self, count: int, members: Indices | None = None) -> Floats:
        """Members moved by noise of any size in some or all variables, or by members' differences."""
        rng, problem = self._rng, self._task.problem
        known = np.array([design.x for design in self._archive.designs])
        low, high = problem.box
        size = problem.variable_count
        own, plus, minus = known[rng.integers(len(known), size=(3, count))]
        noise = (
            (high - low)
            * 10 ** rng.uniform(-1.7, -0.3, (count, 1))
            * rng.standard_normal((count, size))
        )
        chosen = rng.random((count, size)) < size ** -rng.uniform(-0.3, 1, (count, 1))
        chosen[np.arange(count), rng.integers(size, size=count)] = True
        by_difference = rng.random((count, 1)) < 0.25 * (len(known) > 1)
        moves = np.where(
            by_difference, rng.uniform(0.3, 1.2, (count, 1)) * (plus - minus), chosen * noise
        )
        moved = (own if members is None else known[members]) + moves
        moved = np.where(problem.variables.integer, np.round(moved), moved)
        return np.clip(moved, problem.variables.lower, problem.variables.upper)

    def _feasible_samples(self) -> tuple[Floats, Floats]:
        problem = self._task.problem
        count = int(
            np.clip(
                min(self.remaining / 10, _SCREENED_NODES / len(problem.graph.nodes)),
                2,
                _MOST_SCREENED,
            )
        )
        points = np.vstack([self._mutants(count // 2), sample(problem, self._rng, count // 2)])
        assessment = self._task.assess(points)
        return points[assessment.feasible], assessment.objectives[assessment.feasible]

    def _gap_probes(self) -> list[Probe]:
        """Blends across each gap, more for a wider one, until it has had its share."""
        archive, finest = self._archive, self._holes.finest
        pairs, lengths = archive.edges()
        gaps = np.flatnonzero(self._holes.gaps())
        probes = []
        for gap in gaps[np.argsort(-lengths[gaps], kind="stable")]:
            key = frozenset(archive.ids[k] for k in pairs[gap])
            left = 1.5 + lengths[gap] / finest / 12 - self._crossings[key]
            for _ in range(int(min(left, 3, _MOST_GAPS - len(probes)))):
                self._crossings[key] += 1
                share = (0.5 + self._crossings[key] * _GOLDEN - _GOLDEN) % 1
                probes.append(self._blended(pairs[gap], 0.1 + 0.8 * share))
        return probes

    def _end_probes(self) -> list[Probe]:
        """Starts past the front's ends, in case it goes on beyond a gap."""
        return [
            self._blended(order[[0, inner]], 1 + self._rng.uniform(0.5, 1.5))
            for order in np.argsort(self._archive.z, axis=0, kind="stable").T
            for inner in sorted({min(1, len(order) - 1), len(order) // 4, len(order) // 2} - {0})
        ]

    def _blended(self, pair: Indices, share: float) -> Probe:
        shares, variables = np.array([share, 1 - share]), self._task.problem.variables
        x, multipliers = self._prober.blend(pair, shares)
        start = Start(np.clip(x, variables.lower, variables.upper), multipliers)
        return Probe(shares @ self._archive.z[pair], start, self._holes.finest)

    def _seeds(
        self, points: Floats, objectives: Floats, territory: "_Territory", count: int
    ) -> list[Probe]:
        """Probes from samples that no member beats and that lie away from the known front."""
        z = self._archive.scaled(objectives)
        hopeful = np.flatnonzero(self._archive.lag(z) < -1e-4)
        hopeful = hopeful[territory.lacks(z[hopeful])]
        hopeful = hopeful[np.argsort(z[hopeful].sum(axis=1), kind="stable")[: 20 * count]]
        return [
            self._through(points[k], objectives[k])
            for k in hopeful[farthest_first(z[hopeful], min(count, len(hopeful)))]
        ]

    def _through(self, x: Floats, objectives: Floats) -> Probe:
        return Probe(self._archive.scaled(objectives), Start(x), self._holes.finest)

    def _dominance_score(self, change: Floats) -> Floats:
        """Negative for moves that gain much more than they lose, and so keep their place."""
        change = change / self._archive.span
        return (change + 3 * change.clip(0)).sum(axis=1)

    def _reach(self) -> Floats:
        """How far from each member the front is taken to go on."""
        pairs, lengths = self._archive.edges()
        whole = ~self._holes.gaps()
        reach = np.full(len(self._archive), 2 * self._holes.finest)
        share = 0.65 if len(self._archive.span) == 2 else 1.0
        np.maximum.at(reach, pairs[whole].ravel(), np.repeat(share * lengths[whole], 2))
        return reach


class _Territory:
    """The part of objective space that the known front accounts for."""

    def __init__(self, z: Floats, reach: Floats) -> None:
        self._z, self._reach = z.copy(), reach

    def lacks(self, z: Floats) -> np.ndarray:
        return (squared_distances(z, self._z) > self._reach**2).all(axis=1)
