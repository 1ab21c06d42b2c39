"""Models with uncertain data whose answers follow by hand."""

import pyomo.environ as pyo

WEATHER = {"calm": {"wind": 0.2, "price": 90}, "gusty": {"wind": 0.5, "price": 40}}
LOADS = {"light": {"force": 90}, "heavy": {"force": 110}}


def bar():
    m = pyo.ConcreteModel()
    m.force, m.area = pyo.Param(initialize=90, mutable=True), pyo.Var(bounds=(1, 20))
    m.strong = pyo.Constraint(expr=25 * m.area >= m.force)
    m.mass, m.sag = pyo.Objective(expr=m.area), pyo.Objective(expr=m.force / m.area)
    return m


def turbines():
    """Turbines are built before the weather is known, and gas fills the rest."""
    m = pyo.ConcreteModel()
    m.wind = pyo.Param(initialize=0.3, mutable=True, within=pyo.NonNegativeReals)
    m.price, m.pipe = (pyo.Param(initialize=value, mutable=True) for value in (60, 1000))
    m.built, m.gas = pyo.Var(bounds=(0, 400)), pyo.Var(bounds=(0, m.pipe))
    m.need = pyo.Constraint(expr=m.wind * m.built + m.gas >= 100)
    m.cost = pyo.Objective(expr=22 * m.built + m.price * m.gas)
    m.co2 = pyo.Objective(expr=0.4 * m.gas)
    return m


def farmer():
    """Birge and Louveaux's farmer, who plants wheat, corn and beets before the yields are known."""
    m, crops = pyo.ConcreteModel(), range(3)
    m.harvest = pyo.Param(crops, initialize=[2.5, 3, 20], mutable=True)
    m.acres, m.sold = (pyo.Var(crops, bounds=(0, None)) for _ in range(2))
    m.bought, m.dumped = pyo.Var(range(2), bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.sold[2].setub(6000)
    m.land, m.feed = pyo.Constraint(expr=sum(m.acres.values()) <= 500), pyo.ConstraintList()
    for k, need in enumerate((200, 240)):
        m.feed.add(m.harvest[k] * m.acres[k] + m.bought[k] - m.sold[k] >= need)
    m.beets = pyo.Constraint(expr=m.sold[2] + m.dumped <= m.harvest[2] * m.acres[2])
    planting = sum(price * m.acres[k] for k, price in enumerate((150, 230, 260)))
    sales = sum(price * m.sold[k] for k, price in enumerate((170, 150, 36))) + 10 * m.dumped
    m.cost = pyo.Objective(expr=planting + 238 * m.bought[0] + 210 * m.bought[1] - sales)
    return m


YIELDS = {
    name: {"harvest": [2.5 * share, 3 * share, 20 * share]}
    for name, share in (("poor", 0.8), ("average", 1.0), ("rich", 1.2))
}
