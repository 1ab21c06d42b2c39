"""Seeded small LPs, their corners by brute force, and a check of duals, without the product."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy.optimize import linprog


class Lp(NamedTuple):
    """min costs·x subject to rows·x ≤ limits and 0 ≤ x ≤ most."""

    costs: np.ndarray
    rows: np.ndarray
    limits: np.ndarray
    most: np.ndarray

    def model(self, units=None, duals=False):
        units = np.ones(len(self.costs)) if units is None else units
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(len(self.most)), bounds=lambda _, j: (0, float(self.most[j])))

        def dot(row):
            return sum(float(c) * m.x[j] for j, c in enumerate(row))

        m.rows = pyo.Constraint(
            range(len(self.rows)), rule=lambda _, i: dot(self.rows[i]) <= float(self.limits[i])
        )
        m.f = pyo.Objective(range(len(units)), rule=lambda _, k: dot(units[k] * self.costs[k]))
        if duals:
            m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        return m

    def minimise(self, cost, caps=None):
        """With `caps` on the objectives, of which some may be inf."""
        rows, limits = self.rows, self.limits
        if caps is not None:
            held = np.isfinite(caps)
            rows, limits = np.vstack([rows, self.costs[held]]), np.r_[limits, caps[held]]
        return linprog(cost, rows, limits, bounds=[(0, top) for top in self.most])

    def is_efficient(self, point):
        return self.minimise(self.costs.sum(axis=0), point + 1e-9).fun > point.sum() - 1e-5

    def corners(self):
        """The images of all vertices, less those that a blend of the others matches or beats."""
        size = len(self.most)
        rows = np.vstack([self.rows, np.eye(size), -np.eye(size)])
        limits = np.r_[self.limits, self.most, np.zeros(size)]
        chosen = np.array(list(combinations(range(len(rows)), size)))
        chosen = chosen[np.abs(np.linalg.det(rows[chosen])) > 1e-9]
        x = np.linalg.solve(rows[chosen], limits[chosen][..., None])[..., 0]
        images = np.unique(
            (x[(x @ rows.T <= limits + 1e-9).all(axis=1)] @ self.costs.T).round(9), axis=0
        )
        images = images[[(images <= row).all(axis=1).sum() == 1 for row in images]]
        return images[
            [not is_covered(np.delete(images, k, 0), row) for k, row in enumerate(images)]
        ]


def is_covered(points, point):
    """Whether a blend of the points is nowhere worse than `point`."""
    ones = np.ones((1, len(points)))
    return len(points) > 0 and linprog(0 * ones[0], points.T, point + 1e-7, ones, [1]).status == 0


def random_lp(seed, objectives):
    """Every other one has coefficients from -1 to 1, which makes ties of every kind."""
    rng = np.random.default_rng([seed, objectives])
    size, reach = int(rng.integers(3, 6)), 1 if seed % 2 else 9
    rows = rng.integers(-reach, reach + 1, (int(rng.integers(2, 6)), size)).astype(float)
    rows[~rows.any(axis=1), 0] = 1
    costs = rng.integers(-reach, reach + 1, (objectives, size)).astype(float)
    if seed % 5 == 0:
        costs[-1] = -costs[0] if objectives == 2 else costs[0] + costs[1] * rng.integers(-1, 2)
    most = rng.integers(1, 4, size).astype(float)
    return Lp(costs, rows, np.ceil(rows @ most / 2) + rng.integers(0, 2, len(rows)), most)


def assert_duals_prove_the_point(model, front, row):
    """The loaded duals and the rates meet the optimality conditions of the model as written."""
    front[row].load(model)
    slopes, sizes = pyo.ComponentMap(), pyo.ComponentMap()

    def add(factor, expression):
        linear = generate_standard_repn(expression)
        for variable, coefficient in zip(linear.linear_vars, linear.linear_coefs, strict=True):
            slopes[variable] = slopes.get(variable, 0) + factor * coefficient
            sizes[variable] = sizes.get(variable, 0) + abs(factor * coefficient)

    first = front.objective_names[0]
    for name, sign in zip(front.objective_names, front.signs, strict=True):
        rate = 1.0 if name == first else front.trade_off(row, give=name, gain=first).rate
        add(sign * rate, model.find_component(name).expr)
    worth = np.ptp(front.F[:, 0]) + 1e-3 * abs(front.F[row, 0])
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        if dual := front.signs[0] * model.dual[constraint]:
            limit = constraint.lb if dual > 0 else constraint.ub
            assert abs(dual * (pyo.value(constraint.body) - limit)) <= 1e-5 * worth
            add(-dual, constraint.body)
    for variable, slope in slopes.items():
        if abs(slope) > 1e-5 * sizes[variable] + 1e-9 * max(sizes.values()):
            bound = variable.lb if slope > 0 else variable.ub
            assert bound is not None and abs(slope * (variable.value - bound)) <= 1e-5 * worth
