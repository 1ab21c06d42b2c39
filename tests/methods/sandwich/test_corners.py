import numpy as np
import pytest
from linear_models import is_covered, random_lp

import pyomo_mos as mos


def check_corners(seed, objectives, **arguments):
    lp, rng = random_lp(seed, objectives), np.random.default_rng(seed)
    units = 10.0 ** rng.integers(-3, 10, objectives)
    front = mos.solve(lp.model(units), points="all", **arguments)
    values, expected = front.F / units, lp.corners()
    assert len(values) == len(expected)
    assert np.abs(values[:, None] - expected).max(axis=2).min(axis=0).max() < 1e-6
    assert front.gap == 0 and front.finished and set(front.optimality) == {"global"}

    for face in front.faces:
        assert lp.is_efficient(rng.dirichlet(np.ones(len(face))) @ values[list(face)])
        assert not any(set(face) < set(other) for other in front.faces)
    # The faces leave nothing out: an efficient point below a random blend lies on one.
    for shares in rng.dirichlet(np.full(len(values), 0.5), 4):
        point = lp.costs @ lp.minimise(lp.costs.sum(axis=0), shares @ values + 1e-9).x
        assert any(is_covered(values[list(face)], point) for face in front.faces)


@pytest.mark.parametrize("objectives", [2, 3, 4])
@pytest.mark.parametrize("seed", range(12))
def test_corners_and_faces_equal_brute_force(seed, objectives):
    check_corners(seed, objectives)
