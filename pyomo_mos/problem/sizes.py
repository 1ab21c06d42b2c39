"""Guesses each variable's order of magnitude from its coefficients and constraints."""

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.graph import Graph

_CLEARLY = 1e4


def implied_sizes(graph: Graph, variable_count: int) -> Floats:
    """1, unless every use of a variable says that it is tiny, or every use that it is huge.

    In a sum, a variable is as large as it must be to weigh up the other terms: (x/1e-9 - 1)²
    speaks of 1e-9. Any other use speaks of 1.
    """
    least, greatest = np.full(len(graph.nodes), np.inf), np.zeros(len(graph.nodes))
    is_output = np.zeros(len(graph.nodes), dtype=bool)
    is_output[list(graph.outputs)] = True
    least[is_output] = greatest[is_output] = 1.0
    sizes = np.ones(variable_count)
    for op, span, args, data in reversed(graph.stages):
        if op == "input":
            huge = np.where(least[span] > _CLEARLY, least[span], 1.0)
            found = np.where(greatest[span] < 1 / _CLEARLY, greatest[span], huge)
            sizes[data] = np.where((found > 0) & np.isfinite(found), found, 1.0)
            continue
        votes = np.ones(args.size)
        if op == "sum":
            constants, coefficients, starts = data
            owner = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(args)))
            weights = np.abs(coefficients)
            others = (np.add.reduceat(weights, starts)[owner] - weights).clip(0)
            others = others / np.maximum(np.bincount(owner)[owner] - 1, 1) + np.abs(
                constants[owner]
            )
            alone = np.where(is_output[span][owner], 1.0, 1 / weights)
            votes = np.where(others > 0, others / weights, alone)
        np.minimum.at(least, args.ravel(), votes)
        np.maximum.at(greatest, args.ravel(), votes)
    return sizes


def telling_bounds(graph: Graph, ranges: Floats, limits: Floats, bounds: Floats) -> Floats:
    """Bounds that single constraints imply, where they show a tiny or huge size; elsewhere NaN.

    `limits` (of the last outputs), `bounds` and the result have rows (lower, upper).
    A huge linear limit is often a mere big-M, so only one on a square counts.
    """
    nodes, (lower, upper) = graph.nodes, bounds.copy()
    squared = np.zeros(len(lower), dtype=bool)
    rows = np.array(graph.outputs[len(graph.outputs) - limits.shape[1] :], dtype=np.intp)
    with np.errstate(invalid="ignore"):
        rooms = (1.0, limits[1] - ranges[0, rows]), (-1.0, ranges[1, rows] - limits[0])
    for sign, room in rooms:
        for k in np.flatnonzero(np.isfinite(room) & (room > 0)).tolist():
            op, args, data = nodes[rows[k]]
            terms = zip(args, data[1], strict=True) if op == "sum" else [(rows[k], 1.0)]
            for term, factor in terms:
                node, step = nodes[term], room[k] / (sign * factor)
                if node.op == "input" and step > 0:
                    upper[node.data] = min(upper[node.data], ranges[0, term] + step)
                elif node.op == "input":
                    lower[node.data] = max(lower[node.data], ranges[1, term] + step)
                elif node[::2] == ("power", 2) and step > 0 and nodes[node.args[0]].op == "input":
                    index, radius = nodes[node.args[0]].data, np.sqrt(ranges[0, term] + step)
                    lower[index], upper[index] = (
                        max(lower[index], -radius),
                        min(upper[index], radius),
                    )
                    squared[index] = True
    width = upper - lower
    huge = squared & (width > _CLEARLY) & np.isinf(bounds).any(axis=0)
    return np.where(huge | ((width > 0) & (width < 1 / _CLEARLY)), [lower, upper], np.nan)
