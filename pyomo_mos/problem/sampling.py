"""Seeded designs spread over a problem's box."""

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.problem import Problem


def sample(problem: Problem, rng: np.random.Generator, count: int, reach: float = 1.0) -> Floats:
    """A Latin hypercube over `problem.box`, widened `reach` times where the bounds allow."""
    # scipy.stats.qmc takes longer to import than a small front takes to solve.
    strata = rng.permuted(np.tile(np.arange(count), (problem.variable_count, 1)), axis=1).T
    unit = (strata + rng.random(strata.shape)) / count
    low, high = problem.box
    margin = (reach - 1) * (high - low) / 2
    low = np.maximum(low - margin, problem.variables.lower)
    high = np.minimum(high + margin, problem.variables.upper)
    points = low + unit * (high - low)
    return np.where(problem.variables.integer, np.round(points), points)
