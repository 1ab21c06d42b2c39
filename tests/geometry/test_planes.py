import math

import numpy as np
import pytest
from evidence_parts import at
from solver_cases import posed, weighted

from pyomo_mos.geometry.planes import Plane, plane_of, proven_gap
from pyomo_mos.subproblems.exchange import Outcome, Status
from pyomo_mos.subproblems.scalarizations import RAY

RAY_UP = posed(RAY.name, RAY.pack(origin=[0, 0], scale=1, weight=0, reference=0, direction=1))
OPTIMUM = at(1, 3, is_optimum=True, normal=np.array([0.5, 0.5]))


def test_a_bound_gives_a_plane_a_little_below_it():
    plane = plane_of(weighted(1, 2, origin=[10, 20]), Outcome(Status.LIMIT, bound=4.0))
    assert plane.normal.tolist() == [1, 2] and 54 - 1e-6 < plane.offset < 54
    assert plane.offset + plane.margin == pytest.approx(54, abs=1e-12)


def test_checked_multipliers_give_a_plane_below_the_design_by_their_residual():
    plane = plane_of(RAY_UP, Outcome(Status.OPTIMAL, design=OPTIMUM, residual=0.25))
    assert (plane.normal.tolist(), plane.offset) == ([0.5, 0.5], 1.75)


@pytest.mark.parametrize(
    ("subproblem", "outcome"),
    [
        (weighted(1, 1), Outcome(Status.LOCAL, design=at(1, 3, normal=np.ones(2)), residual=0.0)),
        (RAY_UP, Outcome(Status.OPTIMAL, design=OPTIMUM, bound=3.0)),
        (weighted(1, 1), Outcome(Status.INFEASIBLE, bound=math.inf)),
    ],
)
def test_no_other_solve_gives_one(subproblem, outcome):
    assert plane_of(subproblem, outcome) is None


@pytest.mark.parametrize("seed", range(10))
def test_no_design_on_the_planes_beats_the_gap(seed):
    rng, count = np.random.default_rng(seed), 2 + seed % 2
    directions = np.vstack([np.eye(count), np.abs(rng.normal(size=(300, count)))])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    ball, points = -directions, -directions[:8]
    gap, rows = proven_gap(points, [Plane(n, -1.0) for n in directions[:12]], points[:0])
    beaten_by = ((points - ball[:, None]) / np.ptp(points, axis=0)).max(axis=2).min(axis=1)
    assert beaten_by.max() <= gap + 1e-12 < 1
    assert (rows <= ball[:, None] + 1e-12).all(axis=2).any(axis=1).all()


def test_the_margin_makes_no_gap_in_an_objective_without_a_range():
    planes = [Plane(axis, -1e-7, 1e-7) for axis in np.eye(2)]
    assert proven_gap(np.zeros((1, 2)), planes, np.empty((0, 2)))[0] == 0
