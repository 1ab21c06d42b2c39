"""One solve of a problem, where only a better design is wanted and nothing is claimed."""

import math
from contextlib import closing
from dataclasses import replace

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.problem.feasibility import inspected
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.scaling import Scaling
from pyomo_mos.run.arguments import Arguments
from pyomo_mos.run.jobs import Job
from pyomo_mos.search.stages import most_work
from pyomo_mos.solvers.choice import choose_solver
from pyomo_mos.solvers.common.validation import Validated
from pyomo_mos.subproblems.exchange import Outcome, Start, Subproblem
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM


def holding(problem: Problem, x: Floats, is_held: Flags) -> Problem:
    """The problem with these variables fixed, and so no longer integer. It starts from x."""
    variables = problem.variables
    lower, upper = np.where(is_held, x, [variables.lower, variables.upper])
    held = problem.with_bounds(lower, upper)
    low, high = np.where(is_held, x, [np.minimum(held.box[0], x), np.maximum(held.box[1], x)])
    return replace(
        held,
        variables=replace(held.variables, initial=x, integer=variables.integer & ~is_held),
        scaling=Scaling(low, high, held.variable_scale),
    )


def minimised(
    problem: Problem, weights: Floats, arguments: Arguments, seconds: float = math.inf
) -> Floats | None:
    """A feasible design with the least weighted sum found, going from the problem's start."""
    options, start = arguments.solver_options or {}, problem.start
    adapter = choose_solver(arguments.solver, problem, (WEIGHTED_SUM,), False, options, False)
    origin = np.nan_to_num(problem.evaluate(start[None])[0][0], posinf=0.0, neginf=0.0)
    asked = Subproblem(
        scalarization=WEIGHTED_SUM.name,
        values=WEIGHTED_SUM.pack(origin=origin, scale=1.0, weight=weights),
        start=Start(start),
    ).stopping(most_work=most_work(problem))
    with closing(Validated(adapter)) as solver:
        [outcome] = Job([asked], seconds, seconds).run(solver).answers
    if not isinstance(outcome, Outcome) or outcome.x is None:
        return None
    [x], [in_domain], found = inspected(problem, outcome.x[None])
    return x.copy() if in_domain and found.feasible[0] else None
