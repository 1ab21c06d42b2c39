"""Builds a graph, folding constants and sharing repeated subexpressions."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from pyomo_mos.problem.graph.addition import Addition, added
from pyomo_mos.problem.graph.nodes import Graph, Node, node_from
from pyomo_mos.problem.graph.operators import OPERATORS

# A float is a constant; an int is the position of a node.
Operand = float | int
_MOST_SINGLE_PRODUCTS = 2500  # in one sum; a node for each would make a dense form slow to read
_DENSE = 8  # products for each variable, from which nesting saves nodes


class GraphBuilder:
    """A graph under construction. Equal nodes are stored once, and constants are folded."""

    def __init__(self, nodes: Sequence[Node] = (), plus: Addition = added) -> None:
        self.nodes, self.plus = list(nodes), plus
        self._position = {node: position for position, node in enumerate(nodes)}

    def add(self, op: str, args: tuple[int, ...] = (), data: Any = None) -> int:
        node = node_from((op, args, data))
        position = self._position.setdefault(node, len(self.nodes))
        if position == len(self.nodes):
            self.nodes.append(node)
        return position

    def node(self, operand: Operand) -> int:
        return operand if isinstance(operand, int) else self.add("const", (), operand)

    def sum(self, terms: Iterable[tuple[float, Operand]], constant: float = 0.0) -> Operand:
        coefficients: dict[int, float] = {}
        for factor, operand in terms:
            if isinstance(operand, float):
                constant = self.plus(constant, factor * operand)
                continue
            op, args, data = self.nodes[operand]
            if op == "sum" and len(args) == 1:
                constant = self.plus(constant, factor * data[0])
                factor, operand = factor * data[1][0], args[0]
            if operand in coefficients:
                factor = self.plus(coefficients[operand], factor)
            coefficients[operand] = factor
        if 0.0 in coefficients.values():
            coefficients = {arg: factor for arg, factor in coefficients.items() if factor}
        if not coefficients:
            return constant
        args, factors = tuple(coefficients), tuple(coefficients.values())
        if factors == (1.0,) and not constant:
            return args[0]
        return self.add("sum", args, (constant, factors))

    def multiply(self, left: Operand, right: Operand) -> Operand:
        if isinstance(left, float):
            return self.sum([(left, right)])
        if isinstance(right, float):
            return self.sum([(right, left)])
        (a, left), (b, right) = self._factored(left), self._factored(right)
        return self.sum([(a * b, self._product(left, right))])

    def products(self, terms: list[tuple[float, int, int]]) -> list[tuple[float, Operand]]:
        """The terms of Σ factor·left·right. A dense one is nested, as Σ left·(Σ factor·right)."""
        if len(terms) > _MOST_SINGLE_PRODUCTS:
            rows: dict[int, list[tuple[float, Operand]]] = defaultdict(list)
            for factor, left, right in terms:
                rows[min(left, right)].append((factor, max(left, right)))
            if len(terms) > _DENSE * len(rows):
                return [(1.0, self.multiply(left, self.sum(row))) for left, row in rows.items()]
        found: list[tuple[float, Operand]] = []
        for factor, left, right in terms:
            (a, left), (b, right) = self._factored(left), self._factored(right)
            found.append((factor * a * b, self._product(left, right)))
        return found

    def divide(self, top: Operand, bottom: Operand) -> Operand:
        if isinstance(bottom, float) and bottom and isinstance(top, int):
            return self.sum([(1 / bottom, top)])
        return self.apply("div", top, bottom)

    def power(self, base: Operand, exponent: Operand) -> Operand:
        if isinstance(base, float) or isinstance(exponent, int):
            return self.apply("pow", base, exponent)
        if exponent in (0.0, 1.0):
            return base if exponent else 1.0
        if exponent == 0.5:
            return self.add("sqrt", (base,))
        return self.add("power", (base,), exponent)

    def minimum(self, left: Operand, right: Operand) -> Operand:
        negated = self.apply("max", self.sum([(-1.0, left)]), self.sum([(-1.0, right)]))
        return self.sum([(-1.0, negated)])

    def if_then_else(self, test: Operand, then: Operand, otherwise: Operand) -> Operand:
        if isinstance(test, float):
            return then if test else otherwise
        op, compared, _ = self.nodes[test]
        # A choice between two values that cross where the test turns is a max or a min,
        # which more solvers take.
        if op in ("le", "lt"):
            gain = self._difference(then, otherwise)
            margin = self._difference(compared[1], compared[0])
            if gain.keys() - {None} and gain.keys() == margin.keys():
                ratios = {gain[term] / margin[term] for term in gain}
                if len(ratios) == 1:
                    if ratios.pop() > 0:
                        return self.apply("max", then, otherwise)
                    return self.minimum(then, otherwise)
        return self.apply("if", test, then, otherwise)

    def apply(self, op: str, *operands: Operand) -> Operand:
        if any(isinstance(operand, int) for operand in operands):
            return self.add(op, tuple([self.node(operand) for operand in operands]))
        with np.errstate(all="ignore"):
            return float(OPERATORS[op].evaluate(*operands))

    def copy(self, node: Node, operands: Sequence[Operand]) -> int:
        """The same operation on new operands, with nothing folded."""
        return self.add(node.op, tuple(map(self.node, operands)), node.data)

    def operation(self, op: str, operands: Sequence[Operand], data: Any = None) -> Operand:
        """Any node but an input, on new operands, of which some may have become constants."""
        if op == "const":
            return float(data)
        if op == "sum":
            return self.sum(zip(data[1], operands, strict=True), data[0])
        if op == "power":
            return self.power(operands[0], data)
        if op == "external":
            return self.add(op, tuple(map(self.node, operands)), data)
        special: dict[str, Callable[..., Operand]]
        special = {
            "mul": self.multiply,
            "div": self.divide,
            "pow": self.power,
            "if": self.if_then_else,
        }
        return special[op](*operands) if op in special else self.apply(op, *operands)

    def graph(self, outputs: Sequence[Operand]) -> Graph:
        positions = [self.node(output) for output in outputs]
        return Graph.pruned(self.nodes, positions)

    def _difference(self, left: Operand, right: Operand) -> dict[int | None, float]:
        """Nonzero coefficients by node, and the constant under None; sums are opened once."""
        terms: dict[int | None, float] = {None: 0.0}
        for sign, operand in ((1.0, left), (-1.0, right)):
            position = self.node(operand)
            op, args, data = self.nodes[position]
            if op != "sum":
                args, data = ((), (data, ())) if op == "const" else ((position,), (0.0, (1.0,)))
            for key, factor in zip((None, *args), (data[0], *data[1]), strict=True):
                terms[key] = terms.get(key, 0.0) + sign * factor
        return {key: factor for key, factor in terms.items() if factor}

    def _product(self, left: int, right: int) -> int:
        if left == right:
            return self.add("power", (left,), 2.0)
        return self.add("mul", (left, right) if left < right else (right, left))

    def _factored(self, position: int) -> tuple[float, int]:
        op, args, data = self.nodes[position]
        if op == "sum" and len(args) == 1 and not data[0]:
            return data[1][0], args[0]
        return 1.0, position
