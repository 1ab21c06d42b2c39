"""Small planning models, the ways in which people restate them, and their true fronts.

A `Plan` is a model as plain arrays. Its front comes from SciPy alone, by trying every setting
of the binaries. `restated` writes the same model in Pyomo with a random choice of habits, and
`judge` says whether pyomo_mos finds the same front.
"""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import brentq, linprog, minimize

import pyomo_mos as mos

KINDS = ("LP", "MILP", "NLP", "MINLP")
CLOSE = 1e-3  # of a range


@dataclass
class Plan:
    """Minimise price·x + fixed·on and harm(x), subject to rows·x ≥ needs and 0 ≤ x ≤ most.

    x[j] is zero unless on[switch[j]] is 1. Harm is (dirt·x)**power, or dirt·x² if `separable`.
    """

    family: str
    rows: np.ndarray
    needs: np.ndarray
    most: np.ndarray
    price: np.ndarray
    dirt: np.ndarray
    fixed: np.ndarray = field(default_factory=lambda: np.empty(0))
    switch: dict = field(default_factory=dict)
    power: float = 1.0
    separable: bool = False
    _extremes: dict = field(default_factory=dict)

    def objectives(self, x, on):
        harm = self.dirt @ x**2 if self.separable else max(self.dirt @ x, 0.0) ** self.power
        return np.array([self.price @ x + self.fixed @ on, harm])

    def least_cost(self, cap):
        """Among the designs whose harm is at most `cap`; inf if there is none."""
        return min(self._least_cost(on, cap) for on in self._settings)

    @cached_property
    def ends(self):
        """The front's best cost and best harm, then its ranges."""
        cost = self.least_cost(np.inf)
        harm = min(self._least_harm(on, np.inf) for on in self._settings)
        worst_harm = min(self._least_harm(on, cost + 1e-9 * abs(cost)) for on in self._settings)
        worst_cost = self.least_cost(harm + 1e-8 * worst_harm)
        return np.array([cost, harm]), np.array([worst_cost - cost, worst_harm - harm])

    @property
    def _settings(self):
        return np.array(list(product((0.0, 1.0), repeat=len(self.fixed))))

    def _bounds(self, on):
        off = [j in self.switch and not on[self.switch[j]] for j in range(len(self.most))]
        return np.column_stack([0 * self.price, np.where(off, 0.0, self.most)])

    def _linear(self, on, cost, row, limit):
        rows, limits = list(-self.rows), list(-self.needs)
        if limit < np.inf:
            rows, limits = [*rows, row], [*limits, limit]
        return linprog(cost, rows, limits, bounds=self._bounds(on))

    def _least_cost(self, on, cap):
        if not self.separable:
            found = self._linear(on, self.price, self.dirt, max(cap, 0.0) ** (1 / self.power))
            return found.fun + self.fixed @ on if found.status == 0 else np.inf
        if (key := tuple(on)) not in self._extremes:
            cheapest = self._linear(on, self.price, None, np.inf).x
            self._extremes[key] = (
                cheapest,
                None if cheapest is None else self._quadratic(on, np.inf),
            )
        cheapest, cleanest = self._extremes[key]
        if cheapest is None or self.dirt @ cleanest**2 > cap:
            return np.inf
        if self.dirt @ cheapest**2 <= cap:
            return self.objectives(cheapest, on)[0]
        costs = self.price @ cheapest, self.price @ cleanest
        excess = lambda budget: self.dirt @ self._quadratic(on, budget) ** 2 - cap  # noqa: E731
        if excess(costs[0]) <= 0 or excess(costs[1]) >= 0:
            return costs[int(excess(costs[0]) > 0)] + self.fixed @ on
        return brentq(excess, *costs, xtol=1e-7) + self.fixed @ on

    def _least_harm(self, on, budget):
        budget = budget - self.fixed @ on
        found = self._linear(on, self.dirt, self.price, budget)
        if found.status:
            return np.inf
        return self.objectives(self._quadratic(on, budget) if self.separable else found.x, on)[1]

    def _quadratic(self, on, budget):
        rows = np.vstack([self.rows, -self.price])
        limits = np.append(self.needs, -min(budget, 1e6))
        return minimize(
            lambda x: (self.dirt @ x**2, 2 * self.dirt * x),
            np.minimum(1.0, self._bounds(on)[:, 1]),
            jac=True,
            method="SLSQP",
            bounds=self._bounds(on),
            constraints={"type": "ineq", "fun": lambda x: rows @ x - limits, "jac": lambda x: rows},
            options={"ftol": 1e-13, "maxiter": 300},
        ).x


