"""Looks for better basins and for separate pieces, where a local solver may have missed them."""

import math

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.methods.adaptive.archive import Verdict
from pyomo_mos.methods.adaptive.holes import Holes
from pyomo_mos.methods.adaptive.leaps import Leaps
from pyomo_mos.methods.adaptive.probes import Probe, Prober
from pyomo_mos.methods.adaptive.survey import Territory, is_only_curves, junctions, laggards
from pyomo_mos.methods.line_scan import LineScanner, Scanned
from pyomo_mos.methods.starts import Start
from pyomo_mos.subproblems import Search

_ALLOWANCE = 180_000  # evaluations after which it gives up
_GRACE = 50_000  # more, to spread what it has found
_MOST_ROUNDS, _MOST_SPREADS = 40, 12
_MOST_SCREENED, _SCREENED_NODES = 4000, 300_000  # a round's samples, and their nodes in all
_MOST_HOPS = 20
_SCAN_GAIN = 1e-5


class Escape:
    """Each round tries several kinds of start, since no one kind suits every model.

    Rounds grow, and more of them must pass in vain, once the model has shown several basins.
    """

    def __init__(self, prober: Prober, holes: Holes, scanner: LineScanner) -> None:
        self._prober, self._holes, self._scanner = prober, holes, scanner
        self._task, self._archive = prober.task, prober.archive
        self._leaps = Leaps(prober, holes)
        self._many_basins = scanner.is_rugged
        self._member_scans = 2
        self._compared: set[tuple[int, int]] = set()

    def repair_members(self) -> Search[None]:
        """A member in a poor basin would distort the scale of all that follows."""
        probes = [self._leaps.through(d.x, d.objectives) for d in self._archive.designs]
        repairs = [repair for probe in probes for repair in self._repaired(probe)[1:]]
        yield from self._prober.run(repairs, "escape")

    def settle(self, outline: int) -> Search[None]:
        """Settle the basins on a coarse front, then look again into the gaps of a finer one."""
        for is_coarse in (True, False):
            count = min(8 * len(self._archive.span), outline) if is_coarse else outline
            quiet = 0
            for _ in range(_MOST_ROUNDS):
                yield from self._holes.fill(count, self._repaired if is_coarse else None)
                yield from self.spread_gains()
                is_doubtful = self._many_basins or bool(self._holes.gaps().any())
                is_doubtful |= is_only_curves(self._archive)
                patience = (is_coarse or is_doubtful) + self._scanner.is_rugged
                if self._remaining <= 0 or quiet >= patience:
                    break
                quiet = 0 if (yield from self._round()) else quiet + 1

    def spread_gains(self, at_junctions: bool = False) -> Search[None]:
        """Solve again, from its neighbour, each member that seems to sit in a worse basin."""
        archive = self._archive
        low, high = self._task.problem.box
        for _ in range(_MOST_SPREADS):
            meeting = (
                junctions(archive, high - low) if at_junctions else np.empty((0, 2), dtype=int)
            )
            pairs = [*meeting.tolist(), *meeting[:, ::-1].tolist()]
            if self._many_basins:
                pairs += np.column_stack(laggards(archive, self._holes)[:2]).tolist()
            probes = []
            for a, b in pairs:
                if (key := (archive.ids[a], archive.ids[b])) not in self._compared:
                    self._compared.add(key)
                    separation = 0.0 if at_junctions else self._holes.finest
                    probes.append(Probe(archive.z[a], self._prober.blend([b], [1.0]), separation))
            at_junctions = False
            if not probes or self._remaining <= -_GRACE:
                return
            yield from self._prober.run(probes, "escape")

    @property
    def _remaining(self) -> float:
        task = self._task
        allowance = _ALLOWANCE if math.isinf(task.max_evaluations) else 0.6 * task.max_evaluations
        return allowance - task.evaluations - task.solver_evaluations

    def _round(self) -> Search[bool]:
        """Whether the front improved, or gained a piece."""
        archive = self._archive
        territory, origin, span = Territory(archive, self._holes), archive.origin, archive.span
        gained = False
        for verdict, objectives, isolated in (
            yield from self._prober.run(self._probes(territory), "escape")
        ):
            # In many objectives the outline is too sparse to tell a new piece from a hole.
            if verdict is Verdict.NEW and len(span) <= 3:
                gained |= bool(territory.lacks(((objectives - origin) / span)[None])[0])
            gained |= verdict is Verdict.BETTER
            self._many_basins |= verdict is Verdict.BEHIND and isolated
        self._many_basins |= gained or self._scanner.is_rugged
        return gained

    def _probes(self, territory: Territory) -> list[Probe]:
        leaps, size = self._leaps, 8 if self._many_basins else 4
        affordable = min(
            self._remaining / 10, _SCREENED_NODES / len(self._task.problem.graph.nodes)
        )
        seen = [leaps.feasible_samples(int(np.clip(affordable, 2, _MOST_SCREENED)))]
        probes = leaps.restarts(size) + leaps.kicks(2 * size if self._many_basins else size)

        scans = [
            scan for k in self._weak_members() if (scan := self._scan(self._archive.designs[k].x))
        ]
        seen += [(scan.samples, scan.sample_objectives) for scan in scans]
        improved = [leaps.through(s.x, s.objectives) for s in scans if s.gain >= _SCAN_GAIN]
        beaten = sum(self._archive.is_beaten_by(probe.target) for probe in improved)
        self._member_scans = min(2 + 2 * beaten, 16)

        if self._scanner.is_rugged and scans:
            # On a coupled model a line misses the floor of the next basin: only a solve tells.
            place = leaps.through(scans[-1].x, scans[-1].objectives)
            probes += [place._replace(start=Start(x)) for x in scans[-1].next_basins[:_MOST_HOPS]]

        far = leaps.across_gaps() + leaps.past_ends()
        if self._scanner.is_rugged:
            far += leaps.restarts(0)[:2] + leaps.kicks(1)
        points, objectives = map(np.vstack, zip(*seen, strict=True))
        seeds = leaps.from_samples(points, objectives, territory, size)
        return probes + improved + [self._repaired(probe)[-1] for probe in far] + seeds

    def _repaired(self, probe: Probe) -> list[Probe]:
        """The probe; on a rugged model, from the best basins in sight, and for where they lie."""
        scanned = self._scan(probe.start.x) if self._scanner.is_rugged else None
        if scanned is None or scanned.gain < _SCAN_GAIN:
            return [probe]
        found = self._leaps.through(scanned.x, scanned.objectives)
        found = found._replace(separation=probe.separation)
        return [found._replace(target=probe.target), found]

    def _scan(self, base: Floats) -> Scanned | None:
        if self._scanner.cost > self._remaining:
            return None
        return self._scanner.scan(base, self._dominance_score)

    def _dominance_score(self, change: Floats) -> Floats:
        """Negative for moves that gain much more than they lose, and so keep their place."""
        change = change / self._archive.span
        return (change + 3 * change.clip(0)).sum(axis=1)

    def _weak_members(self) -> list[int]:
        """An extreme, then members drawn mostly from those that lag."""
        archive, rng = self._archive, self._task.rng
        behind, _, lag = laggards(archive, self._holes)
        odds = np.bincount(behind, lag, len(archive)) + 1e-2 / len(archive)
        count = min(self._member_scans - 1 + 5 * is_only_curves(archive), len(archive))
        drawn = rng.choice(len(archive), count, replace=False, p=odds / odds.sum())
        extremes = np.r_[archive.z.argmin(axis=0), archive.z.argmax(axis=0)]
        return [int(rng.choice(extremes)), *drawn.tolist()]
