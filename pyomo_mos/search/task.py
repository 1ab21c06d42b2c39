"""What a method is asked to do."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.evidence.record import Evidence
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.feasibility import Assessment, assess
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.simulations import Simulations
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import Route, Search

Points = int | Literal["all"]
MOST_POINTS = 100_000  # more is taken for a typing error
_MOST_VALUES = 20_000_000  # of the variables in all designs of a listed front, 160 MB


def most_listed(problem: Problem) -> int:
    """The points at which the listing of a whole front is given up."""
    return min(MOST_POINTS, _MOST_VALUES // problem.variable_count)


class OutOfEvaluations(Exception):
    """Raised to end a search at the user's `max_evaluations`."""


class TooHard(Exception):
    """Raised to give up a search whose solves do not close within their work."""


class Unreached(NamedTuple):
    """The `share` of a front that a search from one end to the other has not come to yet.

    The runner calls `fill` if time is too short to get through. That solves for one point in the
    widest hole, or else clears `Effort.unreached`. The search itself goes on as it would without.
    """

    share: float
    fill: Callable[[], Search[None]]


@dataclass
class Effort:
    """What a method has spent and expects to, by which the runner shares out the time."""

    evaluations: int = 0  # its own, without the solver's
    for_floor: int = 0  # of the solver's, those of the solves under the anchors
    planned_solves: int | None = None
    unreached: Unreached | None = None


@dataclass(frozen=True, kw_only=True)
class Task:
    """The request for one run of a method. What the run finds out goes into `evidence`."""

    evidence: Evidence
    points: Points
    gap: float | None = None
    max_evaluations: float = math.inf
    wants_duals: bool = False  # the constraints' multipliers will be reported
    rng: np.random.Generator
    solver_proves: bool = False
    solver_is_named: bool = False  # so no algorithm of ours may do its work
    solver_keeps_bases: bool = False
    solver_takes: frozenset[str] = frozenset()  # names of scalarizations
    routes: tuple[Route, ...] = ()  # that the solver takes beside its own
    precision: float = tolerances.VERTEX  # relative, of the solver's vertices
    stale: Floats | None = None  # designs of an earlier run that no longer fit, a row each
    is_continued: bool = False  # that run was this method's, on this very problem, and finished
    simulations: Simulations | None = None  # if the model has Python functions
    effort: Effort = field(default_factory=Effort)

    @property
    def problem(self) -> Problem:
        return self.evidence.problem

    @property
    def point_count(self) -> int:
        assert self.points != "all"
        return self.points

    @property
    def evaluations_spent(self) -> int:
        return self.effort.evaluations + int(self.evidence.evaluations.sum())

    @property
    def evaluations_left(self) -> float:
        return self.max_evaluations - self.evaluations_spent

    @property
    def nominees(self) -> list[Design]:
        return self.evidence.nominees

    def nominate(self, designs: list[Design]) -> None:
        """Name the designs to return if the run ends now, in place of the last ones."""
        self.evidence.nominees = list(designs)

    def assess(self, points: Floats) -> Assessment:
        """Evaluate designs on the model, and count that."""
        if len(points) > self.evaluations_left:
            raise OutOfEvaluations
        self.effort.evaluations += len(points)
        return assess(self.problem, points)