def _blending(rng):
    """Four supplies meet two needs."""
    draw = rng.uniform
    plan = Plan(
        "blending",
        draw(0.3, 1, (2, 4)).round(2),
        draw(1, 3, 2).round(2),
        draw(3, 5, 4).round(2),
        draw(1, 6, 4).round(2),
        draw(1, 6, 4).round(2),
    )
    return plan, {0: 0, 1: 1, 2: 2}


def _plants(rng):
    """Three sizes, then their outputs in two periods. Nothing has an upper limit."""
    available, rows = rng.uniform(0.2, 0.9, (3, 2)).round(1), np.zeros((8, 9))
    for plant, period in product(range(3), range(2)):
        output = 3 + 2 * plant + period
        rows[period, output] = 1.0
        rows[output - 1, [plant, output]] = available[plant, period], -1.0
    plan = Plan(
        "plants",
        rows,
        np.r_[rng.uniform(0.5, 3, 2).round(2), np.zeros(6)],
        np.full(9, np.inf),
        np.r_[rng.uniform(1, 5, 3).round(2), np.zeros(6)],
        np.r_[np.zeros(3), np.repeat(rng.uniform(1, 7, 3).round(1), 2)],
    )
    return plan, {0: 0, 1: 1, 2: 2}


def _production(rng):
    """Four products earn money, as far as three resources last."""
    draw = rng.uniform
    plan = Plan(
        "production",
        -draw(0.2, 1, (3, 4)).round(2),
        -draw(2, 4, 3).round(2),
        np.where(rng.random(4) < 0.5, draw(1, 3, 4).round(2), np.inf),
        -draw(2, 7, 4).round(2),
        draw(1, 6, 4).round(2),
    )
    return plan, {0: 0, 1: 1, 3: 2}


def _storage(rng):
    """Two sizes, their outputs in three periods, and a store's level after each, in a cycle."""
    available, rows = rng.uniform(0.2, 0.9, (2, 3)).round(1), np.zeros((9, 11))
    for period in range(3):
        rows[period, [2 + period, 5 + period]] = 1.0
        rows[period, [8 + period, 8 + (period - 1) % 3]] = -1.0, 0.9
        for plant in range(2):
            output = 2 + 3 * plant + period
            rows[1 + output, [plant, output]] = available[plant, period], -1.0
    dirt = np.repeat(rng.uniform(1, 7, 2).round(1), 3)
    plan = Plan(
        "storage",
        rows,
        np.r_[rng.uniform(0.5, 3, 3).round(2), np.zeros(6)],
        np.full(11, np.inf),
        np.r_[rng.uniform(1, 5, 2).round(2), np.zeros(6), np.full(3, 0.2)],
        np.r_[np.zeros(2), dirt, np.zeros(3)],
    )
    return plan, {0: 0, 1: 1}


def random_plan(rng, kind):
    """A plan whose objectives clearly conflict."""
    family = rng.choice([_blending, _blending, _plants, _production, _storage])
    while True:
        plan, switch = family(rng)
        if kind.startswith("MI"):
            plan.switch, plan.fixed = switch, rng.uniform(0.3, 2, len(switch)).round(2)
        if kind.endswith("NLP"):
            plan.separable = bool(plan.dirt.all() and rng.random() < 0.4)
            plan.power = 2.0 if plan.separable else float(rng.choice([2.0, 2.0, 1.5, 3.0]))
        best, ranges = plan.ends
        if (ranges > 0.05 * np.abs(best)).all():
            return plan


