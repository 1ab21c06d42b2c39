"""A problem as a Pyomo model again, for solvers that are reached through Pyomo."""

import math
import operator
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import SumExpression, is_potentially_variable
from pyomo.core.expr.visitor import identify_variables

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.graph.external import ExternalCall
from pyomo_mos.problem.graph.nodes import Graph
from pyomo_mos.problem.graph.operators import FUNCTIONS
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.normalise import normalised
from pyomo_mos.subproblems.standard_form import StandardForm

_DEEPEST = 32  # solvers read an expression by recursion, so deeper ones are cut into named parts


def _sum(constant: float, factors: Iterable[float], terms: Iterable[Any]) -> Any:
    parts = [f * term for f, term in zip(factors, terms, strict=True) if f]
    return SumExpression([constant, *parts]) if parts else constant


def _plain(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda _, *args: function(*args)


def _indicator(compare: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda _, a, b: pyo.Expr_if(compare(a, b), 1.0, 0.0)


_ALGEBRA: dict[str, Callable[..., Any]] = {
    **{name: _plain(abs if name == "abs" else getattr(pyo, name)) for name in FUNCTIONS},
    **{name: _indicator(getattr(operator, name)) for name in ("le", "lt", "eq")},
    "const": float,
    "sum": lambda data, *args: _sum(float(data[0]), data[1], args),
    "power": lambda exponent, base: base**exponent,
    "mul": _plain(operator.mul),
    "div": _plain(operator.truediv),
    "pow": _plain(operator.pow),
    "max": lambda _, a, b: 0.5 * (a + b + abs(a - b)),
    "if": lambda _, test, then, otherwise: pyo.Expr_if(test == 0, otherwise, then),
}


class ExportedModel:
    """A Pyomo model of the scaled problem, built once. `pose` adds one subproblem's form.

    `graph` is the problem's own or a stand-in, which may take `model.width` as a last input.
    A solver that `is_global` is told the domains. `slack` widens the constraints that would leave
    an interior-point solver no room.
    """

    def __init__(
        self, problem: Problem, graph: Graph, slack: float = 0.0, is_global: bool = False
    ) -> None:
        self.problem = problem
        self.model = model = pyo.ConcreteModel("subproblem")
        scaled, self.units = normalised(problem, graph, is_global)
        variables, limits = scaled.variables, scaled.constraints
        lower, upper = variables.lower.tolist(), variables.upper.tolist()
        model.x = pyo.Var(
            range(problem.variable_count),
            domain=lambda _, k: pyo.Integers if variables.integer[k] else pyo.Reals,
            bounds=lambda _, k: (lower[k], upper[k]),
        )
        model.width = pyo.Param(mutable=True, initialize=0.0)
        outputs = self._outputs(scaled.graph)
        self._objectives = outputs[: problem.objective_count]

        equal = limits.lower == limits.upper
        # Ipopt refuses more equations than unknowns, even if some are redundant.
        room = slack * (~equal | (equal.sum() > (variables.lower < variables.upper).sum()))
        bodies = outputs[problem.objective_count :]
        model.rows, self._row_count = pyo.Constraint(pyo.Any), len(bodies)
        _constrain(model.rows, limits.lower - room, bodies, limits.upper + room)

    def pose(self, form: StandardForm, start: Floats) -> None:
        problem, (block, v) = self.problem, self._new_form(form, start)
        form = form.in_units(self.units)
        _constrain(
            block.rows, form.lower, [_sum(0.0, row, v) for row in form.rows.tolist()], form.upper
        )
        squares = [auxiliary**2 for auxiliary in block.auxiliaries.values()]
        factors = form.linear.tolist() + form.squares[problem.objective_count :].tolist()
        block.cost = pyo.Objective(expr=_sum(float(form.constant), factors, v + squares))

    def pose_with_variable_numbers(self, form: StandardForm, start: Floats) -> None:
        """As `pose`, with a variable in `form.numbers` for each of `numbers_of`.

        Each objective gets one too, in `form.levels`: its product with a number would be dense.
        """
        block, v = self._new_form(form, start)
        block.levels = pyo.Var(range(count := len(self._objectives)))
        for k, variable in block.levels.items():
            block.rows[len(form.upper) + k] = v[k] - variable, 0.0
        v[:count] = block.levels.values()
        block.numbers = pyo.Var(range(len(self.numbers_of(form))), bounds=(0, 1), initialize=1)
        numbers = iter(block.numbers.values())
        cost = [next(numbers) * term for term in v]
        cost += [next(numbers) * v[k] ** 2 for k in np.flatnonzero(form.squares)]
        block.cost = pyo.Objective(expr=sum(cost))
        bodies = [sum(next(numbers) * v[k] for k in np.flatnonzero(row)) for row in form.rows]
        for k in np.flatnonzero(np.isfinite(form.upper)).tolist():
            lower = 0.0 if form.lower[k] == form.upper[k] else None
            block.rows[k] = lower, bodies[k] - next(numbers), 0.0

    def numbers_of(self, form: StandardForm) -> Floats:
        form = form.in_units(self.units)
        limits = form.upper[np.isfinite(form.upper)]
        return np.r_[
            form.linear, form.squares[form.squares != 0], form.rows[form.rows != 0], limits
        ]

    def _new_form(self, form: StandardForm, start: Floats) -> tuple[Any, list[Any]]:
        """An empty block for the form, and its objectives and auxiliary variables."""
        problem, model = self.problem, self.model
        self._start = start
        scaled = (start / problem.variable_scale).tolist()
        for variable, value in zip(model.x.values(), scaled, strict=True):
            variable.set_value(value, skip_validation=True)
        best = form.complete(problem.evaluate(start[None])[0][0])[problem.objective_count :]
        auxiliaries = np.nan_to_num(best, posinf=0.0, neginf=0.0).tolist()
        model.del_component("form")
        model.form = block = pyo.Block()
        block.auxiliaries = pyo.Var(
            range(len(auxiliaries)), initialize=dict(enumerate(auxiliaries))
        )
        block.rows = pyo.Constraint(pyo.Any)
        return block, [*self._objectives, *block.auxiliaries.values()]

    @property
    def is_constant(self) -> bool:
        """Whether the posed subproblem has no variable in it."""
        model = self.model
        has_rows = len(model.rows) + len(model.form.rows) > 0
        return not has_rows and next(identify_variables(model.form.cost.expr), None) is None

    def design(self) -> Floats:
        """The variables' values in the user's units; the start's where the solver left none."""
        values = np.array([variable.value for variable in self.model.x.values()], dtype=float)
        return np.where(np.isnan(values), self._start, values * self.problem.variable_scale)

    def multipliers(self, form: StandardForm, duals: Mapping[Any, float]) -> Floats:
        """Pyomo's duals as an `Outcome` holds them, with 0 for those of the bounds."""
        problem, model = self.problem, self.model
        of_model, of_form = np.zeros(self._row_count), np.zeros(len(form.upper))
        for found, rows in ((of_model, model.rows), (of_form, model.form.rows)):
            found[list(rows)] = [-duals.get(row, 0.0) for row in rows.values()]
        count = problem.objective_count
        weights = form.linear[:count] + of_form @ form.rows[:, :count]
        of_model = of_model[: problem.constraint_count]
        return np.r_[weights, of_model * problem.constraint_scale, np.zeros(problem.variable_count)]

    def _outputs(self, graph: Graph) -> list[Any]:
        model = self.model
        inputs = [*model.x.values(), model.width]
        functions: dict[tuple[str | None, str | None], Any] = {}

        def external(call: ExternalCall, *args: Any) -> Any:
            key = (call.library, call.function)
            if key not in functions:
                functions[key] = pyo.ExternalFunction(library=call.library, function=call.function)
                model.add_component(f"function_{len(functions)}", functions[key])
            return functions[key](*call.arguments(args))

        uses = Counter(arg for node in graph.nodes for arg in node.args)
        uses.update([*graph.outputs, *graph.outputs[: self.problem.objective_count]])
        uses.update(arg for node in graph.nodes if node.op == "max" for arg in node.args)
        positions = iter(range(len(graph.nodes)))

        def naming(rule: Callable[..., Any]) -> Callable[..., Any]:
            def apply(data: Any, *args: Any) -> Any:
                k, expression = next(positions), rule(data, *args)
                if args and (uses[k] > 1 or graph.depths[k] % _DEEPEST == 0):
                    # One component each, as not every interface takes members of an indexed one.
                    model.add_component(f"shared_{k}", named := pyo.Expression(expr=expression))
                    return named
                return expression

            return apply

        algebra: dict[str, Any] = {**_ALGEBRA, "input": inputs.__getitem__, "external": external}
        values = graph.interpret({op: naming(rule) for op, rule in algebra.items()})
        return [values[output] for output in graph.outputs]


def _constrain(rows: Any, lower: Floats, bodies: list[Any], upper: Floats) -> None:
    for k, (least, body, most) in enumerate(
        zip(lower.tolist(), bodies, upper.tolist(), strict=True)
    ):
        if is_potentially_variable(body) and (least > -math.inf or most < math.inf):
            rows[k] = (body, most) if least == most else (least, body, most)
