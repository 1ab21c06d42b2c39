"""Answers the subproblems of an integer model whose integer variables are not free."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from pyomo_mos.errors import SolverError
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.presolve import Presolved
from pyomo_mos.problem.transforms.presolve.fixing import with_integers_of, without_integers
from pyomo_mos.solvers.base import Solver
from pyomo_mos.solvers.common.rounding import Rounding
from pyomo_mos.solvers.common.validation import Validated
from pyomo_mos.solvers.registry import named_solver
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem
from pyomo_mos.subproblems.scalarizations import SCALARIZATIONS, WEIGHTED_SUM, Scalarization
from pyomo_mos.subproblems.work import newton_work, simplex_work

_KEPT_SLICES = 24  # each holds its own derivatives, and takes about three solves to make again
_SET_UP = 30  # in iterations, what a solve costs before its first


class Decomposed(Solver):
    """A solver for integer models. HiGHS or Ipopt solve what is left without the integers.

    A solver that the user named does that itself if it can. It is only a part of the model, so the
    optima are LOCAL and come with no bound.
    """

    def __init__(self, adapter: Validated) -> None:
        super().__init__(adapter.problem, adapter.options)
        self.adapter, self.name, self.capabilities = adapter, adapter.name, adapter.capabilities
        self.least_seconds = adapter.least_seconds

    def refusal(self, scalarization: Scalarization) -> str | None:
        return self.adapter.refusal(scalarization)

    def close(self) -> None:
        self.adapter.close()

    def solve(self, subproblem: Subproblem, seconds: float) -> Outcome:
        if subproblem.integers == "free":
            return self.adapter.solve(subproblem, seconds)
        assert subproblem.start.x is not None
        if subproblem.integers == "nearest":
            return self._rounding.nearest(subproblem.start.x, subproblem.start.pinned, seconds)
        deadline = time.monotonic() + seconds
        if subproblem.integers == "relaxed":
            found = _solved(self._relaxation, subproblem, deadline)
            # Its optimum is no design of the model, and so is no answer to the subproblem.
            return replace(found, status=Status.LIMIT) if found.status.converged else found
        part = self._slice(subproblem.start.x[self.problem.variables.integer].tobytes())
        if part is None:
            return Outcome(Status.INFEASIBLE, message="Infeasible with these integers")
        presolved, solver = part
        found = _solved(solver, _in_terms_of(presolved, subproblem), deadline)
        return replace(found, x=None if found.x is None else presolved.restore(found.x[None])[0])

    def advance(
        self, subproblems: Sequence[Subproblem], seconds: float
    ) -> Sequence[Outcome | Subproblem]:
        if all(subproblem.integers == "free" for subproblem in subproblems):
            return self.adapter.advance(subproblems, seconds)
        return self.solve_all(subproblems, seconds)

    @cached_property
    def _rounding(self) -> Rounding:
        return Rounding(self.problem)

    @cached_property
    def _relaxation(self) -> Solver:
        return self._continuous_solver(self.problem.relaxed())

    @cached_property
    def _slice(self) -> Callable[[bytes], tuple[Presolved, Solver] | None]:
        """From the integers' values to the problem that they leave, and a solver for it."""
        problem = self.problem

        def made(values: bytes) -> tuple[Presolved, Solver] | None:
            x = np.zeros(problem.variable_count)
            x[problem.variables.integer] = np.frombuffer(values)
            if problem.is_linear:  # HiGHS's own presolve is quicker
                part: Presolved | None = Presolved.unchanged(with_integers_of(problem, x))
            else:
                part = without_integers(problem, x)
            return None if part is None else (part, self._continuous_solver(part.problem))

        return lru_cache(_KEPT_SLICES)(made)

    def _continuous_solver(self, problem: Problem) -> Solver:
        # A global solver has no quick local search, and CBC prints too few digits for the check.
        can = self.capabilities
        is_fit = can.precision <= tolerances.VERTEX if problem.is_linear else not can.proves
        if self.adapter.is_named and is_fit:
            return self.adapter.adapter.for_problem(problem)
        helper = named_solver("highs" if problem.is_linear else "ipopt", problem, {})
        helper.is_named = self.adapter.is_named
        return helper


def _in_terms_of(presolved: Presolved, subproblem: Subproblem) -> Subproblem:
    assert subproblem.start.x is not None
    whole, part = presolved.original.objectives, presolved.problem
    name, values = subproblem.scalarization, subproblem.values.copy()
    values[0] = part.objectives.from_user(whole.to_user(values[0]))
    if np.count_nonzero(part.degrees[: part.objective_count]) < 2:
        # Nothing is left to trade, and a constant objective would only hide the other.
        name, values = (
            WEIGHTED_SUM.name,
            WEIGHTED_SUM.pack(origin=values[0], scale=values[1], weight=1),
        )
    start = presolved.reduce(subproblem.start.x[None])[0]
    return replace(subproblem.starting(x=start), scalarization=name, values=values)


def _solved(solver: Solver, subproblem: Subproblem, deadline: float) -> Outcome:
    try:
        if reason := solver.refusal(SCALARIZATIONS[subproblem.scalarization]):
            raise SolverError(reason)
        [found] = solver.solve_all([subproblem], max(deadline - time.monotonic(), 0.0))
    except SolverError as error:  # the run's own solver may still take the model
        return Outcome(Status.FAILED, message=str(error), solver=solver.name)
    cost = simplex_work if solver.problem.is_linear else newton_work
    return replace(
        found,
        status={Status.OPTIMAL: Status.LOCAL, Status.SKIPPED: Status.LIMIT}.get(
            found.status, found.status
        ),
        bound=-math.inf,
        multipliers=None,
        work=found.work + cost(solver.problem, _SET_UP + found.evaluations[2]),
        solver=found.solver or solver.name,
    )
