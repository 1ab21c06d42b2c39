"""A problem as CasADi functions with exact sparse derivatives, translated once."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from pyomo_mos.problem.builder import GraphBuilder
from pyomo_mos.problem.graph import UNARY, Graph
from pyomo_mos.problem.polynomial import Polynomial, degrees, expand, flattened
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.smoothing import smoothed

_CASADI_OPS: dict[str, Callable[..., Any]] = {
    **{name: getattr(ca, "fabs" if name == "abs" else name) for name in UNARY},
    "mul": ca.times,
    "div": ca.rdivide,
    "pow": ca.power,
    "max": ca.fmax,
    "le": ca.le,
    "lt": ca.lt,
    "eq": ca.eq,
    "if": ca.if_else,
}
# Differentiating a dense quadratic term by term costs the cube of its size, so one with more
# products than this is kept as a constant matrix.
_MOST_SYMBOLIC_PRODUCTS = 2500


class Derivatives:
    """Functions of (x, ε), where x is the variables over their scale and ε rounds the kinks.

    Constraints are multiplied by their scale. `hessian` also takes a factor for each objective
    and each constraint, and gives the upper triangle of their weighted sum's Hessian.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        graph, self.has_kinks = smoothed(problem)
        graph, self._quadratics = _without_large_quadratics(graph)
        self._x, self._width = ca.SX.sym("x", problem.variable_count), ca.SX.sym("width")
        self._factors = np.concatenate([np.ones(problem.objective_count), problem.constraint_scale])
        inputs = ca.vertcat(self._x * ca.DM(problem.variable_scale), self._width)
        self._outputs = translate(graph, inputs) * ca.DM(self._factors)
        self._objective_rows = range(problem.objective_count)
        self._constraint_rows = range(problem.objective_count, len(self._factors))

    @cached_property
    def objectives(self) -> Any:
        return self._values("objectives", self._objective_rows)

    @cached_property
    def constraints(self) -> Any:
        return self._values("constraints", self._constraint_rows)

    @cached_property
    def objective_jacobian(self) -> Any:
        return self._jacobian("objective_jacobian", self._objective_rows)

    @cached_property
    def constraint_jacobian(self) -> Any:
        return self._jacobian("constraint_jacobian", self._constraint_rows)

    @cached_property
    def hessian(self) -> Any:
        weights = ca.SX.sym("weights", len(self._factors))
        second = ca.hessian(ca.dot(weights, self._outputs), self._x)[0]
        function = ca.Function("hessian", [self._x, self._width, weights], [ca.triu(second)])
        if not self._quadratics:
            return function
        x, width, weights = function.mx_in()
        parts = [weights[row] * ca.triu(2 * matrix) for row, matrix in self._matrices.items()]
        return ca.Function(
            "hessian", [x, width, weights], [sum(parts, function(x, width, weights))]
        )

    @cached_property
    def _matrices(self) -> dict[int, Any]:
        size, scale = self.problem.variable_count, self.problem.variable_scale
        return {
            row: ca.DM.triplet(
                part.rows.tolist(),
                part.columns.tolist(),
                ca.DM(part.weights * scale[part.rows] * scale[part.columns] * self._factors[row]),
                size,
                size,
            )
            for row, part in self._quadratics.items()
        }

    def _values(self, name: str, rows: range) -> Any:
        values = ca.densify(self._outputs[rows.start : rows.stop, 0])
        return self._function(name, values, rows, lambda matrix, x: ca.bilin(matrix, x, x))

    def _jacobian(self, name: str, rows: range) -> Any:
        jacobian = ca.jacobian(self._outputs[rows.start : rows.stop, 0], self._x)
        return self._function(name, jacobian, rows, lambda matrix, x: 2 * ca.mtimes(matrix, x).T)

    def _function(self, name: str, result: Any, rows: range, of_quadratic: Any) -> Any:
        function = ca.Function(name, [self._x, self._width], [result])
        if not any(row in rows for row in self._quadratics):
            return function
        x, width = function.mx_in()
        total = function(x, width)
        for row, matrix in self._matrices.items():
            if row in rows:
                place = ca.DM.triplet([row - rows.start], [0], ca.DM([1.0]), len(rows), 1)
                total += ca.mtimes(place, of_quadratic(matrix, x))
        return ca.Function(name, [x, width], [total])


def translate(graph: Graph, inputs: Any) -> Any:
    """The graph's outputs as an SX column, built a whole stage at a time."""
    values = ca.SX.zeros(len(graph.nodes))
    for op, span, args, data in graph.stages:
        if op == "input":
            stage = inputs[data.tolist(), 0]
        elif op == "const":
            stage = ca.SX(ca.DM(data))
        elif op == "sum":
            constants, coefficients, starts = data
            ends = [*starts.tolist(), len(args)]
            pattern = ca.Sparsity(len(args), len(starts), ends, list(range(len(args))))
            weights = ca.DM(pattern, ca.DM(coefficients)).T
            stage = ca.mtimes(weights, values.nz[args.tolist()]) + ca.DM(constants)
        elif op == "power":
            stage = ca.power(values.nz[args[0].tolist()], ca.DM(data))
        else:
            stage = _CASADI_OPS[op](*(values.nz[row.tolist()] for row in args))
        values.nz[span] = ca.densify(stage)
    return values.nz[list(graph.outputs)]


def _without_large_quadratics(graph: Graph) -> tuple[Graph, dict[int, Polynomial]]:
    if len(graph.nodes) < 50:
        return graph, {}
    degree = degrees(graph)
    large = {
        row: expand(graph, degree, output)
        for row, output in enumerate(graph.outputs)
        if degree[output] >= 2 and _product_count(graph, degree, output) > _MOST_SYMBOLIC_PRODUCTS
    }
    if not large:
        return graph, {}
    build = GraphBuilder()
    build.nodes.extend(graph.nodes)
    outputs: list[Any] = list(graph.outputs)
    for row, part in large.items():
        linear = [(factor, build.add("input", (), index)) for index, factor in part.linear.items()]
        rest = [(factor, node) for node, factor in part.rest.items()]
        outputs[row] = build.sum(linear + rest, part.constant)
    return build.graph(outputs), large


def _product_count(graph: Graph, degree: list[float], output: int) -> int:
    nodes = graph.nodes
    return sum(
        max(1, len(nodes[nodes[term].args[0]].args)) * max(1, len(nodes[nodes[term].args[-1]].args))
        for term in flattened(nodes, output)[1]
        if degree[term] == 2
    )
