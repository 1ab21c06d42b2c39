"""One design for many scenarios."""

import io

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.gdp import Disjunction
from uncertain_models import LOADS, WEATHER, YIELDS, bar, farmer, turbines

import pyomo_mos as mos
from pyomo_mos.uncertainty import robust


def printed(model):
    model.pprint(text := io.StringIO())
    return text.getvalue()


def robust_front(**keywords):
    return mos.solve(
        turbines(), **{"scenarios": WEATHER, "design": "built", "points": 5} | keywords
    )


@pytest.mark.parametrize(("risk", "force"), [("mean", 100), ("worst", 110), (0.75, 310 / 3)])
def test_each_risk_of_a_nonlinear_objective(risk, force):
    before = printed(m := bar())
    front = mos.solve(m, scenarios=LOADS, risk=risk, points=4)
    assert front.F[0, 0] == pytest.approx(4.4) and front.variable_names == ("area",)
    assert front.F.prod(axis=1) == pytest.approx(force) and printed(m) == before
    assert front[0].active == ("strong[heavy]",)


def test_the_farmers_mean_against_the_worst_year():
    m = farmer()
    goals, risk = {"mean": m.cost, "worst": m.cost}, {"worst": "worst"}
    front = mos.solve(m, goals, scenarios=YIELDS, design=m.acres, risk=risk, points="all")
    assert front.utopia == pytest.approx([-108390, -59950]) and front.gap == 0
    assert [front[0].variables[f"acres[{k}]"] for k in range(3)] == pytest.approx([170, 80, 250])


@pytest.mark.parametrize("solver", ["highs", "scip", "ipopt"])
def test_a_scenario_that_does_not_decide_the_worst_case_is_still_run_at_its_best(solver):
    for point in robust_front(risk="worst", solver=solver):
        gas = max(100 - 0.5 * point.variables["built"], 0)
        assert point.variables["gas[gusty]"] == pytest.approx(gas, abs=1e-4)


@pytest.mark.parametrize("method", ["boxes", "adaptive", "epsilon", "nbi", "nsm", "nsga2"])
def test_every_method_reports_true_tails(method):
    if method == "nsga2":
        pytest.importorskip("pymoo")
        method = mos.NSGA2(max_evaluations=2000)
    front = robust_front(risk=0.75, method=method, points=12)
    calm, gusty = (front.to_frame()[f"cost[{name}]"] for name in WEATHER)
    tail = (2 * np.maximum(calm, gusty) + np.minimum(calm, gusty)) / 3
    assert len(front) > 1 and front.F[:, 0] == pytest.approx(tail)


def test_limits_outputs_checkpoints_and_starts_work_on_it(tmp_path):
    m = turbines()
    outputs = {"size": 2 * m.built, "green": m.wind * m.built}
    asked = {"scenarios": WEATHER, "design": m.built, "risk": "worst", "outputs": outputs}
    asked |= {"limits": {"co2": 30}, "points": 4}
    first = mos.solve(m, checkpoint=tmp_path / "run", **asked)
    assert first.output_names[:3] == ("size", "green[calm]", "green[gusty]")
    assert first.F[:, 1].max() == pytest.approx(30)
    for again in ({"checkpoint": tmp_path / "run"}, {"start": first}, {"workers": 2}):
        assert pytest.approx(first.F) == mos.solve(m, **asked | again).F
    with pytest.raises(mos.FileError):
        mos.solve(m, checkpoint=tmp_path / "run", **asked | {"risk": "mean"})


def test_a_saved_point_loads_its_design_or_one_scenario(tmp_path):
    robust_front().save(tmp_path / "front.json")
    front, m = mos.Front.open(tmp_path / "front.json"), turbines()
    assert "2 scenarios; cost: mean; co2: mean" in str(front)
    point = mos.merge(front, front[:2])[2]
    point.load(m)
    assert (m.built.value, m.gas.value, m.wind.value) == (point.variables["built"], None, 0.3)
    point.load(m, scenario="calm")
    assert m.wind.value == 0.2 and pyo.value(m.cost) == pytest.approx(point.outputs["cost[calm]"])
    with pytest.raises(mos.UsageError, match="only calm, gusty"):
        point.load(m, scenario="dry")


def test_data_in_bounds_in_fixed_variables_and_in_big_ms():
    m = pyo.ConcreteModel()
    m.most, m.offset = pyo.Param(initialize=1, mutable=True), pyo.Var()
    m.x = pyo.Var(bounds=(0, m.most))
    m.offset.fix(0)
    m.either = Disjunction(expr=[[m.x <= 0.5], [m.x >= m.most - 0.1]])
    m.f, m.g = pyo.Objective(expr=m.x + m.offset), pyo.Objective(expr=-m.x)
    scenarios = {"a": {"most": 5}, "b": {"most": 9, "offset": 2}}
    front = mos.payoff_table(m, scenarios=scenarios, design=[])
    assert pytest.approx(np.array([[1, 0], [8, -7]])) == front.F and m.offset.value == 0
    assert mos.payoff_table(m, scenarios=scenarios).F[-1, 1] == pytest.approx(-0.5)


def test_a_variable_that_one_scenario_does_not_use_stays_free():
    m = pyo.ConcreteModel()
    m.p, m.x = pyo.Param(initialize=1, mutable=True), pyo.Var(bounds=(0, 4))
    front = mos.payoff_table(m, [m.p * m.x, -m.p * m.x], scenarios=[{"p": 0}, {"p": 1}])
    assert front.X.ravel().tolist() == [0, 4]


