"""Answers subproblems that bring their own limits on the objectives."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import groupby

import numpy as np

from pyomo_mos.problem.feasibility import inspected
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.caps import with_limits
from pyomo_mos.solvers.base import Solver
from pyomo_mos.solvers.common.validation import Validated
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem

_KEPT = 4  # sets of limits, each with the solver's own copy of the model


class Confined(Solver):
    """The adapter on the problem with a subproblem's `limits` as further constraints.

    Statuses and bounds hold within those limits.
    """

    def __init__(self, adapter: Solver, problem: Problem) -> None:
        super().__init__(problem, adapter.options)
        self.adapter, self.name, self.capabilities = adapter, adapter.name, adapter.capabilities
        self.least_seconds = adapter.least_seconds

    @property
    def chunk_size(self) -> int:
        return self.adapter.chunk_size

    def close(self) -> None:
        self.adapter.close()
        vars(self).pop("_within", None)

    def solve(self, subproblem: Subproblem, seconds: float) -> Outcome:
        solver = self._within(_key(subproblem))
        return _checked(solver.problem, solver.solve(subproblem, seconds))

    def advance(
        self, subproblems: Sequence[Subproblem], seconds: float
    ) -> Sequence[Outcome | Subproblem]:
        if len(subproblems) > 1 and len(set(map(_key, subproblems))) == len(subproblems):
            return subproblems  # they share nothing, so each gets its own share of the time
        deadline, answers = time.monotonic() + seconds, list[Outcome | Subproblem]()
        for key, group in groupby(subproblems, _key):
            solver = self._within(key)
            found = solver.advance(list(group), max(deadline - time.monotonic(), 0.0))
            answers += [_checked(solver.problem, a) if isinstance(a, Outcome) else a for a in found]
        return answers

    @cached_property
    def _within(self) -> Callable[[bytes], Solver]:
        def made(key: bytes) -> Solver:
            limits = np.frombuffer(key).reshape(-1, self.problem.objective_count + 1)
            return Validated(self.adapter.for_problem(with_limits(self.problem, limits)))

        return lru_cache(_KEPT)(made)


def _key(subproblem: Subproblem) -> bytes:
    return b"" if subproblem.limits is None else subproblem.limits.tobytes()


def _checked(problem: Problem, outcome: Outcome) -> Outcome:
    """The runner checks a design against the model alone, and knows no multipliers of limits."""
    outcome = replace(outcome, multipliers=None)
    if outcome.x is None or inspected(problem, outcome.x[None])[2].feasible[0]:
        return outcome
    status = Status.FAILED if outcome.status.converged else outcome.status
    return replace(outcome, status=status, x=None)
