"""Branches on the integers that a solver left a little off a whole number.

Against a big-M, a binary of 1e-7 counts as zero and yet switches its variable on.
"""

import math
import time
from dataclasses import replace

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.feasibility import assess, onto_domains
from pyomo_mos.problem.problem import Problem
from pyomo_mos.solvers.base import Solver
from pyomo_mos.solvers.common.claims import posed, score_of
from pyomo_mos.solvers.registry import named_solver
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem

_MOST_SOLVES = 40  # for one subproblem; what is left open then keeps its own bound
_BIG = 1e3  # a coefficient in a scaled row
_HARMLESS, _EXACT = 1e-8, 1e-12  # what rounding an integer may do to a scaled row


def with_exact_integers(
    solver: Solver, subproblem: Subproblem, found: Outcome, deadline: float
) -> Outcome | None:
    """The best design over all branches and their least bound; None if nothing needs a branch."""
    problem = solver.problem
    if found.x is None or _leaking(problem, found.x) is None:
        return None
    form, _ = posed(problem, subproblem)
    best, least, bounds = found, score_of(problem, form, found.x), []
    nodes, solves = [(problem, found)], 0
    while nodes:
        part, outcome = nodes.pop()
        column = None if outcome.x is None else _leaking(part, outcome.x)
        is_open = not outcome.bound >= least - tolerances.PROVEN * (1 + abs(least)) / 2
        if column is None or not is_open or solves >= _MOST_SOLVES:
            bounds.append(outcome.bound)
            continue
        assert outcome.x is not None
        for branch in _branches(part, column, round(outcome.x[column])):
            asked = subproblem.starting(x=None, warm=False)
            [child] = solver.for_problem(branch).solve_all([asked], deadline - time.monotonic())
            solves += 1
            if child.status.converged:
                is_whole = child.x is not None and _leaking(branch, child.x) is None
                child = (
                    is_whole and with_rounded_integers(branch, asked, child, deadline)
                ) or child
            if (score := score_of(problem, form, child.x)) < least:
                best, least = child, score
            if child.status is not Status.INFEASIBLE:
                nodes.append((branch, replace(child, bound=max(child.bound, outcome.bound))))
    if not bounds and least == math.inf:
        return Outcome(Status.INFEASIBLE, message="Infeasible with whole integers")
    return replace(found, x=best.x, bound=min(bounds, default=least))


def with_rounded_integers(
    problem: Problem, subproblem: Subproblem, found: Outcome, deadline: float
) -> Outcome | None:
    """A linear problem's design with its continuous variables solved for again, if that helps.

    It does where rounding moved a row, since at a penalty price even 1e-9 changes the cost, and
    where the design fails the check, as when CBC prints only eight digits.
    """
    variables = problem.variables
    if found.x is None or variables.integer.all() or problem.degrees.max() > 1:
        return None
    form, _ = posed(problem, subproblem)
    if _leaking(problem, found.x, _EXACT) is None and score_of(problem, form, found.x) < math.inf:
        return None
    bounds = np.where(variables.integer, np.round(found.x), [variables.lower, variables.upper])
    exact = named_solver("highs", problem.with_bounds(*bounds).relaxed(), {})
    [again] = exact.solve_all([subproblem.starting(x=None)], deadline - time.monotonic())
    if (score := score_of(problem, form, again.x)) == math.inf:
        return None
    is_own_bound = found.bound == -math.inf and not problem.has_integers
    return replace(found, x=again.x, bound=min(score, again.bound) if is_own_bound else found.bound)


def _leaking(problem: Problem, x: Floats, harmless: float = _HARMLESS) -> int | None:
    """The integer whose rounding moves some constraint the most, if that matters."""
    variables, terms = problem.variables, problem.terms.take(problem.terms.columns >= 0)
    entries = np.abs(terms.factors) * problem.constraint_scale[terms.rows]
    weights, in_broken_rows = np.ones(len(x)), np.zeros(len(x))
    np.maximum.at(weights, terms.columns, entries)
    # GLPK rounds before it answers, which leaves only the broken row to go by.
    is_broken = assess(problem, onto_domains(problem, x[None])[0]).excess[0] > 1
    np.maximum.at(in_broken_rows, terms.columns, entries * is_broken[terms.rows])
    is_free = variables.integer & (variables.lower < variables.upper)
    harm = np.maximum(np.abs(x - np.round(x)) * weights, in_broken_rows > _BIG) * is_free
    return int(harm.argmax()) if harm.max() > harmless else None


def _branches(problem: Problem, column: int, value: int) -> list[Problem]:
    """Below, at and above the value. Only a fixed variable leaves the solver no tolerance."""
    branches = []
    least, greatest = problem.variables.lower[column], problem.variables.upper[column]
    for low, high in ((least, value - 1), (value, value), (value + 1, greatest)):
        if least <= low <= high <= greatest:
            lower, upper = problem.variables.lower.copy(), problem.variables.upper.copy()
            lower[column], upper[column] = low, high
            branches.append(problem.with_bounds(lower, upper))
    return branches
