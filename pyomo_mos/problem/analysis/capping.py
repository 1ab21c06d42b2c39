"""Finds the constraints that cap an objective, as a loop over caps may leave one in the model."""

from collections.abc import Iterator

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem

_SAME = 1e-9  # of two ratios of coefficients
_NEARLY = 0.999  # of a term; a cap a whole term away left room for it


def binding_caps(problem: Problem, values: Floats) -> Iterator[tuple[int, str, float]]:
    """Each such row that a front with these user's `values` reaches; its objective; the cap."""
    terms, limits, objectives = problem.terms, problem.constraints, problem.objectives
    lengths, worst = terms.row_sums(np.ones(len(terms.rows))), objectives.from_user(values).max(0)
    for k, name in enumerate(objectives.names):
        own = problem.objective_terms.take(problem.objective_terms.rows == k)
        factors = np.zeros(len(problem.graph.nodes))
        factors[own.nodes] = own.factors
        alike = terms.take(lengths[terms.rows] == len(own.nodes))
        ratios = factors[alike.nodes] / alike.factors
        mean = alike.row_sums(ratios) / max(len(own.nodes), 1)
        is_multiple = alike.row_maxima(np.abs(ratios - mean[alike.rows])) < _SAME * np.abs(mean)
        for row in np.flatnonzero(is_multiple).tolist():
            limit = (limits.upper if mean[row] > 0 else limits.lower)[row]
            cap = (limit - terms.constants[row]) * mean[row] + own.constants[k]
            # An integer design may stop short of a cap, by up to one of its terms.
            is_whole = (own.columns >= 0) & problem.variables.integer[own.columns]
            reach = tolerances.ACTIVE * max(np.ptp(values[:, k]), abs(worst[k]))
            if cap - worst[k] <= reach + np.abs(own.factors[is_whole]).max(initial=0.0) * _NEARLY:
                yield row, name, float(objectives.signs[k] * cap + objectives.offsets[k])
