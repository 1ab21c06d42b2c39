"""Answers the subproblems that ask for another route to an optimum than our own."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pyomo_mos.errors import SolverError
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.feasibility import onto_domains
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.presolve import Presolved
from pyomo_mos.solvers.base import Solver
from pyomo_mos.solvers.common.validation import Validated
from pyomo_mos.solvers.registry import named_solver
from pyomo_mos.subproblems.exchange import Outcome, Route, Start, Status, Stop, Subproblem
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM, Scalarization

_MOST_NODES = 300  # of the graph; on longer formulas SCIP's root node alone takes seconds
_LARGEST_VALUE = 1e9  # of any term within the bounds; beyond it SCIP stalls or crashes


class Routed(Solver):
    """A local solver for a continuous model, with a plain and a global route beside its own.

    Both only suggest designs. They give no bound and no multipliers, and so lead to no claim.
    """

    def __init__(self, adapter: Validated, presolved: Presolved) -> None:
        super().__init__(adapter.problem, adapter.options)
        self.adapter, self.name, self.capabilities = adapter, adapter.name, adapter.capabilities
        self.least_seconds, self._presolved = adapter.least_seconds, presolved
        may_search = not adapter.is_named and _suits_global_search(self.problem)
        self.routes = ("plain", "global") if may_search else ("plain",)

    @property
    def chunk_size(self) -> int:
        return self.adapter.chunk_size

    def refusal(self, scalarization: Scalarization) -> str | None:
        return self.adapter.refusal(scalarization)

    def keep_state(self) -> bool:
        return self.adapter.keep_state()

    def close(self) -> None:
        self.adapter.close()
        for solver in self._solvers.values():
            solver.close()

    def solve(self, subproblem: Subproblem, seconds: float) -> Outcome:
        if subproblem.route == "own":
            return self.adapter.solve(subproblem, seconds)
        if is_plain := subproblem.route == "plain":
            start = Start(np.nan_to_num(self._presolved.original.variables.initial))
            subproblem = replace(subproblem, start=start, stop=Stop())
        try:
            solver = self._solver(subproblem.route)
            found = solver.solve(subproblem, seconds)
        except SolverError as error:  # our own route may still take the model
            return Outcome(Status.FAILED, message=str(error))
        if is_plain and found.x is not None:
            x, _ = onto_domains(self.problem, self._presolved.reduce(found.x[None]))
            found = replace(found, x=x[0])
        return replace(
            found,
            status=Status.LOCAL if found.status.converged else found.status,
            bound=-math.inf,
            multipliers=None,
            residual=math.nan,
            solver=found.solver or solver.name,
        )

    def advance(
        self, subproblems: Sequence[Subproblem], seconds: float
    ) -> Sequence[Outcome | Subproblem]:
        if all(subproblem.route == "own" for subproblem in subproblems):
            return self.adapter.advance(subproblems, seconds)
        # Each is slow, and so gets its own share of the time.
        return subproblems if len(subproblems) > 1 else self.solve_all(subproblems, seconds)

    @cached_property
    def _solvers(self) -> dict[Route, Solver]:
        return {}

    def _solver(self, route: Route) -> Solver:
        if route not in self._solvers:
            self._solvers[route] = (
                self.adapter.adapter.as_shipped(self._presolved.original)
                if route == "plain"
                else named_solver("scip", self.problem, {})
            )
        return self._solvers[route]


def _suits_global_search(problem: Problem) -> bool:
    is_small = problem.variable_count <= tolerances.MOST_FOR_GLOBAL_ANCHORS
    if not is_small or len(problem.graph.nodes) > _MOST_NODES or problem.is_convex:
        return False
    is_tame = np.abs(problem.ranges).max() <= _LARGEST_VALUE
    return bool(is_tame) and not named_solver("scip", problem, {}).refusal(WEIGHTED_SUM)
