"""Rounds a design to whole values that the model's linear constraints allow.

This is the integer step of a feasibility pump (Bonami, Cornuéjols, Lodi and Margot, 2009). Logic
such as "one of these units" is linear, so the result is worth a local solve.
"""

import math

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.problem.problem import Problem
from pyomo_mos.subproblems.exchange import Outcome, Status
from pyomo_mos.subproblems.work import node_work

_MOST_NODES = 200  # any allowed assignment near the start will do
_INSISTENCE = 1e3  # the cost of moving a pinned variable, against that of any other
_LEAST_COST = 0.05  # of moving a variable that lies midway between two whole values


class Rounding:
    """The problem's linear rows, with a variable for each integer's distance from its wish."""

    def __init__(self, problem: Problem) -> None:
        from scipy import sparse

        self._problem, terms, limits = problem, problem.terms, problem.constraints
        rows = np.flatnonzero(problem.degrees[problem.objective_count :] <= 1)
        self._integers = integers = np.flatnonzero(problem.variables.integer)
        factors, matrix = problem.constraint_scale, terms.matrix(problem.variable_count)
        matrix = matrix.multiply(problem.variable_scale).multiply(factors[:, None]).tocsr()[rows]
        picked = sparse.eye_array(problem.variable_count, format="csr")[integers]
        each = sparse.eye_array(len(integers))
        self._matrix = sparse.block_array([[matrix, None], [picked, each], [-picked, each]])
        self._limits = ((np.array([limits.lower, limits.upper]) - terms.constants) * factors)[
            :, rows
        ]

    def nearest(self, x: Floats, pinned: Flags | None, seconds: float) -> Outcome:
        """A design that keeps the linear rows only. Its `pinned` integers move last."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        problem, integers, scale = self._problem, self._integers, self._problem.variable_scale
        wish, none = np.round(x[integers]), np.zeros(len(integers))
        costs = _LEAST_COST + 1 - 2 * np.abs(x[integers] - wish)
        if pinned is not None:
            costs[pinned[integers]] = _INSISTENCE
        result = milp(
            np.r_[np.zeros(len(x)), costs],
            integrality=np.r_[problem.variables.integer, none],
            bounds=Bounds(
                np.r_[problem.variables.lower / scale, none],
                np.r_[problem.variables.upper / scale, none + np.inf],
            ),
            constraints=LinearConstraint(
                self._matrix,
                np.r_[self._limits[0], wish, -wish],
                np.r_[self._limits[1], none + np.inf, none + np.inf],
            ),
            options={"node_limit": _MOST_NODES}
            | ({"time_limit": seconds} if seconds < math.inf else {}),
        )
        work = node_work(problem, 0) / 10
        if result.x is None:
            return Outcome(Status.FAILED, message=result.message, work=work, solver="highs")
        return Outcome(
            Status.LIMIT, result.x[: len(x)] * scale, "Rounded", work=work, solver="highs"
        )
