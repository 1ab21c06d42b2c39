"""Gives some nodes a variable of their own, which suits a local solver.

abs and max get one above both branches (an epigraph), where a smaller value is never worse for any
objective or constraint. The optimum then lies on linear rows, and is found sooner and more exactly
than a smoothed one. A long sum inside a nonlinear term gets one that equals it, so that the Hessian
stays sparse.
"""

from dataclasses import replace

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.density import dense_arguments
from pyomo_mos.problem.analysis.monotonicity import DOWN, preferences, sides
from pyomo_mos.problem.graph.builder import GraphBuilder, Operand
from pyomo_mos.problem.graph.evaluation import evaluate
from pyomo_mos.problem.graph.nodes import Graph, Node
from pyomo_mos.problem.graph.rewriting import rewrite
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.sampling import sample

_SAMPLES = 32  # from which the usual size of an auxiliary variable is taken
_VARIABLES_PER_SUM = 10  # with more sums, as in a regression, their rows cost what the Hessian did


class Lifting:
    """A problem with auxiliary variables, and the maps to and from the original.

    `problem` has the original's variables and constraints first, then the added ones.
    """

    def __init__(self, original: Problem) -> None:
        self._original = self.problem = original
        kinks = _kinks(original)
        lifted_nodes = kinks + _long_sums(original, kinks)
        self._lifted_nodes = (
            Graph.pruned(original.graph.nodes, lifted_nodes) if lifted_nodes else None
        )
        if self._lifted_nodes:
            values = evaluate(
                self._lifted_nodes, sample(original, np.random.default_rng(0), _SAMPLES)
            )
            values = np.nan_to_num(values, posinf=0, neginf=0)
            self.problem = _lifted(original, lifted_nodes, len(kinks), values)

    def lift(self, designs: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        """Designs and their multipliers, a row each, in the terms of `problem`."""
        if self._lifted_nodes is None:
            return designs, multipliers
        heights = np.nan_to_num(evaluate(self._lifted_nodes, designs), posinf=0, neginf=0)
        size, zeros = self._original.variable_count, np.zeros(heights.shape)
        added = self.problem.constraint_count - self._original.constraint_count
        of_rows = np.zeros((len(designs), added))
        padded = [multipliers[:, :-size], of_rows, multipliers[:, -size:], zeros]
        return np.hstack([designs, heights]), np.hstack(padded)

    def restrict(self, designs: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        original = self._original
        size, rows = original.variable_count, original.objective_count + original.constraint_count
        of_bounds = multipliers[:, -self.problem.variable_count :][:, :size]
        return designs[:, :size], np.hstack([multipliers[:, :rows], of_bounds])


def _long_sums(problem: Problem, kinks: list[int]) -> list[int]:
    if problem.variable_count <= tolerances.MOST_FOR_DENSE_SQP:
        return []
    found = dense_arguments(problem.graph, set(kinks))
    return found if _VARIABLES_PER_SUM * len(found) <= problem.variable_count else []


def _kinks(problem: Problem) -> list[int]:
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


def _lifted(problem: Problem, nodes: list[int], kink_count: int, samples: Floats) -> Problem:
    """The first of the nodes are the kinks."""
    build, count = GraphBuilder(), len(nodes)
    number = {position: k for k, position in enumerate(nodes)}
    rows: list[Operand] = []
    owners: list[int] = []

    def rule(position: int, node: Node, operands: list[Operand]) -> Operand | None:
        if (k := number.get(position)) is None:
            return None
        variable = build.add("input", (), problem.variable_count + k)
        if k < kink_count:
            branches = [(1.0, operands[0]), (1.0 if node.op == "max" else -1.0, operands[-1])]
        else:
            branches = [(1.0, build.copy(node, operands))]
        rows.extend(build.sum([branch, (-1.0, variable)]) for branch in branches)
        owners.extend([k] * len(branches))
        return variable

    new = rewrite(problem.graph.nodes, build, rule)

    # Loose bounds cut nothing off, and keep an auxiliary variable without cost from drifting.
    least, greatest = problem.ranges[:, nodes]
    usual = np.abs(samples).mean(axis=0)
    usual[usual == 0] = 1.0
    lower, upper, is_sum = least - usual, greatest + usual, np.arange(count) >= kink_count
    # A sum keeps its sign, which may guard a root or a quotient.
    lower = np.where(is_sum & (least >= 0), least / 2, lower)
    upper = np.where(is_sum & (greatest <= 0), greatest / 2, upper)
    variables, constraints = problem.variables, problem.constraints
    return Problem(
        build.graph([new[output] for output in problem.graph.outputs] + rows),
        replace(
            variables,
            names=variables.names + ("auxiliary",) * count,
            lower=np.r_[variables.lower, lower],
            upper=np.r_[variables.upper, upper],
            integer=np.r_[variables.integer, np.zeros(count, dtype=bool)],
            initial=np.r_[variables.initial, samples.mean(axis=0)],
            scaling_factors=np.r_[1 / problem.variable_scale, 1 / usual],
            shown=np.r_[variables.shown, np.zeros(count, dtype=bool)],
        ),
        problem.objectives,
        replace(
            constraints,
            names=constraints.names + ("auxiliary",) * len(rows),
            lower=np.r_[constraints.lower, np.where(is_sum[owners], 0.0, -np.inf)],
            upper=np.r_[constraints.upper, np.zeros(len(rows))],
            scaling_factors=np.r_[problem.constraint_scale, 1 / usual[owners]],
        ),
    )
