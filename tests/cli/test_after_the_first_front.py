"""The commands and flags that go on from a first front, on the real solver."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import pyomo_mos as mos
from pyomo_mos.cli import main

MODEL = """
import pyomo.environ as pyo
model = m = pyo.ConcreteModel()
m.coal, m.gas = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
m.demand = pyo.Constraint(expr=m.coal + m.gas == 10)
m.cost = pyo.Objective(expr=2 * m.coal + 5 * m.gas)
m.co2 = pyo.Objective(expr=3 * m.coal + m.gas)
m.share = pyo.Expression(expr=m.gas / 10)
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.py").write_text(MODEL)

    def run(line, code=0):
        result = CliRunner().invoke(main, line, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result.output

    return run


def costs(file):
    return pytest.approx(mos.Front.open(file).F[:, 0].tolist())


def test_zoom_refine_merge_and_overlay(run):
    run("solve m.py --points 3 --output share --out a.json --out a.xlsx")
    shown = run("solve m.py --points 3 --limit cost=26:32 --start a.json --out b.json -v")
    assert costs("b.json") == [26, 29, 32] and "sandwich on highs: 2 objectives" in shown
    run("merge a.json b.json --out c.json")
    assert costs("c.json") == [20, 26, 29, 32, 35, 50]
    assert "b.json\nPareto front: 3 points" in run("show a.json b.json --html p.html --plot p.svg")
    assert all("b.json" in Path(name).read_text("utf-8") for name in ("p.html", "p.svg"))
    looks = "--axis cost --axis gas --color-by share --point 0"
    run(f"show a.json --limit share=0.4: {looks} --plot q.svg")
    assert all(word in Path("q.svg").read_text("utf-8") for word in ("gas", "share", "point 0"))


@pytest.mark.parametrize(
    ("flags", "cost"),
    [
        ("--order co2", 50),
        ("--order cost --slack cost=6", 26),
        ("--order cost --slack-share 0.5", 30),
        ("--target cost=20 --target co2=10", 35),
        ("--weight cost=1 --weight co2=2 --limit cost=41", 41),
        ("--objective cost --objective share:max --target share=0.2", 26),
    ],
)
def test_point(run, flags, cost):
    assert "proven globally optimal" in run(f"point m.py {flags} --out p.json")
    assert costs("p.json") == [cost]


def test_payoff_and_levels(run):
    run("payoff m.py --out t.csv")
    run("solve m.py --levels co2=26,14 --out l.json")
    assert costs("t.csv") == [20, 50] and costs("l.json") == [26, 44]


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("solve m.py --limit cost", 2, "is not NAME=WORST"),
        ("solve m.py --limit cost=1 --limit cost=2", 2, "given twice"),
        ("solve m.py --limit cost=5", 1, "cost runs from 20 at best"),
        ("solve m.py --levels co2=3 --method nbi", 2, "--levels goes with"),
        ("solve m.py --start none.json", 1, "Cannot read 'none.json'"),
        ("point m.py", 2, "State one preference"),
    ],
)
def test_mistakes_are_named(run, line, code, message):
    assert message in run(line, code)


def test_the_worked_example_ends_with_a_loaded_design():
    found = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "from_front_to_design.py"))
    zoom, point = found["zoom"], found["point"]
    assert zoom.nadir == pytest.approx([10, 0.005], rel=1e-6)
    assert found["model"].cost() == pytest.approx(point.objectives["cost"])
    misses = np.subtract(list(point.objectives.values()), [5, 0.002]) / (zoom.nadir - zoom.utopia)
    assert misses[0] == pytest.approx(misses[1], abs=1e-5) and misses[0] > 0


def test_alternatives_near_a_saved_point(run):
    run("solve m.py --points 3 --out f.json")
    said = run("alternatives m.py --near f.json --point 1 --vary share --slack cost=3 --out a.json")
    assert "Needed: in every alternative: share" in said
    assert mos.Front.open("a.json").ranges["share"] == pytest.approx((0.5, 0.6))
    run("alternatives m.py --near f.json --vary gas --count 2 --plot a.png --html a.html")
    assert "Alternatives" in run("show a.json --point 0") + run("show a.json")
    assert "also an input" in run("alternatives m.py --near f.json --vary gas --out f.json", 2)


def test_scenarios_evaluate_and_sensitivity(run):
    Path("m.py").write_text(
        MODEL.replace("m.demand", "m.load_ = pyo.Param(initialize=10, mutable=True)\nm.demand")
        .replace("== 10", "== m.load_")
        .replace("load_", "need")
    )
    Path("s.csv").write_text("scenario;need\n=low;8\nhigh;12,5\n")
    assert "--design" in run("solve m.py --scenarios s.csv", 1)
    said = run("solve m.py --scenarios s.csv --design coal --risk cost=0.5 --points 3 --out r.json")
    assert "cost: mean of the worst 50%" in said and costs("r.json") == [38.5, 46.75, 55]
    assert "cost[high]" in run("point m.py --scenarios s.csv --design coal --order cost")
    run("solve m.py --points 3 --out f.json")
    said = run("evaluate m.py --front f.json --scenarios s.csv --design coal --out t.csv")
    assert "1 of 2" in said and "demand" in said
    assert "0,'=low,False,demand" in Path("t.csv").read_text("utf-8")
    said = run("sensitivity m.py --front f.json --point 1 --plot t.png --out e.csv")
    assert said.splitlines()[1].split() == ["need", "10", "6.5", "6.5"] and Path("t.png").exists()
    assert "also an input" in run("evaluate m.py --front f.json --scenarios s.csv --out s.csv", 2)


def test_a_budget_of_calls(run):
    Path("m.py").write_text(
        MODEL
        + "m.burn = pyo.ExternalFunction(lambda gas: (10 - gas) ** 2)\nm.co2.expr = m.burn(m.gas)"
    )
    assert "surrogate, 9 function calls" in run("solve m.py --method surrogate --calls 9")
    assert "go with --method surrogate" in run("solve m.py --method nsm --calls 9", 2)
