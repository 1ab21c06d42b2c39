"""LP and MPS files, as other tools write them."""

import gzip
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from click.testing import CliRunner
from pyomo.repn import generate_standard_repn

import pyomo_mos as mos
from pyomo_mos.cli import main

LP = "min\n cost: a + 2 b\nst\n need: a + b = 1\n co2: 3 a + b <= 2\nend\n"
MPS = """NAME t
ROWS
 N cost
 N co2
 E need
COLUMNS
 a cost 1 co2 3
 a need 1
 b cost 2 co2 1
 b need 1
RHS
 r need 1
ENDATA
"""


@pytest.fixture
def read(tmp_path):
    def read(text, name="t.lp", objectives=None):
        content = text if isinstance(text, bytes) else text.encode()
        (tmp_path / name).write_bytes(gzip.compress(content) if "gz" in name else content)
        return mos.read_model(tmp_path / name, objectives)

    return read


def corners(model):
    return mos.solve(model, points="all").F.round(6).tolist()


@pytest.mark.parametrize(
    ("text", "name", "objectives"),
    [
        (LP, "t.lp", ["cost", "co2"]),
        (LP.replace("\n", "\r\n").encode("utf-16"), "T.LP.gz", ["cost", "co2"]),
        (
            LP.replace("st\n", " co2: 3 a\n + b \\ a remark\nst\n").replace(
                "co2: 3 a + b <= 2", ""
            ),
            "t.lp",
            None,
        ),
        (LP.replace("co2: 3 a + b <= 2", "r: 3 a + b - co2 = 0"), "t.lp", ["cost", "co2"]),
        (MPS, "t.mop", None),
        ("\ufeff* a remark\n\n" + MPS.replace(" ", "\t"), "t.mps", None),
    ],
)
def test_the_same_model_in_each_form(read, text, name, objectives):
    model = read(text, name, objectives)
    assert corners(model) == [[1, 3], [2, 1]] and model.need.ub == 1
    mos.solve(model.clone(), points=2)[0].load(model := pickle.loads(pickle.dumps(model)))
    assert model.a.value == 1


@pytest.mark.parametrize("suffix", ["lp", "mps", "mps.gz"])
def test_gurobis_objectives_names_ranges_and_constants(tmp_path, suffix):
    gurobi = pytest.importorskip("gurobipy")
    with gurobi.Model() as m:
        x = m.addVars([(1, "a"), (2, "b")], lb=-gurobi.GRB.INFINITY, name="x")
        a, b, n = *x.values(), m.addVar(vtype="I", ub=3, name="n")
        m.addRange(a - b, -1, 2, "spread")
        m.addConstr(a + b == n, "total")
        m.ModelSense = gurobi.GRB.MAXIMIZE
        m.setObjectiveN(a + 7, 0, name="gain")
        m.setObjectiveN(n - 1, 1, weight=-1, name="size")
        m.write(str(path := tmp_path / f"m.{suffix}"))
    front = mos.solve(mos.read_model(path), points="all")
    assert (front.objective_names, front.senses) == (("gain", "size"), ("max", "min"))
    assert pytest.approx(np.array([[8 + n / 2, n - 1] for n in range(4)])) == front.F
    assert front[0].variables["x[1,a]"] == pytest.approx(1)


@pytest.mark.parametrize("writer", ["writeLP", "writeMPS"])
def test_pulps_sense_and_integers(tmp_path, writer):
    pulp = pytest.importorskip("pulp")
    problem = pulp.LpProblem("p", pulp.LpMaximize)
    count = problem.add_variable("count", 0, None, "Integer")
    problem += 3 * count, "gain"
    problem += count <= 3, "most"
    problem += 2 * count <= 1, "waste"
    getattr(problem, writer)(path := str(tmp_path / f"p.{writer[5:].lower()}"))
    assert corners(mos.read_model(path, ["gain", "waste"])) == [[3 * n, 2 * n] for n in range(4)]


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(
    ("name", "size"),
    [("energy_system", {"hours": 6}), ("unit_commitment", {"units": 3, "hours": 3})],
)
def test_a_catalog_model_that_pyomo_wrote_gives_its_front(tmp_path, name, size, suffix):
    m = mos.catalog.build(name, **size)
    wanted, (first, second) = corners(m), m.component_data_objects(pyo.Objective)
    second.deactivate()
    m.total = pyo.Var()
    m.defined = pyo.Constraint(expr=m.total == second.expr)
    m.write(str(path := tmp_path / f"m.{suffix}"), io_options={"symbolic_solver_labels": True})
    assert np.allclose(corners(mos.read_model(path, [first.name, "total"])), wanted, rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("min\n f: a + [ 2 a^2 + 6 a * b ] / 2 + 4\nst\n r: -1 <= a - b <= 5\nend", "t.lp"),
        (
            "NAME\nROWS\n N f\n G r\nCOLUMNS\n a f 1 r 1\n b r -1\nRHS\n s f -4 r -1\nRANGES\n "
            "s r 6\nQUADOBJ\n a a 2\n a b 3\nENDATA",
            "t.mps",
        ),
    ],
)
def test_a_quadratic_objective_a_constant_and_a_range(read, text, name):
    m = read(text, name)
    m.a.value, m.b.value = 2, 5
    assert pyo.value(m.f) == 2 + 4 + 30 + 4 and (m.r.lb, m.r.ub) == (-1, 5)
    assert generate_standard_repn(m.r.body).linear_coefs == (1, -1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LP.replace("end", "sos\n s: S1:: a:1 b:2\nend"), "line 6 has special ordered sets"),
        (LP.replace("end", " i: a = 1 -> b <= 0\nend"), "line 6 has an indicator"),
        (LP.replace("end", "bounds\n b <= 4\nsemi\n b\nend"), "b is semi-continuous"),
        (LP.replace("3 a + b", "[ a * b ]"), "(?i)quadratic"),
        (LP.replace("3 a", "3,5 a"), "line 5"),
        (LP.replace("2 b", "2,5 b"), "line 2"),
        (LP.replace("a + b = 1", "a + b + 2 = 1"), "constant"),
        (LP[:-4], "end"),
        ("max: 3 a;\nc: a <= 1;", "lp_solve"),
        (MPS.replace("co2 3", "co2 3,5"), "line 7 has '3,5'"),
        (MPS.replace("a need", "a nede"), "nede"),
        (MPS.replace(" b need 1", " b need 1\n b need 2"), "(?i)duplicate"),
        (MPS.replace("ENDATA", "QCMATRIX need\n a a 1\nENDATA"), "quadratic constraint"),
        (MPS.replace("ENDATA", "BOUNDS\n UP s c 4\nENDATA"), "line 14 bounds a variable"),
        (MPS[:-7], "cut short"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(read, text, words):
    with pytest.raises(mos.FileError, match=words):
        read(text, "t.mps" if "ROWS" in text else "t.lp")


def test_objectives_that_are_missing_or_unclear(read, tmp_path):
    with pytest.raises(mos.ModelError, match="only cost.*Likely rows: co2.*variables: a, b"):
        mos.solve(read(LP))
    with pytest.raises(mos.ModelError, match="need:min or need:max"):
        read(LP, objectives=["cost", "need"])
    with pytest.raises(mos.ModelError, match="It has: cost, co2"):
        read(LP, objectives=["cost", "CO"])
    said = CliRunner().invoke(main, ["solve", path := str(tmp_path / "t.lp")]).output
    assert "--objective cost --objective NAME" in said
    for command in ("payoff", "compare"):
        given = [command, path, "--objective", "cost", "--objective", "b:max"]
        assert CliRunner().invoke(main, given).exit_code == 0
