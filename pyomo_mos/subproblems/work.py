"""Measures a solve's work by counts and not by the clock, so that a limit on it repeats.

The costs were fitted to knapsacks, unit commitment and process flowsheets, so that one unit takes
about a second. They are right to within a factor of about three.
"""

import math

from pyomo_mos.problem.problem import Problem

MOST_INCUMBENTS = 3  # that a solve hands back beside its best design; earlier ones are poor

# Each is a fixed part, and a part for each variable and constraint.
_PIVOT = 1e-4, 7e-8
_LINEAR_NODE = 5e-4, 1.2e-6
_NONLINEAR_NODE = 1e-3, 2e-5
_NEWTON_STEP = 4e-4, 2.5e-6
_ROOT_NODES = 20  # the cuts and heuristics at the root cost about as much as this many nodes


def size_of(problem: Problem) -> int:
    return problem.variable_count + problem.constraint_count


def simplex_work(problem: Problem, iterations: int) -> float:
    return iterations * _cost(problem, _PIVOT)


def newton_work(problem: Problem, iterations: int) -> float:
    return iterations * _cost(problem, _NEWTON_STEP)


def node_work(problem: Problem, nodes: int) -> float:
    return (nodes + _ROOT_NODES) * _node_cost(problem)


def node_limit(problem: Problem, work: float) -> float:
    """How many branch-and-bound nodes `work` pays for: at least the root, and inf for inf."""
    return work if work == math.inf else max(1, round(work / _node_cost(problem)))


def _node_cost(problem: Problem) -> float:
    return _cost(problem, _LINEAR_NODE if problem.is_linear else _NONLINEAR_NODE)


def _cost(problem: Problem, parts: tuple[float, float]) -> float:
    return parts[0] + parts[1] * size_of(problem)
