"""Near-optimal alternatives on models whose answers follow by hand."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from scipy.spatial.distance import pdist

import pyomo_mos as mos
from pyomo_mos.methods import alternatives as method


def supply():
    """Wind must give at least 4, coal and gas are alike, and oil is not to be had."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["coal", "gas", "wind", "oil"], bounds=(0, None))
    m.need = pyo.Constraint(expr=sum(m.x.values()) == 10)
    m.embargo = pyo.Constraint(expr=m.x["oil"] <= 0)
    m.cost = pyo.Objective(expr=m.x["coal"] + m.x["gas"] + 3 * m.x["wind"])
    m.co2 = pyo.Objective(expr=m.x["coal"] + m.x["gas"] + m.x["oil"])
    return m, mos.solve_point(m, order=["cost"], limits={"co2": 5})


def choices(count=6):
    m = pyo.ConcreteModel()
    m.b = pyo.Var(range(count), within=pyo.Binary)
    m.cost = pyo.Objective(expr=sum(m.b.values()))
    m.gain = pyo.Objective(expr=2 * sum(m.b.values()), sense=pyo.maximize)
    return m, mos.solve_point(m, order=["cost"], limits={"gain": 4})


@pytest.mark.parametrize("solver", ["highs", "scip", "ipopt"])
def test_ranges_and_roles(solver):
    m, point = supply()
    near = mos.alternatives(m, point, m.x, slack={"cost": 2, "co2": 1}, solver=solver)
    found = [near.ranges[variable.name] for variable in m.x.values()]
    assert np.array(found) == pytest.approx(np.array([[0, 6], [0, 6], [4, 6], [0, 0]]), abs=1e-5)
    assert near.gap is None and near.near.proven.all() and near.finished
    lines = {line.split(":")[0]: line for line in str(near).splitlines()}
    assert lines["Needed"].endswith(": x[wind]") and lines["Unused"].endswith(": x[oil]")
    assert lines["Free"].endswith("x[coal], x[gas]")
    assert all(variable.value is None for variable in m.x.values())


def test_a_local_solver_claims_no_range_of_a_nonconvex_model():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-4, 4), initialize=1), pyo.Var(bounds=(0, 1))
    m.f, m.g = pyo.Objective(expr=(m.x**2 - 1) ** 2 + m.y), pyo.Objective(expr=-m.y)
    point = mos.solve_point(m, order=["f"])
    for solver, is_proven in (("ipopt", False), ("scip", True)):
        near = mos.alternatives(m, point, m.x, slack={"f": 0.25}, solver=solver)
        assert near.ranges["x"] == pytest.approx((-(1.5**0.5), 1.5**0.5), abs=1e-3)
        assert near.near.proven.all() == is_proven == ("not proven" not in str(near))


def test_a_quantity_with_no_limit_gets_a_note_and_the_rest_go_on():
    m, _ = supply()
    m.spill = pyo.Var(bounds=(0, None))
    m.loose = pyo.Constraint(expr=m.spill >= m.x["wind"])
    near = mos.alternatives(m, mos.solve(m, points=3)[1], [m.spill, m.x["wind"]], slack=0)
    assert near.ranges["spill"] == (pytest.approx(5), np.inf)
    assert near.ranges["x[wind]"] == pytest.approx((5, 5))
    assert "no upper limit was found for spill" in near.notes[0]


def test_unlike_designs_fill_a_segment_evenly():
    m, point = supply()
    near = mos.alternatives(m, point, m.x["coal"], slack=0, count=5)
    assert len(near) == 5 and pdist(near.outputs).min() == pytest.approx(1.25, rel=0.01)


@pytest.mark.parametrize("workers", [1, 2])
def test_all_equivalent_designs(workers):
    m, point = choices()
    near = mos.alternatives(m, point, m.b, slack=0, count="all", workers=workers)
    wanted = {row for row in itertools.product((0, 1), repeat=6) if sum(row) == 2}
    assert sorted(map(tuple, near.X)) == sorted(wanted) and near.finished


def test_a_listing_says_when_it_stops_at_its_limit(monkeypatch):
    monkeypatch.setattr(method, "MOST_DESIGNS", 7)
    m, point = choices()
    near = mos.alternatives(m, point, m.b, slack=0, count="all")
    assert len(near) == 7 and not near.finished and "limit of 7 designs" in near.notes[0]


def test_along_a_front_it_saves_opens_draws_and_loads(tmp_path):
    m, _ = supply()
    front = mos.solve(m, points=3)
    near = mos.alternatives(m, front, {"coal": m.x["coal"]}, slack=0)
    assert near.near.ends[:, 0] == pytest.approx(np.array([[0, 10], [0, 5], [0, 0]]), abs=1e-6)
    near.save(tmp_path / "near.json")
    again = mos.Front.open(tmp_path / "near.json")
    assert str(again) == str(near) and again.ranges["near"] == (0, 2)
    assert len(again.plot(show=False).collections) == 1
    again[-1].load(m)
    assert pyo.value(m.cost) == pytest.approx(30) and "knee" not in str(again[:2])


def test_the_bars_are_the_ranges():
    m, point = supply()
    ax = mos.alternatives(m, point, m.x, slack={"cost": 2, "co2": 1}).plot(show=False)
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([6, 6, 2, 0], abs=1e-6)


def test_a_disjunction_and_a_simulator():
    m, _ = supply()
    m.one = Disjunction(expr=[[m.x["coal"] <= 0], [m.x["coal"] >= 7]])
    for variable in m.x.values():
        variable.setub(10)
    near = mos.alternatives(m, mos.solve(m, points=3)[1], m.x["coal"], slack={"co2": 1})
    assert near.ranges["x[coal]"] == pytest.approx((0, 0), abs=1e-6)

    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-3, 3)), pyo.Var(bounds=(-3, 3))
    m.distance = pyo.ExternalFunction(lambda x, y: x**2 + y**2)
    m.f, m.g = pyo.Objective(expr=m.distance(m.x, m.y)), pyo.Objective(expr=m.x)
    near = mos.alternatives(m, mos.solve_point(m, order=["f"]), m.y, slack={"f": 1})
    assert near.ranges["y"] == pytest.approx((-1, 1), abs=1e-2) and not near.near.proven.any()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"vary": "nothing"}, "nothing"),
        ({"vary": supply()[0].x}, "model"),
        ({"vary": []}, "from 1 to 500"),
        ({"near": 3}, "Point or a Front"),
        ({"near": choices()[1]}, "has the objectives"),
        ({"count": 0}, "whole number"),
        ({"count": "all"}, "can vary continuously"),
        ({"slack": -0.1}, "slack"),
        ({"slack": {"cots": 1}}, "cots"),
    ],
)
def test_bad_input_names_its_cause(change, words):
    m, point = supply()
    with pytest.raises(mos.MosError, match=words):
        mos.alternatives(m, **{"near": point, "vary": m.x} | change)


def test_a_point_of_other_data_is_refused():
    m, point = supply()
    m.more = pyo.Constraint(expr=m.x["wind"] >= 8)
    with pytest.raises(mos.UsageError, match="breaks more"):
        mos.alternatives(m, point, m.x)
