"""Takes large quadratic forms out of a graph, so that they can be handled as matrices."""

from pyomo_mos.problem.analysis.polynomial import Polynomial, degrees, expand
from pyomo_mos.problem.graph.builder import GraphBuilder, Operand
from pyomo_mos.problem.graph.nodes import Graph, Node, needed_by
from pyomo_mos.problem.graph.rewriting import rewrite

# Differentiating a dense quadratic term by term costs the cube of its size.
_MOST_SYMBOLIC_PRODUCTS = 2500


def without_large_quadratics(graph: Graph, input_count: int) -> tuple[Graph, list[Polynomial]]:
    """The graph with x'Ax of each returned polynomial as a further input, in their order."""
    degree = degrees(graph)
    roots = _large_roots(graph, degree)
    if not roots:
        return graph, []
    build = GraphBuilder()
    parts: list[Polynomial] = []
    # What only the large forms use is not worth copying.
    cut = [node._replace(args=()) if k in roots else node for k, node in enumerate(graph.nodes)]
    expanded = {root: expand(graph, degree, root) for root in roots}
    for root, part in expanded.items():
        cut[root] = cut[root]._replace(args=tuple(part.rest))

    def rule(position: int, node: Node, operands: list[Operand]) -> Operand | None:
        if position not in expanded:
            return None
        parts.append(part := expanded[position])
        linear = {**part.linear, input_count + len(parts) - 1: 1.0}
        terms: list[tuple[float, Operand]]
        terms = [(factor, build.add("input", (), index)) for index, factor in linear.items()]
        return build.sum([*terms, *zip(part.rest.values(), operands, strict=True)], part.constant)

    new = rewrite(cut, build, rule, needed_by(cut, graph.outputs))
    return build.graph([new[output] for output in graph.outputs]), parts


def _large_roots(graph: Graph, degree: list[float]) -> set[int]:
    """Outputs, and arguments of anything but a sum, that multiply out to many products."""
    terms: list[int] = []  # of an affine node its variables, of any other its products
    roots = set(graph.outputs)
    for position, (op, args, _) in enumerate(graph.nodes):
        if op == "sum":
            affine = degree[position] <= 1
            count = sum([terms[arg] for arg in args if affine or degree[arg] > 1])
            terms.append(min(count, _MOST_SYMBOLIC_PRODUCTS + 1))
        elif degree[position] == 2:
            terms.append(terms[args[0]] * terms[args[-1]])
        else:
            terms.append(int(op == "input"))
            roots.update(args)
    return {root for root in roots if degree[root] > 1 and terms[root] > _MOST_SYMBOLIC_PRODUCTS}
