import re

from click.testing import CliRunner
from solver_cases import hide_executables, link_pounce, posix_only, script

from pyomo_mos.cli import main

pytestmark = posix_only


def run(*names):
    return CliRunner().invoke(main, ["solvers", *names], catch_exceptions=False)


def test_each_solver_is_listed_with_its_origin_or_its_cure(monkeypatch, tmp_path):
    hide_executables(monkeypatch, tmp_path)
    link = link_pounce(monkeypatch, tmp_path)
    result = run()
    assert result.exit_code == 0
    for line in (
        r"ipopt +works .*local.*casadi \d",
        rf"ipopt-exe +works +pounce \d.*external functions +{link}",
        r"highs +works +\d.*global.*highspy",
        r"scip +works +\d.*global.*pyscipopt",
        r"couenne +unusable",
        r"bonmin +works .*integers.*casadi",
    ):
        assert re.search(f"^{line}", result.output, re.MULTILINE), line
    assert "idaes get-extensions" in " ".join(result.output.split())


def test_a_file_that_is_there_is_not_taken_on_trust(monkeypatch, tmp_path):
    folder = hide_executables(monkeypatch, tmp_path)
    script(folder / "couenne", "echo libgfortran.so.5: cannot open; exit 127")
    script(folder / "ipopt", "echo Ipopt 3.13.2")
    result = run("couenne", "ipopt-exe", "appsi_highs")
    text = " ".join(result.output.split())
    assert result.exit_code == 1 and "appsi_highs works" in text
    assert "libgfortran.so.5" in text and "apt install" in text
    assert "ipopt-exe: It does not solve a tiny test problem" in text
