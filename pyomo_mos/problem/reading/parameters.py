"""Finds a model's mutable Params and fixed Vars, and reads the model as a function of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.core import Var

from pyomo_mos.components import data_by_name, is_datum, members, parent_of, root_of
from pyomo_mos.errors import ModelError
from pyomo_mos.problem.graph.builder import Operand
from pyomo_mos.problem.graph.nodes import Graph, Node
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.reading.algebra import Reading
from pyomo_mos.problem.reading.expressions import ExpressionReader
from pyomo_mos.problem.reading.objectives import component_named
from pyomo_mos.problem.scaling import Scaling
from pyomo_mos.problem.statement import Constraints, Objectives, Variables


def datum_named(model: Any, given: Any) -> Any:
    """A mutable Param or a fixed Var, indexed or not, from itself or its name."""
    item = component_named(model, given, "parameter") if isinstance(given, str) else given
    name = given if isinstance(given, str) else getattr(item, "name", repr(item))
    if parent_of(item) is not None and root_of(item) is not root_of(model):
        raise ModelError(f"The parameter {name} belongs to another model.")
    for member in members(item):
        if is_datum(member):
            continue
        if getattr(member, "ctype", None) is Var:
            raise ModelError(f"{member.name} is a free variable, and not data. Fix it first.")
        raise ModelError(
            f"{name} is not a mutable Param or a fixed Var, so its value cannot change. Declare a "
            "Param with mutable=True, and build the model again."
        )
    return item


def parametric(reading: Reading, names: Sequence[str]) -> tuple[Problem, list[int]]:
    """The problem with these data as its last variables, each held at its value by its bounds.

    Every limit or bound that depends on them is a row of its own. Also returns, for each row, the
    one of `reading` that it comes from, or -1.
    """
    plain, own = reading.statement, data_by_name(root_of(reading.algebra.model))
    data = [own[name] for name in names]
    column = {id(item): k for k, item in enumerate([*reading.variables, *data])}
    reader = ExpressionReader(lambda leaf: id(leaf) in column, plain.python_functions)
    build, signs = reader.builder, plain.objectives.signs.tolist()
    goals = zip(reading.algebra.goals, signs, strict=True)
    outputs = [build.sum([(sign, reader.read(goal.expression))]) for goal, sign in goals]
    rows: list[tuple[int, float, float, float]] = []

    def moved(body: Operand, ends: Sequence[Any], source: int, scale: float) -> list[bool]:
        """Makes a row of each end that depends on the data; says which those were."""
        low, high = (0.0 if end is None else reader.read(end) for end in ends)
        sides = {low: (0.0, 0.0)} if low == high else {low: (0.0, np.inf), high: (-np.inf, 0.0)}
        for end, limits in sides.items():
            if isinstance(end, int):
                outputs.append(build.sum([(1.0, body), (-1.0, end)]))
                rows.append((source, *limits, scale))
        return [isinstance(low, int), isinstance(high, int)]

    free, limits = np.array([-np.inf, np.inf]), plain.constraints
    for k, constraint in enumerate(reading.constraints):
        lower, expression, upper = constraint.to_bounded_expression()
        body, scale = reader.read(expression), float(plain.constraint_scale[k])
        is_moved = moved(body, (lower, upper), k, scale)
        left = np.where(is_moved, free, [limits.lower[k], limits.upper[k]])
        if np.isfinite(left).any():
            outputs.append(body)
            rows.append((k, left[0], left[1], scale))
    variables = plain.variables
    bounds = np.array([variables.lower, variables.upper])
    for k in np.flatnonzero(~variables.integer).tolist():
        item, scale = reading.variables[k], 1 / float(plain.variable_scale[k])
        is_moved = moved(reader.read(item), (item.lower, item.upper), -1, scale)
        bounds[:, k] = np.where(is_moved, free, bounds[:, k])

    roots = [build.node(output) for output in outputs]
    nodes = [
        Node("input", (), column[id(reader.inputs[node.data])]) if node.op == "input" else node
        for node in build.nodes
    ]
    values = np.array([item(exception=False) or 0.0 for item in data], dtype=float)
    sources, low, high, scales = np.reshape(rows, (-1, 4)).T.copy()
    sizes = np.exp2(np.round(np.log2(np.where(values == 0, 1.0, np.abs(values)))))
    box = [np.r_[end, values] for end in plain.box]
    problem = Problem(
        Graph.pruned(nodes, roots),
        variables.joined(Variables.of(names, values, values)).within(
            np.r_[bounds[0], values], np.r_[bounds[1], values]
        ),
        Objectives(plain.objectives.names, plain.objectives.signs, np.zeros(len(signs))),
        Constraints(("",) * len(rows), low, high, scales),
        Scaling(box[0], box[1], np.r_[plain.variable_scale, sizes]),
    )
    return problem, sources.astype(int).tolist()
