"""Guards that keep derivatives finite: under roots at zero, and in untaken branches."""

from pyomo_mos.problem.graph.builder import GraphBuilder, Operand
from pyomo_mos.problem.graph.nodes import Graph, Node
from pyomo_mos.problem.graph.operators import OPERATORS
from pyomo_mos.problem.graph.rewriting import rewrite
from pyomo_mos.problem.problem import Problem

_LEAST_GUARD = 1e-100  # below it, second derivatives overflow


def roots_at_zero(problem: Problem) -> dict[int, float]:
    """By position, the powers whose base can reach zero, where a derivative is singular.

    Each has its exponent, or 1 if that is larger or a variable.
    """
    least = problem.ranges[0]
    return {
        position: 0.5 if op == "sqrt" else min(data or 1.0, 1.0)
        for position, (op, args, data) in enumerate(problem.graph.nodes)
        if (op in ("sqrt", "pow") or (op == "power" and 0 < data < 2)) and least[args[0]] <= 0
    }


def guarded_root(
    build: GraphBuilder, node: Node, operands: list[Operand], guard: float = _LEAST_GUARD
) -> int:
    """The root with an ε added under it, which keeps its derivatives finite at zero."""
    return build.copy(node, [build.sum([(1.0, operands[0])], guard), *operands[1:]])


def with_guarded_roots(problem: Problem, wanted: float) -> tuple[Graph, float]:
    """The graph with each constant root moved by `wanted` at zero.

    Also the most by which that moves a root, which is more where roots are nested.
    """
    graph, build, roots = problem.graph, GraphBuilder(), roots_at_zero(problem)
    shifts: list[float] = []

    def rule(position: int, node: Node, operands: list[Operand]) -> Operand | None:
        shifts.append(max((shifts[arg] for arg in node.args), default=0.0))
        if position not in roots or node.op == "pow":
            return None
        guard = max(wanted ** (1 / roots[position]), _LEAST_GUARD)
        shifts[-1] = (shifts[-1] + guard) ** roots[position]
        return guarded_root(build, node, operands, guard)

    new = rewrite(graph.nodes, build, rule)
    return build.graph([new[output] for output in graph.outputs]), max(shifts)


def with_guarded_branches(graph: Graph) -> Graph:
    """A graph with the same outputs, whose untaken branches are always defined.

    Differentiation multiplies such a branch's slopes by zero, and zero times NaN is NaN. So a
    function that is not needed at a point is given a safe argument there.
    """
    if "if" not in graph.ops:
        return graph
    build = GraphBuilder(graph.nodes)
    needs = _needs(graph, build)

    def rule(position: int, node: Node, operands: list[Operand]) -> Operand | None:
        needed, safe = (
            needs[position],
            OPERATORS[node.op].safe_argument if node.op in OPERATORS else None,
        )
        if needed is None or safe is None:
            return None
        return build.copy(node, [build.apply("if", needed, item, safe) for item in operands])

    new = rewrite(graph.nodes, build, rule)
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
