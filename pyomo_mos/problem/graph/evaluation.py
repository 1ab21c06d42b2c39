"""A graph's values at many points at once, in NumPy and so independent of every solver."""

from collections.abc import Callable, Sequence

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.problem.graph.external import responses
from pyomo_mos.problem.graph.nodes import Graph, Node
from pyomo_mos.problem.graph.operators import OPERATORS

# What takes the place of Python functions: from a call and its inputs, a row each, to its values.
StandIn = Callable[[Node, Floats], Floats]
# A small table stays in the processor's cache, while a large one shares each stage's overhead.
_CELLS_PER_STAGE = 20_000


def evaluate(graph: Graph, points: Floats) -> Floats:
    """The outputs, a row a point. An undefined value is NaN or infinite, never an error."""
    quickest = _CELLS_PER_STAGE * len(graph.stages) // max(len(graph.nodes), 1)
    step = min(graph.points_at_once, max(quickest, 1))
    outputs = np.empty((len(points), len(graph.outputs)))
    for start in range(0, len(points), step):
        rows = slice(start, start + step)
        outputs[rows] = _rows(node_values(graph, points[rows]), graph.output_nodes).T
    return outputs


def node_values(graph: Graph, points: Floats, stand_in: StandIn | None = None) -> Floats:
    """Every node's value: a row a node, a column a point."""
    values = np.empty((len(graph.nodes), len(points)))
    with np.errstate(all="ignore"):
        for op, span, args, data in graph.stages:
            if op == "sum":
                constants, coefficients, starts = data
                terms = _rows(values, args)
                terms *= coefficients[:, None]
                if (owners := graph.term_owners.get(span.start)) is not None:
                    terms = np.transpose([np.bincount(owners, column) for column in terms.T])
                elif len(starts) < len(terms):
                    terms = np.add.reduceat(terms, starts)
                values[span] = terms + constants[:, None]
            elif op == "input":
                values[span] = points.take(data, axis=1).T
            elif op == "const":
                values[span] = data[:, None]
            elif op == "power":
                values[span] = OPERATORS[op].evaluate(_rows(values, args[0]), data[:, None])
            elif op == "external":
                table = next((n.data.callback.table for n in data if n.data.callback), None)
                if table and table.listener:
                    table.listener(graph, points)
                values[span] = _external_values(data, values, stand_in)
            else:
                values[span] = OPERATORS[op].evaluate(*_rows(values, args))
    return values


def _rows(table: Floats, positions: Indices) -> Floats:
    return table.take(positions, axis=0, mode="clip")  # checking them would take twice as long


def _external_values(nodes: Sequence[Node], values: Floats, stand_in: StandIn | None) -> Floats:
    """Point by point, so that functions which share a cached simulation run it once."""
    if stand_in:
        return np.array(
            [
                stand_in(node, values[list(node.args)].T)
                if node.data.callback
                else _external_values([node], values, None)[0]
                for node in nodes
            ]
        )
    columns = [values[list(node.args)].T.tolist() for node in nodes]
    inputs = [
        (node.data, numbers)
        for point in zip(*columns, strict=True)
        for node, numbers in zip(nodes, point, strict=True)
    ]
    return np.reshape([response.value for response in responses(inputs)], (-1, len(nodes))).T
