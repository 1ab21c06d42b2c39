"""Builds a graph, folding constants and sharing repeated subexpressions."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pyomo_mos.problem.evaluate import NUMPY_OPS
from pyomo_mos.problem.graph import Graph, Node

# A float is a constant; an int is the position of a node.
Operand = float | int


class GraphBuilder:
    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._position: dict[Node, int] = {}

    def add(self, op: str, args: tuple[int, ...] = (), data: Any = None) -> int:
        node = Node(op, args, data)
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
                constant += factor * operand
                continue
            op, args, data = self.nodes[operand]
            if op == "sum" and len(args) == 1:
                constant += factor * data[0]
                factor, operand = factor * data[1][0], args[0]
            coefficients[operand] = coefficients.get(operand, 0.0) + factor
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
        if left == right:
            product = self.add("power", (left,), 2.0)
        else:
            product = self.add("mul", (left, right) if left < right else (right, left))
        return self.sum([(a * b, product)])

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

    def choose(self, test: Operand, then: Operand, otherwise: Operand) -> Operand:
        if isinstance(test, float):
            return then if test else otherwise
        op, compared, _ = self.nodes[test]
        # A choice between the two compared values is a max or min, which more solvers take.
        if op in ("le", "lt"):
            branches = (self.node(then), self.node(otherwise))
            if branches == compared:
                return self.minimum(then, otherwise)
            if branches == compared[::-1]:
                return self.apply("max", then, otherwise)
        return self.apply("if", test, then, otherwise)

    def apply(self, op: str, *operands: Operand) -> Operand:
        if any(isinstance(operand, int) for operand in operands):
            return self.add(op, tuple([self.node(operand) for operand in operands]))
        with np.errstate(all="ignore"):
            return float(NUMPY_OPS[op](*operands))

    def graph(self, outputs: Sequence[Operand]) -> Graph:
        positions = [self.node(output) for output in outputs]
        return Graph.pruned(self.nodes, positions)

    def _factored(self, position: int) -> tuple[float, int]:
        op, args, data = self.nodes[position]
        if op == "sum" and len(args) == 1 and not data[0]:
            return data[1][0], args[0]
        return 1.0, position
