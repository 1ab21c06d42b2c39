import numpy as np
import pytest

from pyomo_mos.problem.graph.builder import GraphBuilder
from pyomo_mos.problem.graph.evaluation import evaluate


@pytest.mark.parametrize("count", [5, 1500])
@pytest.mark.parametrize("points", [0, 1, 7])
def test_few_and_many_sums_equal_the_matrix_product(count, points):
    rng, build = np.random.default_rng(count), GraphBuilder()
    matrix = rng.normal(size=(count, 12)) * (rng.random((count, 12)) < 0.3)
    constants, x = rng.normal(size=count), rng.normal(size=(points, 12))
    inputs = [build.add("input", (), k) for k in range(12)]
    rows = zip(matrix.tolist(), constants.tolist(), strict=True)
    graph = build.graph([build.sum(zip(row, inputs, strict=True), level) for row, level in rows])
    assert bool(graph.term_owners) == (count > 5)
    found = evaluate(graph, x)
    np.testing.assert_allclose(found, x @ matrix.T + constants, atol=1e-13)
    assert all((evaluate(graph, x[[k]]) == found[k]).all() for k in range(points))
