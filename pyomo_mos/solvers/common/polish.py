"""Finishes a global solver's design with a local solve.

Within 1e-6 of a smooth minimum's value, a design is still 1e-3 from it.
"""

import math
from dataclasses import replace

from pyomo_mos.problem.feasibility import within_domains
from pyomo_mos.problem.problem import Problem
from pyomo_mos.solvers.common.claims import posed, score_of
from pyomo_mos.solvers.ipopt.in_process import Ipopt
from pyomo_mos.subproblems.exchange import Outcome, Subproblem

_WORSE = 1e-6  # what a design may lose by keeping the constraints more exactly


class Polisher:
    """A local solver that finishes other solvers' designs, with the integers fixed."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._local = Ipopt(problem.relaxed(), {})

    def polished(self, subproblem: Subproblem, found: Outcome, seconds: float) -> Outcome:
        """`found` with a better design of the same integers, if there is one nearby."""
        problem, integer = self._problem, self._problem.variables.integer
        if found.x is None or integer.all() or seconds <= 0:
            return found
        pinned = integer if integer.any() else subproblem.start.pinned
        x = within_domains(problem, found.x)
        nearby = subproblem.starting(x=x, warm=True, multipliers=None, pinned=pinned).stopping(
            exploratory=True
        )
        [local] = self._local.solve_all([nearby], seconds)
        form, _ = posed(problem, subproblem)
        before, after = (score_of(problem, form, outcome.x) for outcome in (found, local))
        if not local.status.converged or after == math.inf or after > before + _WORSE:
            return found
        return replace(found, x=local.x, multipliers=local.multipliers)
