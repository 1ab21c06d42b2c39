"""Proves convexity by composition rules and, for quadratic parts, by eigenvalues.

A "no" only means that no proof was found.
"""

from collections.abc import Sequence

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.polynomial import Polynomial, expand, flattened
from pyomo_mos.problem.graph.nodes import Graph
from pyomo_mos.problem.graph.operators import AFFINE, CONCAVE, CONVEX, FUNCTIONS

_MIRRORED = {0: 0, CONVEX: CONCAVE, CONCAVE: CONVEX, AFFINE: AFFINE}
_RISING, _FALLING, _NEITHER = 1, -1, 0
_LARGEST_EIGENPROBLEM = 3000  # variables; a dense one of this size takes seconds


class Curvatures:
    """The provable curvature of each node over a box (Grant, Boyd and Ye, 2006).

    `ranges` are from `intervals`, of shape (2, nodes).
    """

    def __init__(self, graph: Graph, degree: Sequence[float], ranges: Floats) -> None:
        self._graph, self._degree = graph, degree
        self._least, self._greatest = ranges.tolist()
        self._known: list[int] = []
        for position in range(len(graph.nodes)):
            self._known.append(AFFINE if degree[position] <= 1 else self._composed(position))

    def proves(self, position: int, shape: int) -> bool:
        if self._known[position] & shape == shape:
            return True
        polynomial = expand(self._graph, self._degree, position)
        shared = self._of_sum(list(polynomial.rest), list(polynomial.rest.values()))
        return shared & shape == shape and _quadratic_shape(polynomial) & shape == shape

    def _composed(self, position: int) -> int:
        op, args, data = self._graph.nodes[position]
        if op == "sum":
            return self._of_sum(args, data[1])
        if op == "max":
            return self._known[args[0]] & self._known[args[1]] & CONVEX
        if op == "sqrt" and self._is_squared_norm(args[0]):
            return CONVEX
        if (function := FUNCTIONS.get(op)) and function.curvature:
            # Those that do not rise are even, and so compose as a square does.
            if not function.is_rising:
                return self._of_power(args[0], 2.0)
            return self._through(function.curvature, _RISING, args[0])
        if op == "power":
            return self._of_power(args[0], data)
        if op == "div" and self._degree[args[0]] == 0:
            reciprocal = self._of_power(args[1], -1.0)
            return reciprocal if self._least[args[0]] > 0 else _MIRRORED[reciprocal]
        if op == "pow" and self._degree[args[0]] == 0 and self._least[args[0]] > 0:
            return self._through(CONVEX, _RISING if self._least[args[0]] > 1 else _FALLING, args[1])
        return 0

    def _of_sum(self, args: Sequence[int], factors: Sequence[float]) -> int:
        shape = AFFINE
        for arg, factor in zip(args, factors, strict=True):
            shape &= self._known[arg] if factor > 0 else _MIRRORED[self._known[arg]]
        return shape

    def _of_power(self, base: int, exponent: float) -> int:
        if self._least[base] >= 0 or not exponent.is_integer():
            shape = CONCAVE if 0 < exponent < 1 else CONVEX
            # Off its domain's edge, a root of a merely convex base may split that domain.
            if self._least[base] < 0 and exponent > 1 and self._known[base] != AFFINE:
                return 0
            return self._through(shape, _RISING if exponent > 0 else _FALLING, base)
        if exponent > 0 and exponent % 2 == 0:
            return self._through(CONVEX, _FALLING if self._greatest[base] <= 0 else _NEITHER, base)
        return 0

    def _through(self, outer: int, slope: int, inner: int) -> int:
        needed = {_RISING: outer, _FALLING: _MIRRORED[outer], _NEITHER: AFFINE}[slope]
        if self._degree[inner] == 2 and needed != AFFINE:
            return outer if self.proves(inner, needed) else 0
        return outer if self._known[inner] & needed == needed else 0

    def _is_squared_norm(self, position: int) -> bool:
        """A constant that is not negative, plus squares or else a semidefinite form."""
        if self._degree[position] != 2:
            return False
        nodes = self._graph.nodes
        constant, terms = flattened(nodes, position)
        if constant >= 0 and all(
            factor > 0 and nodes[term].op == "power" for term, factor in terms.items()
        ):
            return True
        form = expand(self._graph, self._degree, position)
        centred = form.constant >= 0 and not any(form.linear.values())
        return centred and bool(_quadratic_shape(form) & CONVEX)


def _quadratic_shape(polynomial: Polynomial) -> int:
    if not polynomial.weights.any():
        return AFFINE
    used, rows = np.unique(polynomial.rows, return_inverse=True)
    if len(used) > _LARGEST_EIGENPROBLEM:
        return 0
    matrix = np.zeros((len(used), len(used)))
    matrix[rows, np.searchsorted(used, polynomial.columns)] = polynomial.weights
    # A unit diagonal keeps a small negative curvature from hiding behind a large positive one.
    size = np.sqrt(np.abs(np.diag(matrix)))
    if matrix[size == 0].any():
        return 0
    size[size == 0] = 1.0
    eigenvalues = np.linalg.eigvalsh(matrix / np.outer(size, size))
    rounding = tolerances.ROUNDING * len(used) * np.abs(eigenvalues).max()
    return CONVEX * bool(eigenvalues[0] >= -rounding) | CONCAVE * bool(eigenvalues[-1] <= rounding)
