"""Replaces abs and max by a variable above both branches, wherever that is exact.

It is exact where a smaller value is never worse for any objective or constraint. The optimum then
lies on linear rows, which a local solver finds sooner and more exactly than a smoothed one.
"""

from dataclasses import replace

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.analysis.monotonicity import DOWN, preferences, sides
from pyomo_mos.problem.graph.builder import GraphBuilder, Operand
from pyomo_mos.problem.graph.evaluation import evaluate
from pyomo_mos.problem.graph.nodes import Graph, Node
from pyomo_mos.problem.graph.rewriting import rewrite
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.sampling import sample

_SAMPLES = 32  # from which the usual size of an auxiliary variable is taken


class Epigraph:
    """The epigraph reformulation of a problem, and the maps between the two.

    `problem` has the original's variables and constraints first, then the added ones.
    """

    def __init__(self, original: Problem) -> None:
        self._original = self.problem = original
        lifted_nodes = _liftable_nodes(original)
        self._lifted_nodes = (
            Graph.pruned(original.graph.nodes, lifted_nodes) if lifted_nodes else None
        )
        if self._lifted_nodes:
            values = evaluate(
                self._lifted_nodes, sample(original, np.random.default_rng(0), _SAMPLES)
            )
            self.problem = _lifted(
                original, lifted_nodes, np.nan_to_num(values, posinf=0, neginf=0)
            )

    def lift(self, designs: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        """Designs and their multipliers, a row each, in the terms of `problem`."""
        if self._lifted_nodes is None:
            return designs, multipliers
        heights = np.nan_to_num(evaluate(self._lifted_nodes, designs), posinf=0, neginf=0)
        size, zeros = self._original.variable_count, np.zeros(heights.shape)
        padded = [multipliers[:, :-size], zeros, zeros, multipliers[:, -size:], zeros]
        return np.hstack([designs, heights]), np.hstack(padded)

    def restrict(self, designs: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        original = self._original
        size, rows = original.variable_count, original.objective_count + original.constraint_count
        of_bounds = multipliers[:, -self.problem.variable_count :][:, :size]
        return designs[:, :size], np.hstack([multipliers[:, :rows], of_bounds])


def _liftable_nodes(problem: Problem) -> list[int]:
    graph = problem.graph
    if not graph.ops & {"abs", "max"}:
        return []
    least, greatest = problem.ranges.tolist()
    limits = problem.constraints
    of_outputs = np.r_[np.full(problem.objective_count, DOWN), sides(limits.lower, limits.upper)]
    outputs = np.array(graph.outputs, dtype=np.intp)
    wanted = preferences(graph, problem.ranges, outputs, of_outputs, through_roots=False)
    return [
        position
        for position, (op, args, _) in enumerate(graph.nodes)
        if wanted[position] == DOWN
        and (op == "max" or (op == "abs" and least[args[0]] < 0 < greatest[args[0]]))
    ]


def _lifted(problem: Problem, lifted_nodes: list[int], samples: Floats) -> Problem:
    build, count = GraphBuilder(), len(lifted_nodes)
    column = {position: problem.variable_count + k for k, position in enumerate(lifted_nodes)}
    rows: list[Operand] = []

    def rule(position: int, node: Node, operands: list[Operand]) -> Operand | None:
        if position not in column:
            return None
        variable = build.add("input", (), column[position])
        branches = [(1.0, operands[0]), (1.0 if node.op == "max" else -1.0, operands[-1])]
        rows.extend(build.sum([branch, (-1.0, variable)]) for branch in branches)
        return variable

    new = rewrite(problem.graph.nodes, build, rule)

    # Loose bounds cut nothing off, and keep an auxiliary variable without cost from drifting.
    least, greatest = problem.ranges[:, lifted_nodes]
    usual = np.abs(samples).mean(axis=0)
    usual[usual == 0] = 1.0
    variables, constraints = problem.variables, problem.constraints
    return Problem(
        build.graph([new[output] for output in problem.graph.outputs] + rows),
        replace(
            variables,
            names=variables.names + ("epigraph",) * count,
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
            names=constraints.names + ("epigraph",) * 2 * count,
            lower=np.r_[constraints.lower, np.full(2 * count, -np.inf)],
            upper=np.r_[constraints.upper, np.zeros(2 * count)],
            scaling_factors=np.r_[problem.constraint_scale, np.repeat(1 / usual, 2)],
        ),
    )