def test_a_kernel_model_with_a_finite_front_in_three_objectives():
    m = pmo.block()
    m.p = pmo.parameter(1)
    m.x = pmo.variable_list(pmo.variable(domain=pmo.Binary) for _ in range(2))
    goals = [m.p * m.x[0], m.p * m.x[1], -m.x[0] - m.x[1]]
    front = mos.solve(m, goals, scenarios=[{"p": 1}, {"p": 1.5}], risk="worst", points="all")
    assert front.gap == 0 and front.F.tolist()[-1] == [1.5, 1.5, -2] and len(front) == 4


def test_equations_that_tie_shared_variables_to_the_data_name_the_cure():
    m = turbines()
    m.need.set_value(m.gas == 100 - 100 * m.wind)
    with pytest.raises(mos.InfeasibleError, match="equation need .* design="):
        mos.solve(m, scenarios=WEATHER)
    m.need.set_value(m.gas == 100 - m.wind * m.built)
    assert any("equation need" in note for note in mos.solve(m, scenarios=WEATHER).notes)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"scenarios": {"a": {"fixed": 1}}}, "fixed is not a mutable Param"),
        ({"scenarios": {"a": {"rates[1]": 1}}}, r"rates\[1\] is not a mutable Param"),
        ({"scenarios": {"a": {"wnid": 1}}}, "no parameter named 'wnid'. It has: wind"),
        ({"scenarios": {"a": {"gas": 1}}}, "free variable"),
        ({"scenarios": {"a": {"wind": "high"}}}, "needs a finite number"),
        ({"scenarios": {"a": {"wind": 1}, "b": {"wind": -1}}}, "scenario b: wind cannot take"),
        ({"scenarios": {"a": {"price": 1}, "b": {"pipe": -1}}}, "scenario b: No value of gas"),
        ({"scenarios": pd.DataFrame({"wind": [1, None]})}, "wind is missing in the scenario 1"),
        ({"scenarios": [{"probability": 0.5}, {"probability": 0.4}]}, "sum to 0.9"),
        ({"scenarios": [{"probability": 1}, {}]}, "probability of the scenario 1 is missing"),
        ({"scenarios": {"wind": [0.1, 0.2]}}, "must be a dict of names"),
        ({"scenarios": {1: {}, "1": {}}}, "Two scenarios"),
        ({"scenarios": [{}] * 10_001}, "from 1 to 10,000"),
        ({"scenarios": 3}, "a DataFrame"),
        ({"scenarios": None, "design": "built"}, "design goes with scenarios"),
        ({"design": "cost"}, "cost is not one"),
        ({"design": "bilt"}, "no variable named"),
        ({"risk": 10}, "risk must be"),
        ({"risk": {"cots": "worst"}}, "cots"),
    ],
)
def test_bad_input_names_its_cause_and_leaves_the_model_as_it_was(change, words):
    m = turbines()
    m.fixed, m.rates = pyo.Param(initialize=1), pyo.Param([1], initialize=2)
    before = printed(m)
    with pytest.raises(mos.MosError, match=words):
        mos.solve(m, **{"scenarios": WEATHER} | change)
    assert printed(m) == before


def test_too_large_a_form_is_refused_after_one_scenario(monkeypatch):
    monkeypatch.setattr(robust, "MOST_SIZE", 5)
    with pytest.raises(mos.UsageError, match="Use at most 1,"):
        robust_front()


@pytest.mark.parametrize(
    "text",
    [
        "scenario,wind\naverage,0.2\ngusty,0.5\n",
        "Weather\r\n\r\nyear;wind;Probability\r\naverage;0,2;0,5\r\ngusty;0,5;0,5\r\n",
        "\ufeff,wind\n2030,0.2\n2040,0.5\n",
        "wind\n0.2\n0.5",
        "Case,Wind,Remarks\na,0.2,checked\nb,0.5,\n",
    ],
)
def test_a_table_as_people_save_it(tmp_path, text):
    (file := tmp_path / "weather.csv").write_text(text, "utf-8")
    scenarios = robust_front(scenarios=file).scenarios
    assert scenarios.values.tolist() == [[0.2], [0.5]] and scenarios.parameters == ("wind",)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,wind,price\na,0.2,1\nb,,2\n", "line 3, column 'wind' is empty"),
        ("name,wind\na,0.2\nb,0.4\naverage,0.3\n", "summary"),
        ("name,wind\na,n/a\nb,0.4\n", "line 2, column 'wind' holds 'n/a'"),
        ("0.2,3\n0.5,4\n", "needs a heading"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, words):
    (file := tmp_path / "weather.csv").write_text(text)
    with pytest.raises(mos.FileError, match=words):
        robust_front(scenarios=file)


def test_the_picture_shows_each_design_in_each_scenario():
    front = robust_front()
    lines = {line.get_label().strip("\u200b"): line for line in front.plot(show=False).lines}
    assert lines["calm"].get_xdata() == pytest.approx(front.to_frame()["cost[calm]"])
    assert not front.plot(show=False, spread=False).lines
    ax = mos.plot({"one": front, "other": front[:2]}, show=False)
    assert {"one", "other"} <= set(ax.get_legend_handles_labels()[1])
