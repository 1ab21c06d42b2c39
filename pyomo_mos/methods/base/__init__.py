"""What every method offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import UsageError
from pyomo_mos.methods.base.arguments import require_count
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.simulations import CallBudget
from pyomo_mos.search.task import Points, Task
from pyomo_mos.subproblems.exchange import Search
from pyomo_mos.subproblems.scalarizations import Scalarization

_CURVE_POINTS = 100  # the default in two objectives, as in the CEC 2009 competition
_SURFACE_POINTS = 150  # and in more
_FEWEST_EVALUATIONS = 100  # fewer do not pay for the anchors


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """A frozen dataclass of settings. `search` depends only on its task and the outcomes sent."""

    name: ClassVar[str]
    # Its proofs rest on duality, which a local solver gives too, and its solves on each other.
    uses_duality: ClassVar[bool] = False
    max_evaluations: int | None = None

    def __post_init__(self) -> None:
        require_count("max_evaluations", self.max_evaluations, least=_FEWEST_EVALUATIONS)

    @property
    def call_budget(self) -> CallBudget | None:
        """If it has one, it alone decides which inputs the Python functions are given."""
        return None

    @abstractmethod
    def scalarizations(self, problem: Problem) -> tuple[Scalarization, ...]:
        """What the solver must be able to take."""

    @abstractmethod
    def search(self, task: Task) -> Search[None]:
        """Hand out batches of subproblems, and keep the task's nominees current."""

    def own_parameters(self, problem: Problem) -> Floats | None:
        """A checked row for each subproblem, if the user listed them."""
        return None

    def sought_ends(self, problem: Problem) -> Iterable[int]:
        """The objectives whose best values the result is meant to reach."""
        return range(problem.objective_count)

    def default_points(self, problem: Problem) -> Points:
        if (rows := self.own_parameters(problem)) is not None:
            return len(rows)
        return _CURVE_POINTS if problem.objective_count == 2 else _SURFACE_POINTS

    def check(self, problem: Problem, points: Points, gap: float | None) -> None:
        """Refuse, before any solve, what this method cannot do."""
        if points == "all" or gap is not None:
            asked = 'points="all"' if gap is None else "gap"
            raise UsageError(
                f'{self.name} proves nothing about the whole front. For {asked}, use method="auto".'
            )
        self.own_parameters(problem)

    def needs_proof(self, points: Points, gap: float | None) -> bool:
        """Whether the user asked for a proof."""
        return False

    def gives_gap(self, task: Task) -> bool:
        """Whether the planes of its solves are meant to enclose the whole front."""
        return False
