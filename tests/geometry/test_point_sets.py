from math import comb

import numpy as np
import pytest

from pyomo_mos.geometry.point_sets import coarse_to_fine, lattice, nearest, onto_faces
from pyomo_mos.geometry.spacing import even_blends


@pytest.mark.parametrize(
    ("dimension", "most", "divisions"), [(2, 9, 8), (3, 55, 9), (3, 65, 9), (8, 150, 3)]
)
def test_lattice_is_the_finest_that_fits(dimension, most, divisions):
    points = lattice(dimension, most)
    assert len(np.unique(points, axis=0)) == comb(dimension + divisions - 1, divisions)
    np.testing.assert_allclose(points.sum(axis=1), 1)
    np.testing.assert_allclose(points * divisions, np.round(points * divisions), atol=1e-12)


@pytest.mark.parametrize("dimension", [2, 3, 6])
def test_faces_are_reached_one_to_one(dimension):
    faces = onto_faces(lattice(dimension, 200))
    assert len(np.unique(faces.round(9), axis=0)) == len(faces)
    assert (faces.min(axis=1) == 0).all()
    np.testing.assert_allclose(faces.max(axis=0), 1)


@pytest.mark.parametrize("count", [30, 700])
def test_nearest_agrees_with_brute_force(count):
    points, queries = np.random.default_rng(count).random((2, count, 3))
    distances = np.linalg.norm(queries[:, None] - points, axis=2)
    np.testing.assert_array_equal(nearest(points, queries, 4), distances.argsort(axis=1)[:, :4])


def test_every_beginning_of_the_order_is_spread():
    points = np.linspace(0, 1, 1000)[:, None]
    order = coarse_to_fine(points, np.random.default_rng(0))
    assert sorted(order) == list(range(1000))
    for count in (3, 10, 100):
        assert np.diff(np.sort(points[order[:count], 0])).max() <= 2 / (count - 1)


@pytest.mark.parametrize("seed", range(10))
def test_targets_on_pieces_are_even_and_keep_out_of_gaps(seed):
    rng = np.random.default_rng(seed)
    pieces = [np.r_[a, np.sort(rng.uniform(a, b, 6)), b] for a, b in ((0.2, 0.3), (0.6, 1.0))]
    t = np.concatenate([[0.0], *pieces])
    links = np.array([(k, k + 1) for k in range(len(t) - 1) if k not in (0, 8)])
    z = np.column_stack([t, 1 - t])
    places = np.sort(even_blends(z, links, 53, rng).places(z)[:, 0])
    np.testing.assert_allclose(places, np.r_[0, np.linspace(0.2, 0.3, 11), np.linspace(0.6, 1, 41)])
