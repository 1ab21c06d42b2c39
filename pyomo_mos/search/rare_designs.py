"""Looks for a thin feasible region, when no solve has found a design."""

import numpy as np

from pyomo_mos.problem.sampling import sample
from pyomo_mos.search.outline.population import Coevolution, is_worth_evolving
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design

# Samples at once and in all, and their nodes. They take about a second.
_AT_ONCE, _MOST_SAMPLES, _MOST_NODES = 5000, 200_000, 1e8
_COSTLY_AT_ONCE, _MOST_COSTLY = 50, 500  # the same, where each calls a Python function
_MOST_RUNS = 8  # of the evolution, which take about as long


def rare_designs(task: Task, count: int) -> list[Design]:
    """Up to `count`. Samples find a region that slopes lead away from, and evolution a tiny one."""
    problem = task.problem
    if problem.equation_count:
        return []
    size = min(problem.graph.points_at_once, _AT_ONCE)
    most = min(_MOST_SAMPLES, _MOST_NODES / len(problem.graph.nodes), task.evaluations_left / 4)
    if problem.python_functions:
        size, most = _COSTLY_AT_ONCE, min(most, _MOST_COSTLY)
    for _ in range(int(most // size)):
        found = task.assess(points := sample(problem, task.rng, size))
        if len(rows := np.flatnonzero(found.feasible)):
            return [Design(points[k], found.objectives[k]) for k in rows[:count]]
    evolution = Coevolution(task)
    for _ in range(_MOST_RUNS * is_worth_evolving(problem)):
        if 2 * evolution.cost > task.evaluations_left:
            break
        evolution.run(problem.start[None])
        if designs := [Design(*pair) for pair in zip(*evolution.feasible(), strict=True)]:
            return designs[:: max(1, len(designs) // count)][:count]
    return []
