"""Small seeded integer models, their fronts by brute force, and the true gap of a front."""

from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pyomo.environ as pyo

# Each turns a random generator and a shape into exact coefficients.
COSTS = {
    "small": lambda rng, shape: rng.integers(-3, 4, shape).astype(object),
    "whole": lambda rng, shape: rng.integers(-20, 100, shape).astype(object),
    "cents": lambda rng, shape: rng.integers(1, 60, shape).astype(object) * Fraction(1, 100),
    "thirds": lambda rng, shape: rng.integers(1, 30, shape).astype(object) * Fraction(1, 3),
    "millions": lambda rng, shape: rng.integers(10**6, 10**7, shape).astype(object),
    "near_ties": lambda rng, shape: rng.integers(0, 9, shape).astype(object) + 5 * 10**6,
    "millions_and_cents": lambda rng, shape: (
        rng.integers(1, 4, shape).astype(object) * 3 * 10**6
        + rng.integers(0, 20, shape).astype(object) * Fraction(1, 100)
    ),
}


def random_model(seed, objectives, costs="whole", most=1, size=8, curved=False):
    """A model with mixed senses and offsets, and its front in the user's terms."""
    rng = np.random.default_rng(seed)
    table = COSTS[costs](rng, (objectives, size))
    signs = rng.permutation(np.resize([1, -1], objectives))
    offsets = rng.integers(-1000, 1000, objectives) * 1000.25
    weights = rng.integers(1, 20, size)
    low, high = int(0.2 * most * weights.sum()), int(0.6 * most * weights.sum())

    def value(row, x, number=lambda c: c):
        linear = sum(number(c) * x[j] for j, c in enumerate(row))
        return linear + number(row[0]) * (abs(x[1] - x[2]) - x[0] * x[3]) if curved else linear

    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), within=pyo.Integers, bounds=(0, most))
    m.load_limit = pyo.Constraint(
        expr=(low, sum(int(w) * m.x[j] for j, w in enumerate(weights)), high)
    )
    m.f = pyo.ObjectiveList()
    for row, sign, offset in zip(table, signs, offsets, strict=True):
        m.f.add(
            value(row, m.x, float) + float(offset), sense=pyo.minimize if sign > 0 else pyo.maximize
        )

    designs = [x for x in product(range(most + 1), repeat=size) if low <= weights @ x <= high]
    # Whole numbers of 1/300 make ties exact.
    scaled = np.array([[int(300 * value(row, x)) for row in table] for x in designs])
    values = np.unique(scaled * signs, axis=0)
    front = np.array([v for v in values if (values <= v).all(axis=1).sum() == 1])
    return m, front * signs / 300 + offsets


def batch_plant():
    """Three stages of parallel units that make two products: RWMOP19 of Kumar and others (2021)."""
    m = pyo.ConcreteModel()
    m.units = pyo.Var(range(3), within=pyo.Integers, bounds=(1, 3))
    m.volume = pyo.Var(range(3), bounds=(250, 2500))
    m.cycle = pyo.Var(range(2), bounds={0: (6, 20), 1: (4, 16)})
    m.batch = pyo.Var(range(2), bounds={0: (40, 700), 1: (10, 450)})
    sizes, times = [(2, 3, 4), (4, 6, 3)], [(8, 20, 8), (16, 4, 4)]
    batches = [40000 / m.batch[0], 20000 / m.batch[1]]
    m.cost = pyo.Objective(expr=250 * sum(m.units[j] * m.volume[j] ** 0.6 for j in m.units))
    m.running = pyo.Objective(expr=65 * sum(batches) + 5200)
    m.hours = pyo.Objective(expr=sum(batches[i] * m.cycle[i] for i in m.cycle))
    m.horizon = pyo.Constraint(expr=m.hours.expr <= 6000)
    m.room = pyo.Constraint(
        range(3), rule=lambda m, j: sum(sizes[i][j] * m.batch[i] for i in m.batch) <= m.volume[j]
    )
    m.pace = pyo.Constraint(
        range(2), range(3), rule=lambda m, i, j: m.units[j] * m.cycle[i] >= times[i][j]
    )
    return m


def discs(count=10):
    """Discs of two sizes in a strip. Designs are easy to find, and a proof is out of reach."""
    m = pyo.ConcreteModel()
    m.length, m.big = pyo.Var(bounds=(0, 30)), pyo.Var(range(count), domain=pyo.Binary)
    m.x, m.y = pyo.Var(range(count), bounds=(0, 30)), pyo.Var(range(count), bounds=(0, 5))
    r = [0.7 + 0.03 * k + 0.4 * m.big[k] for k in m.big]
    m.rows = pyo.ConstraintList()
    for k in m.big:
        for room in (m.x[k], m.y[k], m.length - m.x[k], 5 - m.y[k]):
            m.rows.add(r[k] <= room)
    for j, k in combinations(m.big, 2):
        m.rows.add((m.x[j] - m.x[k]) ** 2 + (m.y[j] - m.y[k]) ** 2 >= (r[j] + r[k]) ** 2)
    m.short = pyo.Objective(expr=m.length)
    m.count = pyo.Objective(expr=sum(m.big.values()), sense=pyo.maximize)
    return m


def assert_same_points(found, expected):
    assert len(found) == len(expected)
    assert_among(expected, found)


def assert_among(found, expected):
    distances = np.abs(found[:, None] - expected).max(axis=2)
    assert distances.min(axis=1).max() < 1e-4


def true_gap(front, designs):
    """The least gap that is true of `front` against these objective values."""
    ranges = np.maximum(np.ptp(front.F, axis=0), 1e-3)
    worse = (front.F * front.signs - (designs * front.signs)[:, None]) / ranges
    return max(worse.max(axis=2).min(axis=1).max(), 0.0)
