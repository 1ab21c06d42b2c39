import pytest
from click.testing import CliRunner

from pyomo_mos.cli import main
from pyomo_mos.cli.advice import with_flags


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("solve fon --solver highs", "Use --solver ipopt."),
        ("solve sch --time-limit -1", "--time-limit must be a positive"),
        ("solve sch --method ewsm --points all", "For --points all, use --method auto."),
        ("solve sch --solver ipopt --solver-option nope=1", "rejected --solver-option nope=1:"),
        ("solve sch --gap 5", "--gap 5 asks for next to nothing"),
        ("solve sch --max-evaluations 500", "goes with a --method"),
        ("solve fon --method adaptive --max-evaluations 200", "The cap of 200 evaluations"),
        ("compare sch --seeds 1000000000", "--seeds must be at most 10,000"),
        (f"solve sch --data {'a' * 5000}.dat", "There is no data file"),
    ],
    ids=lambda text: text[:30],
)
def test_advice_names_flags(words, said):
    assert said in CliRunner().invoke(main, words.split()).output


def test_the_users_own_names_are_left_alone():
    text = "No objective named 'gap=1'; the constraint air_gap=2 and m.points stay."
    assert with_flags(text) == text
    assert with_flags("as in Adaptive(max_evaluations=900_000).") == (
        "as in --method adaptive --max-evaluations 900000."
    )


MODEL = """
import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.x = pyo.Var(bounds=(0, 1))
model.time_limit = pyo.Objective(expr=model.x)
model.max_evaluations = pyo.Objective(expr=1 - model.x)
"""


def test_names_that_look_like_keywords_are_printed_as_they_are(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "solver_options.py").write_text(MODEL)

    def output(words):
        result = CliRunner().invoke(main, words.split())
        assert result.exit_code == 0, result.output
        return result.output

    solved = output("solve solver_options.py --gap 5 --out a.json")
    assert "--gap 5 asks for next to nothing" in solved
    for text in (solved, output("show a.json"), output("merge a.json a.json --out b.json")):
        assert "\ntime_limit " in text and "\nmax_evaluations " in text
    assert "--solver-option" not in output("compare solver_options.py --points 3 --seeds 1")
