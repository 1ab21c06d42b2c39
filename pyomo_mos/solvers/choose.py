"""Finds the solver that the user named, or one that suits the scalarized problem."""

from collections.abc import Mapping, Sequence
from typing import Any

from pyomo_mos.errors import SolverError
from pyomo_mos.problem.problem import Problem
from pyomo_mos.scalarizations import Scalarization
from pyomo_mos.solvers.base import Solver
from pyomo_mos.solvers.ipopt import Ipopt


def choose_solver(
    wanted: Any,
    problem: Problem,
    scalarizations: Sequence[Scalarization],
    needs_proof: bool,
    options: Mapping[str, Any],
) -> Solver:
    if wanted not in ("auto", "ipopt"):
        raise SolverError(f"Unknown solver {wanted!r}.")
    solver = Ipopt(problem, options)
    for scalarization in scalarizations:
        if reason := solver.refusal(scalarization):
            raise SolverError(f"{solver.name} cannot solve this model: {reason}.")
    return solver
