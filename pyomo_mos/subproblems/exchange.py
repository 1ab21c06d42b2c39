"""What methods and solvers exchange, by way of the runner."""

import math
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import KW_ONLY, dataclass, replace
from enum import StrEnum
from typing import Any, Literal, NamedTuple, Self, TypeVar

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.scalarizations import SCALARIZATIONS
from pyomo_mos.subproblems.standard_form import StandardForm


class Status(StrEnum):
    """The reason that a solver stopped, in one vocabulary. Any status may come with a design."""

    OPTIMAL = "optimal"  # proven global
    LOCAL = "local"
    LIMIT = "limit"
    INFEASIBLE = "infeasible"  # a proof only from a global solver
    UNBOUNDED = "unbounded"
    FAILED = "failed"
    SKIPPED = "skipped"  # the run ended before its turn

    @property
    def converged(self) -> bool:
        return self in (Status.OPTIMAL, Status.LOCAL)


# What a solve does with the integer variables. "fixed" keeps those of the start, and "relaxed" lets
# them be fractional. "nearest" ignores the objectives, and finds the whole values nearest to the
# start that the linear constraints allow. "proven" is "fixed" with a check of the optimum, which
# then has a `residual`. None of these four proves anything about the model.
Integers = Literal["free", "fixed", "proven", "relaxed", "nearest"]
# Who solves it. "plain" is the run's solver as a user would call it: on the model as written, from
# the initial values, with its own defaults. "global" is SCIP, beside a local solver.
Route = Literal["own", "plain", "global"]


@dataclass(frozen=True, eq=False)
class Start:
    """Where a solve begins. Without `x`, that is at the user's initial values."""

    x: Floats | None = None
    _: KW_ONLY
    warm: bool = False  # x is near the wanted solution, so a local solver keeps to its basin
    multipliers: Floats | None = None  # those of an `Outcome` nearby
    pinned: Flags | None = None  # a local solver may keep these variables at x
    basis: bytes | None = None  # of an `Outcome`; an empty one only asks for one back
    is_deliberate: bool = False  # no better known design may take its place


@dataclass(frozen=True, kw_only=True)
class Stop:
    """When a solve may end short of a proven optimum, with status LIMIT and its bound."""

    exploratory: bool = False  # one try of several: fewer iterations, and it may fail
    bound_target: float = math.inf  # once the bound reaches it
    mip_gap: float = 0.0  # on a hard solve, once the bound is this near the best design
    most_work: float = math.inf  # of branch and bound, in the units of `work.py`
    most_evaluations: float = math.inf  # kept by the solvers that count them
    uncut: bool = False  # later solves go on from this one, so it may use all the time left


class Label(NamedTuple):
    """What the record says of a solve. No code branches on it."""

    purpose: str = "point"
    parameter: tuple[float, ...] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Subproblem:
    """One scalarization with one set of parameter `values`, from `Scalarization.pack`."""

    scalarization: str
    values: Floats
    integers: Integers = "free"
    # Values of the integers that are cut off, a row each. A bound holds for the other designs.
    excluded: Floats | None = None
    # Rows (w, b) for further constraints w·f ≤ b. The outcome's claims hold within them.
    limits: Floats | None = None
    route: Route = "own"
    independent: bool = False  # it checks an earlier answer, so the solver's presolve is off
    start: Start = Start()
    stop: Stop = Stop()
    label: Label = Label()

    @property
    def form(self) -> StandardForm:
        return SCALARIZATIONS[self.scalarization].form(self.values)

    @property
    def has_weight(self) -> bool:
        return "weight" in SCALARIZATIONS[self.scalarization].parameters

    @property
    def weight(self) -> Floats:
        return self.values[SCALARIZATIONS[self.scalarization].parameters.index("weight")]

    def weighing(self, least: float) -> Self:
        """With no weight under `least`."""
        changed = replace(self, values=self.values.copy())
        changed.weight.clip(least, out=changed.weight)
        return changed

    def starting(self, **changes: Any) -> Self:
        return replace(self, start=replace(self.start, **changes))

    def stopping(self, **changes: Any) -> Self:
        return replace(self, stop=replace(self.stop, **changes))


@dataclass(frozen=True, eq=False)
class Outcome:
    """A solver's answer. The runner sets `design` if `x` passes its check against the model.

    `bound` is a proven lower bound on the scalar objective.
    `multipliers` are the Lagrangian's factors on the minimised objectives, the constraints and
    the variables, in the model's units. `isolated` says that no other minimiser is near.
    `evaluations` counts value, Jacobian and Hessian calls.
    `residual` is from `OptimalityCheck`, where the multipliers have been checked.
    `confirmed` says that a second look agreed with INFEASIBLE or UNBOUNDED.
    `basis` is a simplex basis of the problem's own rows and columns, in the solver's own terms.
    `timed_out` is set by the in-process Ipopt, where a LIMIT was that of time.
    `within_gap` marks a LIMIT at which the solver had met the MIP gap or the bound asked of it.
    `incumbents` are earlier designs of a branch-and-bound search, a row each, and are unchecked.
    `is_unpolished` says that no time was left to solve again with the design's integers fixed.
    `solver` names the one that did the work, if that was not the run's own.
    """

    status: Status
    x: Floats | None = None
    message: str = ""
    bound: float = -math.inf
    multipliers: Floats | None = None
    isolated: bool = False
    evaluations: tuple[int, int, int] = (0, 0, 0)
    seconds: float = 0.0
    design: Design | None = None
    residual: float = math.nan
    confirmed: bool = False
    timed_out: bool = False
    basis: bytes | None = None
    within_gap: bool = False
    is_unpolished: bool = False
    work: float = 0.0
    incumbents: Floats | None = None
    solver: str = ""

    @property
    def is_as_asked(self) -> bool:
        """Whether the solver found the optimum as closely as it was asked to."""
        return self.status.converged or self.within_gap


def designs_of(outcomes: Sequence[Outcome]) -> list[Design]:
    return [outcome.design for outcome in outcomes if outcome.design]


Result = TypeVar("Result")
# Yields batches, is sent their outcomes in the same order, and returns a Result.
Search = Generator[list[Subproblem], list[Outcome], Result]


def wrapped(
    search: Search[Result], answer: Callable[[list[Subproblem]], Search[list[Outcome]]]
) -> Search[Result]:
    """The search, with each batch going through `answer`, which may raise to end it."""
    with closing(search):
        try:
            batch = next(search)
            while True:
                batch = search.send((yield from answer(batch)))
        except StopIteration as stop:
            return stop.value
