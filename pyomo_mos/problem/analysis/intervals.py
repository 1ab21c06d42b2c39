"""Bounds on every node of a graph over a box of its inputs."""

from collections.abc import Mapping

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.problem.graph.nodes import Graph
from pyomo_mos.problem.graph.operators import OPERATORS

_EVERYTHING = np.array([[-np.inf], [np.inf]])


def intervals(
    graph: Graph,
    lower: Floats,
    upper: Floats,
    within: Mapping[int, tuple[float, float]] | None = None,
) -> Floats:
    """Rows (least, greatest), a column a node, enclosing its values wherever it is defined.

    `within` has ranges to which some nodes are known to keep.
    """
    found = np.empty((2, len(graph.nodes)))
    with np.errstate(all="ignore"):
        for op, span, args, data in graph.stages:
            if op == "input":
                ends = np.array([lower[data], upper[data]])
            elif op == "const":
                ends = np.array([data, data])
            elif op == "sum":
                constants, coefficients, starts = data
                terms = found.take(args, axis=1) * coefficients
                terms = np.where(coefficients < 0, terms[::-1], terms)
                ends = np.add.reduceat(terms, starts, axis=1) + constants
            else:
                ends = _enclose(op, data, [found[:, row] for row in args])
            found[:, span] = np.where(np.isnan(ends), _EVERYTHING, ends)
            for node, known in (within or {}).items():
                if span.start <= node < span.stop:
                    found[:, node] = found[:, node].clip(*known)
    return found


def _enclose(op: str, data: Floats, args: list[Floats]) -> Floats:
    if op == "external":
        return _EVERYTHING
    operator = OPERATORS[op]
    if operator.is_rising:
        return operator.evaluate(np.clip(args[0], *operator.domain))
    if op in ("abs", "cosh"):
        return operator.evaluate(_magnitude(args[0]))
    if op == "power":
        return _power(args[0], data)
    if op == "mul":
        return _product(*args)
    if op == "div":
        return _product(args[0], _power(args[1], np.array(-1.0)))
    if op == "max":
        return np.maximum(*args)
    if op == "if":
        return _hull(np.concatenate(args[1:]))
    if op == "pow":
        ends = np.exp(_product(np.log(np.maximum(args[0], 0.0)), args[1]))
        return np.where(args[0][0] >= 0, ends, np.nan)
    return np.array(operator.image)[:, None]


def argument_ranges(op: str, data: Floats, result: Floats, args: list[Floats]) -> list[Floats]:
    """The ranges to which a stage's `result` confines its arguments; NaN or none if unknown."""
    if inverse := OPERATORS[op].inverse:
        return [inverse(result)]
    if op == "abs":
        return [_signed(result.clip(0), args[0])]
    if op == "power":
        size = np.sort(_magnitude(result) ** (1 / data), axis=0)
        return [np.where(data % 1 == 0, _signed(size, args[0]), size)]
    if op == "mul":
        return [_quotient(result, args[1]), _quotient(result, args[0])]
    if op == "div":
        return [_product(result, args[1]), _quotient(args[0], result)]
    if op == "max":
        return [np.array([np.full(result.shape[1], -np.inf), result[1]])] * 2
    return []


def always_defined(graph: Graph, ranges: Floats) -> Flags:
    """For each node, whether it surely has a value all over the box that `ranges` enclose."""
    found = np.ones(len(graph.nodes), dtype=bool)
    for op, span, args, data in graph.stages:
        if op == "sum":
            found[span] = np.logical_and.reduceat(found[args], data[2])
        elif op == "external":
            found[span] = False
        elif args.size:
            least, greatest = ranges[:, args[-1 if op == "div" else 0]]
            if op == "power":
                safe = (least > 0) | ((data > 0) & ((least == 0) | (data % 1 == 0)))
            elif op == "div":
                safe = (least > 0) | (greatest < 0)
            elif OPERATORS[op].has_pole:
                low, high = OPERATORS[op].domain
                safe = (
                    OPERATORS[op].is_restricted
                    & (least > low)
                    & ((greatest < high) | (high == np.inf))
                )
            else:
                safe = (least >= OPERATORS[op].domain[0]) & (greatest <= OPERATORS[op].domain[1])
            found[span] = safe & found[args].all(axis=0)
    return found


def _signed(size: Floats, known: Floats) -> Floats:
    """The range of a value whose magnitude is within `size`, and which lies within `known`."""
    return np.where(known[0] >= 0, size, np.where(known[1] <= 0, -size[::-1], [-size[1], size[1]]))


def _quotient(top: Floats, bottom: Floats) -> Floats:
    apart = (bottom[0] > 0) | (bottom[1] < 0)
    return np.where(apart, _product(top, 1 / bottom), np.nan)


def _hull(values: Floats) -> Floats:
    return np.array([values.min(axis=0), values.max(axis=0)])


def _magnitude(ends: Floats) -> Floats:
    least = np.maximum(0.0, np.maximum(ends[0], -ends[1]))
    return np.array([least + 0.0, np.abs(ends).max(axis=0)])


def _product(left: Floats, right: Floats) -> Floats:
    corners = np.concatenate([left * right, left * right[::-1]])
    return _hull(np.where(np.isnan(corners), 0.0, corners))


def _power(base: Floats, exponent: Floats) -> Floats:
    odd = exponent % 2 == 1
    base = np.where(exponent % 2 == 0, _magnitude(base), np.where(odd, base, np.maximum(base, 0.0)))
    has_pole = odd & (exponent < 0) & (base[0] < 0) & (base[1] >= 0)
    return np.where(has_pole, _EVERYTHING, _hull((base + 0.0) ** exponent))
