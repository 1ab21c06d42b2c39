"""Cuts given values of the integer variables off a problem (Balas and Jeroslow, 1972)."""

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.graph.builder import GraphBuilder
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.caps import Row, with_rows

_WIDEST = 1000  # values of a variable; a solver's tolerance must not add up to a whole one


def can_exclude(problem: Problem, x: Floats) -> bool:
    """One row does it if every integer variable is at a bound."""
    variables = problem.variables
    is_at_bound = (x == variables.lower) | (x == variables.upper)
    return bool((is_at_bound & (np.abs(x) <= _WIDEST))[variables.integer].all())


def without_slices(problem: Problem, excluded: Floats) -> Problem:
    """At the same scale. Each row has the integers' values, of which one must move."""
    variables, build = problem.variables, GraphBuilder(problem.graph.nodes)
    columns = np.flatnonzero(variables.integer)
    inputs = [build.add("input", (), j) for j in columns.tolist()]
    signs = np.where(excluded == variables.lower[columns], 1.0, -1.0)
    rows = [
        Row(
            f"the cut {k}",
            build.node(build.sum(zip(row.tolist(), inputs, strict=True))),
            1 + row @ values,
            np.inf,
        )
        for k, (row, values) in enumerate(zip(signs, excluded, strict=True))
    ]
    return with_rows(problem.with_bounds(variables.lower, variables.upper), rows, build.nodes)
