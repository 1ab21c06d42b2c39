"""What a method is given, and what it leaves behind."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import UsageError
from pyomo_mos.front.dominance import nondominated
from pyomo_mos.geometry.planes import Plane
from pyomo_mos.geometry.tails import Tails
from pyomo_mos.methods.base.arguments import require_count
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.feasibility import Assessment, assess
from pyomo_mos.problem.problem import Problem
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import Search
from pyomo_mos.subproblems.scalarizations import Scalarization

Points = int | Literal["all"]
MOST_POINTS = 100_000  # more is taken for a typing error
_CURVE_POINTS = 100  # the default in two objectives, as in the CEC 2009 competition
_SURFACE_POINTS = 150  # and in more
_FEWEST_EVALUATIONS = 100  # fewer do not pay for the anchors


class OutOfEvaluations(Exception):
    """Raised to end a search at the user's `max_evaluations`."""


class Unreached(NamedTuple):
    """The `share` of a front that a search from one end to the other has not come to yet.

    The runner calls `fill` if time is too short to get through. That solves for one point in the
    widest hole, or else clears `Task.unreached`. The search itself goes on as it would without.
    """

    share: float
    fill: Callable[[], Search[None]]


@dataclass
class Task:
    """One run of a method.

    The run may end at any `yield`, so the method keeps the fields from `designs` on up to date.
    """

    problem: Problem
    points: Points
    gap: float | None
    rng: np.random.Generator
    solver_proves: bool
    solver_takes: frozenset[str]  # names of scalarizations
    known: list[Design] = field(default_factory=list)  # feasible, from an earlier run
    stale: Floats | None = None  # designs of that run that the model no longer admits, a row each
    is_continued: bool = False  # that run was this method's, on this very problem, and finished
    precision: float = tolerances.VERTEX  # relative, of the solver's vertices
    wants_duals: bool = False  # the constraints' multipliers will be reported
    doubt: str | None = None  # why no proof may be claimed

    designs: list[Design] = field(default_factory=list)  # of duplicates, the earliest is kept
    tolerance: float = tolerances.DOMINANCE  # of dominance, as a share of each objective's range
    tails: Tails = Tails()
    keeps_dominated: bool = False
    # Proven: every feasible design is no better, in every objective, than one of these rows.
    bounds: Floats | None = None
    planes: list[Plane] | None = None  # the same as half-spaces, which then take their place
    lower_bounds: Floats | None = None  # beside the planes: no design is below one of these rows
    faces: list[tuple[Design, ...]] = field(default_factory=list)  # every blend of one is efficient
    is_complete: bool = False  # the designs and faces are proven to be the whole front
    undone: list[str] = field(default_factory=list)  # why asked-for work is missing
    notes: list[str] = field(default_factory=list)
    planned_solves: int | None = None
    unreached: Unreached | None = None
    evaluations: int = 0  # the method's own
    solver_evaluations: int = 0
    max_evaluations: float = math.inf

    @property
    def evaluations_left(self) -> float:
        return self.max_evaluations - self.evaluations - self.solver_evaluations

    @property
    def point_count(self) -> int:
        assert self.points != "all"
        return self.points

    def remember(self, designs: list[Design]) -> None:
        pool = self.known + designs
        self.known = [pool[k] for k in nondominated([design.objectives for design in pool], 0.0)]

    def assess(self, points: Floats) -> Assessment:
        """Evaluate designs on the model, and count that."""
        if len(points) > self.evaluations_left:
            raise OutOfEvaluations
        self.evaluations += len(points)
        return assess(self.problem, points)


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """A frozen dataclass of settings. `search` depends only on its task and the outcomes sent."""

    name: ClassVar[str]
    # Its proofs rest on duality, which a local solver gives too, and its solves on each other.
    uses_duality: ClassVar[bool] = False
    max_evaluations: int | None = None

    def __post_init__(self) -> None:
        require_count("max_evaluations", self.max_evaluations, least=_FEWEST_EVALUATIONS)

    @abstractmethod
    def scalarizations(self, problem: Problem) -> tuple[Scalarization, ...]:
        """What the solver must be able to take."""

    @abstractmethod
    def search(self, task: Task) -> Search[None]:
        """Hand out batches of subproblems, and keep `task.designs` current."""

    @property
    def has_own_parameters(self) -> bool:
        """Whether the user listed the subproblems, so that more `points` would add none."""
        return False

    def sought_ends(self, problem: Problem) -> Iterable[int]:
        """The objectives whose best values the result is meant to reach."""
        return range(problem.objective_count)

    def default_points(self, problem: Problem) -> Points:
        return _CURVE_POINTS if problem.objective_count == 2 else _SURFACE_POINTS

    def check(self, problem: Problem, points: Points, gap: float | None) -> None:
        """Refuse, before any solve, what this method cannot do."""
        if points == "all" or gap is not None:
            asked = 'points="all"' if gap is None else "gap"
            raise UsageError(
                f'{self.name} proves nothing about the whole front. For {asked}, use method="auto".'
            )

    def needs_proof(self, points: Points, gap: float | None) -> bool:
        """Whether the user asked for a proof."""
        return False
