"""The surrogate method: a front from few calls of a costly simulator."""

from dataclasses import dataclass
from numbers import Real

from pyomo_mos.errors import UsageError
from pyomo_mos.methods.base import Method
from pyomo_mos.methods.base.arguments import require_count
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.simulations import CallBudget
from pyomo_mos.search.task import MOST_POINTS, Points, Task
from pyomo_mos.subproblems.exchange import Search
from pyomo_mos.subproblems.scalarizations import Scalarization

_MOST_VARIABLES = 100  # after presolve; sampling finds no front among more
_MOST_CALLS = 5000


@dataclass(frozen=True, kw_only=True)
class Surrogate(Method):
    """A method that fits each Python function by kriging, and keeps the model's algebra exact.

    It simulates the designs that promise most on that cheap model, as in Jones, Schonlau and Welch
    (1998), and returns the efficient ones among all simulated. Nothing is proven.

    Args:
        calls: the budget, which is never exceeded. A call is one distinct input, however many
            functions are given it.
        batch: designs that are simulated side by side, if there are as many `workers`.
        timeout: seconds after which a call counts as failed. By default 20 times the longest call
            so far, but at least 10.
    """

    name = "surrogate"
    calls: int = 200
    batch: int = 4
    timeout: float | None = None

    def __post_init__(self) -> None:
        require_count("calls", self.calls)
        require_count("batch", self.batch)
        if self.calls is None or self.batch is None or self.calls > _MOST_CALLS:
            raise UsageError(f"calls and batch must be whole numbers from 1 to {_MOST_CALLS:,}.")
        if not (self.timeout is None or (isinstance(self.timeout, Real) and self.timeout > 0)):
            raise UsageError(f"timeout must be a positive number of seconds, not {self.timeout!r}.")
        if self.max_evaluations is not None:
            raise UsageError("The surrogate method has a budget of calls, not max_evaluations.")

    @property
    def call_budget(self) -> CallBudget:
        return CallBudget(int(self.calls), self.timeout)

    def scalarizations(self, problem: Problem) -> tuple[Scalarization, ...]:
        return ()

    def sought_ends(self, problem: Problem) -> tuple[int, ...]:
        return ()

    def default_points(self, problem: Problem) -> Points:
        return MOST_POINTS  # every efficient design has been paid for

    def check(self, problem: Problem, points: Points, gap: float | None) -> None:
        if points == "all" or gap is not None:
            raise UsageError(
                'A model with a Python function gets no proof, so leave out gap and points="all".'
            )
        if not problem.python_functions:
            raise UsageError(
                "The surrogate method stands in for a Python function, and the objectives and "
                'constraints call none. Use method="auto".'
            )
        if problem.variable_count > _MOST_VARIABLES:
            raise UsageError(
                f"The surrogate method takes {_MOST_VARIABLES} variables after presolve, and this "
                f'model has {problem.variable_count:,}. Use method="nsga2", or without integers '
                'method="adaptive".'
            )

    def search(self, task: Task) -> Search[None]:
        from pyomo_mos.methods.surrogate.search import SurrogateSearch

        return SurrogateSearch(task, int(self.batch)).run()
