"""A differentiable stand-in for a graph with abs, max or roots, for derivative-based solvers."""

from typing import NamedTuple

import numpy as np

from pyomo_mos.problem.analysis.polynomial import flattened
from pyomo_mos.problem.graph.builder import GraphBuilder, Operand
from pyomo_mos.problem.graph.evaluation import node_values
from pyomo_mos.problem.graph.nodes import Graph, Node
from pyomo_mos.problem.graph.rewriting import rewrite
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.sampling import sample
from pyomo_mos.problem.transforms.guards import guarded_root, roots_at_zero

_SAMPLES = 16  # from which the usual size of an argument is taken


class Smoothed(NamedTuple):
    """A smoothed graph. It has one more input after the variables: the smoothing width ε."""

    graph: Graph
    is_nonsmooth: bool


def smoothed(problem: Problem) -> Smoothed:
    """Replace |y| by √(y² + (εs)²), where s is the usual size of y; likewise max and norms.

    Other roots that may reach zero are guarded.
    """
    graph = problem.graph
    if not graph.ops & {"abs", "max", "sqrt", "power", "pow"}:
        return Smoothed(graph, False)
    least, greatest = problem.ranges
    roots = roots_at_zero(problem)
    if not roots and not graph.ops & {"abs", "max"}:
        return Smoothed(graph, False)

    values = node_values(graph, sample(problem, np.random.default_rng(0), _SAMPLES))
    build = GraphBuilder()
    width = build.add("input", (), problem.variable_count)
    # As a general power it is no polynomial, and so stays out of the matrix of a quadratic form.
    squared_width = build.apply("pow", width, 2.0)
    is_nonsmooth = False

    def rounded(square: Operand, samples: np.ndarray) -> Operand:
        nonlocal is_nonsmooth
        is_nonsmooth = True
        sizes = np.abs(samples[np.isfinite(samples)])
        size = float(np.median(sizes)) if sizes.size else 0.0
        return build.sum([(1.0, square), ((size or 1.0) ** 2, squared_width)])

    def magnitude(argument: Operand, samples: np.ndarray) -> Operand:
        return build.apply("sqrt", rounded(build.power(argument, 2.0), samples))

    def rule(position: int, node: Node, operands: list[Operand]) -> Operand | None:
        op, args, _ = node
        if op == "abs" and least[args[0]] < 0 < greatest[args[0]]:
            return magnitude(operands[0], values[args[0]])
        if op == "abs":
            return build.sum([(1.0 if least[args[0]] >= 0 else -1.0, operands[0])])
        if op == "max":
            difference = build.sum([(1.0, operands[0]), (-1.0, operands[1])])
            distance = magnitude(difference, values[args[0]] - values[args[1]])
            return build.sum([(0.5, part) for part in (*operands, distance)])
        if position in roots and op != "pow" and _vanishes_smoothly(graph, args[0]):
            return build.copy(node, [rounded(operands[0], np.sqrt(np.abs(values[args[0]])))])
        return guarded_root(build, node, operands) if position in roots else None

    new = rewrite(graph.nodes, build, rule)
    return Smoothed(build.graph([new[output] for output in graph.outputs]), is_nonsmooth)


def _vanishes_smoothly(graph: Graph, position: int) -> bool:
    """Whether the node is a sum of even powers, whose root is nonsmooth inside its domain."""
    constant, terms = flattened(graph.nodes, position)
    powers = [graph.nodes[term] for term, factor in terms.items() if factor > 0]
    all_even = all(node.op == "power" and node.data % 2 == 0 for node in powers)
    return constant == 0 and len(powers) == len(terms) and all_even
