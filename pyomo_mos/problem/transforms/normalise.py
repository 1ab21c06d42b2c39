"""A problem in scaled units, with the constant factors taken out of its nonlinear terms.

Global solvers bound every intermediate term and have absolute tolerances on each. Couenne calls
65856000 / (3e7·b·h³) infeasible, and solves 2.1952 / (b·h³).
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.analysis.intervals import intervals
from pyomo_mos.problem.analysis.polynomial import flattened
from pyomo_mos.problem.graph.builder import GraphBuilder, Operand
from pyomo_mos.problem.graph.nodes import Graph
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.domains import with_domains

_NEAR_ONE = 8.0  # a sum whose largest coefficient is within this factor of 1 is left alone
_FAR_EXPONENT, _SATURATED = 5.0, 8.0
_EXTREME = 230.0  # the logarithm of the largest factor that is carried along

# A positive factor, and what it multiplies.
Scaled = tuple[float, Operand]


class Normalised(NamedTuple):
    """A problem in scaled units, and the `units` in which it gives the objectives."""

    problem: Problem
    units: Floats


def normalised(problem: Problem, graph: Graph | None = None, is_global: bool = True) -> Normalised:
    """`graph` may stand in for the problem's own. Its further inputs are not scaled.

    For a solver that `is_global`, exponentials are kept near 1, and domains become last rows.
    """
    graph, build = graph or problem.graph, GraphBuilder()
    scale, rows = problem.variable_scale, problem.constraint_scale
    sizes = [*scale.tolist(), 1.0]
    new: list[Scaled] = []
    # A further input is a smoothing width.
    ranges = intervals(graph, *np.c_[[problem.variables.lower, problem.variables.upper], [0, 1]])
    for op, args, data in graph.nodes:
        if op == "input":
            new.append((sizes[data], build.add(op, (), data)))
        elif op == "exp" and is_global and (shift := _shift(*ranges[:, args[0]])):
            new.append((math.exp(shift), build.apply(op, build.sum([new[args[0]]], -shift))))
        elif op == "tanh" and is_global and np.abs(ranges[:, args[0]]).max() > _SATURATED:
            new.append((1.0, _bounded_tanh(build, build.sum([new[args[0]]]))))
        else:
            new.append(_node(build, op, [new[arg] for arg in args], data))

    outputs, units = [], []
    for k, output in enumerate(graph.outputs):
        constant, terms = flattened(graph.nodes, output)
        parts = [(factor * new[node][0], new[node][1]) for node, factor in terms.items()]
        if k < problem.objective_count:
            units.append(unit := _unit([factor for factor, _ in parts]))
        else:
            unit = 1 / float(rows[k - problem.objective_count])
        outputs.append(build.sum([(c / unit, term) for c, term in parts], constant / unit))
    variables, limits = problem.variables, problem.constraints
    scaled = Problem(
        build.graph(outputs),
        replace(variables, lower=variables.lower / scale, upper=variables.upper / scale),
        problem.objectives,
        replace(limits, lower=limits.lower * rows, upper=limits.upper * rows),
    )
    return Normalised(with_domains(scaled) if is_global else scaled, np.array(units))


def _shift(least: float, greatest: float) -> float:
    """What to take off an exponent that stays far from zero, as in an Arrhenius rate."""
    nearest = float(np.clip(0.0, least, greatest))
    return nearest if _FAR_EXPONENT < abs(nearest) < _EXTREME else 0.0


def _bounded_tanh(build: GraphBuilder, a: Operand) -> Operand:
    """With no exponential above 1. Solvers write it with exp(2a), which overflows."""
    size = build.apply("abs", a)
    up, down, both = (
        build.apply("exp", build.sum([(of_a, a), (of_size, size)]))
        for of_a, of_size in ((1.0, -1.0), (-1.0, -1.0), (0.0, -2.0))
    )
    return build.divide(build.sum([(1.0, up), (-1.0, down)]), build.sum([(1.0, both)], 1.0))


def _node(build: GraphBuilder, op: str, args: list[Scaled], data: Any) -> Scaled:
    factors, operands = [factor for factor, _ in args], [operand for _, operand in args]
    if op == "const":
        return (abs(data), math.copysign(1.0, data)) if 0 < abs(data) < math.inf else (1.0, data)
    if op == "sum":
        coefficients = [c * factor for c, factor in zip(data[1], factors, strict=True)]
        is_multiple = len(args) == 1 and not data[0]
        unit = abs(coefficients[0]) if is_multiple else _unit([*coefficients, data[0]])
        terms = [(c / unit, operand) for c, operand in zip(coefficients, operands, strict=True)]
        return unit, build.sum(terms, data[0] / unit)
    if op == "max":
        unit = _unit(factors)
        return unit, build.apply(op, *(build.sum([(c / unit, arg)]) for c, arg in args))
    if op in ("log", "log10"):
        shift = (math.log if op == "log" else math.log10)(factors[0])
        return 1.0, build.sum([(1.0, build.apply(op, operands[0]))], shift)
    powers = {"mul": (1, 1), "div": (1, -1), "abs": (1,), "sqrt": (0.5,), "power": (data,)}.get(op)
    if powers and abs(np.log(factors) @ powers) < _EXTREME:
        return float(np.prod(np.power(factors, powers))), build.operation(op, operands, data)
    return 1.0, build.operation(op, [build.sum([arg]) for arg in args], data)


def _unit(coefficients: list[float]) -> float:
    largest = max(map(abs, coefficients), default=1.0)
    is_far = 0 < largest < math.inf and not 1 / _NEAR_ONE <= largest <= _NEAR_ONE
    return 2.0 ** round(math.log2(largest)) if is_far else 1.0
