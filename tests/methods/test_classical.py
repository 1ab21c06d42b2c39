import numpy as np
import pytest
from integer_models import assert_among, random_model

import pyomo_mos as mos
from pyomo_mos.methods.epsilon import Epsilon
from pyomo_mos.methods.nbi import NBI

each_method = pytest.mark.parametrize("method", ["epsilon", "tchebycheff", "nbi"])


@each_method
def test_a_concave_front_is_covered(method):
    front = mos.solve(mos.catalog.build("zdt2", n=3), method=method, points=21)
    f1, f2 = front.F.T
    assert len(front) == 21 and front.finished and front.gap is None
    assert f2 == pytest.approx(1 - f1**2, abs=1e-6)
    assert mos.igd(front, mos.catalog.reference_front("zdt2")) < 0.03


@each_method
def test_three_objectives(method):
    front = mos.solve(mos.catalog.build("dtlz2", n=4), method=method, points=28)
    assert 15 <= len(front) <= 28
    assert np.linalg.norm(front.F, axis=1) == pytest.approx(1, abs=1e-5)


@each_method
def test_integer_points_are_efficient(method):
    model, expected = random_model(4, 2, size=9)
    front = mos.solve(model, method=method, points=8)
    assert len(front) > 3 and {point.optimality for point in front} == {"global"}
    assert_among(front.F, expected)


def test_parameters_mean_what_the_formulas_say():
    model = mos.catalog.build("zdt2", n=3)
    for point in mos.solve(model, method=Epsilon(primary="f2"), points=5)[1:-1]:
        assert point.parameter == pytest.approx([point.objectives["f1"]], abs=1e-6)
    for point in mos.solve(model, method="tchebycheff", points=5)[1:-1]:
        first, second = np.multiply(point.parameter, list(point.objectives.values()))
        assert first == pytest.approx(second, abs=1e-5)
    for point in mos.solve(model, method="nbi", points=5)[1:-1]:
        f1, f2 = point.objectives.values()
        assert f2 - f1 == pytest.approx(point.parameter[0] - point.parameter[1], abs=1e-5)


def test_bad_settings():
    with pytest.raises(mos.UsageError, match="f1, f2"):
        mos.solve(mos.catalog.build("fon"), method=Epsilon(primary="cost"))
    with pytest.raises(mos.UsageError, match="augmentation"):
        NBI(augmentation=0)
