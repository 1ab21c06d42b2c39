import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_mos.evidence.record import Evidence
from pyomo_mos.problem.analysis.directions import natural_directions
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.search.line_scan import LineScanner
from pyomo_mos.search.task import Task


def rippled(seed, size=5):
    rng = np.random.default_rng(seed)
    rotation, centre = np.linalg.qr(rng.normal(size=(size, size)))[0], rng.uniform(-1, 1, size)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), bounds=(-5, 5))
    y = [sum(float(a) * (m.x[j] - centre[j]) for j, a in enumerate(row)) for row in rotation]
    m.rough = pyo.Objective(expr=sum(v**2 - 5 * pyo.cos(2 * np.pi * v) for v in y))
    m.flat = pyo.Objective(expr=0)
    return m, rotation, centre


@pytest.mark.parametrize("seed", range(5))
def test_one_scan_finds_the_best_basin_of_a_rotated_model(seed):
    model, rotation, centre = rippled(seed)
    task = Task(evidence=Evidence(read_problem(model)), points=10, rng=np.random.default_rng(seed))
    scanner = LineScanner(task)
    promised = scanner.cost
    scanned = scanner.scan(
        centre + np.array([1, -1, 0, 1, 1]) @ rotation, lambda change: change[:, 0]
    )
    np.testing.assert_allclose(scanned.x, centre, atol=0.01)
    assert scanner.is_rugged and task.effort.evaluations <= promised


def test_directions_keep_linear_equations():
    model, _, _ = rippled(0)
    model.total = pyo.Constraint(expr=sum(model.x.values()) == 1)
    directions = natural_directions(read_problem(model))
    assert np.linalg.matrix_rank(directions) == len(directions) == 4
    np.testing.assert_allclose(directions.sum(axis=1), 0, atol=1e-9)
