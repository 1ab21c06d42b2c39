import itertools

import numpy as np
from random_algebra import random_problems

from pyomo_mos.problem.graph.evaluation import node_values


def test_every_node_keeps_within_its_interval():
    bounded = 0
    for algebra, expression, problem in random_problems(500):
        corners = list(itertools.product(*(x.bounds for x in algebra.model.x.values())))
        values = node_values(problem.graph, np.vstack([algebra.points(100), corners]))
        # A node computed from an undefined one is no value of the model.
        defined = np.isfinite(values)
        for position, node in enumerate(problem.graph.nodes):
            defined[position] &= defined[list(node.args)].all(axis=0)
        least, greatest = problem.ranges[:, :, None]
        values = np.where(defined, values, np.nan)
        slack = 1e-9 * (1 + np.abs(values))
        assert not ((values + slack < least) | (values - slack > greatest)).any(), str(expression)
        bounded += np.isfinite(problem.ranges).all()
    assert bounded > 100
