"""Guesses each variable's order of magnitude from the coefficients around it."""

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.graph.nodes import Graph

_CLEARLY = 1e4  # every use must differ from 1 by this factor to overrule the default


def implied_sizes(graph: Graph, variable_count: int) -> Floats:
    """1, unless every use of a variable implies that it is tiny, or every use that it is huge.

    In a sum, the implied size is the one that balances the other terms: (x/1e-9 - 1)² implies
    1e-9. Any other use implies 1.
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
