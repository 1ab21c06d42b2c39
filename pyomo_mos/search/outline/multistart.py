"""Looks for better basins and for separate pieces, where a local solver may have missed them."""

import math

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.evidence.shortcomings import Remark
from pyomo_mos.search.anchors import Anchors
from pyomo_mos.search.line_scan import LineScanner, Scanned
from pyomo_mos.search.outline.archive import Standing
from pyomo_mos.search.outline.coverage import Coverage
from pyomo_mos.search.outline.covered_region import CoveredRegion
from pyomo_mos.search.outline.population import SIZE, Coevolution, is_worth_evolving
from pyomo_mos.search.outline.restarts import Restarts
from pyomo_mos.search.outline.targets import Aim, Target, TargetSolver
from pyomo_mos.search.outline.worse_basins import WorseBasins
from pyomo_mos.search.starts import is_worth_sampling
from pyomo_mos.subproblems.exchange import Search, Start

# Evaluations after which it gives up. A scan's cost and the scans needed both grow with the
# degrees of freedom. Constraints split basins into pieces, which takes twice as long.
_PER_FREEDOM_SQUARED, _LEAST_ALLOWANCE, _WITH_CONSTRAINTS = 150, 180_000, 2
_COSTLY_GRADIENTS = 1500  # the allowance where each evaluation calls a Python function
_MOST_NODES = 1e9  # evaluated in all, which bounds the time on a large model
_LONGER = 5  # times the allowance: the cap to suggest when that was too little
_MOST_RUNS = 5  # of the evolution, one in a round; a model without constraints gets one
_SHARE_TO_EVOLVE = 0.2  # of the evaluations that a cap leaves, for one run
_GRACE = 50_000  # evaluations past the allowance, to spread what it has found
_MOST_ROUNDS, _MOST_SPREADS = 40, 12  # these only end a search that keeps finding small gains
_MOST_SCREENED, _SCREENED_NODES = 4000, 300_000  # a round's samples, and their nodes in all
_ROUND_SIZE = 4  # starts of each kind, doubled once several basins are known
_MOST_HOPS = 20  # solves in one round from the basins next to a member
_SCAN_GAIN = 1e-5  # of the ranges; a line scan that gains less has found the same basin
_COARSE_OUTLINE = 8  # members for each objective while the basins are settled
_SHARE_OF_CAP = 0.6  # of `max_evaluations`; the rest is kept for the final points
_ROUNDS_IN_RESERVE = 10  # samples take at most a tenth of the evaluations left
_MOST_MEMBER_SCANS = 16  # in a round; they grow while scans keep beating members
_SCANS_FOR_A_SURFACE = 5  # more, while three objectives have shown only curves
_LOSS_WEIGHT = 3  # the extra weight of a loss in an objective against a gain


