import math
from types import SimpleNamespace

import pytest

from pyomo_mos.run.forecast import Forecast


@pytest.mark.parametrize(
    ("spent", "unreached", "left", "wanted"),
    [
        pytest.param(10, 0.95, 18, True, id="far behind"),
        pytest.param(2, 0.99, 18, True, id="too early to tell, but the far end is missing"),
        pytest.param(10, 0.6, 18, False, id="in time"),
        pytest.param(10, 0.7, 18, False, id="may still catch up"),
        pytest.param(10, 0.99, 7, False, id="a fill would be cut short"),
        pytest.param(10, 0.99, 50, False, id="the search has more time first"),
        pytest.param(200, 0.9, 50, True, id="the search has had most of the time"),
        pytest.param(10, 1.0, math.inf, False, id="no limit"),
    ],
)
def test_when_a_fill_is_wanted(spent, unreached, left, wanted):
    forecast = Forecast(SimpleNamespace(remaining=left, longest_solve=10.0))
    forecast.count(spent)
    assert forecast.wants_fill(unreached) == wanted


def test_only_the_first_fill_comes_before_the_pace_is_known():
    forecast = Forecast(SimpleNamespace(remaining=18, longest_solve=10.0))
    assert forecast.wants_fill(1.0) and not forecast.wants_fill(1.0)
