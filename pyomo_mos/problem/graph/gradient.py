"""Gradients of a convex graph by reverse-mode differentiation, independent of every solver."""

from collections.abc import Callable

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.graph.nodes import Graph

# The slopes in each argument, from the result and the arguments, for the smooth operations
# that a proof of convexity admits.
_SLOPES: dict[str, Callable[..., tuple[Floats, ...]]] = {
    "mul": lambda y, a, b: (b, a),
    "div": lambda y, a, b: (1 / b, -y / b),
    "pow": lambda y, a, b: (b * y / a, y * np.log(a)),
    "exp": lambda y, a: (y,),
    "log": lambda y, a: (1 / a,),
    "log10": lambda y, a: (1 / (a * np.log(10)),),
    "sqrt": lambda y, a: (0.5 / y,),
    "cosh": lambda y, a: (np.sinh(a),),
}


def weighted_gradient(
    graph: Graph, values: Floats, weights: Floats, input_count: int
) -> tuple[Floats, Floats]:
    """The gradient of Σ weights·outputs, and the sum of the magnitudes that make up each entry.

    `values` is from `node_values`; `weights` and the results have a row a point. An operation
    without a known slope gives NaN.
    """
    adjoint, size = np.zeros((2, *values.shape))
    np.add.at(adjoint, list(graph.outputs), weights.T)
    np.add.at(size, list(graph.outputs), np.abs(weights.T))
    with np.errstate(all="ignore"):
        for op, span, args, data in reversed(graph.stages):
            owners, slopes = np.arange(span.start, span.stop), np.array(np.nan)
            if op == "sum":
                owners = np.repeat(owners, np.diff(data[2], append=len(args)))
                slopes = data[1][:, None]
            elif op == "power":
                slopes = data[:, None] * values[args] ** (data[:, None] - 1)
            elif op in _SLOPES:
                slopes = np.array(_SLOPES[op](values[span], *values[args]))
            if args.size:
                # A term without weight adds nothing, even where its slope is infinite.
                slopes = np.where(size[owners] > 0, slopes, 0.0)
                shape = (*args.shape, values.shape[1])
                np.add.at(adjoint, args, np.broadcast_to(adjoint[owners] * slopes, shape))
                np.add.at(size, args, np.broadcast_to(size[owners] * np.abs(slopes), shape))
    found = np.zeros((2, values.shape[1], input_count))
    nodes, columns = graph.input_nodes
    found[:, :, columns] = adjoint[nodes].T, size[nodes].T
    return found[0], found[1]
