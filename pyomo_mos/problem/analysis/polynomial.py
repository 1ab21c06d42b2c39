"""The linear and quadratic parts of a node, as coefficients."""

import heapq
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.graph.addition import Addition, added
from pyomo_mos.problem.graph.nodes import Graph, Node

Factors = dict[int, float]


class Polynomial(NamedTuple):
    """A node multiplied out as far as degree two.

    It is constant + Σ linear[i]·x[i] + Σ weights·x[rows]·x[columns] + Σ rest[node]·node. The
    quadratic triplets are those of a symmetric matrix, each entry once.
    """

    constant: float
    linear: Factors
    rows: Indices
    columns: Indices
    weights: Floats
    rest: Factors


def degrees(graph: Graph) -> list[float]:
    """Each node's polynomial degree; infinite where it is no polynomial."""
    found = np.empty(len(graph.nodes))
    with np.errstate(all="ignore"):
        for op, span, args, data in graph.stages:
            if op == "sum":
                found[span] = np.maximum.reduceat(found[args], data[2])
            elif op == "mul":
                found[span] = found[args].sum(axis=0)
            elif op == "power":
                found[span] = np.where((data > 0) & (data % 1 == 0), found[args[0]] * data, np.inf)
            else:
                found[span] = {"input": 1, "const": 0}.get(op, math.inf)
    return found.tolist()


def flattened(nodes: Sequence[Node], root: int, plus: Addition = added) -> tuple[float, Factors]:
    """`root` as a constant plus multiples of nodes, none of them a sum."""
    constant = 0.0
    terms = {root: 1.0}
    # Later nodes first, so that a shared sum is opened once, with its whole factor.
    sums = [-root] if nodes[root].op in ("sum", "const") else []
    while sums:
        position = -heapq.heappop(sums)
        factor, (op, args, data) = terms.pop(position), nodes[position]
        if op == "const":
            constant += data
            continue
        constant = plus(constant, factor * data[0])
        for arg, coefficient in zip(args, data[1], strict=True):
            if arg in terms:
                terms[arg] = plus(terms[arg], factor * coefficient)
                continue
            if nodes[arg].op == "sum":
                heapq.heappush(sums, -arg)
            terms[arg] = factor * coefficient
    return constant, terms


def expand(graph: Graph, degree: Sequence[float], root: int) -> Polynomial:
    """`root` multiplied out as far as degree two; `degree` comes from `degrees`."""
    nodes = graph.nodes
    constant, terms = flattened(nodes, root)
    linear: Factors = {}
    rest: Factors = {}
    products: list[tuple[float, Factors, Factors]] = []
    affine: dict[int, tuple[float, Factors]] = {}

    def affine_form(position: int) -> tuple[float, Factors]:
        if position not in affine:
            offset, parts = flattened(nodes, position)
            affine[position] = offset, {nodes[part].data: c for part, c in parts.items()}
        return affine[position]

    def add_linear(factor: float, coefficients: Factors) -> None:
        for index, coefficient in coefficients.items():
            if factor:
                linear[index] = added(linear.get(index, 0.0), factor * coefficient)

    for position, factor in terms.items():
        op, args, data = nodes[position]
        if op == "input":
            if factor:
                linear[data] = linear.get(data, 0.0) + factor
        elif degree[position] == 2:
            (a, left), (b, right) = affine_form(args[0]), affine_form(args[-1])
            constant += factor * a * b
            add_linear(factor * a, right)
            add_linear(factor * b, left)
            products.append((factor, left, right))
        else:
            rest[position] = factor
    return Polynomial(constant, linear, *_symmetric_triplets(products), rest)


def _symmetric_triplets(
    products: list[tuple[float, Factors, Factors]],
) -> tuple[Indices, Indices, Floats]:
    if not products:
        return np.empty(0, dtype=np.intp), np.empty(0, dtype=np.intp), np.empty(0)
    from scipy import sparse

    factors, lefts, rights = zip(*products, strict=True)
    width = 1 + max(max(terms) for terms in lefts + rights)

    def stacked(forms: Sequence[Factors]) -> Any:
        ends = np.cumsum([0] + [len(terms) for terms in forms])
        values = [value for terms in forms for value in terms.values()]
        indices = [index for terms in forms for index in terms]
        return sparse.csr_array((values, indices, ends), shape=(len(forms), width))

    left, right = sparse.diags_array(np.array(factors) / 2) @ stacked(lefts), stacked(rights)
    matrix, sizes = left.T @ right, abs(left).T @ abs(right)
    matrix, sizes = matrix + matrix.T, sizes + sizes.T
    # Terms that cancel leave a residue, which is no coefficient.
    entries = matrix.multiply(abs(matrix) > tolerances.ROUNDING * sizes).tocoo()
    return entries.row.astype(np.intp), entries.col.astype(np.intp), entries.data
