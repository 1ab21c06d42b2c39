"""States as rows the domains that roots, powers, logarithms and quotients imply.

A global solver's dual reductions see only rows. Without these, SCIP takes `sqrt(a - b) <= 2` to
welcome any smaller a, and cuts off the optimum.
"""

import math

from pyomo_mos.problem.analysis.granularity import node_steps
from pyomo_mos.problem.graph.builder import GraphBuilder
from pyomo_mos.problem.graph.nodes import Node
from pyomo_mos.problem.graph.operators import OPERATORS
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.caps import Row, with_rows


def with_domains(problem: Problem) -> Problem:
    """With a last row for each argument that its bounds do not keep within its domain."""
    graph = problem.graph
    if problem.is_linear or "if" in graph.ops:  # an untaken branch may be undefined
        return problem
    build, steps = GraphBuilder(graph.nodes), node_steps(problem)
    (least, greatest), rows = problem.ranges.tolist(), dict[Row, None]()
    for node in graph.nodes:
        if node.op not in OPERATORS or (node.op == "pow" and steps[node.args[1]] is not None):
            continue  # a whole exponent takes a negative base
        low, high = OPERATORS[node.op].domain
        if node.op == "power" and node.data.is_integer():
            low = -math.inf
        k = node.args[-1 if node.op == "div" else 0]
        # An argument that moves in steps must stay a step away from a pole.
        away = float(steps[k] or 0) / 2 if pole_argument(node) is not None else 0.0
        if away and low < 0 and least[k] <= 0 <= greatest[k]:
            rows[Row("domain", build.add("abs", (k,)), away, math.inf)] = None
        elif least[k] < low + away or greatest[k] > high:
            rows[Row("domain", k, low + away, high)] = None
    return with_rows(problem, list(rows), build.nodes)


def pole_argument(node: Node) -> int | None:
    """The argument at whose zero this node is infinite, if there is one."""
    has_pole = node.op in ("div", "log", "log10") or (node.op == "power" and node.data < 0)
    return node.args[-1] if has_pole else None
