"""What every solver offers."""

import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from pyomo_mos.errors import MosError, OptionError
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.subproblems.exchange import Outcome, Route, Status, Subproblem
from pyomo_mos.subproblems.scalarizations import Scalarization
from pyomo_mos.subproblems.standard_form import StandardForm

# Set while a call that was interrupted unwinds. A library may swallow the exception and report
# a failure, which must not lead to another try.
interrupted: ContextVar[bool] = ContextVar("interrupted", default=False)


@dataclass(frozen=True)
class Capabilities:
    """What a solver can do.

    `proves` says that its optima, bounds and "infeasible" are global. `keeps_bases` says that, with
    its options, an LP's solve goes on from an earlier one.
    """

    proves: bool
    integers: bool
    precision: float = tolerances.VERTEX  # relative, of the vertices that it returns
    keeps_bases: bool = False


class Solver(ABC):
    """A solver bound to one problem. It is cheap to make, and picklable until it first solves.

    Whatever it derives from the problem is a `cached_property`. Its statuses and bounds are the
    solver's own word, until `Validated` has checked them.
    """

    name: str
    capabilities: Capabilities
    least_seconds = 0.0  # the shortest time limit that it can keep
    tee = False  # show its log, and change nothing else
    is_named = False  # the user asked for this one, so no quicker solver takes over its work
    routes: tuple[Route, ...] = ()  # that it takes beside its own

    def __init__(self, problem: Problem, options: Mapping[str, Any]) -> None:
        self.problem = problem
        self.options = dict(options)

    @property
    def chunk_size(self) -> int:
        """How many subproblems are best solved in one call of `advance`."""
        return 1

    def refusal(self, scalarization: Scalarization) -> str | None:
        """Why it cannot take the problem under this scalarization, if it cannot."""
        if self.problem.has_integers and not self.capabilities.integers:
            variables = self.problem.variables
            example = variables.names[int(variables.integer.argmax())]
            return f"it would relax integer variables such as {example}"
        return None

    def for_problem(self, problem: Problem) -> Self:
        """The same solver on the same algebra, with other bounds or scales."""
        kind, twin = type(self), object.__new__(type(self))
        for name, value in vars(self).items():
            if not isinstance(getattr(kind, name, None), cached_property):
                setattr(twin, name, value)
        twin.problem = problem
        return twin

    def as_shipped(self, problem: Problem) -> "Solver":
        """The same solver with its own defaults and the user's options, on the unscaled model."""
        return self.for_problem(problem.at_given_scale(is_scaled=False))

    def option_error(self, cause: str, hint: str = "") -> OptionError:
        return OptionError(
            f"{self.name} rejected solver_options={self.options}: {cause}. "
            f"Check the names and values against the solver's own list of options{hint}."
        )

    def tolerated_mip_gap(self, subproblem: Subproblem, form: StandardForm) -> float:
        """A MIP gap beyond the usual one that it cannot close, and that still counts as optimal."""
        return 0.0

    @abstractmethod
    def solve(self, subproblem: Subproblem, seconds: float) -> Outcome:
        """Solve within `seconds`, which may be inf. Raise `MosError` only to end the whole run."""

    def solve_all(self, subproblems: Sequence[Subproblem], seconds: float) -> list[Outcome]:
        """Solve a chunk within `seconds` in all, timing each solve and containing its faults."""
        deadline = time.monotonic() + seconds
        outcomes = []
        for subproblem in subproblems:
            started = time.monotonic()
            if started >= deadline or interrupted.get():
                outcomes.append(Outcome(Status.SKIPPED))
                continue
            try:
                outcome = self.solve(subproblem, deadline - started)
            except MosError:
                raise
            except Exception as error:
                outcome = Outcome(Status.FAILED, message=f"{type(error).__name__}: {error}")
            outcomes.append(replace(outcome, seconds=time.monotonic() - started))
        return outcomes

    def advance(
        self, subproblems: Sequence[Subproblem], seconds: float
    ) -> Sequence[Outcome | Subproblem]:
        """As `solve_all`, but of a chunk of several it may do only what is quick.

        For a slow one it then hands back a subproblem to be given to it alone, in any process.
        """
        return self.solve_all(subproblems, seconds)

    def keep_state(self) -> bool:
        """Let later solves start from earlier ones, if a basis cannot travel with a subproblem.

        Returns whether they will. They must then all run in this process, in order.
        """
        return False

    def close(self) -> None:  # noqa: B027
        """Release files and processes."""
