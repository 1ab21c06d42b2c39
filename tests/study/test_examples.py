from pathlib import Path
from runpy import run_path

import pandas as pd
import pytest

pytestmark = pytest.mark.usefixtures("no_report")


def run_example(name, *arguments):
    run_path(str(Path(__file__).parents[2] / "examples" / name))["main"](list(map(str, arguments)))


def test_the_paper_in_quick_mode(tmp_path, capsys):
    run_example("reproduce_paper.py", "--quick", "--out", tmp_path)
    tables = [pd.read_csv(file) for file in tmp_path.glob("*/results.csv")]
    assert len(tables) == 6 and len(list(tmp_path.glob("paper-*.png"))) == 3
    for table in tables:
        assert "adaptive" in set(table.method) and (table.points > 0).all()
    assert "Table 2" in capsys.readouterr().out


def test_the_solver_study(tmp_path, capsys):
    run_example("solver_study.py", "sch", "--points", 3, "--time-limit", 5, "--out", tmp_path)
    table = pd.read_csv(tmp_path / "results.csv")
    assert table.solver.tolist() == ["ipopt", "scip", "couenne"] and (table.points[:2] == 3).all()
    assert "sch on scip: 3 of 3" in capsys.readouterr().out
