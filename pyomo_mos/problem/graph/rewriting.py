"""The one way to make a new graph from an old one, node by node."""

from collections.abc import Callable, Iterable, Sequence

from pyomo_mos.problem.graph.builder import GraphBuilder, Operand
from pyomo_mos.problem.graph.nodes import Graph, Node

# From a node's position, the node and its new operands to what replaces it; None copies it.
Rule = Callable[[int, Node, list[Operand]], Operand | None]


def rewrite(
    nodes: Sequence[Node], build: GraphBuilder, rule: Rule, only: Iterable[int] | None = None
) -> dict[int, Operand]:
    """Add each node to `build`, or those at the ascending positions `only`; return their images."""
    new: dict[int, Operand] = {}
    for position in range(len(nodes)) if only is None else only:
        node = nodes[position]
        operands = [new[arg] for arg in node.args]
        replaced = rule(position, node, operands)
        new[position] = build.copy(node, operands) if replaced is None else replaced
    return new


def substituted(graph: Graph, build: GraphBuilder, inputs: Sequence[Operand]) -> list[Operand]:
    """The graph's outputs in `build`, with these operands for its inputs and constants folded."""

    def rule(_: int, node: Node, operands: list[Operand]) -> Operand | None:
        if node.op == "input":
            return inputs[node.data]
        is_plain = operands and float not in map(type, operands)
        return None if is_plain else build.operation(node.op, operands, node.data)

    new = rewrite(graph.nodes, build, rule)
    return [new[position] for position in graph.outputs]
