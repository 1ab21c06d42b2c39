"""Everything that one run has found out. The verdict is derived from this alone."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.evidence.shortcomings import Doubt, Kind, Remark, Shortcoming
from pyomo_mos.evidence.store import DesignStore
from pyomo_mos.front.dominance import nondominated
from pyomo_mos.front.records import SolveRecord
from pyomo_mos.geometry.planes import Plane, interval_planes, plane_of
from pyomo_mos.geometry.tails import Tails
from pyomo_mos.geometry.upper_bounds import local_upper_bounds
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem


class Evidence:
    """The record of a run. All values are the minimised objectives of `problem`."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        # The runner writes these, once for each outcome. So it does `planes`.
        self.solves: list[SolveRecord] = []
        self.found = DesignStore(problem)
        self.evaluations = np.zeros(3, dtype=int)  # of values, Jacobians and Hessians
        self.work, self.whole_solves = 0.0, 0  # the second leaves out those with fixed integers
        self.known: list[Design] = []  # from an earlier run
        # The method keeps these current at each `yield`, since the run may end there.
        self.nominees: list[Design] = []  # of duplicates, the earliest is kept
        self.admits_known = True  # false if the nominees answer a question, and are no front
        self.keeps_dominated = False
        self.tolerance = tolerances.DOMINANCE  # of dominance, as a share of each objective's range
        self.tails = Tails()
        # Every feasible design is no better, in every objective, than one row of the enclosure.
        self.enclosure: Floats | None = None
        # No design is better in every objective than a row of the lower bounds.
        self.lower_bounds = np.empty((0, problem.objective_count))
        self.faces: list[tuple[Design, ...]] = []  # every blend of one is efficient
        self.is_whole = False  # the nominees and their faces are the whole front
        self.agreeing_ends: list[Design] = []  # each objective's best, if they do not conflict
        self.shortcomings: list[Shortcoming] = []

    @cached_property
    def planes(self) -> list[Plane]:
        return interval_planes(self.problem)

    def record(self, batch: Sequence[Subproblem], outcomes: Sequence[Outcome], solver: str) -> None:
        for subproblem, outcome in zip(batch, outcomes, strict=True):
            if outcome.status is Status.SKIPPED:
                continue
            self.solves.append(
                SolveRecord(
                    subproblem.label.parameter,
                    outcome.solver or solver,
                    outcome.status.value,
                    outcome.seconds,
                    outcome.message,
                    subproblem.label.purpose,
                )
            )
            self.evaluations += outcome.evaluations
            self.work += outcome.work
            self.whole_solves += subproblem.integers == "free"
            if plane := plane_of(subproblem, outcome):
                self.planes.append(plane)
        self.found.add([outcome.design for outcome in outcomes if outcome.design])

    def inherit(self, designs: list[Design]) -> None:
        """Take in checked designs of an earlier run. On a convex front, a normal is a plane's."""
        pool = self.known + designs
        self.known = [pool[k] for k in nondominated([design.objectives for design in pool], 0.0)]
        self.found.add(designs)
        for design in designs:
            if design.proof and design.normal is not None and not self.problem.has_integers:
                self.planes.append(Plane(design.normal, float(design.normal @ design.objectives)))

    def begin_again(self) -> None:
        """Keep the designs and the bounds for another search, but not what this one concluded."""
        self.inherit([replace(design, normal=None, duals=None) for design in self.nominees])
        self.dissolve_enclosure()
        self.nominees, self.faces, self.agreeing_ends, self.is_whole = [], [], [], False
        self.tolerance = tolerances.DOMINANCE
        self.shortcomings = self.noted(Doubt) + [
            one for one in self.shortcomings if one.kind in (Remark.WIDE_GAP, Remark.REPEATED)
        ]

    def note(self, shortcoming: Shortcoming) -> None:
        if shortcoming not in self.shortcomings:
            self.shortcomings.append(shortcoming)

    def noted(self, kind: type[Kind]) -> list[Shortcoming]:
        return [one for one in self.shortcomings if isinstance(one.kind, kind)]

    def dissolve_enclosure(self) -> None:
        """Keep what it proves as lower bounds, to which planes and further bounds can be added."""
        if self.enclosure is not None:
            lower = local_upper_bounds(self.enclosure)
            self.lower_bounds, self.enclosure = lower[(lower > -np.inf).all(axis=1)], None

    def drop_refuted(self, values: Floats, scale: Floats) -> None:
        """Forget the planes and lower bounds that a design with these `values` clearly beats."""
        worse, lower = values + tolerances.REFUTED * scale, self.lower_bounds
        self.planes = [p for p in self.planes if (worse @ p.normal >= p.offset).all()]
        self.lower_bounds = lower[~(worse[:, None] < lower).all(axis=2).any(axis=0)]
