import math

import numpy as np
import pytest
from sample_fronts import detailed_front, sphere_front

from pyomo_mos import Front, UsageError

T = np.linspace(0, 1, 101)


def test_the_knee_ignores_units_and_senses():
    curve = np.c_[T, (1 - T) ** 2]  # parallel to its chord at one half
    assert Front(curve).knee().objectives["f1"] == 0.5
    assert (
        Front(curve * [1, -1e9] + [0, 1e12], senses=["min", "max"]).knee().objectives["f1"] == 0.5
    )


def test_a_front_without_a_bulge_has_its_knee_in_the_middle():
    fonseca = 1 - np.exp(-(np.c_[2 * T, 2 - 2 * T] ** 2))
    for values in (np.c_[T, 1 - T], fonseca):
        assert Front(values).knee() == Front(values)[50]
    flat = Front(np.random.default_rng(0).dirichlet(np.ones(5), 80))
    worst_shortfalls = ((flat.F - flat.F.min(0)) / np.ptp(flat.F, axis=0)).max(axis=1)
    assert flat.knee() == flat[worst_shortfalls.argmin()]
    assert min(sphere_front(3, 300).knee().objectives.values()) > 0.5


def test_the_knee_of_degenerate_fronts():
    assert Front([[1, 2]]).knee().objectives == {"f1": 1, "f2": 2}
    assert Front(np.c_[T, 0 * T, (1 - T**0.5) ** 2]).knee().objectives["f1"] == 0.25
    with pytest.raises(UsageError, match="no points"):
        Front([], senses=["min", "min"]).knee()


def test_closest_to_measures_in_shares_of_each_range():
    front = Front(np.c_[T, 1e6 * (1 - T)], objective_names=["a", "b"])
    assert front.closest_to([0.2, 0.4e6]) == front.closest_to({"b": 0.4e6, "a": 0.2}) == front[40]
    assert front.closest_to({"a": 0.203}) == front[20]


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        ({"price": 1}, "Choose from cost, output"),
        ([1], "a target for each"),
        (3, "a target for each"),
        ({}, "at least one"),
        ({"cost": math.nan}, "finite"),
        ({"cost": "low"}, "finite"),
    ],
)
def test_bad_targets(targets, message):
    with pytest.raises(UsageError, match=message):
        detailed_front().closest_to(targets)


@pytest.mark.parametrize(
    ("limits", "costs"),
    [
        ({"cost": 4}, [1, 2, 4]),
        ({"output": 9}, [4, 10]),
        ({"cost": (2, None), "output": (None, 9)}, [2, 4]),
        ({"cost": 0}, []),
    ],
)
def test_filter(limits, costs):
    kept = detailed_front().filter(limits)
    assert (kept.F[:, 0].tolist(), kept.gap) == (costs, None)


@pytest.mark.parametrize("limits", [{"cost": (5, 1)}, {"cost": "12"}, {"x[9]": 1}, [1, 2]])
def test_bad_limits(limits):
    with pytest.raises(UsageError):
        detailed_front().filter(limits)


def test_a_trade_off_comes_from_multipliers_where_they_are_known():
    front = detailed_front()
    rate = front.trade_off(front[2])
    assert (rate.rate, rate.source, rate.active) == (0.25, "multipliers", ("strength",))
    assert str(rate).startswith("One unit of cost buys 0.25 of output")
    assert front.trade_off(2, give="output").rate == 4
    assert front.trade_off(1).source == "neighbours"


def test_a_zero_multiplier_at_an_end_is_not_taken_for_the_slope():
    first, last = detailed_front().trade_off(0), detailed_front().trade_off(-1)
    assert (first.rate, last.rate) == pytest.approx((6, 1 / 6))
    assert first.source == last.source == "neighbours"


def test_a_trade_off_from_neighbours_matches_the_slope():
    t = T**1.5
    front = Front(np.c_[1 + t, -1000 / (1 + t)], senses=["min", "max"])
    for row in (10, 50, 90):
        assert front.trade_off(row).rate == pytest.approx(1000 / (1 + t[row]) ** 2, rel=1e-3)


def test_a_trade_off_on_a_surface_holds_the_other_objectives():
    plane = np.random.default_rng(0).dirichlet(np.ones(3), 30) * [1, 10, -500]
    front = Front(plane, senses=["min", "min", "max"])
    assert front.trade_off(7, "f2", "f3").rate == pytest.approx(50)


@pytest.mark.parametrize("values", [[[1, 2]], np.c_[T, 1 - T, T], [[0, 0], [1, 1]]])
def test_no_rate_is_invented(values):
    rate = Front(values).trade_off(0)
    assert rate.source == "unknown" and math.isnan(rate.rate)


def test_bad_trade_offs():
    with pytest.raises(UsageError, match="two different"):
        detailed_front().trade_off(0, "cost", "cost")
    with pytest.raises(UsageError, match="neither a point of this front"):
        detailed_front().trade_off(sphere_front(2)[0])
