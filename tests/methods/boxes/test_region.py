from itertools import product

import numpy as np
import pytest

from pyomo_mos.methods.boxes.region import Region


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize("seed", range(5))
def test_corners_and_bounds_describe_their_sets_exactly(count, seed):
    rng = np.random.default_rng(seed)
    cells = np.array(list(product(range(-1, 6), repeat=count)), dtype=float)
    points = rng.integers(0, 5, (12, count)).astype(float)
    floors = np.where(rng.random((12, count)) < 0.2, np.inf, rng.integers(0, 4, (12, count)))
    floors = floors[~(points[:, None] < floors).all(axis=2).any(axis=0)]
    region = Region(count, np.zeros_like, exact=True)
    for point in points:
        if region.admits(point):
            region.add_point(point)
    for lower_bound in floors:
        region.add_lower_bound(lower_bound)

    def any_row(table):
        return table.all(axis=2).any(axis=1)

    cells, uppers = cells[:, None], region.uppers
    assert (any_row(cells < uppers) == ~any_row(cells >= points)).all()
    assert (any_row(cells >= region.lower_bounds) == ~any_row(cells < floors)).all()
    assert (uppers[:, None] <= uppers).all(axis=2).sum() == len(uppers)


def test_a_design_refutes_a_floor_before_or_after():
    region = Region(2, np.zeros_like, exact=True)
    region.add_point(np.array([0.0, 4.0]))
    region.add_point(np.array([4.0, 0.0]))
    region.add_lower_bound(np.array([5.0, 5.0]))
    assert region.width_of(np.array([4.0, 4.0])) == np.inf
    region.add_lower_bound(np.array([4.0, 4.0]))
    assert region.width_of(np.array([4.0, 4.0])) == 0
    region.add_point(np.array([2.0, 2.0]))
    assert (region.width == np.inf).all() and (region.lower_bounds == -np.inf).all()
