"""Plain solves of the model as written, by a translation that shares nothing with the solvers'."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.feasibility import within_domains
from pyomo_mos.problem.highs_calls import run_highs
from pyomo_mos.problem.problem import Problem
from pyomo_mos.subproblems.work import simplex_work

_HIGHS_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 1e-9,
    "primal_feasibility_tolerance": 1e-9,
    # These take several times as long as all the rest, and no node limit stops them.
    "mip_allow_restart": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}
_SLSQP_OPTIONS = {"maxiter": 25, "ftol": 1e-10}
_DIFFERENCE = 1e-8  # of a variable's size
_UNDEFINED = 1e10  # in scaled values; the line search backs away from it


class Challenge(NamedTuple):
    """The least weighted sum of the minimised objectives, with none above its cap."""

    weights: Floats
    caps: Floats | float = np.inf

    def merit(self, values: Floats) -> Floats:
        """Of starts: by the sum, or else by how far they miss the caps."""
        if np.isinf(self.caps).all():
            return values @ self.weights
        return ((values - self.caps) * self.weights).max(axis=1)


class LinearSolves:
    """HiGHS on the rows as they were read, with a further row for each objective."""

    def __init__(self, problem: Problem, most_nodes: float, is_over: Callable[[], bool]) -> None:
        self._problem, self._most_nodes, self._is_over = problem, int(most_nodes), is_over
        self.work = 0.0

    def solve(self, challenge: Challenge) -> Floats:
        """The design as one row, or no row."""
        problem, highs, terms = self._problem, self._highs, self._problem.objective_terms
        size = problem.variable_count
        cost = np.bincount(terms.columns, challenge.weights[terms.rows] * terms.factors, size)
        highs.changeColsCost(size, np.arange(size), cost / (np.abs(cost).max() or 1.0))
        for k, cap in enumerate(challenge.caps - terms.constants):
            highs.changeRowBounds(k, -np.inf, cap)
        run_highs(highs)
        self.work += simplex_work(problem, max(highs.getInfo().simplex_iteration_count, 0))
        solution = highs.getSolution()
        is_whole = solution.value_valid and len(solution.col_value) == size
        return within_domains(problem, np.reshape(solution.col_value * is_whole, (-1, size)))

    @cached_property
    def _highs(self) -> Any:
        import highspy

        problem, highs = self._problem, highspy.Highs()
        for name, value in {**_HIGHS_OPTIONS, "mip_max_nodes": self._most_nodes}.items():
            highs.setOptionValue(name, value)
        for pause in (highs.cbSimplexInterrupt, highs.cbMipInterrupt):
            pause.subscribe(lambda event: event.interrupt(self._is_over()))
        variables, limits = problem.variables, problem.constraints
        highs.addVars(size := problem.variable_count, variables.lower, variables.upper)
        highs.changeColsIntegrality(size, np.arange(size), variables.integer.astype(np.uint8))
        for terms, lower, upper in (
            (problem.objective_terms, -np.inf, np.inf),
            (problem.terms, limits.lower, limits.upper),
        ):
            starts = np.searchsorted(terms.rows, np.arange(len(terms.constants)))
            rows = len(starts), lower - terms.constants, upper - terms.constants
            highs.addRows(*rows, len(terms.rows), starts, terms.columns, terms.factors)
        return highs


def local_solve(problem: Problem, challenge: Challenge, unit: Floats, start: Floats) -> Floats:
    """SciPy's SLSQP on finite differences, with the start's integers. Returns one row."""
    from scipy.optimize import Bounds, minimize

    variables, limits = problem.variables, problem.constraints
    free = np.flatnonzero(~variables.integer & (variables.lower < variables.upper))
    size = np.maximum(np.abs(start), problem.variable_scale)[free]
    factors = np.r_[1 / unit, problem.constraint_scale]
    lower = factors * np.r_[np.full(len(unit), -np.inf), limits.lower]
    upper = factors * np.r_[np.broadcast_to(challenge.caps, len(unit)), limits.upper]

    def designs(z: Floats) -> Floats:
        x = np.tile(start, (len(z), 1))
        x[:, free] = z * size
        return within_domains(problem, x)

    @lru_cache(maxsize=1)
    def at(key: bytes) -> Floats:
        """The scaled objectives and constraints, a row each: the value, then the slopes."""
        z = np.frombuffer(key)
        steps = np.where((z + _DIFFERENCE) * size > variables.upper[free], -1, 1) * _DIFFERENCE
        with np.errstate(all="ignore"):
            values = factors * np.hstack(
                problem.evaluate(designs(np.vstack([z, z + np.diag(steps)])))
            )
            slopes = np.nan_to_num((values[1:] - values[0]).T / steps, posinf=0.0, neginf=0.0)
        return np.column_stack([np.where(np.isfinite(values[0]), values[0], _UNDEFINED), slopes])

    def rows(kind: str, sign: int, is_used: Any, limit: Floats) -> dict[str, Any]:
        return {
            "type": kind,
            "fun": lambda z: sign * (at(z.tobytes())[is_used, 0] - limit[is_used]),
            "jac": lambda z: sign * at(z.tobytes())[is_used, 1:],
        }

    def cost(z: Floats) -> tuple[float, Floats]:
        total = challenge.weights * unit @ at(z.tobytes())[: len(unit)]
        return total[0], total[1:]

    first = start[free] / size
    # SLSQP fails on an equation that no free variable moves, and on more of them than variables.
    is_equation = (lower == upper) & at(first.tobytes())[:, 1:].any(axis=1)
    if not len(free) or is_equation.sum() > len(free):
        return start[None]
    constraints = [
        rows("eq", 1, is_equation, lower),
        rows("ineq", 1, (lower < upper) & (lower > -np.inf), lower),
        rows("ineq", -1, (lower < upper) & (upper < np.inf), upper),
    ]
    bounds = Bounds(variables.lower[free] / size, variables.upper[free] / size)
    found = minimize(
        cost,
        first,
        method="SLSQP",
        jac=True,
        bounds=bounds,
        constraints=constraints,
        options=_SLSQP_OPTIONS,
    )
    return designs(found.x[None])
