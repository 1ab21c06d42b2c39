import math

import numpy as np
import pytest

from pyomo_mos import Front, UsageError, hypervolume, igd
from pyomo_mos.front.indicators import additive_epsilon, igd_plus, spacing


@pytest.mark.parametrize("senses", [("min", "min"), ("min", "max"), ("max", "min", "max")])
def test_distances_match_their_definitions_in_any_senses(senses):
    rng = np.random.default_rng(0)
    found, wanted = rng.random((9, len(senses))), rng.random((14, len(senses)))
    worse = found[:, None] - wanted
    signs = np.where(np.array(senses) == "min", 1, -1)
    front, reference = Front(found * signs, senses=senses), Front(wanted * signs, senses=senses)
    for pair in ((found, wanted), (front, reference.F), (front.F, reference), (front, reference)):
        assert igd(*pair) == pytest.approx(np.linalg.norm(worse, axis=2).min(0).mean())
        assert igd_plus(*pair) == pytest.approx(np.linalg.norm(worse.clip(0), axis=2).min(0).mean())
        assert additive_epsilon(*pair) == pytest.approx(worse.max(2).min(0).max())


def test_hypervolume_takes_the_reference_point_in_the_users_signs():
    front = Front([[1, 5], [2, 7], [9, 9]], senses=["min", "max"])
    assert hypervolume(front, [4, 3]) == 1 * 2 + 2 * 4
    assert hypervolume([[0, 0, 0]], [1, 2, 3]) == 6


def test_fronts_are_matched_by_objective_name():
    front = Front([[1, 5]], objective_names=["a", "b"])
    assert igd(front, Front([[5, 1]], objective_names=["b", "a"])) == 0


def test_spacing():
    assert spacing([[0, 2], [1, 1], [2, 0]]) == 0
    assert spacing([[0, 3], [1, 2], [3, 0]]) == pytest.approx(np.std([2, 2, 4], ddof=1))
    assert math.isnan(spacing([[0, 1]]))


def test_an_empty_front_is_as_bad_as_can_be():
    for empty in ([], Front([], senses=["min", "max"])):
        assert (igd(empty, [[0, 1]]), hypervolume(empty, [1, 1])) == (math.inf, 0)


@pytest.mark.parametrize(
    ("indicator", "reference", "message"),
    [
        (igd, [[0, 1, 2]], "2 objectives and the reference has 3"),
        (igd, [], "no points"),
        (igd, [[0, np.nan]], "not finite"),
        (igd, Front([[0, 1]], senses=["max", "min"]), "different objectives"),
        (hypervolume, 1.1, "one number for each objective"),
    ],
)
def test_a_reference_that_does_not_fit_is_refused(indicator, reference, message):
    with pytest.raises(UsageError, match=message):
        indicator(Front([[0, 1]], senses=["min", "max"]), reference)