class Restatement:
    """`model` is the plan in other words. `habits` names the ones that were drawn."""

    def __init__(self, plan, rng):
        self.plan, self._rng, self.model = plan, rng, pyo.ConcreteModel()
        habits = (
            *("units", "mixed units", "money", "row units", "offset", "maximised", "totals"),
            *("pinned needs", "pinned factors", "bounds as rows", "loose bounds", "big-M"),
            *("slacks", "initial values", "loose rows"),
        )
        self.habits = {habit for habit in habits if rng.random() < 0.4}
        m, count = self.model, len(plan.price)
        self.units = np.full(count, self._unit("units"))
        if "mixed units" in self.habits:
            self.units = 10.0 ** rng.integers(-3, 10, count)
        self.money = np.array([self._unit("money"), self._unit("money")])
        self.offset = np.array([float(rng.choice([1e2, 1e4])) * self.money[0], 0.0])
        self.offset *= "offset" in self.habits
        self.signs = np.array([-1.0 if "maximised" in self.habits else 1.0, 1.0])

        m.x = pyo.Var(range(count), within=pyo.NonNegativeReals)
        m.on = pyo.Var(range(len(plan.fixed)), within=pyo.Binary)
        m.extra, m.rows = pyo.VarList(), pyo.ConstraintList()
        for j in m.x:
            self._limit(j)
        for row, need in zip(plan.rows, plan.needs, strict=True):
            self._require(row, need)
        if "loose rows" in self.habits:
            m.rows.add(sum(m.x.values()) <= self._loose(self.units.max()))
        self._add_objectives()

    def plain(self, front):
        """The front's designs and objectives, in the plan's terms."""
        columns = dict(zip(front.variable_names, front.X.T, strict=True))
        x, on = (np.array([columns[v.name] for v in c.values()]) for c in self.model_variables)
        values = (front.F * self.signs - self.offset) / self.money
        return x.T / self.units, on.T.reshape(len(front), -1), values

    @property
    def model_variables(self):
        return self.model.x, self.model.on

    def _unit(self, habit):
        return 10.0 ** int(self._rng.integers(-3, 10)) if habit in self.habits else 1.0

    def _loose(self, unit):
        """A round number far above anything that a sensible design reaches."""
        return float(max(unit * 10.0 ** self._rng.integers(3, 8), self._rng.choice([0, 1e6, 1e9])))

    def _number(self, value, habit):
        if habit not in self.habits or self._rng.random() < 0.3:
            return float(value)
        variable = self.model.extra.add()
        if value > 0 and self._rng.random() < 0.6:
            variable.bounds = 0, self._rng.choice([None, 61 * float(value)])
        self.model.rows.add(variable == float(value))
        return variable

    def _dot(self, row, factor):
        used = np.flatnonzero(row).tolist()
        return sum(float(factor * row[j] / self.units[j]) * self.model.x[j] for j in used)

    def _limit(self, j):
        m, plan, unit = self.model, self.plan, float(self.units[j])
        most = float(plan.most[j]) * unit
        if "initial values" in self.habits:
            m.x[j].value = float(self._rng.choice([0.0, min(1.0, most)]))
        if "loose bounds" in self.habits:
            m.x[j].setub(self._loose(unit))
        if most < np.inf and ("bounds as rows" in self.habits or "loose bounds" in self.habits):
            m.rows.add(m.x[j] <= self._number(most, "pinned needs"))
        elif most < np.inf:
            m.x[j].setub(most)
        if j in plan.switch:
            big = self._loose(unit) if "big-M" in self.habits else min(most, 100 * unit)
            m.rows.add(m.x[j] <= self._number(big, "pinned factors") * m.on[plan.switch[j]])

    def _require(self, row, need):
        m = self.model
        factor = float(self.units[np.flatnonzero(row)[0]])
        factor = self._unit("row units") if "row units" in self.habits else factor
        need = self._number(need * factor, "pinned needs") if need else 0.0
        if "slacks" in self.habits and self._rng.random() < 0.7:
            slack = m.extra.add()
            slack.bounds = 0, self._loose(factor) if "loose bounds" in self.habits else None
            m.rows.add(self._dot(row, factor) - slack == need)
        else:
            m.rows.add(self._dot(row, factor) >= need)

    def _total(self, expression, unit, positive):
        if "totals" not in self.habits:
            return expression
        m, way = self.model, self._rng.integers(4)
        total = m.extra.add()
        if way == 1 and positive:
            total.setlb(0)
        elif way == 2:
            total.bounds = -self._loose(1e3 * unit), self._loose(1e3 * unit)
        m.rows.add(total >= expression if way == 3 else total == expression)
        return total

    def _add_objectives(self):
        m, plan, (money, harm_unit) = self.model, self.plan, self.money.tolist()
        positive = bool((plan.price >= 0).all())
        cost = self._number(1.0, "pinned factors") * self._dot(plan.price, money)
        if len(plan.fixed):
            charges = sum(float(money * c) * m.on[k] for k, c in enumerate(plan.fixed))
            cost = self._total(cost, money, positive) + self._total(charges, money, True)
        cost = self._total(cost, money, positive) + float(self.offset[0])
        if plan.separable:
            weights = (harm_unit * plan.dirt / self.units**2).tolist()
            harm = sum(weight * m.x[j] ** 2 for j, weight in enumerate(weights))
        else:
            unit = harm_unit ** (1 / plan.power)
            harm = self._dot(plan.dirt, unit)
            if plan.power != 1:
                harm = self._total(harm, unit, True) ** plan.power
        sense = pyo.minimize if self.signs[0] > 0 else pyo.maximize
        m.cost = pyo.Objective(expr=float(self.signs[0]) * cost, sense=sense)
        m.harm = pyo.Objective(expr=self._total(harm, harm_unit, True))


