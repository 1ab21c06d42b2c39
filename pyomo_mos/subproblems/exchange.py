"""What methods and solvers exchange, by way of the runner."""

import math
from collections.abc import Generator
from dataclasses import dataclass
from enum import StrEnum
from typing import TypeVar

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


@dataclass(frozen=True, eq=False)
class Subproblem:
    """One scalarization with one set of parameter `values` (from `Scalarization.pack`).

    `warm` says that `start` is near the wanted solution, so a local solver keeps to its basin.
    `multipliers` are those of an `Outcome` nearby. An `exploratory` solve is one try among several:
    it gets fewer iterations, and its failure leaves no work undone.
    `parameter` and `purpose` only label the record.

    Two hints let a global solver stop early, with status LIMIT and its bound: once the bound
    reaches `bound_target`, or, on a hard solve, once it is within `mip_gap` of the best design.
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


Result = TypeVar("Result")
# Yields batches, is sent their outcomes in the same order, and returns a Result.
Search = Generator[list[Subproblem], list[Outcome], Result]
