"""Gradients of a convex graph by reverse-mode differentiation, independent of every solver."""

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.problem.graph.nodes import Graph
from pyomo_mos.problem.graph.operators import OPERATORS


def weighted_gradient(
    graph: Graph, values: Floats, weights: Floats, input_count: int
) -> tuple[Floats, Floats]:
    """The gradient of Σ weights·outputs, and the sum of the magnitudes that make up each entry.

    `values` is from `node_values`; `weights` and the results have a row a point. An operation
    without a known slope gives NaN.
    """
    adjoint, size = np.zeros((2, *values.shape))
    _add_at(adjoint, graph.output_nodes, weights.T)
    _add_at(size, graph.output_nodes, np.abs(weights.T))
    with np.errstate(all="ignore"):
        for op, span, args, data in reversed(graph.stages):
            owners, slopes = np.arange(span.start, span.stop), np.array(np.nan)
            if op == "sum":
                owners = np.repeat(owners, np.diff(data[2], append=len(args)))
                slopes = data[1][:, None]
            elif op in OPERATORS and (rule := OPERATORS[op].slopes):
                exponents = [data[:, None]] if op == "power" else []
                slopes = np.array(rule(values[span], *values[args], *exponents))
            if args.size:
                # A term without weight adds nothing, even where its slope is infinite.
                above = size.take(owners, axis=0)
                slopes = np.where(above > 0, slopes, 0.0)
                shape = (*args.shape, values.shape[1])
                _add_at(adjoint, args, np.broadcast_to(adjoint.take(owners, 0) * slopes, shape))
                _add_at(size, args, np.broadcast_to(above * np.abs(slopes), shape))
    found = np.zeros((2, values.shape[1], input_count))
    nodes, columns = graph.input_nodes
    found[:, :, columns] = adjoint[nodes].T, size[nodes].T
    return found[0], found[1]


def _add_at(table: Floats, rows: Indices, values: Floats) -> None:
    if table.shape[1] == 1:  # several times as fast
        np.add.at(table[:, 0], rows.ravel(), values.ravel())
    else:
        np.add.at(table, rows, values)
