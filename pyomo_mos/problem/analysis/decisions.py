"""Which variables can be chosen freely, so that the equations determine the rest."""

import numpy as np

from pyomo_mos.arrays import Flags
from pyomo_mos.problem.problem import Problem


def decision_variables(problem: Problem) -> Flags:
    """Those left over by a maximum matching of equations to variables (Pothen and Fan, 1990).

    Of the many choices, it prefers bounded variables that are in unusually many equations or
    unusually few, as a temperature or a feed is.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_bipartite_matching

    variables, size = problem.variables, problem.variable_count
    is_free = variables.lower < variables.upper
    rows, columns = _incidence(problem)
    rows, columns = rows[is_free[columns]], columns[is_free[columns]]
    table = csr_array((np.ones(len(rows)), (rows, columns)), (problem.equation_count, size))
    solved_for = maximum_bipartite_matching(table, "column")
    uses = np.bincount(columns, minlength=size).clip(1)
    merit = np.abs(np.log(uses / np.median(uses)))
    merit += np.isfinite(variables.upper - variables.lower) * (1 + merit.max())

    is_decision = np.zeros(size, dtype=bool)
    for spare in np.setdiff1d(np.flatnonzero(is_free), solved_for).tolist():
        # A variable can take over any of its equations, and so free the one that it determined.
        kept = (solved_for[rows] >= 0) & ~is_decision[columns]
        arcs = csr_array(
            (np.ones(kept.sum()), (columns[kept], solved_for[rows[kept]])), (size, size)
        )
        reached, before = breadth_first_order(arcs, spare)
        freed = reached[merit[reached].argmax()]
        is_decision[freed] = True
        equation_of = dict(zip(solved_for.tolist(), range(len(solved_for)), strict=True))
        while freed != spare:
            solved_for[equation_of[freed]], freed = before[freed], before[freed]
    return is_decision


def _incidence(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of an equation and a variable in it."""
    inside: list[frozenset[int]] = []
    for op, args, data in problem.graph.nodes:
        own = frozenset([data] if op == "input" else [])
        inside.append(inside[args[0]] if len(args) == 1 else own.union(*(inside[k] for k in args)))
    limits, bodies = problem.constraints, problem.graph.outputs[problem.objective_count :]
    equations = np.flatnonzero(limits.lower == limits.upper).tolist()
    pairs = [(row, column) for row, k in enumerate(equations) for column in inside[bodies[k]]]
    rows, columns = np.array(pairs, dtype=np.int32).reshape(-1, 2).T
    return rows, columns
