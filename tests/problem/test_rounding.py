"""A residue of rounding is no excess, coefficient, size or range."""

import json
from decimal import Decimal

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_mos as mos
from pyomo_mos.problem.graph.addition import added
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.problem.transforms.presolve import presolve
from pyomo_mos.run.checkpoint.fingerprints import model_fingerprint

RESIDUE = 0.1 + 0.2 - 0.3


def test_decimals_that_cancel_add_up_as_they_were_typed():
    rng = np.random.default_rng(0)
    for _ in range(2000):
        large = Decimal(int(rng.integers(1, 10**9))).scaleb(int(rng.integers(-3, 2)))
        small = (large / 1000 * Decimal(rng.random())).quantize(Decimal("0.001"))
        assert added(float(large + small), -float(large)) == float(small)


@pytest.mark.parametrize("pair", [(2e15 + 3, -2e15), (1 / 3, 0.25), (np.inf, -1.0), (1e-20, 0.0)])
def test_other_sums_are_left_alone(pair):
    assert added(*pair) == sum(pair)


def projects(row):
    m = pyo.ConcreteModel()
    m.b = pyo.Var(range(3), within=pyo.Binary)
    m.row = pyo.Constraint(expr=row(*m.b.values()))
    m.cost = pyo.Objective(expr=m.b[0] + 2 * m.b[1] + 4 * m.b[2])
    m.gain = pyo.Objective(expr=3 * m.b[0] + 6 * m.b[1] + 12 * m.b[2], sense=pyo.maximize)
    return m


@pytest.mark.parametrize(
    ("row", "count"),
    [
        (lambda a, b, c: 0.1 * a + 0.2 * b <= 0.3, 8),
        (lambda a, b, c: 0.1 * a + 0.2 * a - 0.3 * a <= 0, 8),
        (lambda a, b, c: RESIDUE * a + b + c <= 1, 6),
        (lambda a, b, c: a + b <= -RESIDUE, 2),
        (lambda a, b, c: 5e9 + 19.99 * a + 12.27 * b + 40 * c <= 5000000032.26, 4),
        (lambda a, b, c: 0.1 * a + 0.2 * b + 1e9 * c <= 1000000000.2, 7),
    ],
)
def test_a_row_that_is_met_exactly_loses_no_design(row, count):
    front = mos.solve(projects(row), points="all")
    assert (len(front), front.gap) == (count, 0)


def test_a_slack_of_nothing_keeps_a_usual_size():
    m = projects(lambda a, b, c: a + b >= 2)
    m.spare = pyo.Var()
    m.balance = pyo.Constraint(expr=0.1 * m.b[0] + 0.2 * m.b[1] + m.spare == 0.3)
    assert presolve(read_problem(m)).original.variable_scale.min() == 1
    assert len(mos.solve(m, points="all")) == 2


def test_a_tiny_coefficient_of_a_huge_variable_stays():
    m = pyo.ConcreteModel()
    m.flops, m.power = pyo.Var(bounds=(0, 4e15)), pyo.Var(bounds=(0, 10))
    m.use = pyo.Constraint(expr=m.power >= 1e-15 * m.flops)
    front = mos.solve(m, {"power": m.power, "flops": (m.flops, "max")}, points=3)
    assert front.F[-1] == pytest.approx([4, 4e15])


def test_a_checkpoint_knows_its_model_with_the_residues(tmp_path):
    m = projects(lambda a, b, c: 0.1 * a + 0.2 * a - 0.3 * a + b + c <= 1)
    mos.solve(m, points="all", checkpoint=tmp_path / "run")
    stored = json.loads((tmp_path / "run").read_text().splitlines()[0])["run"]["model"]
    assert stored == model_fingerprint(read_problem(m, None, lambda a, b: a + b))
    assert stored != model_fingerprint(read_problem(m))


def test_values_that_differ_by_rounding_tie():
    fronts = [mos.Front([[days, cash]]) for days, cash in ((17, 0.1 + 0.2 + 0.3), (59, 0.6))]
    assert mos.merge(*fronts).F[:, 0].tolist() == [17]


def test_a_point_that_only_the_tolerance_makes_efficient_goes():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 8)), pyo.Var(bounds=(0, 8))
    m.either = pyo.Constraint(expr=(8 - m.x) * (8 - m.y) <= 0)
    assert pytest.approx(np.array([[0, 8], [8, 0]])) == mos.solve(m, [m.x, m.y], points=10).F
