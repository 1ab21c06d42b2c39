"""Keeps the untaken branch of an `Expr_if` from spoiling derivatives.

Differentiation multiplies that branch's slopes by zero, and zero times NaN is NaN. So wherever a
function that can be undefined is not needed, it is handed a harmless argument.
"""

from pyomo_mos.problem.graph.builder import GraphBuilder, Operand
from pyomo_mos.problem.graph.nodes import Graph

_HARMLESS_ARGUMENT = {
    **dict.fromkeys(("div", "power", "pow", "sqrt", "log", "log10", "exp", "sinh", "cosh"), 0.5),
    **dict.fromkeys(("asin", "acos", "atanh"), 0.5),
    "acosh": 2.0,
}


def with_guarded_branches(graph: Graph) -> Graph:
    """A graph with the same outputs, whose untaken branches are always defined."""
    if "if" not in graph.ops:
        return graph
    build = GraphBuilder(graph.nodes)
    new: list[int] = []
    for (op, args, data), needed in zip(graph.nodes, _needs(graph, build), strict=True):
        operands = [new[arg] for arg in args]
        if op in _HARMLESS_ARGUMENT and needed is not None:
            harmless = _HARMLESS_ARGUMENT[op]
            operands = [build.node(build.apply("if", needed, item, harmless)) for item in operands]
        new.append(build.add(op, tuple(operands), data))
    return build.graph([new[output] for output in graph.outputs])


def _needs(graph: Graph, build: GraphBuilder) -> list[Operand | None]:
    """For each node, one that is nonzero where an output depends on it; None if one always does."""
    users: list[set[Operand | None]] = [set() for _ in graph.nodes]
    for output in graph.outputs:
        users[output].add(None)
    needs: list[Operand | None] = [None] * len(graph.nodes)
    for position in reversed(range(len(graph.nodes))):
        cases = [case for case in users[position] if case is not None]
        if len(cases) == len(users[position]):
            needs[position] = build.sum((1.0, case) for case in sorted(cases))
        (op, args, _), here = graph.nodes[position], needs[position]
        for arg in args[:1] if op == "if" else args:
            users[arg].add(here)
        if op == "if":
            for branch, flags in ((args[1], (1.0, 0.0)), (args[2], (0.0, 1.0))):
                taken = build.apply("if", args[0], *flags)
                users[branch].add(taken if here is None else build.apply("if", here, taken, 0.0))
    return needs
