"""Adds the user's limits on objectives to a problem, as constraints."""

from dataclasses import replace

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.graph.nodes import Graph
from pyomo_mos.problem.problem import Problem


def cap_name(objective: str) -> str:
    return f"the limit on {objective}"


def with_caps(problem: Problem, caps: Floats) -> Problem:
    """With a last row for each finite cap on a minimised objective."""
    capped = np.flatnonzero(np.isfinite(caps)).tolist()
    if not capped:
        return problem
    graph, rows, absent = problem.graph, problem.constraints, np.full(len(capped), np.nan)
    return replace(
        problem,
        graph=Graph(
            graph.nodes, graph.depths, [*graph.outputs, *(graph.outputs[k] for k in capped)]
        ),
        constraints=replace(
            rows,
            names=rows.names + tuple(cap_name(problem.objectives.names[k]) for k in capped),
            lower=np.r_[rows.lower, np.full(len(capped), -np.inf)],
            upper=np.r_[rows.upper, caps[capped]],
            scaling_factors=np.r_[rows.scaling_factors, absent],
        ),
    )
