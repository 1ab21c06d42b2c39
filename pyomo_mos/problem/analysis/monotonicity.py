"""Which way the objectives and constraints may want each node of a graph to move."""

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.problem.graph.nodes import Graph
from pyomo_mos.problem.graph.operators import CONCAVE, OPERATORS

# Bit flags. A node that is only wanted DOWN can be lowered without harm to any output.
DOWN, UP = 1, 2
BOTH = DOWN | UP
_MIRRORED = np.array([0, UP, DOWN, BOTH])


def sides(lower: Floats, upper: Floats) -> Indices:
    """The preference of rows with these limits."""
    return DOWN * np.isfinite(upper) | UP * np.isfinite(lower)


def through(preference: Indices, slope: np.ndarray) -> Indices:
    """The preference for an argument, given its result's; a slope of 0 is of unknown sign."""
    unknown = np.where(preference > 0, BOTH, 0)
    return np.where(slope > 0, preference, np.where(slope < 0, _MIRRORED[preference], unknown))


def preferences(
    graph: Graph, ranges: Floats, nodes: Indices, wanted: Indices, through_roots: bool = True
) -> Indices:
    """Every node's flags, if `nodes` have the flags `wanted`. `ranges` are from `intervals`.

    Without `through_roots`, a slope that may be infinite counts as unknown.
    """
    found = np.zeros(len(graph.nodes), dtype=np.intp)
    np.bitwise_or.at(found, nodes, wanted)
    signs = np.where(ranges[0] >= 0, 1, np.where(ranges[1] <= 0, -1, 0))
    for op, span, args, data in reversed(graph.stages):
        own = found[span]
        if op == "sum":
            lengths = np.diff(data[2], append=len(args))
            np.bitwise_or.at(found, args, through(np.repeat(own, lengths), data[1]))
        elif op == "external":
            for node, flags in zip(data, own, strict=True):
                found[list(node.args)] |= BOTH if flags else 0
        elif args.size:
            slopes = _slopes(op, data, signs[args], ranges[0, args] > 0, through_roots)
            np.bitwise_or.at(found, args, through(own, slopes))
    return found


def _slopes(
    op: str, exponents: Floats, signs: Indices, positive: np.ndarray, through_roots: bool
) -> np.ndarray:
    """The sign of a stage's slope in each argument, a row an argument; 0 if unknown."""
    if op in ("max", "exp"):
        return np.ones(signs.shape)
    if op == "mul":
        return signs[::-1]
    if op == "div":
        return np.array([signs[1], -signs[0] * positive[1] * through_roots])
    if op == "power" and not through_roots:
        return (signs > 0) & (exponents >= 2) & (exponents % 1 == 0)
    if op == "power":
        return np.where(exponents > 0, signs > 0, -1 * positive)
    if through_roots and OPERATORS[op].curvature == CONCAVE:
        return positive if OPERATORS[op].has_pole else signs > 0
    return np.zeros(signs.shape)
