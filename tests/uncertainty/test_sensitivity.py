"""Each parameter's effect, against formulas."""

import pyomo.environ as pyo
import pytest
from uncertain_models import LOADS, bar, turbines

import pyomo_mos as mos
from pyomo_mos.uncertainty import sensitivity

# The oldest Matplotlib calls pyparsing by names that it has deprecated.
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.* deprecated - use")


@pytest.mark.parametrize("has_duals", [False, True])
def test_a_linear_model_needs_no_new_solve(has_duals, monkeypatch):
    m = turbines()
    if has_duals:
        m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    point = mos.solve(m, points=5)[2]
    monkeypatch.setattr(sensitivity, "minimised", None)
    wanted = {"wind": -22 * point.variables["built"] / 0.3, "price": 50, "pipe": 0}
    assert mos.sensitivity(m, point).to_dict() == pytest.approx(wanted)
    assert list(mos.sensitivity(m, point, ["price", m.wind]).index) == ["price", "wind"]


def test_a_maximised_objective_a_fixed_variable_and_a_simulator():
    m = pyo.ConcreteModel()
    m.x, m.k = pyo.Var(bounds=(0.5, 4)), pyo.Var()
    m.k.fix(2)
    m.root = pyo.ExternalFunction(lambda x, k: (k * x) ** 0.5)
    for gain in (pyo.sqrt(m.k * m.x), m.root(m.x, m.k)):
        goals = {"gain": (gain, "max"), "size": m.x}
        point = mos.solve_point(m, goals, order=["gain"], limits={"size": 2})
        assert mos.sensitivity(m, point, objectives=goals)["k"] == pytest.approx(0.5, rel=1e-4)


def test_a_bound_and_a_fixed_integer():
    m = turbines()
    m.pipe, m.built.domain = 40, pyo.Reals
    m.extra = pyo.Var(within=pyo.Binary)
    m.co2.expr, m.cost.expr = -m.extra, m.cost.expr + 3 * m.price * m.extra
    effects = mos.sensitivity(m, mos.solve(m, points=2)[1])
    assert effects[["pipe", "price"]].tolist() == pytest.approx([60 - 22 / 0.3, 43])


def test_kinks_of_the_multipliers_and_of_the_design_are_named():
    front = mos.solve(m := bar(), points=5)
    assert mos.sensitivity(m, front[2])["force"] == pytest.approx(front.F[2, 0] / 90, rel=1e-5)
    m = pyo.ConcreteModel()
    m.a, m.b, m.c, m.d = (pyo.Param(initialize=1, mutable=True) for _ in range(4))
    m.x, m.y, m.z = (pyo.Var(bounds=(0, 5)) for _ in range(3))
    m.one, m.two = pyo.Constraint(expr=m.x + m.y >= m.a), pyo.Constraint(expr=m.x + m.y >= 1)
    m.f = pyo.Objective(expr=m.b * m.x + m.y - m.c * m.z)
    m.g = pyo.Objective(expr=m.d * m.z)
    with pytest.warns(UserWarning, match="effect of a, b is one-sided"):
        effects = mos.sensitivity(m, mos.solve(m, points=3)[1])
    assert effects[["c", "d"]].tolist() == pytest.approx([-2.5, 2.5])
    assert [bar.get_hatch() for bar in mos.plot(effects, show=False).patches[:2]] == ["", ""]


def test_the_far_end_of_a_smooth_front_has_no_effects():
    m = pyo.ConcreteModel()
    m.p, m.x = pyo.Param(initialize=1, mutable=True), pyo.Var()
    m.f, m.g = pyo.Objective(expr=m.x**2), pyo.Objective(expr=(m.x - m.p) ** 2)
    with pytest.warns(UserWarning, match="No effects are known"):
        assert mos.sensitivity(m, mos.Point({"f": 1.0, "g": 0.0}, {"x": 1.0})).isna().all()
    m.g.expr = (m.x - 1) ** 2 + m.p - 1
    front = mos.solve(m, points=5)
    with pytest.warns(UserWarning, match="No effects are known"):
        assert mos.sensitivity(m, front[-1]).isna().all()
    x = front[2].variables["x"]
    assert mos.sensitivity(m, front[2])["p"] == pytest.approx(x / (1 - x), rel=1e-4)


def test_bad_input_names_its_cause():
    point = mos.solve(m := bar(), points=3)[1]
    for given, words in [
        ((mos.solve(m, scenarios=LOADS, points=2)[0],), "several scenarios"),
        ((point, "froce"), "It has: force"),
        ((point, []), "no mutable Param"),
        (([point],), "must be a Point"),
    ]:
        with pytest.raises(mos.MosError, match=words):
            mos.sensitivity(m, *given)
    m.force = 91
    with pytest.raises(mos.UsageError, match="same data"):
        mos.sensitivity(m, point)
