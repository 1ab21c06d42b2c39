"""Replaces abs and max by a variable above both branches, wherever that is exact.

It is exact where a smaller value is never worse for any objective or constraint. The optimum then
lies on linear rows, which a local solver finds sooner and more exactly than a rounded kink.
"""

from dataclasses import replace

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.builder import GraphBuilder, Operand
from pyomo_mos.problem.evaluate import evaluate
from pyomo_mos.problem.graph import Graph, Node
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.sampling import sample

# Bit flags: which way the objectives and constraints may want a node to move.
_DOWN, _UP = 1, 2
_BOTH = _DOWN | _UP
_MIRRORED = {0: 0, _DOWN: _UP, _UP: _DOWN, _BOTH: _BOTH}


class Epigraph:
    """`problem` has the original's variables and constraints first, then the added ones."""

    def __init__(self, original: Problem) -> None:
        self._original = self.problem = original
        kinks = _pressed_down_kinks(original)
        self._kinks = Graph.pruned(original.graph.nodes, kinks) if kinks else None
        if self._kinks:
            values = evaluate(self._kinks, sample(original, np.random.default_rng(0), 32))
            self.problem = _lifted(original, kinks, np.nan_to_num(values, posinf=0, neginf=0))

    def lift(self, designs: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        """Designs and their multipliers, a row each, in the terms of `problem`."""
        if self._kinks is None:
            return designs, multipliers
        heights = np.nan_to_num(evaluate(self._kinks, designs), posinf=0, neginf=0)
        size, zeros = self._original.variable_count, np.zeros(heights.shape)
        padded = [multipliers[:, :-size], zeros, zeros, multipliers[:, -size:], zeros]
        return np.hstack([designs, heights]), np.hstack(padded)

    def restrict(self, designs: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        original = self._original
        size, rows = original.variable_count, original.objective_count + original.constraint_count
        of_bounds = multipliers[:, -self.problem.variable_count :][:, :size]
        return designs[:, :size], np.hstack([multipliers[:, :rows], of_bounds])


def _pressed_down_kinks(problem: Problem) -> list[int]:
    graph = problem.graph
    if not graph.ops & {"abs", "max"}:
        return []
    least, greatest = problem.ranges.tolist()
    lower, upper = problem.constraints.lower, problem.constraints.upper
    sides = (_DOWN * np.isfinite(upper) | _UP * np.isfinite(lower)).tolist()
    wishes = [0] * len(graph.nodes)
    for output, wish in zip(graph.outputs, [_DOWN] * problem.objective_count + sides, strict=True):
        wishes[output] |= wish
    for position in reversed(range(len(graph.nodes))):
        node, wish = graph.nodes[position], wishes[position]
        signs = [1 if least[arg] >= 0 else -1 if greatest[arg] <= 0 else 0 for arg in node.args]
        for arg, slope in zip(node.args, _slopes(node, signs), strict=True):
            wishes[arg] |= wish if slope > 0 else _MIRRORED[wish] if slope < 0 else _BOTH
    return [
        position
        for position, (op, args, _) in enumerate(graph.nodes)
        if wishes[position] == _DOWN
        and (op == "max" or (op == "abs" and least[args[0]] < 0 < greatest[args[0]]))
    ]


def _slopes(node: Node, signs: list[int]) -> list[int]:
    """The sign of the node's slope in each argument; 0 if unknown, or infinite as a root's."""
    if node.op == "sum":
        return [1 if factor > 0 else -1 for factor in node.data[1]]
    if node.op in ("max", "exp"):
        return [1] * len(signs)
    if node.op == "mul":
        return signs[::-1]
    if node.op == "div":
        return [signs[1], 0]
    if node.op == "power" and node.data >= 2 and node.data.is_integer() and signs[0] > 0:
        return [1]
    return [0] * len(signs)


def _lifted(problem: Problem, kinks: list[int], samples: Floats) -> Problem:
    build, count = GraphBuilder(), len(kinks)
    column = {position: problem.variable_count + k for k, position in enumerate(kinks)}
    new: list[Operand] = []
    rows: list[Operand] = []
    for position, (op, args, data) in enumerate(problem.graph.nodes):
        operands = [new[arg] for arg in args]
        if position in column:
            new.append(build.add("input", (), column[position]))
            branches = [(1.0, operands[0]), (1.0 if op == "max" else -1.0, operands[-1])]
            rows += [build.sum([branch, (-1.0, new[-1])]) for branch in branches]
        else:
            new.append(build.add(op, tuple(map(build.node, operands)), data))

    # Loose bounds cut nothing off, and stop a helper that no weight presses down from drifting.
    least, greatest = problem.ranges[:, kinks]
    usual = np.abs(samples).mean(axis=0)
    usual[usual == 0] = 1.0
    variables, constraints = problem.variables, problem.constraints
    return Problem(
        build.graph([new[output] for output in problem.graph.outputs] + rows),
        replace(
            variables,
            names=variables.names + ("kink",) * count,
            lower=np.r_[variables.lower, least - usual],
            upper=np.r_[variables.upper, greatest + usual],
            integer=np.r_[variables.integer, np.zeros(count, dtype=bool)],
            initial=np.r_[variables.initial, samples.mean(axis=0)],
            scaling_factors=np.r_[1 / problem.variable_scale, 1 / usual],
            shown=np.r_[variables.shown, np.zeros(count, dtype=bool)],
        ),
        problem.objectives,
        replace(
            constraints,
            names=constraints.names + ("kink",) * 2 * count,
            lower=np.r_[constraints.lower, np.full(2 * count, -np.inf)],
            upper=np.r_[constraints.upper, np.zeros(2 * count)],
            scaling_factors=np.r_[problem.constraint_scale, np.repeat(1 / usual, 2)],
        ),
    )
