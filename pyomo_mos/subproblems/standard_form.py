"""A scalarization as numbers, which is how solvers and methods take it."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from operator import add, mul
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Constraint, Var
from pyomo.repn import generate_standard_repn

from pyomo_mos.arrays import Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.graph.evaluation import evaluate
from pyomo_mos.problem.reading.expressions import ExpressionReader

# A form's entries are polynomials of the parameters.
_ARITHMETIC: dict[str, Callable[..., float]] = {
    "const": float,
    "mul": lambda _, left, right: left * right,
    "sum": lambda data, *terms: reduce(add, map(mul, data[1], terms)) + data[0],
}


class StandardForm(NamedTuple):
    """A subproblem as numbers, which is how every solver takes it.

    It is min constant + linear·v + Σ squares·v² subject to lower ≤ rows·v ≤ upper, where v is the
    minimised objectives followed by free, continuous auxiliary variables. Only those are squared,
    and a row holds at most one. `linear` and `squares` have the shape (..., v), `rows` (..., rows,
    v) and the limits (..., rows), with any leading batch axes.
    """

    constant: Floats
    linear: Floats
    squares: Floats
    rows: Floats
    lower: Floats
    upper: Floats

    def take(self, index: Any) -> "StandardForm":
        return StandardForm(*(array[index] for array in self))

    def in_units(self, units: Floats) -> "StandardForm":
        """The same form of objectives that are divided by `units`."""
        columns = np.ones(self.linear.shape[-1])
        columns[: len(units)] = units
        return self._replace(linear=self.linear * columns, rows=self.rows * columns)

    def magnified(self, factor: float, count: int) -> "StandardForm":
        """A linear form of `count` objectives, with its cost and rows times `factor`."""
        return self.in_units(np.full(count, factor))._replace(
            constant=self.constant * factor, lower=self.lower * factor, upper=self.upper * factor
        )

    def complete(self, objectives: Floats) -> Floats:
        """v for given objectives, with the auxiliary variables at their best."""
        count = objectives.shape[-1]
        if self.linear.shape == objectives.shape:
            return objectives
        with np.errstate(all="ignore"):
            excess = (self.rows[..., :count] * objectives[..., None, :]).sum(axis=-1) - self.upper
            relief = -self.rows[..., count:]
            needed = np.where(relief > 0, excess[..., None] / relief, -np.inf)
        auxiliaries = needed.max(axis=-2, initial=-np.inf)
        pinned = ((relief > 0) & (self.lower == self.upper)[..., None]).any(axis=-2)
        auxiliaries = np.where(
            (self.squares[..., count:] > 0) & ~pinned, auxiliaries.clip(0), auxiliaries
        )
        objectives = np.broadcast_to(objectives, (*auxiliaries.shape[:-1], count))
        return np.concatenate([objectives, auxiliaries], axis=-1)

    def cost(self, objectives: Floats) -> float:
        """The scalar objective of one design, whatever rows it breaks; inf if it is undefined."""
        v, used = self.complete(objectives), (self.linear != 0) | (self.squares != 0)
        with np.errstate(all="ignore"):
            value = self.constant + ((self.linear + self.squares * v) * v)[used].sum()
        return math.inf if np.isnan(value) else float(value)

    def score(self, objectives: Floats) -> Floats:
        """The scalar objective of designs; inf where one breaks a row or is undefined."""
        v = self.complete(objectives)
        with np.errstate(all="ignore"):
            value = self.constant + ((self.linear + self.squares * v) * v).sum(axis=-1)
            is_valid = np.isfinite(value)
            if self.upper.size:
                terms = self.rows * v[..., None, :]
                slack = tolerances.FORM_ROW + tolerances.ROUNDING * np.abs(terms).sum(axis=-1)
                is_valid = is_valid & (terms.sum(axis=-1) <= self.upper + slack).all(axis=-1)
        return np.where(is_valid, value, np.inf)


class StandardFormCompiler:
    """A scalarization's Pyomo block as a graph from parameters to a `StandardForm`."""

    def __init__(self, block: Any, parameter_names: Sequence[str]) -> None:
        variables = list(block.component_data_objects(Var))
        constraints = list(block.component_data_objects(Constraint))
        self._width, self._height = len(variables), len(constraints)
        constant, linear, squares = _coefficients(block.cost.expr, variables)
        rows, lowers, uppers = [], [], []
        for constraint in constraints:
            lower, body, upper = constraint.to_bounded_expression()
            offset, row, _ = _coefficients(body, variables)
            rows += row
            lowers.append(-np.inf if lower is None else lower - offset)
            uppers.append(np.inf if upper is None else upper - offset)

        reader = ExpressionReader(lambda leaf: leaf.is_parameter_type())
        for name in parameter_names:
            for parameter in block.component(name).values():
                reader.read(parameter)  # numbers the inputs in packed order
        entries = [constant, *linear, *squares, *rows, *lowers, *uppers]
        self._graph = reader.builder.graph([reader.read(entry) for entry in entries])

    def form(self, values: Floats) -> StandardForm:
        batch, width, height = values.shape[:-2], self._width, self._height
        flat = values.reshape(-1, values.shape[-2] * values.shape[-1])
        entries = evaluate(self._graph, flat) if batch else self._one(flat[0].tolist())
        arrays, start = [], 0
        for shape in ((), (width,), (width,), (height, width), (height,), (height,)):
            stop = start + math.prod(shape)
            arrays.append(entries[:, start:stop].reshape(batch + shape))
            start = stop
        return StandardForm(*arrays)

    def _one(self, values: list[float]) -> Floats:
        """In plain floats, which for so few take a fifth of the time of arrays."""
        rules: dict[str, Callable[..., float]] = {**_ARITHMETIC, "input": values.__getitem__}
        found = self._graph.interpret(rules)
        return np.array([[found[output] for output in self._graph.outputs]])


def _coefficients(expression: Any, variables: list[Any]) -> tuple[Any, list[Any], list[Any]]:
    parts = generate_standard_repn(expression, compute_values=False)
    linear = {id(v): c for v, c in zip(parts.linear_vars, parts.linear_coefs, strict=True)}
    squares = {
        id(v): c for (v, _), c in zip(parts.quadratic_vars, parts.quadratic_coefs, strict=True)
    }
    return (
        parts.constant,
        [linear.get(id(variable), 0.0) for variable in variables],
        [squares.get(id(variable), 0.0) for variable in variables],
    )
