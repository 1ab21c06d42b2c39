"""What the answers for a box prove. A bound that is one step too high would lose a point."""

import numpy as np
import pytest

from pyomo_mos.geometry.planes import Plane
from pyomo_mos.methods.boxes.subproblems import Grid, Ray, Slab
from pyomo_mos.subproblems.exchange import Outcome, Status

GRID = Grid(np.array([0.5, 2.0]), np.array([10.0, 40.0]), 1e-6)
UPPER = np.array([9.0, 7.0])


@pytest.mark.parametrize(("bound", "steps"), [(1.5, 3), (1.5 + 1e-9, 3), (1.4, 3), (1.6, 4)])
def test_a_bound_is_rounded_up_to_the_next_step_and_no_further(bound, steps):
    assert GRID.lower_bound(np.array([bound, 0.0]), GRID.span).tolist() == [steps, 0]
    assert GRID.bound_from(Plane(np.array([2.0, 0]), 2 * bound)).tolist() == [steps, np.inf]


@pytest.mark.parametrize(("bound", "least"), [(5.0, 5), (5.2, 5), (4.8, 5), (-np.inf, -np.inf)])
def test_a_slab_bounds_its_lead(bound, least):
    found = Slab(GRID, UPPER, 0, strict=False).lower_bound(Outcome(Status.OPTIMAL, bound=bound))
    assert found.tolist() == [least, 7]


def test_an_empty_strict_slab_closes_only_its_own_box():
    empty = Outcome(Status.INFEASIBLE)
    assert Slab(GRID, UPPER, 0, strict=True).lower_bound(empty).tolist() == [9, 7]


def test_a_ray_bounds_every_objective_unless_it_is_augmented_and_open():
    def bound(upper, augmented):
        ray = Ray(GRID, upper, UPPER, np.ones(2), GRID.span, augmented, None)
        return ray.lower_bound(Outcome(Status.OPTIMAL, bound=-0.1))

    assert bound(UPPER, False).tolist() == [7, 5]
    assert bound(np.array([9.0, np.inf]), True) is None
