import numpy as np
import pytest
from scipy.optimize import linprog

from pyomo_mos.geometry.polyhedron import Polyhedron


@pytest.mark.parametrize("count", [3, 4, 6])
@pytest.mark.parametrize("seed", range(4))
def test_the_facets_bound_just_what_blends_of_the_points_dominate(count, seed):
    """Small whole numbers put many points on one facet."""
    rng = np.random.default_rng(seed)
    units = 10.0 ** rng.integers(-3, 9, count)
    points = rng.multinomial(6, np.ones(count) / count, 25) + rng.integers(0, 2, (25, count))
    hull = Polyhedron(points[0] * units, 1e-11 * units)
    for point in points[1:]:
        hull.add(point * units, 1e-11 * units)
    normals = hull.normals(hull.facets) * units
    normals /= normals.sum(axis=1, keepdims=True)
    assert hull.is_sound and len(np.unique(normals.round(9), axis=0)) == len(normals)
    for place in rng.uniform(0, 3, (15, count)):
        rows = np.column_stack([points.T, -np.ones(count)])
        bounds = [(0, None)] * 25 + [(None, None)]
        depth = linprog(np.eye(26)[-1], rows, place, [[1] * 25 + [0]], [1], bounds).fun
        assert ((points @ normals.T).min(axis=0) - normals @ place).max() == pytest.approx(depth)
