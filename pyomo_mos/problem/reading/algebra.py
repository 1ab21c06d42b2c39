"""Reads objectives, constraints and variables into a `Problem`."""

import math
from itertools import islice
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import Suffix, Var

from pyomo_mos.components import (
    all_of,
    is_kernel,
    members,
)
from pyomo_mos.errors import InfeasibleError, ModelError
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.polynomial import flattened
from pyomo_mos.problem.graph.addition import Addition, added
from pyomo_mos.problem.graph.builder import Operand
from pyomo_mos.problem.graph.nodes import Graph, Node, needed_by
from pyomo_mos.problem.graph.python_functions import FunctionTable
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.reading.constructs import Algebra
from pyomo_mos.problem.reading.expressions import ExpressionReader
from pyomo_mos.problem.reading.names import Names
from pyomo_mos.problem.reading.objectives import Goal
from pyomo_mos.problem.statement import Constraints, Objectives, Variables

MOST_LISTED = 10_000  # values of a domain
_UNREADABLE = (ModelError, ValueError, ArithmeticError)


class Reading(NamedTuple):
    """A problem as stated, and the Pyomo components behind its variables and constraints."""

    statement: Problem
    variables: list[Any]
    constraints: list[Any]
    algebra: Algebra


def read_algebra(
    algebra: Algebra, plus: Addition = added, functions: FunctionTable | None = None
) -> Reading:
    # Reading makes many small objects and no cycles; collecting would take a third of the time.
    # Most are freed when the call returns, and so are never looked at.
    with PauseGC():
        return _read_algebra(algebra, plus, functions)


def _read_algebra(algebra: Algebra, plus: Addition, functions: FunctionTable | None) -> Reading:
    reader = ExpressionReader(
        lambda leaf: leaf.is_variable_type() and not leaf.fixed, functions, plus
    )
    factors = _scaling_factors(algebra.model)
    minimised, objectives = _read_objectives(reader, algebra.goals)
    bodies, components, constraints = _read_constraints(reader, algebra, factors)
    nodes = reader.builder.nodes
    outputs = [reader.builder.node(output) for output in minimised + bodies]
    _require_finite(nodes, outputs, objectives.names + constraints.names)

    rank = {id(variable): k for k, variable in enumerate(all_of(algebra.model, Var))}
    variables = sorted(reader.inputs, key=lambda variable: rank.get(id(variable), len(rank)))
    column = {id(variable): k for k, variable in enumerate(variables)}
    nodes = [
        Node("input", (), column[id(reader.inputs[node.data])]) if node.op == "input" else node
        for node in nodes
    ]
    graph = Graph.pruned(nodes, outputs)
    for row, component in enumerate(components):
        if id(component) in algebra.sources:
            source = algebra.sources[id(component)]
            if source is None or not source[1].fixed:
                constraints.switches[row] = column.get(id(source[1])) if source else None
            elif not source[1].value:
                constraints.switches[row] = None
    table = _read_variables(variables, factors, algebra)
    problem = Problem(graph, table, objectives, constraints)
    return Reading(problem, variables, components, algebra)


def _unreadable(name: str, error: Exception) -> ModelError:
    return ModelError(f"Cannot read {name}: {str(error).rstrip('.')}.")


def _read_objectives(
    reader: ExpressionReader, goals: list[Goal]
) -> tuple[list[Operand], Objectives]:
    build = reader.builder
    signs = [-1.0 if goal.maximised else 1.0 for goal in goals]
    minimised, offsets = [], []
    for goal, sign in zip(goals, signs, strict=True):
        try:
            root = build.node(reader.read(goal.expression))
            # A large constant would cost every solver its digits, so it is set aside.
            offset, terms = flattened(build.nodes, root, build.plus)
            if not math.isfinite(offset):
                raise ModelError("a constant part of it is undefined or infinite")
        except _UNREADABLE as error:
            raise _unreadable(f"the objective {goal.name}", error) from None
        minimised.append(build.sum((sign * factor, term) for term, factor in terms.items()))
        offsets.append(offset)
    return minimised, Objectives(tuple(g.name for g in goals), np.array(signs), np.array(offsets))


def _read_constraints(
    reader: ExpressionReader, algebra: Algebra, factors: dict[int, float]
) -> tuple[list[Operand], list[Any], Constraints]:
    bodies: list[Operand] = []
    components, names, numbers, name_of = [], [], [], Names()
    for constraint in algebra.constraints():
        source = algebra.sources.get(id(constraint))
        name = name_of(source[0] if source else constraint)
        try:
            lower, expression, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            body = reader.read(expression)
            lower, upper = _limits(lower, upper)
            if isinstance(body, float) and not math.isfinite(body):
                raise ModelError("it is undefined or infinite at its parameters' values")
        except _UNREADABLE as error:
            raise _unreadable(f"the constraint {name}", error) from None
        if isinstance(body, float):
            slack = tolerances.FEASIBILITY * max(1.0, abs(body))
            if not lower - slack <= body <= upper + slack:
                raise InfeasibleError._of(
                    name,
                    f"The constraint {name} has no free variable and is violated: {body:g} is "
                    f"outside [{lower:g}, {upper:g}]. Correct its data, or free a variable in it.",
                )
        elif added(lower, -upper) > 0:
            raise InfeasibleError._of(
                name,
                f"The constraint {name} has a lower limit ({lower:g}) above its upper one "
                f"({upper:g}). Correct its limits.",
            )
        elif math.isfinite(lower) or math.isfinite(upper):
            bodies.append(body)
            components.append(constraint)
            names.append(name)
            numbers.append((min(lower, upper), upper, factors.get(id(constraint), math.nan)))
    return bodies, components, Constraints(tuple(names), *np.array(numbers).reshape(-1, 3).T.copy())


