import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest

from pyomo_mos import ModelError, UsageError
from pyomo_mos.sources.loading import load_model

EXAMPLE = Path(__file__).parents[2] / "examples" / "abstract_model"
DISPATCH = str(EXAMPLE / "dispatch.py")


@pytest.fixture
def write(tmp_path):
    def write(source, name="model.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("from pyomo.environ import *\n" + source)
        return str(tmp_path / name)

    return write


def test_a_catalog_name():
    assert len(load_model("zdt1").x) == 30


@pytest.mark.parametrize(
    ("source", "ending"),
    [
        ("m = alias = ConcreteModel('it')\nm.b = b = Block()", ""),
        ("m = ConcreteModel('it')\nif __name__ == '__main__': raise SystemExit", ""),
        ("def create_model(size=3): return ConcreteModel('it')", ""),
        ("def pyomo_create_model(options, model_options): return ConcreteModel('it')", ""),
        ("a = AbstractModel('it')\nm = a.create_instance()", ""),
        ("a, b = ConcreteModel(), ConcreteModel('it')", ":b"),
        ("def build(): return ConcreteModel('it')", ":build"),
        ("import argparse\nargparse.ArgumentParser().parse_args()\nm = ConcreteModel('it')", ""),
        (
            "from dataclasses import *\n@dataclass\nclass C: a: 'int'\nm = ConcreteModel('it')",
            "",
        ),
    ],
)
def test_models_as_files_hold_them(source, ending, write):
    assert load_model(write(source) + ending).name == "it"


@pytest.mark.parametrize(
    ("source", "ending", "error", "message"),
    [
        ("a, b = ConcreteModel(), ConcreteModel()", "", UsageError, "several models: a, b"),
        ("m = ConcreteModel()", ":other", UsageError, "nothing named 'other'. It has: m.$"),
        ("x = 1", "", ModelError, "no Pyomo model"),
        ("def create_model(): pass", "", ModelError, "gives NoneType"),
        ("def create_model(size): pass", "", ModelError, "needs the arguments size"),
        ("m = (", "", ModelError, r"SyntaxError.*\n.*model.py, line 2: m = \($"),
        ("m = ConcreteModel()\nm.x", "", ModelError, "AttributeError.*\n.*line 3: m.x$"),
        ("def create_model():\n    1 / 0", "", ModelError, "ZeroDivision.*\n.*line 3: 1 / 0$"),
        ("import sys; sys.exit(0)", "", ModelError, "exited before"),
    ],
)
def test_faults_in_a_file_are_explained(source, ending, error, message, write):
    with pytest.raises(error, match=message):
        load_model(write(source) + ending)


def test_each_file_gets_its_own_neighbours_and_leaves_no_trace(write, tmp_path):
    before = sys.path[:], sys.argv[:]
    for folder in ("first", "second"):
        write(f"NAME = {folder!r}", f"{folder}/settings.py")
        source = "def create_model():\n    import settings\n    return ConcreteModel(settings.NAME)"
        assert load_model(write(source, f"{folder}/model.py")).name == folder
    assert (sys.path, sys.argv) == before
    assert not list(tmp_path.rglob("__pycache__"))


def test_a_fault_in_a_neighbour_shows_both_lines(write):
    write("undefined", "helper.py")
    with pytest.raises(ModelError, match="model.py, line 2.*\n.*helper.py, line 2: undefined"):
        load_model(write("import helper"))


@pytest.mark.parametrize("data", ["plants.dat", "plants.json", "from_table.dat"])
def test_an_abstract_model_takes_data_in_each_format(data):
    model = load_model(DISPATCH, EXAMPLE / data)
    assert (model.power["gas"].ub, model.carbon["coal"], pyo.value(model.demand)) == (
        300,
        0.95,
        500,
    )


def test_data_may_be_yaml_and_spread_over_files(write, tmp_path):
    pytest.importorskip("yaml")
    (tmp_path / "a.yml").write_text("I: [1, 2]\n")
    (tmp_path / "b.dat").write_text("param p := 1 10 2 20;")
    source = write("m = AbstractModel()\nm.I = Set()\nm.p = Param(m.I)")
    assert load_model(source, [tmp_path / "a.yml", tmp_path / "b.dat"]).p[2] == 20


def test_faults_in_data_are_explained(tmp_path):
    (tmp_path / "broken.dat").write_text("param demand := := ;")
    (tmp_path / "short.dat").write_text("set PLANTS := coal;")
    for spec, data, error, message in (
        (DISPATCH, None, ModelError, "needs data"),
        (DISPATCH, tmp_path / "broken.dat", ModelError, "Cannot read .*broken.dat.*line 1"),
        (DISPATCH, tmp_path / "short.dat", ModelError, "(?s)does not fit.*capacity"),
        (DISPATCH, tmp_path / "absent.dat", UsageError, "no data file"),
        (DISPATCH, EXAMPLE / "plants.csv", UsageError, "load plants.csv"),
        ("sch", EXAMPLE / "plants.dat", UsageError, "concrete already"),
    ):
        with pytest.raises(error, match=message):
            load_model(spec, data)


SCRIPT = """
import sys
def main():
    m = ConcreteModel(sys.argv[-1][-4:])
    m.x = Var(bounds=(0, 3))
    m.f = Objective(expr=(m.x - 2) ** 2)
    SolverFactory("ipopt").solve(m)
    m.y = Var()
    try:
        {}
    except Exception:
        pass
    m.z = Var()
if __name__ == "__main__":
    main()
"""


@pytest.mark.parametrize(
    "solve",
    [
        "s = SolverFactory('absent'); s.options['gap'] = 0; assert s.available(); s.solve(m)",
        "SolverFactory('highs').solve(model=m)",
        "SolverFactory('gams').solve(m, solver='baron')",
        "s = SolverFactory('absent_persistent'); s.set_instance(m); s.solve(tee=True)",
        "from pyomo.contrib.appsi.solvers import Highs; Highs().solve(m)",
        "SolverManagerFactory('neos').solve(m, opt='cplex')",
    ],
)
def test_a_script_is_stopped_at_its_solve(solve, write):
    before = dict(vars(type(pyo.SolverFactory))), sys.modules["__main__"]
    model = load_model(write(SCRIPT.format(solve)), at_solve=2, arguments=["mine"])
    assert model.x.value == pytest.approx(2) and model.name == "mine"
    assert hasattr(model, "y") and not hasattr(model, "z")
    assert (dict(vars(type(pyo.SolverFactory))), sys.modules["__main__"]) == before


@pytest.mark.parametrize(
    ("source", "at_solve", "message"),
    [
        (SCRIPT.format("pass"), None, "add --at-solve 1"),
        (SCRIPT.format("pass"), 3, "made 1 solve.* from 1 to 1"),
        ("m = ConcreteModel()", 1, "Leave out --at-solve"),
        ("m = ConcreteModel()\nSolverFactory('absent').solve(m)", None, "add --at-solve 1"),
        ("m = ConcreteModel()\nSolverFactory('absent').solve(m)", 2, "(?s)not installed.*solve 1"),
        ("import no_such.part", None, "pip install no_such"),
        ("open('no_such.csv')", 1, "from its own folder"),
        ("import sys; sys.argv[1]", 1, "--script-arg"),
    ],
)
def test_each_failure_says_what_to_type(source, at_solve, message, write):
    with pytest.raises(ModelError, match=message):
        load_model(write(source), at_solve=at_solve)


def test_a_file_in_a_package_may_import_from_it(write):
    write("NAME = 'it'", "plant_package/__init__.py")
    file = write("from . import NAME\nm = ConcreteModel(NAME)", "plant_package/model.py")
    assert load_model(file).name == "it" and "plant_package" not in sys.modules
