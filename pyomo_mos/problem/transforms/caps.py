"""Adds rows to a problem, such as the user's limits on its objectives."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.graph.builder import GraphBuilder
from pyomo_mos.problem.graph.nodes import Graph, Node
from pyomo_mos.problem.problem import Problem


class Row(NamedTuple):
    """A constraint on the value of one node."""

    name: str
    node: int
    lower: float
    upper: float


def cap_name(objective: str) -> str:
    return f"the limit on {objective}"


def with_caps(problem: Problem, caps: Floats) -> Problem:
    """With a last row for each finite cap on a minimised objective."""
    triples = zip(problem.objectives.names, problem.graph.outputs, caps, strict=False)
    rows = [Row(cap_name(name), node, -np.inf, cap) for name, node, cap in triples if cap < np.inf]
    return with_rows(problem, rows)


def with_limits(problem: Problem, limits: Floats) -> Problem:
    """At the same scale, with a row w·f ≤ b on the minimised objectives for each (w, b)."""
    build, nodes, rows = GraphBuilder(problem.graph.nodes), problem.graph.outputs, []
    for *weights, cap in limits.tolist():
        terms = [(weight, node) for weight, node in zip(weights, nodes, strict=False) if weight]
        name = problem.objectives.names[int(np.abs(weights).argmax())]
        rows.append(Row(cap_name(name), build.node(build.sum(terms)), -np.inf, cap))
    same = problem.with_bounds(problem.variables.lower, problem.variables.upper)
    return with_rows(same, rows, build.nodes)


def with_rows(problem: Problem, rows: Sequence[Row], nodes: Sequence[Node] = ()) -> Problem:
    """`nodes` are the graph's own followed by new ones, if the rows need any."""
    if not rows:
        return problem
    graph, old = problem.graph, problem.constraints
    names, positions, lower, upper = zip(*rows, strict=True)
    outputs = [*graph.outputs, *positions]
    is_extended = len(nodes) > len(graph.nodes)
    return replace(
        problem,
        graph=Graph.pruned(nodes, outputs)
        if is_extended
        else Graph(graph.nodes, graph.depths, outputs),
        constraints=replace(
            old,
            names=old.names + names,
            lower=np.r_[old.lower, lower],
            upper=np.r_[old.upper, upper],
            scaling_factors=np.r_[old.scaling_factors, np.full(len(rows), np.nan)],
        ),
    )
