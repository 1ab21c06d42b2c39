"""Our own solvers, by name."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from pyomo_mos.errors import SolverError
from pyomo_mos.problem.problem import Problem
from pyomo_mos.solvers.base import Solver
from pyomo_mos.subproblems.scalarizations import RAY

# The module in this package that holds each solver, and what in it makes one.
SOLVERS = {
    "ipopt": ("ipopt.in_process", "Ipopt"),
    "ipopt-exe": ("ipopt.executable", "IpoptExecutable"),
    "highs": ("highs.solver", "Highs"),
    "scip": ("scip.solver", "Scip"),
    "couenne": ("couenne", "Couenne"),
    "bonmin": ("bonmin", "bonmin"),
}
LIBRARIES = {"ipopt": "casadi", "bonmin": "casadi", "highs": "highspy", "scip": "pyscipopt"}
# In order of preference, with a node limit so that a check never costs more than the solve.
_FOR_A_SECOND_OPINION: dict[str, dict[str, Any]] = {
    "highs": {"mip_max_nodes": 1000},
    "scip": {"limits/totalnodes": 1000},
    "ipopt": {},
}


def named_solver(name: str, problem: Problem, options: Mapping[str, Any]) -> Solver:
    """One of `SOLVERS`. Only its own module is imported."""
    module, maker = SOLVERS[name]
    if name == "ipopt" and problem.python_functions:
        module, maker = "ipopt.trust_region", "TrustRegion"
    try:
        if name in LIBRARIES:
            import_module(LIBRARIES[name])
        return getattr(import_module(f"pyomo_mos.solvers.{module}"), maker)(problem, options)
    except ImportError as error:
        package = LIBRARIES.get(name, "pyomo-mos")
        raise SolverError(
            f"{name} cannot be loaded: {error}. Run `pip install --force-reinstall {package}`."
        ) from None


def other_solver(solver: Solver) -> Solver | None:
    """One from pip that can check this solver's status for the whole model, with little work."""
    for name, options in _FOR_A_SECOND_OPINION.items():
        if name not in solver.name.lower():
            other = named_solver(name, solver.problem, options)
            if not other.refusal(RAY):
                return other
    return None
