"""Finds the arguments that make a Hessian dense, such as a long sum under a root."""

from collections.abc import Collection

from pyomo_mos.problem.graph.nodes import Graph

_LONG = 100  # variables in one argument, from which its block of the Hessian is the main cost
_STRAIGHT = frozenset({"sum", "le", "lt", "eq", "if"})  # these add no curvature of their own


def dense_arguments(graph: Graph, replaced: Collection[int]) -> list[int]:
    """The nodes to replace by a variable each, given that those in `replaced` are."""
    found: set[int] = set()
    inside: list[frozenset[int] | None] = []  # each node's variables, or None if they are many
    for position, (op, args, _) in enumerate(graph.nodes):
        if op == "input" or position in replaced:
            inside.append(frozenset([position]))
            continue
        long = [arg for arg in args if inside[arg] is None]
        # A product is linear in each factor, and a quotient in its numerator.
        if (
            op in _STRAIGHT
            or (op == "mul" and len(long) < 2)
            or (op == "div" and args[1] not in long)
        ):
            long = []
        for arg in long:
            found.add(arg)
            inside[arg] = frozenset([arg])
        parts = [part for arg in args if (part := inside[arg]) is not None]
        own = frozenset[int]().union(*parts)
        inside.append(own if len(parts) == len(args) and len(own) <= _LONG else None)
    return sorted(found)
