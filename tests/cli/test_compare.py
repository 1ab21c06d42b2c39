from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

import pyomo_mos as mos
from pyomo_mos.cli import main

DISPATCH = Path(__file__).parents[2] / "examples" / "abstract_model"
MODEL = """
import pyomo.environ as pyo
m = pyo.ConcreteModel()
m.x = pyo.Var(bounds=(0, 1))
m.cost = pyo.Objective(expr=m.x**2)
m.gain = pyo.Objective(expr={}, sense="maximize")
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pyomo_mos.study.report.report", lambda *_: "")
    monkeypatch.setattr("pyomo_mos.study.report.figures", lambda *_: {})
    return lambda *words: CliRunner().invoke(main, ["compare", *map(str, words)])


def test_a_study_resumes_until_its_model_file_changes(run):
    line = "own.py sch --method ewsm --method nsga2 --points 3 --max-evaluations 200 --out study"
    for gain, reused in (("m.x", 0), ("m.x", 4), ("2 * m.x", 2)):
        Path("own.py").write_text(MODEL.format(gain))
        result = run(*line.split())
        assert result.exit_code == 0 and f"reused: {reused} of 4" in result.stdout
    assert result.stdout.count("The reference is a computed front") == 1
    assert pd.read_csv("study/results.csv").model.tolist() == ["own.py"] * 2 + ["sch"] * 2


def test_a_reference_file_is_matched_by_objective_names(run):
    Path("own.py").write_text(MODEL.format("2 * m.x"))
    mos.Front([[0, 0], [2, 1]], objective_names=["gain", "cost"]).save("true.json")
    line = "own.py --method ewsm --points 2 --reference own.py true.json --out study"
    run(*line.split())
    table = pd.read_csv("study/results.csv")
    assert table.reference[0] == "known" and table.igd[0] < 1e-3


def test_data_fills_an_abstract_model_and_nothing_is_written_unasked(run):
    model, data = DISPATCH / "dispatch.py", DISPATCH / "plants.dat"
    result = run(model, "--data", data, "--method", "ewsm", "--points", 3)
    assert result.exit_code == 0 and "add --out" in result.stdout
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    "line, code, words",
    [
        ("welded_beam --method moead", 1, "handles no constraints"),
        ("", 2, "MODEL"),
        ("sch --method nsga", 2, "nsga2"),
        ("sch --seeds 0", 2, "seeds"),
        ("sch --workers 2 --scheduler anywhere", 2, "not both"),
    ],
)
def test_exit_codes(run, line, code, words):
    result = run(*line.split())
    assert result.exit_code == code and words in result.output