class Multistart:
    """The search for better basins and separate pieces, in rounds of several kinds of start.

    No one kind suits every model. Once the model has shown several basins, rounds are larger, and
    more of them must find nothing before the search ends.
    """

    def __init__(
        self, target_solver: TargetSolver, coverage: Coverage, scanner: LineScanner
    ) -> None:
        self._target_solver, self._coverage, self._scanner = target_solver, coverage, scanner
        self._task, self._archive = target_solver.task, target_solver.archive
        self._restarts = Restarts(target_solver, coverage)
        self._worse_basins = WorseBasins(target_solver, coverage)
        self._many_basins = scanner.is_rugged
        self._member_scans, self._uncounted = 2, 0
        self._evolution = Coevolution(self._task)
        self._runs_left = _MOST_RUNS * is_worth_evolving(self._task.problem)
        self._allowance = _SHARE_OF_CAP * self._task.max_evaluations
        if math.isinf(self._allowance):
            problem = self._task.problem
            wanted = _PER_FREEDOM_SQUARED * problem.degrees_of_freedom**2
            affordable = _MOST_NODES / len(problem.graph.nodes)
            least = _LEAST_ALLOWANCE * (_WITH_CONSTRAINTS if problem.constraint_count else 1)
            self._allowance = max(least, min(wanted, affordable))
            if problem.python_functions:
                self._allowance = _COSTLY_GRADIENTS * (problem.degrees_of_freedom + 1)
        self._is_settled = False

    def search(self, anchors: Anchors, starts: int, outline: int) -> Search[None]:
        """Outline the front with that many designs, in the best basins that can be found."""
        # A member in a poor basin would distort the scale of all that follows.
        targets = [self._restarts.through(d.x, d.objectives) for d in self._archive.designs]
        repairs = [repair for target in targets for repair in self._repaired(target)[1:]]
        yield from self._target_solver.run(repairs, Aim.MULTISTART)
        yield from self._coverage.seed(anchors, starts, outline)
        yield from self._settle(outline)

    def _settle(self, outline: int) -> Search[None]:
        """Settle the basins on a coarse front, then search the discontinuities of a finer one."""
        for is_coarse in (False,) if self._task.is_continued else (True, False):
            count = (
                min(_COARSE_OUTLINE * len(self._archive.span), outline) if is_coarse else outline
            )
            quiet = 0
            for _ in range(_MOST_ROUNDS):
                yield from self._coverage.fill(count, self._repaired if is_coarse else None)
                yield from self.spread_gains()
                is_doubtful = self._many_basins or bool(self._coverage.discontinuities().any())
                is_doubtful |= self._archive.has_only_curves
                patience = (is_coarse or is_doubtful) + self._scanner.is_rugged
                if self._remaining <= 0 or quiet >= patience:
                    break
                quiet = 0 if (yield from self._round()) else quiet + 1

    def spread_gains(self, at_junctions: bool = False) -> Search[None]:
        """Carry the best basins on, to neighbours in worse ones and past the ends."""
        for step in range(_MOST_SPREADS):
            targets = self._worse_basins.targets(self._many_basins, at_junctions and not step)
            targets += self._restarts.steps_from_ends() if self._many_basins else []
            if not targets or self._remaining <= -_GRACE:
                return
            yield from self._target_solver.run(targets, Aim.MULTISTART)

    def note_budget(self) -> None:
        """Say so if the evaluations ran out before a whole round had found nothing."""
        if self._remaining < self._scanner.cost and not self._is_settled:
            spent = self._allowance
            self._task.evidence.note(Remark.BASINS_UNSETTLED(spent=spent, cap=_LONGER * spent))

    @property
    def _remaining(self) -> float:
        spent = self._task.evaluations_spent - self._task.effort.for_floor
        return self._allowance - spent + self._uncounted

    def _round(self) -> Search[bool]:
        """Whether the front improved, or gained a piece."""
        archive = self._archive
        covered, origin, span = CoveredRegion(archive, self._coverage), archive.origin, archive.span
        gained = False
        for standing, design in (
            yield from self._target_solver.run(self._targets(covered), Aim.MULTISTART)
        ):
            # In many objectives the outline is too sparse to tell a new piece from a sparse one.
            if standing is Standing.NEW and len(span) <= 3:
                gained |= bool(covered.lacks(((design.objectives - origin) / span)[None])[0])
            gained |= standing is Standing.BETTER
            self._many_basins |= standing is Standing.BEHIND and design.isolated
        self._many_basins |= gained or self._scanner.is_rugged
        was_whole = self._remaining > self._scanner.cost
        self._is_settled = not gained and (self._is_settled or was_whole)
        return gained

    def _targets(self, covered: CoveredRegion) -> list[Target]:
        restarts, size = self._restarts, _ROUND_SIZE * (2 if self._many_basins else 1)
        if not is_worth_sampling(self._task.problem):
            return restarts.restarts(size) + restarts.across_discontinuities()
        affordable = min(
            self._remaining / _ROUNDS_IN_RESERVE,
            _SCREENED_NODES / len(self._task.problem.graph.nodes),
        )
        seen = [restarts.feasible_samples(int(np.clip(affordable, 2, _MOST_SCREENED)))]
        evolved = self._evolved(covered, size)
        targets = restarts.restarts(size) + restarts.perturbations(
            2 * size if self._many_basins else size
        )

        scans = [
            scan
            for k in self._members_to_scan()
            if (scan := self._scan(self._archive.designs[k].x))
        ]
        seen += [(scan.samples, scan.sample_objectives) for scan in scans]
        improved = [restarts.through(s.x, s.objectives) for s in scans if s.gain >= _SCAN_GAIN]
        beaten = sum(self._archive.is_beaten_by(target.place) for target in improved)
        self._member_scans = min(2 + 2 * beaten, _MOST_MEMBER_SCANS)

        if self._scanner.is_rugged and scans:
            # On a coupled model a line misses the next basin's minimum, so a solve must find it.
            place = restarts.through(scans[-1].x, scans[-1].objectives)
            targets += [
                place._replace(start=Start(x, warm=True))
                for x in scans[-1].next_basins[:_MOST_HOPS]
            ]

        far = restarts.across_discontinuities() + restarts.past_ends()
        if self._scanner.is_rugged:
            far += restarts.restarts(0)[:2] + restarts.perturbations(1)
        points, objectives = map(np.vstack, zip(*seen, strict=True))
        seeds = restarts.from_samples(points, objectives, covered, size)
        return targets + improved + [self._repaired(target)[-1] for target in far] + seeds + evolved

    def _evolved(self, covered: CoveredRegion, size: int) -> list[Target]:
        """From the evolved designs that the front lacks, for as long as evolution may pay."""
        task, evolution, restarts = self._task, self._evolution, self._restarts
        if self._runs_left <= 0 or evolution.cost > _SHARE_TO_EVOLVE * task.evaluations_left:
            return []
        evolution.run(np.array([design.x for design in self._archive.designs]))
        if math.isinf(task.max_evaluations):  # in batches, they take little of the time
            self._uncounted += evolution.cost
        x, objectives = evolution.feasible()
        self._target_solver.attempts.evolved = objectives if len(x) == SIZE else None
        targets = restarts.from_samples(x, objectives, covered, 3 * size)
        goes_on = task.problem.constraint_count and (targets or self._many_basins)
        self._runs_left -= 1 if goes_on else _MOST_RUNS
        if task.problem.constraint_count:
            targets += restarts.from_samples(*evolution.relaxed[:2], covered, size)
        return targets

    def _repaired(self, target: Target) -> list[Target]:
        """The target as it is; on a rugged model, from the best start that a line scan finds.

        A second target then aims at the place where that start lies.
        """
        assert target.start.x is not None
        scanned = self._scan(target.start.x) if self._scanner.is_rugged else None
        if scanned is None or scanned.gain < _SCAN_GAIN:
            return [target]
        found = self._restarts.through(scanned.x, scanned.objectives)
        found = found._replace(separation=target.separation)
        return [found._replace(place=target.place), found]

    def _scan(self, base: Floats) -> Scanned | None:
        if self._scanner.cost > self._remaining:
            return None
        return self._scanner.scan(base, self._dominance_score)

    def _dominance_score(self, change: Floats) -> Floats:
        """Negative for moves that gain much more than they lose, and so keep their place."""
        change = change / self._archive.span
        return (change + _LOSS_WEIGHT * change.clip(0)).sum(axis=1)

    def _members_to_scan(self) -> list[int]:
        """An extreme, then members drawn at random."""
        z, rng = self._archive.z, self._task.rng
        count = self._member_scans - 1 + _SCANS_FOR_A_SURFACE * self._archive.has_only_curves
        drawn = rng.choice(len(z), min(count, len(z)), replace=False)
        return [int(rng.choice(np.r_[z.argmin(axis=0), z.argmax(axis=0)])), *drawn.tolist()]