def case(seed):
    """The restatement and the arguments of `solve` for a seed."""
    rng = np.random.default_rng(seed)
    plan = random_plan(rng, KINDS[seed % 4])
    return Restatement(plan, rng), ({"gap": 0.1} if rng.random() < 0.25 else {"points": 8})


def judge(restatement, **arguments):
    """("right", "declined" or "false", and why).

    An answer is declined if it is wrong or missing, and says so. It is false if it is wrong
    without a word, or claims more than is true.
    """
    try:
        front = mos.solve(restatement.model, **arguments)
    except (mos.InfeasibleError, mos.UnboundedError) as error:
        return ("declined" if "appears" in str(error) else "false"), str(error)
    except mos.MosError as error:
        return "declined", str(error)
    if not len(front):
        return ("false" if front.finished else "declined"), f"no point: {front.notes}"
    claims, faults = _faults(restatement, front)
    if claims or (faults and front.finished and not front.notes):
        return "false", "; ".join(claims + faults)
    if faults or not front.finished:
        return "declined", "; ".join([*faults, *front.notes])
    return "right", " ".join(front.notes)


def _faults(restatement, front):
    """The false claims, and the other ways in which the front is wrong."""
    plan, claims, faults = restatement.plan, [], []
    (x, on, values), (best, ranges) = restatement.plain(front), plan.ends
    for k, point in enumerate(front):
        off = [x[k, j] for j, switch in plan.switch.items() if not on[k, switch]]
        if max([*(plan.needs - plan.rows @ x[k]), *(x[k] - plan.most), *off]) > 1e-4:
            claims.append(f"point {k} is infeasible")
        if (values[k] < plan.objectives(x[k], on[k]) - 1e-4 * ranges).any():
            claims.append(f"point {k} has other objectives than its design")
        cost, harm = values[k]
        # Better in one objective, and no worse in the other but for rounding.
        cheaper = plan.least_cost(harm - 1e-7 * ranges[1]) < cost - 10 * CLOSE * ranges[0]
        cleaner = plan.least_cost(harm - 10 * CLOSE * ranges[1]) < cost - 1e-7 * ranges[0]
        both = plan.least_cost(harm - 1e-4 * ranges[1]) < cost - CLOSE * ranges[0]
        if cheaper or cleaner or both:
            (claims if point.optimality == "global" else faults).append(f"point {k} is dominated")
    missed = (values.min(axis=0) - best) / ranges
    if missed.max() > CLOSE:
        faults.append(f"the ends are missed by {missed.round(4)}")
    if len(front) == 1 and front.finished:
        claims.append("no conflict")
    if front.gap is not None and len(front) > 1:
        caps = best[1] + ranges[1] * np.linspace(1e-6, 1, 9)
        truth = np.array([[plan.least_cost(cap), cap] for cap in caps])
        gap = ((values[:, None] - truth) / np.ptp(values, axis=0)).max(axis=2).min(axis=0).max()
        if gap > front.gap + CLOSE:
            claims.append(f"a gap of {front.gap:.3g}, and truly {gap:.3g}")
    return claims, faults
