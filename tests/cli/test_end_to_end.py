"""The command line and its examples on the real solver."""

import runpy
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest
from click.testing import CliRunner

from pyomo_mos import Front
from pyomo_mos.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_an_abstract_model_is_solved_from_another_folder(tmp_path):
    folder = EXAMPLES / "abstract_model"
    command = [sys.executable, "-m", "pyomo_mos", "solve", folder / "dispatch.py"]
    command += ["--data", folder / "from_table.dat", "--points", "8", "--out", "front.json"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    assert [path.name for path in tmp_path.iterdir()] == ["front.json"]
    front = Front.open(tmp_path / "front.json")
    assert 5 <= len(front) <= 8 and result.stdout.startswith(str(front))
    # Cheapest: coal at full load and gas for the rest. Cleanest: biomass, gas, then coal.
    assert front.F[0, 0] == pytest.approx(30 * 500 + 55 * 100 * (1 + 0.25 / 3), rel=1e-4)
    assert front.F[-1, 1] == pytest.approx(0.1 * 187.5 + 0.4 * 375 + 0.95 * 51.5625, rel=1e-4)


@pytest.mark.parametrize(
    ("extra", "flags", "code", "message"),
    [
        ("m.c = Constraint(expr=m.x >= 2)", [], 1, "feasible"),
        ("m.del_component(m.b)", [], 1, "objective"),
        ("", ["--method", "guess"], 2, "snsm"),
        ("", ["--points", "0"], 2, "points"),
    ],
)
def test_errors_from_solving_set_the_exit_code(extra, flags, code, message, tmp_path):
    (tmp_path / "model.py").write_text(
        "from pyomo.environ import *\nm = ConcreteModel()\nm.x = Var(bounds=(0, 1))\n"
        f"m.a = Objective(expr=m.x**2)\nm.b = Objective(expr=(m.x - 1) ** 2)\n{extra}"
    )
    result = CliRunner().invoke(main, ["solve", str(tmp_path / "model.py"), *flags])
    assert result.exit_code == code
    assert message in result.stderr and "Unexpected" not in result.stderr


def test_the_choosing_example(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["choose_a_design.py"])
    example = runpy.run_path(str(EXAMPLES / "choose_a_design.py"), run_name="__main__")
    model, front = example["model"], example["front"]
    assert 1 < pyo.value(model.deflection) <= 2
    assert pyo.value(model.mass) == pytest.approx(front.F[front.F[:, 1] <= 2, 0].min())
    assert "One unit of mass buys" in capsys.readouterr().out
    # Where buckling sets the wall, deflection falls as the inverse square of mass.
    rate = front.trade_off(example["chosen"]).rate
    assert rate == pytest.approx(2 * pyo.value(model.deflection / model.mass), rel=0.1)


@pytest.mark.parametrize("solver", ["ipopt", "highs", "scip"])
def test_a_rejected_solver_option_is_bad_usage(solver):
    options = ["--method", "ewsm", "--solver", solver, "--solver-option", "no_such=1"]
    result = CliRunner().invoke(main, ["solve", "sch", *options])
    assert result.exit_code == 2 and "no_such" in result.output
