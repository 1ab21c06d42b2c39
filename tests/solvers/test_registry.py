import subprocess
import sys

import pyomo.environ as pyo
import pytest
from solver_cases import hide_executables, parabolas, plan, plant, posix_only, script

import pyomo_mos as mos
from pyomo_mos.errors import UsageError
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.solvers.choice import choose_solver
from pyomo_mos.subproblems.scalarizations import RAY, SHORTFALL, WEIGHTED_SUM


def whole_plan():
    return plan(pyo.Integers)


def chosen(build, scalarization=WEIGHTED_SUM, proof=False, wanted="auto", **options):
    return choose_solver(wanted, read_problem(build()), [scalarization], proof, options).name


@pytest.mark.parametrize(
    ("build", "scalarization", "proof", "name"),
    [
        (plan, RAY, False, "highs"),
        (plan, SHORTFALL, False, "ipopt"),
        (plan, SHORTFALL, True, "highs"),
        (whole_plan, RAY, False, "highs"),
        (whole_plan, SHORTFALL, False, "scip"),
        (parabolas, WEIGHTED_SUM, False, "ipopt"),
        (parabolas, RAY, True, "scip"),
        (plant, WEIGHTED_SUM, False, "scip"),
    ],
)
def test_auto_looks_at_the_scalarized_problem(build, scalarization, proof, name):
    assert chosen(build, scalarization, proof) == name


@posix_only
def test_auto_looks_at_what_is_installed(monkeypatch, tmp_path):
    folder = hide_executables(monkeypatch, tmp_path)
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    assert chosen(plant) == "bonmin"
    with pytest.raises(mos.SolverError, match="(?s)pip install.*pyscipopt.*idaes get-extensions"):
        chosen(plant, proof=True)
    with pytest.raises(mos.SolverError, match="pip install.*pyscipopt"):
        chosen(plant, wanted="scip")
    script(folder / "couenne", "")
    assert chosen(plant) == chosen(plant, proof=True) == "couenne"


def test_a_local_solver_is_refused_a_proof_even_of_a_convex_model():
    with pytest.raises(mos.SolverError, match='no proven bounds. Use solver="scip"'):
        chosen(parabolas, RAY, True, "IPOPT")


@pytest.mark.parametrize(
    ("wanted", "advice"),
    [("cuenne", "Did you mean 'couenne'"), ("", "Choose from"), (3, "a name"), (None, "a name")],
)
def test_nonsense_is_explained_silently(wanted, advice, capfd):
    with pytest.raises(UsageError, match=advice):
        chosen(plan, wanted=wanted)
    assert capfd.readouterr() == ("", "")


def test_a_solver_in_process_takes_no_executable():
    with pytest.raises(mos.SolverError, match="runs in process"):
        chosen(plan, wanted="highs", executable="highs")


def test_a_continuous_model_loads_no_other_solver_and_nothing_loads_idaes():
    program = """
import importlib.util, sys, pyomo_mos as mos
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.subproblems.scalarizations import SHORTFALL
from pyomo_mos.solvers.choice import choose_solver
choose_solver("auto", read_problem(mos.catalog.build("fon")), [SHORTFALL], False, {})
others = [f"pyomo_mos.solvers.{name}" for name in ("scip", "highs", "common.executable", "other")]
assert not {"pyscipopt", "highspy", *others} & set(sys.modules)
from pyomo_mos.solvers.common.availability import check_availability
list(check_availability(("ipopt-exe",)))
assert all(map(importlib.util.find_spec, others))
assert "idaes" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
