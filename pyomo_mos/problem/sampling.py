"""Seeded designs spread over a problem's box."""

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.problem import Problem


def sample(problem: Problem, rng: np.random.Generator, count: int, reach: float = 1.0) -> Floats:
    """A Latin hypercube over `problem.box`, widened `reach` times where the bounds allow."""
    # scipy.stats.qmc loops over the variables in Python, which a large model cannot afford.
    strata = rng.permuted(np.tile(np.arange(count), (problem.variable_count, 1)), axis=1).T
    unit = (strata + rng.random(strata.shape)) / count
    low, high = problem.box
    margin = (reach - 1) * (high - low) / 2
    low = np.maximum(low - margin, problem.variables.lower)
    high = np.minimum(high + margin, problem.variables.upper)
    points = low + unit * (high - low)
    return np.where(problem.variables.integer, np.round(points), points)


def neighbours(problem: Problem, rng: np.random.Generator, x: Floats, most: int) -> Floats:
    """Designs with one integer a step up from x, one a step down, or both; `most` at random."""
    variables = problem.variables
    # A spare last column stands for "none".
    rising = np.append(np.flatnonzero(variables.integer & (x + 1 <= variables.upper)), len(x))
    falling = np.append(np.flatnonzero(variables.integer & (x - 1 >= variables.lower)), len(x))
    count = len(rising) * len(falling)
    moves = np.arange(count) if count <= most else rng.choice(count, most, replace=False)
    moved = np.tile(np.append(x, 0.0), (len(moves), 1))
    moved[np.arange(len(moves)), rising[moves // len(falling)]] += 1
    moved[np.arange(len(moves)), falling[moves % len(falling)]] -= 1
    return moved[:, :-1]
