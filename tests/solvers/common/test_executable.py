"""Finding and running executables, with pounce in IDAES's folder as the real one."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from solver_cases import (
    hide_executables,
    installed,
    link_pounce,
    one_variable,
    parabolas,
    plan,
    posed,
    posix_only,
    script,
    solver_for,
    weighted,
)

import pyomo_mos as mos
from pyomo_mos.solvers.common.locate import find_executable, idaes_folder
from pyomo_mos.solvers.common.pyomo_parts import read_sol
from pyomo_mos.subproblems.exchange import Status

pytestmark = posix_only

SQUARE = """
#include "funcadd.h"
static double square(arglist *call) {
    if (call->derivs) call->derivs[0] = 2 * call->ra[0];
    if (call->hes) call->hes[0] = 2;
    return call->ra[0] * call->ra[0];
}
void funcadd(AmplExports *ae) { addfunc("square", (rfunc)square, 0, 1, 0); }
"""


@pytest.fixture
def pounce(monkeypatch, tmp_path):
    return link_pounce(monkeypatch, tmp_path)


def test_the_folder_follows_the_rule_of_idaes(monkeypatch, tmp_path):
    monkeypatch.setenv("IDAES_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("HOME", str(tmp_path))
    assert idaes_folder() == tmp_path / "data" / "bin"
    monkeypatch.delenv("IDAES_DATA")
    assert idaes_folder() == tmp_path / ".idaes" / "bin"
    monkeypatch.delenv("HOME")
    assert idaes_folder() is None
    assert not list(tmp_path.iterdir())


def test_idaes_comes_before_path_and_a_failed_search_is_not_remembered(monkeypatch, tmp_path):
    folder = hide_executables(monkeypatch, tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert find_executable("couenne") is None
    assert script(tmp_path / "couenne", "") == find_executable("couenne")
    assert script(folder / "couenne", "") == find_executable("couenne")


@pytest.mark.parametrize("name", ["ipopt-exe", "couenne"])
def test_a_missing_one_gets_advice_and_no_substitute(monkeypatch, tmp_path, name):
    folder = hide_executables(monkeypatch, tmp_path)
    with pytest.raises(mos.SolverError, match=f"{folder} or on PATH.*idaes get-extensions"):
        mos.solve(parabolas(), solver=name)


def test_one_that_lacks_a_library_gets_the_cause_and_the_cure(monkeypatch, tmp_path):
    folder = hide_executables(monkeypatch, tmp_path)
    script(folder / "ipopt", "echo liblapack.so.3: cannot open >&2; exit 127")
    with pytest.raises(mos.SolverError, match="liblapack.so.3.*apt install liblapack3"):
        mos.solve(parabolas(), solver="ipopt-exe")


def test_a_wrong_path_is_explained(tmp_path):
    path = tmp_path / "couenne"
    with pytest.raises(mos.SolverError, match="no executable at"):
        mos.solve(parabolas(), solver=path)
    path.write_bytes(b"\x00 for another processor")
    with pytest.raises(mos.SolverError, match="chmod"):
        mos.solve(parabolas(), solver=path)
    path.chmod(0o755)
    with pytest.raises(mos.SolverError, match="does not start"):
        mos.solve(parabolas(), solver=path)


def test_a_path_may_be_given_in_three_ways(pounce, monkeypatch, tmp_path):
    hide_executables(monkeypatch, tmp_path / "elsewhere")
    monkeypatch.chdir(pounce.parent)
    made = pyo.SolverFactory("ipopt", executable=str(pounce), options={"max_iter": 9})
    for wanted, options in [("./ipopt", {}), ("ipopt", {"executable": pounce}), (made, {})]:
        solver = solver_for(parabolas(), wanted, **options)
        assert solver.name == "ipopt-exe"
        assert solver.solve(weighted(1, 1), 60).x == pytest.approx([1], abs=1e-6)
    assert solver.options == {"max_iter": 9}


def test_options_take_effect_and_a_limit_keeps_its_design(pounce):
    outcome = solver_for(plan(), "ipopt-exe", max_iter=1).solve(weighted(1, 1), 60)
    assert outcome.status is Status.LIMIT and outcome.x is not None
    with pytest.raises(mos.SolverError, match="one name and one value"):
        solver_for(plan(), "ipopt-exe", tol="1 2")


def test_a_program_that_is_out_of_time_or_writes_half_an_answer(monkeypatch, tmp_path):
    folder = hide_executables(monkeypatch, tmp_path)
    script(folder / "ipopt", "exec sleep 300")
    assert solver_for(plan(), "ipopt-exe").solve(weighted(1, 1), 0.1).status is Status.LIMIT
    script(folder / "ipopt", "printf 'Solved\\n\\nOptions\\n3\\n' > model.sol")
    assert solver_for(plan(), "ipopt-exe").solve(weighted(1, 1), 60).status is Status.FAILED


def test_multipliers_match_those_in_process_and_the_environment_is_unchanged(pounce):
    environment = dict(os.environ)
    outside, inside = (
        solver_for(plan(), name).solve(weighted(3, 1), 60) for name in ("ipopt-exe", "ipopt")
    )
    assert outside.multipliers == pytest.approx(inside.multipliers, abs=1e-5)
    curved = solver_for(one_variable(pyo.sin, pyo.cos), "ipopt-exe").solve(weighted(1, 1), 60)
    assert min(curved.evaluations) > 0
    assert dict(os.environ) == environment


def test_an_expression_nested_beyond_the_recursion_limit(pounce):
    def nested(x):
        total = x
        for _ in range(1100):
            total = 0.5 * pyo.sin(total) + x
        return total**2

    solver = solver_for(one_variable(nested, lambda x: x, (-1, 2)), "ipopt-exe")
    assert solver.solve(weighted(1, 0), 60).x == pytest.approx([0], abs=1e-6)


@pytest.mark.parametrize("real", [False, True], ids=["pounce", "ipopt"])
def test_ipopt_turns_to_the_executable_for_a_compiled_function(real, monkeypatch, tmp_path):
    installed("ipopt") if real else link_pounce(monkeypatch, tmp_path)
    headers = list(Path("/usr/include").glob("*/funcadd.h"))
    if not (headers and shutil.which("cc")):
        pytest.skip("needs a C compiler and funcadd.h (Debian: libamplsolver-dev)")
    library = tmp_path / "square.so"
    command = ["cc", "-shared", "-fPIC", f"-I{headers[0].parent}", "-xc", "-", "-o", library]
    subprocess.run(command, input=SQUARE, text=True, check=True)
    m = parabolas()
    m.square = pyo.ExternalFunction(library=str(library), function="square")
    m.first.expr = m.square(m.x)
    front = mos.solve(m, solver="ipopt", method="ewsm", points=3)
    assert front.solver == solver_for(m, "auto").name == "ipopt-exe"
    assert pytest.approx(np.array([[0, 4], [1, 1], [4, 0]]), abs=1e-4) == front.F


def test_a_python_function_is_refused_by_name(pounce):
    m = parabolas()
    m.square = pyo.ExternalFunction(lambda x: x * x)
    m.first.expr = m.square(m.x)
    with pytest.raises(mos.SolverError, match="Python function square"):
        solver_for(m, "ipopt-exe")


@pytest.mark.parametrize("size", [3, 600])
def test_multipliers_travel_to_the_program_and_back(size, pounce, monkeypatch):
    from pyomo_mos.solvers.common import pyomo_parts
    from pyomo_mos.subproblems.scalarizations import RAY

    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), bounds=(0, 1))
    m.room = pyo.Constraint(expr=sum(m.x.values()) <= size / 5)
    for name, sign in (("first", 1), ("second", -1)):
        terms = (pyo.cosh(x - 0.5 - sign * np.sin(k + 1)) for k, x in m.x.items())
        m.add_component(name, pyo.Objective(expr=sum(terms) / size))
    writes, write = [], pyomo_parts.write_nl
    monkeypatch.setattr(pyomo_parts, "write_nl", lambda *a: writes.append(1) or write(*a))

    def ray(reference, **settings):
        values = RAY.pack(origin=1, scale=[2, 3], weight=1e-3, reference=reference, direction=1)
        return posed(RAY.name, values, **settings)

    program, inside = (solver_for(m, name).adapter for name in ("ipopt-exe", "ipopt"))
    first = program.solve(ray([0, 0.1]), 60)
    near = ray([0, 0.11], start=first.x, warm=True)
    cold = program.solve(near, 60)
    warm = program.solve(near.starting(multipliers=first.multipliers), 60)
    wanted = inside.solve(near, 60)
    assert warm.x == pytest.approx(wanted.x, abs=1e-3)
    assert warm.multipliers == pytest.approx(wanted.multipliers, abs=1e-4)
    assert warm.evaluations[2] <= cold.evaluations[2] - (size > 500)
    assert len(writes) == (1 if size > 500 else 3)


@pytest.mark.parametrize("options", ["3 1 1 0 2 2 3 3", "5 1 3 0 2 2 3 3 1e-9"])
def test_a_sol_file_gives_duals_values_and_suffixes(tmp_path, options):
    numbers = "\n".join([*options.split(), "-1", "0.5", "7", "8", "9e-3"])
    suffixes = "suffix 4 2 13 0 0\nipopt_zL_out\n0 0.25\n2 1e-9\nsuffix 5 1 4 0 0\nrow\n1 2\n"
    (file := tmp_path / "model.sol").write_text(
        f"Done\n\nOptions\n{numbers}\nobjno 0 1\n{suffixes}"
    )
    bounds = {"ipopt_zL_out": {0: 0.25, 2: 1e-9}}
    assert read_sol(file) == ("Done", [7, 8, 9e-3], [-1, 0.5], 1, bounds)
    file.write_text(f"Done\n\nOptions\n{numbers}")
    assert read_sol(file) is None
