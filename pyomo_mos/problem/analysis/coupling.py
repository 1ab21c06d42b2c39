"""Refuses a model whose exact Hessian would be dense and too large to factorise."""

import numpy as np

from pyomo_mos.errors import SolverError
from pyomo_mos.problem.graph.nodes import Graph, needed_by
from pyomo_mos.problem.graph.operators import OPERATORS
from pyomo_mos.problem.problem import Problem

MOST_COUPLED = 3000  # variables inside one nonlinear term
_MOST_SUSPECTS = 8  # nodes whose variables are counted exactly, which takes a pass each


def require_sparse_enough(problem: Problem) -> None:
    graph = problem.graph
    if problem.variable_count <= MOST_COUPLED:
        return
    pairs = _most_pairs(graph, problem.variable_count)
    for suspect in np.argsort(-pairs)[:_MOST_SUSPECTS].tolist():
        if pairs[suspect] <= MOST_COUPLED**2:
            return
        op, args, _ = graph.nodes[suspect]
        sides = [args[:1], args[1:]] if op == "mul" else [args[-1:] if op == "div" else args] * 2
        left, right = (_variables_in(graph, side) for side in sides)
        if left * right > MOST_COUPLED**2:
            raise SolverError(
                f"One nonlinear term of {_owner(problem, suspect)} couples {max(left, right):,} "
                f"variables, and the limit is {MOST_COUPLED:,}. Give the long sum inside it a "
                "variable of its own, defined by an equality constraint."
            )


def _most_pairs(graph: Graph, variable_count: int) -> np.ndarray:
    """An upper bound on the Hessian entries that each node's own operation brings."""
    reach, pairs = np.zeros((2, len(graph.nodes)))
    for op, span, args, data in graph.stages:
        if op == "input":
            reach[span] = 1
        elif op == "sum":
            reach[span] = np.minimum(np.add.reduceat(reach[args], data[2]), variable_count)
        elif args.size:
            reach[span] = np.minimum(reach[args].sum(axis=0), variable_count)
            if op == "mul":
                pairs[span] = reach[args].prod(axis=0)
            elif not OPERATORS[op].is_switch:
                pairs[span] = (reach[args[-1]] if op == "div" else reach[span]) ** 2
    return pairs


def _variables_in(graph: Graph, roots: tuple[int, ...]) -> int:
    return sum(graph.nodes[position].op == "input" for position in needed_by(graph.nodes, roots))


def _owner(problem: Problem, position: int) -> str:
    above = {position}
    for later, node in enumerate(problem.graph.nodes):
        if later > position and not above.isdisjoint(node.args):
            above.add(later)
    names = problem.objectives.names + problem.constraints.names
    return next(n for n, out in zip(names, problem.graph.outputs, strict=True) if out in above)
