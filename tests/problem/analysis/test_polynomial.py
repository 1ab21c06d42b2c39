import numpy as np
import pyomo.environ as pyo
import pytest
from random_algebra import random_problems

from pyomo_mos.problem.graph.evaluation import node_values
from pyomo_mos.problem.reading.model import read_problem


def value_of(polynomial, x, nodes):
    return (
        polynomial.constant
        + sum(factor * x[index] for index, factor in polynomial.linear.items())
        + polynomial.weights @ (x[polynomial.rows] * x[polynomial.columns])
        + sum(factor * nodes[node] for node, factor in polynomial.rest.items())
    )


def test_an_expansion_has_the_value_of_its_expression():
    kinds = ("linear", "linear", "linear", "product", "square", "named", "kink")
    quadratic = 0
    for algebra, expression, problem in random_problems(300, kinds):
        x = algebra.points(1)
        nodes = node_values(problem.graph, x)[:, 0]
        polynomial = problem.polynomial(0)
        assert value_of(polynomial, x[0], nodes) == pytest.approx(nodes[problem.graph.outputs[0]])
        assert bool(polynomial.rest) == (problem.degrees[0] > 2)
        if (degree := expression.polynomial_degree()) is not None:
            assert problem.degrees[0] <= degree
        quadratic += problem.degrees[0] == 2
    assert quadratic > 20


def test_a_large_expansion_is_the_symmetric_matrix():
    rng = np.random.default_rng(0)
    left, right = rng.normal(size=(2, 200))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(200))
    product = (left @ list(m.x.values()) + 2) * (right @ list(m.x.values()))
    polynomial = read_problem(m, [product, m.x[0]]).polynomial(0)
    matrix = np.zeros((200, 200))
    matrix[polynomial.rows, polynomial.columns] = polynomial.weights
    assert np.allclose(matrix, (np.outer(left, right) + np.outer(right, left)) / 2)
    assert [polynomial.linear[i] for i in range(200)] == pytest.approx(2 * right)
