"""What methods and solvers exchange, by way of the runner."""

import math
from collections.abc import Generator
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal, TypeVar

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.subproblems.design import Design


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
# start that the linear constraints allow. None of these three proves anything about the model.
Integers = Literal["free", "fixed", "relaxed", "nearest"]


@dataclass(frozen=True, eq=False)
class Subproblem:
    """One scalarization with one set of parameter `values` (from `Scalarization.pack`).

    `warm` says that `start` is near the wanted solution, so a local solver keeps to its basin.
    `multipliers` are those of an `Outcome` nearby. An `exploratory` solve is one try among several:
    it gets fewer iterations, and its failure leaves no work undone.
    `parameter` and `purpose` only label the record.

    Two hints let a global solver stop early, with status LIMIT and its bound: once the bound
    reaches `bound_target`, or, on a hard solve, once it is within `mip_gap` of the best design.
    A branch-and-bound search also stops at about `most_work`, which is counted in nodes and
    iterations so that a run repeats. One unit takes about a second.
    An `independent` solve checks an earlier answer, and so goes without the solver's presolve.
    """

    scalarization: str
    values: Floats
    start: Floats | None = None
    warm: bool = False
    multipliers: Floats | None = None
    exploratory: bool = False
    parameter: tuple[float, ...] | None = None
    purpose: str = "point"
    bound_target: float = math.inf
    mip_gap: float = 0.0
    pinned: Flags | None = None  # a local solver may keep these variables at their start
    most_evaluations: float = math.inf  # kept by the solvers that count them
    independent: bool = False
    basis: bytes | None = None  # of an `Outcome`, to start from; empty only asks for one back
    uncut: bool = False  # later solves go on from this one, so it may use all the time left
    most_work: float = math.inf
    integers: Integers = "free"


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
    work: float = 0.0
    incumbents: Floats | None = None
    solver: str = ""

    @property
    def is_as_asked(self) -> bool:
        """Whether the solver found the optimum as closely as it was asked to."""
        return self.status.converged or self.within_gap


Result = TypeVar("Result")
# Yields batches, is sent their outcomes in the same order, and returns a Result.
Search = Generator[list[Subproblem], list[Outcome], Result]