def _read_variables(variables: list[Any], factors: dict[int, float], algebra: Algebra) -> Variables:
    rows, own = [], algebra.own
    kinds: dict[int, tuple[bool, bool, Any]] = {}  # by domain, which is kept so that its id is too
    name_of, lists = Names(), dict[str, tuple[float, ...]]()
    names = tuple(algebra.booleans.get(id(variable)) or name_of(variable) for variable in variables)
    for name, variable in zip(names, variables, strict=True):
        if id(domain := getattr(variable, "domain_type", None) or variable.domain) not in kinds:
            kinds[id(domain)] = variable.is_integer(), variable.is_continuous(), domain
        is_integer, is_continuous, _ = kinds[id(domain)]
        listed = None if is_integer or is_continuous else _values_of(domain, name)
        try:
            lower, upper = _limits(*variable.bounds)
        except _UNREADABLE as error:
            raise _unreadable(f"the bounds of {name}", error) from None
        if listed is not None:
            lists[name] = values = tuple(value for value in listed if lower <= value <= upper)
            lower, upper = (values[0], values[-1]) if values else (math.inf, 0.0)
        if is_integer:
            lower, upper = np.ceil(lower - tolerances.WHOLE), np.floor(upper + tolerances.WHOLE)
        if not (lower <= upper or added(lower, -upper) == 0):
            raise InfeasibleError._of(
                f"the bounds of {name}",
                f"No value of {variable.name} lies within its bounds {variable.bounds}. "
                "Correct the bounds.",
            )
        initial = variable.value
        initial = initial if initial is not None and math.isfinite(initial) else math.nan
        rows.append(
            (min(lower, upper), upper, is_integer, initial, factors.get(id(variable), math.nan))
        )
    lower, upper, integer, initial, scaling = np.array(rows, dtype=float).reshape(-1, 5).T.copy()
    shown = np.array([own is None or id(variable) in own for variable in variables], dtype=bool)
    return Variables(names, lower, upper, integer > 0, initial, scaling, shown, lists)


def _values_of(domain: Any, name: str) -> list[float]:
    """Of a list or a stepped range, ascending."""
    values: list[Any] = list(islice(domain, MOST_LISTED + 1)) if domain.isfinite() else [None]
    if len(values) > MOST_LISTED or not all(isinstance(value, Real) for value in values):
        raise ModelError(
            f"The domain of {name} is not an interval, a range of integers, or a list of at most "
            f"{MOST_LISTED:,} numbers. Model the choice with integer variables."
        )
    return sorted(map(float, values))


def _limits(lower: float | None, upper: float | None) -> tuple[float, float]:
    return (
        -math.inf if lower is None or lower <= -tolerances.NO_LIMIT else float(lower),
        math.inf if upper is None or upper >= tolerances.NO_LIMIT else float(upper),
    )


def _scaling_factors(model: Any) -> dict[int, float]:
    """By id of variable or constraint. An outer block's suffix overrides an inner one's."""
    factors: dict[int, float] = {}
    find = model.components if is_kernel(model) else model.component_objects
    suffixes = find(Suffix, active=True)
    for suffix in reversed([item for item in suffixes if item.local_name == "scaling_factor"]):
        for component, factor in suffix.items():
            for member in members(component):
                if factor and math.isfinite(factor):
                    factors[id(member)] = abs(float(factor))
    return factors


def _require_finite(nodes: list[Node], outputs: list[int], names: tuple[str, ...]) -> None:
    undefined = {
        position
        for position, (op, _, data) in enumerate(nodes)
        if (op == "const" and math.isnan(data))
        or (op == "sum" and not math.isfinite(data[0] + sum(data[1])))
    }
    # An undefined branch of an Expr_if is harmless until it is taken.
    unconditional = [
        node._replace(args=()) if node.op == "if" else node for node in nodes if undefined
    ]
    if undefined and undefined.intersection(needed_by(unconditional, outputs)):
        name = next(
            name
            for name, output in zip(names, outputs, strict=True)
            if undefined.intersection(needed_by(unconditional, [output]))
        )
        raise ModelError(
            f"A constant part of {name} is undefined or infinite. Check the values of its "
            "parameters and fixed variables."
        )
