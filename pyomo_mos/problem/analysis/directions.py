"""The directions in which a model's nonlinear terms vary one at a time."""

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.analysis.polynomial import flattened
from pyomo_mos.problem.graph.operators import ops_where
from pyomo_mos.problem.problem import Problem

_PERIODIC = ops_where(lambda operator: operator.is_periodic)
_INDEPENDENT = 1e-3  # a unit form must leave the span of the others by this much
_ROUNDING = 1e-12  # an entry of a direction under it is zero
_ARGUMENTS_PER_VARIABLE = 20  # looked at; more rarely add an independent form


def natural_directions(problem: Problem) -> Floats:
    """Directions, a row each, that keep the linear equations and the integer variables.

    The model's nonlinear functions see x only through some linear forms. Each direction changes
    one of those and holds the rest. For plain variables these are the coordinate axes; for a
    rotated or mixed model they undo the mixing.
    """
    size = problem.variable_count
    low, high = problem.box
    width = high - low
    axes = np.eye(size)
    frozen = problem.variables.integer | (width == 0)
    width = np.where(frozen, 1.0, width)
    held = [*axes[frozen], *(_linear_part(problem, node) for node in _linear_equations(problem))]
    seen = [_linear_part(problem, node) for node in _nonlinear_arguments(problem)]

    forms: list[Floats] = []
    span = np.empty((0, size))
    held_count = 0
    for position, form in enumerate([*held, *seen, *axes]):
        if len(forms) == size:
            break
        form = form * width / (np.linalg.norm(form * width) or 1.0)
        new = form - (span @ form) @ span
        if (length := np.linalg.norm(new)) > _INDEPENDENT:
            forms.append(form)
            span = np.vstack([span, new / length])
            held_count += position < len(held)
    directions = np.linalg.pinv(np.array(forms)).T[held_count:]
    directions[np.abs(directions) < _ROUNDING] = 0.0
    return directions / np.abs(directions).max(axis=1, keepdims=True) * width


def kink_planes(problem: Problem) -> tuple[Floats, Floats]:
    """A and b, such that an abs or max has its nonsmooth point where a row of A x + b is zero."""
    nodes, rows = problem.graph.nodes, []
    kinks = [args for op, args, _ in nodes if op in ("abs", "max")]
    for args in kinks[: _ARGUMENTS_PER_VARIABLE * problem.variable_count]:
        sums = [flattened(nodes, arg) for arg in args]
        if all(nodes[term].op == "input" for _, terms in sums for term in terms):
            sides = [np.r_[_linear_part(problem, k), s[0]] for k, s in zip(args, sums, strict=True)]
            rows.append(sides[0] - sum(sides[1:]))
    planes = np.reshape(rows, (-1, problem.variable_count + 1))
    return planes[:, :-1], planes[:, -1]


def _linear_equations(problem: Problem) -> list[int]:
    first = problem.objective_count
    is_equation = problem.constraints.lower == problem.constraints.upper
    rows = np.flatnonzero(is_equation & (problem.degrees[first:] == 1))
    return [problem.graph.outputs[first + row] for row in rows.tolist()]


def _nonlinear_arguments(problem: Problem) -> list[int]:
    """Those of periodic functions first, since they are what makes basins."""
    nodes = [node for node in problem.graph.nodes if node.op != "sum"]
    nodes.sort(key=lambda node: node.op not in _PERIODIC)
    return list(dict.fromkeys(arg for node in nodes for arg in node.args))[
        : _ARGUMENTS_PER_VARIABLE * problem.variable_count
    ]


def _linear_part(problem: Problem, position: int) -> Floats:
    nodes = problem.graph.nodes
    form = np.zeros(problem.variable_count)
    for term, factor in flattened(nodes, position)[1].items():
        if nodes[term].op == "input":
            form[nodes[term].data] = factor
    return form
