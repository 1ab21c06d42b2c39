"""The place of the solver, for a method that hands out no subproblem."""

from pyomo_mos.errors import SolverError
from pyomo_mos.solvers.base import Capabilities, Solver
from pyomo_mos.subproblems.exchange import Outcome, Subproblem


class NoSolver(Solver):
    """The stand-in solver of the evolutionary baselines."""

    name = ""
    capabilities = Capabilities(proves=False, integers=True)

    def solve(self, subproblem: Subproblem, seconds: float) -> Outcome:
        raise SolverError("The method handed out a subproblem, but named no scalarization.")
