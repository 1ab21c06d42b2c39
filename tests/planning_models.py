"""Small models with the habits of real ones: totals in variables, big-Ms, penalty prices."""

from itertools import product

import numpy as np
import pyomo.environ as pyo


def plants(demand, fixed, price, available, co2, big_m, totals=False):
    m = pyo.ConcreteModel()
    units, periods = range(3), range(2)
    m.built = pyo.Var(units, within=pyo.Binary)
    m.size = pyo.Var(units, within=pyo.NonNegativeReals)
    m.output = pyo.Var(units, periods, within=pyo.NonNegativeReals)
    m.demand = pyo.Constraint(periods, rule=lambda m, t: sum(m.output[:, t]) >= demand[t])
    m.switch = pyo.Constraint(units, rule=lambda m, i: m.size[i] <= big_m * m.built[i])
    m.limit = pyo.Constraint(
        units, periods, rule=lambda m, i, t: m.output[i, t] <= available[i][t] * m.size[i]
    )
    sums = [
        sum(fixed[i] * m.built[i] + price[i] * m.size[i] for i in units),
        sum(co2[i] * m.output[i, t] for i, t in m.output),
    ]
    if totals:
        m.total = pyo.Var([0, 1])
        m.sums = pyo.Constraint([0, 1], rule=lambda m, k: m.total[k] == sums[k])
    m.cost, m.co2 = (pyo.Objective(expr=m.total[k] if totals else sums[k]) for k in (0, 1))
    return m


def plants_in_millions():
    """The front runs from (106,614,286, 1,631) to (219,100,000, 466)."""
    available = [[0.2, 0.2], [0.4, 0.5], [0.7, 0.6]]
    prices = [25e6, 31e6, 26e6], [420e3, 440e3, 330e3]
    return plants([171, 62], *prices, available, [3, 2, 7], 1000, totals=True)


def projects(size=8):
    """Costs of tens of millions in cents, summed in variables; and the front by enumeration."""
    rng = np.random.default_rng(1)
    table = np.array([(rng.uniform(1, 9, size) * 1e7).round(2), rng.uniform(1, 90, size).round(1)])
    m = pyo.ConcreteModel()
    m.x, m.total = pyo.Var(range(size), within=pyo.Binary), pyo.Var([0, 1])
    m.sums = pyo.Constraint(
        [0, 1], rule=lambda m, k: m.total[k] == sum(float(table[k, i]) * m.x[i] for i in m.x)
    )
    m.cost = pyo.Objective(expr=m.total[0])
    m.gain = pyo.Objective(expr=m.total[1], sense=pyo.maximize)
    values = np.array(list(product((0, 1), repeat=size))) @ table.T
    return m, efficient_rows(values.round(2) * [1, -1]) * [1, -1]


def unserved(price=1e7, curved=False, served=False):
    """Coal and gas meet a demand of 100, or leave it unserved at a prohibitive price."""
    m = pyo.ConcreteModel()
    m.coal, m.gas = (pyo.Var(within=pyo.NonNegativeReals) for _ in range(2))
    if served:
        short = 100 - m.coal - m.gas
        m.demand = pyo.Constraint(expr=short >= 0)
    else:
        short = m.unserved = pyo.Var(within=pyo.NonNegativeReals)
        m.demand = pyo.Constraint(expr=m.coal + m.gas + short == 100)
    cost, co2 = 3 * m.coal + 6 * m.gas, m.coal + 0.4 * m.gas
    if curved:
        cost, co2 = 0.01 * m.coal**2 + 0.03 * m.gas**2, 0.03 * m.coal**2 + 0.01 * m.gas**2
    m.cost, m.co2 = pyo.Objective(expr=cost + price * short), pyo.Objective(expr=co2)
    return m


def simulated():
    """An external function, on a variable whose size only a constraint shows."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.call = pyo.ExternalFunction(lambda x: x + 1)
    m.small = pyo.Constraint(expr=m.x <= 1e-6)
    m.large = pyo.Constraint(expr=m.y + m.x >= 1e6)
    m.f, m.g = pyo.Objective(expr=m.call(m.x)), pyo.Objective(expr=m.y)
    return m


def efficient_rows(values):
    values = np.unique(values, axis=0)
    return np.array([row for row in values if (values <= row).all(axis=1).sum() == 1])
