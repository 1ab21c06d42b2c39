"""A differentiable stand-in for a graph with kinks or roots, for derivative-based solvers."""

from typing import NamedTuple

import numpy as np

from pyomo_mos.problem.analysis.polynomial import flattened
from pyomo_mos.problem.graph.builder import GraphBuilder, Operand
from pyomo_mos.problem.graph.evaluation import node_values
from pyomo_mos.problem.graph.nodes import Graph
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.sampling import sample

# Keeps the derivatives of a root finite at zero, and moves its value by next to nothing.
_ROOT_GUARD = 1e-100


class Smoothed(NamedTuple):
    """`graph` has one more input after the variables: the width ε to which kinks are rounded."""

    graph: Graph
    is_nonsmooth: bool


def smoothed(problem: Problem, root_guard: float = _ROOT_GUARD) -> Smoothed:
    """Replace |y| by √(y² + (εs)²), where s is the usual size of y; likewise max and norms.

    Other roots that may reach zero get `root_guard` added under them.
    """
    graph = problem.graph
    if not graph.ops & {"abs", "max", "sqrt", "power", "pow"}:
        return Smoothed(graph, False)
    least, greatest = problem.ranges
    roots = {
        position
        for position, (op, args, data) in enumerate(graph.nodes)
        if (op in ("sqrt", "pow") or (op == "power" and 0 < data < 2)) and least[args[0]] <= 0
    }
    if not roots and not graph.ops & {"abs", "max"}:
        return Smoothed(graph, False)

    values = node_values(graph, sample(problem, np.random.default_rng(0), 16))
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

    new: list[Operand] = []
    for position, (op, args, data) in enumerate(graph.nodes):
        operands = [new[arg] for arg in args]
        if op == "abs" and least[args[0]] < 0 < greatest[args[0]]:
            new.append(magnitude(operands[0], values[args[0]]))
        elif op == "abs":
            new.append(build.sum([(1.0 if least[args[0]] >= 0 else -1.0, operands[0])]))
        elif op == "max":
            difference = build.sum([(1.0, operands[0]), (-1.0, operands[1])])
            distance = magnitude(difference, values[args[0]] - values[args[1]])
            new.append(build.sum([(0.5, part) for part in (*operands, distance)]))
        else:
            if position in roots and op != "pow" and _vanishes_smoothly(graph, args[0]):
                operands[0] = rounded(operands[0], np.sqrt(np.abs(values[args[0]])))
            elif position in roots:
                operands[0] = build.sum([(1.0, operands[0])], root_guard)
            new.append(build.add(op, tuple(build.node(item) for item in operands), data))
    return Smoothed(build.graph([new[output] for output in graph.outputs]), is_nonsmooth)


def _vanishes_smoothly(graph: Graph, position: int) -> bool:
    """Whether the node is a sum of even powers, whose root has a kink inside its domain."""
    constant, terms = flattened(graph.nodes, position)
    powers = [graph.nodes[term] for term, factor in terms.items() if factor > 0]
    all_even = all(node.op == "power" and node.data % 2 == 0 for node in powers)
    return constant == 0 and len(powers) == len(terms) and all_even
