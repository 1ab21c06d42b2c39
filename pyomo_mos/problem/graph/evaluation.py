"""A graph's values at many points at once, in NumPy and so independent of every solver."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.graph.nodes import UNARY, Graph


def _comparison(compare: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))


NUMPY_OPS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in UNARY},
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "max": np.maximum,
    "le": _comparison(np.less_equal),
    "lt": _comparison(np.less),
    "eq": _comparison(np.equal),
    "if": lambda test, a, b: np.where(np.isnan(test), np.nan, np.where(test != 0, a, b)),
}


def evaluate(graph: Graph, points: Floats) -> Floats:
    """The outputs, a row a point. An undefined value is NaN or infinite, never an error."""
    step = graph.points_at_once
    outputs = np.empty((len(points), len(graph.outputs)))
    for start in range(0, len(points), step):
        rows = slice(start, start + step)
        outputs[rows] = node_values(graph, points[rows])[list(graph.outputs)].T
    return outputs


def node_values(graph: Graph, points: Floats) -> Floats:
    """Every node's value: a row a node, a column a point."""
    values = np.empty((len(graph.nodes), len(points)))
    with np.errstate(all="ignore"):
        for op, span, args, data in graph.stages:
            if op == "sum":
                constants, coefficients, starts = data
                terms = values[args] * coefficients[:, None]
                if len(starts) < len(terms):
                    terms = np.add.reduceat(terms, starts)
                values[span] = terms + constants[:, None]
            elif op == "input":
                values[span] = points.T[data]
            elif op == "const":
                values[span] = data[:, None]
            elif op == "power":
                base = values[args[0]]
                values[span] = base * base if (data == 2).all() else base ** data[:, None]
            elif op == "external":
                values[span] = [
                    [node.data(column) for column in values[list(node.args)].T] for node in data
                ]
            else:
                values[span] = NUMPY_OPS[op](*values[args])
    return values
