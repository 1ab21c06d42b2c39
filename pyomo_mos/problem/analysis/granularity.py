"""The step between an objective's possible values, read from its algebra."""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.polynomial import flattened
from pyomo_mos.problem.graph.operators import OPERATORS
from pyomo_mos.problem.problem import Problem

Step = Fraction | None  # every value is a whole multiple of it; None if nothing is known

_MOST_STEPS = 2e10  # in one term; beyond it no solver tells neighbouring values apart
_MOST_PASSES = 20  # each lets one more level of totals inherit a step
_HIGHEST_POWER = 64  # beyond it a step's fraction grows without use
_LARGEST_DENOMINATOR = 100_000  # of a fraction that a user would write, such as 1/3 or 1/8760


def granularities(problem: Problem) -> Floats:
    """For each objective, a number of which all its values are whole multiples, or else 0."""
    if "granularities" not in problem.memo:
        problem.memo["granularities"] = _granularities(problem)
    return problem.memo["granularities"].copy()


def _granularities(problem: Problem) -> Floats:
    inputs: list[Step] = [Fraction(1) if whole else None for whole in problem.variables.integer]
    outputs = problem.graph.outputs[: problem.objective_count]
    for _ in range(_MOST_PASSES):
        steps = _node_steps(problem, inputs)
        if all(steps[k] is not None for k in outputs) or not _define(problem, steps, inputs):
            break
    # A constant objective is zero, which is a multiple of anything.
    return np.array([0.0 if steps[k] is None else float(steps[k] or 1) for k in outputs])


def node_steps(problem: Problem) -> list[Step]:
    """Of every node, from the integer variables alone."""
    return _node_steps(problem, [Fraction(1) if n else None for n in problem.variables.integer])


def common_step(steps: Floats) -> float:
    """The granularity of values that each have one of these."""
    found = _of_sum(0.0, [(step, Fraction(1)) for step in np.unique(steps).tolist()])
    return float(found or 0) if steps.all() else 0.0


def _node_steps(problem: Problem, inputs: list[Step]) -> list[Step]:
    steps: list[Step] = []
    for op, args, data in problem.graph.nodes:
        known = [step for arg in args if (step := steps[arg]) is not None]
        step = None
        if op == "input":
            step = inputs[data]
        elif op == "const":
            step = _of_sum(data, [])
        elif op in OPERATORS and OPERATORS[op].is_whole:
            step = Fraction(1)
        elif len(known) < len(args):
            pass
        elif op == "sum":
            step = _of_sum(data[0], zip(data[1], known, strict=True))
        elif op == "mul":
            step = known[0] * known[1]
        elif op == "power" and 0 < data <= _HIGHEST_POWER and data.is_integer():
            step = known[0] ** int(data)
        elif op in ("abs", "max", "if"):
            step = _of_sum(0.0, [(1.0, branch) for branch in known[-2:]])
        steps.append(step)
    return steps


def _define(problem: Problem, steps: list[Step], inputs: list[Step]) -> bool:
    """Give a step to each continuous variable that an equation defines; say whether any got one."""
    nodes, limits = problem.graph.nodes, problem.constraints
    before = inputs.count(None)
    for row in np.flatnonzero(limits.lower == limits.upper).tolist():
        constant, terms = flattened(nodes, problem.graph.outputs[problem.objective_count + row])
        unknown = [k for k in terms if steps[k] is None]
        if len(unknown) == 1 and nodes[unknown[0]].op == "input" and terms[unknown[0]]:
            known = [(c, step) for k, c in terms.items() if (step := steps[k]) is not None]
            rest = _of_sum(limits.lower[row] - constant, known)
            if rest is not None:
                inputs[nodes[unknown[0]].data] = rest / _fraction(terms[unknown[0]])
    return inputs.count(None) < before


def _of_sum(constant: float, terms: Iterable[tuple[float, Fraction]]) -> Step:
    parts = [*terms, (constant, Fraction(1))]
    if not all(math.isfinite(factor) for factor, _ in parts):
        return None
    sizes = [_fraction(factor) * step for factor, step in parts]
    step = Fraction(
        math.gcd(*(size.numerator for size in sizes)),
        math.lcm(*(size.denominator for size in sizes)),
    )
    return step if max(sizes) <= Fraction(_MOST_STEPS) * step else None


def _fraction(number: float) -> Fraction:
    """The size of the decimal or simple fraction that a float was meant to be."""
    size = abs(float(number))
    if not size.is_integer():
        for meant in (
            Fraction(f"{size:.12g}"),
            Fraction(size).limit_denominator(_LARGEST_DENOMINATOR),
        ):
            if abs(meant - size) <= 2 * tolerances.ROUNDING * size:
                return meant
    return Fraction(size)
