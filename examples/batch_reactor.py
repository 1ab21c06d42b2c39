"""A batch reactor runs A -> B -> C. How much B does a given heating effort buy?

Run `python batch_reactor.py`, or `pyomo-mos solve batch_reactor.py`.
Heat speeds both reactions up, and the unwanted second one more.
"""

import pyomo.environ as pyo
from pyomo.dae import ContinuousSet, DerivativeVar, Integral

import pyomo_mos as mos

AMBIENT, HOTTEST = 298, 398  # K


def create_model(elements: int = 20) -> pyo.ConcreteModel:
    """The model has about 15 variables for each finite element."""
    m = pyo.ConcreteModel("batch_reactor")
    m.t = ContinuousSet(bounds=(0, 1))
    m.a = pyo.Var(m.t, bounds=(0, 1), initialize=1)
    m.b = pyo.Var(m.t, bounds=(0, 1), initialize=0)
    m.temperature = pyo.Var(m.t, bounds=(AMBIENT, HOTTEST), initialize=320)
    m.da = DerivativeVar(m.a)
    m.db = DerivativeVar(m.b)
    m.a[0].fix(1)
    m.b[0].fix(0)

    @m.Expression(m.t)
    def forming(m, t):
        return 4000 * pyo.exp(-2500 / m.temperature[t]) * m.a[t] ** 2

    @m.Expression(m.t)
    def decaying(m, t):
        return 620_000 * pyo.exp(-5000 / m.temperature[t]) * m.b[t]

    m.a_balance = pyo.Constraint(m.t, rule=lambda m, t: m.da[t] == -m.forming[t])
    m.b_balance = pyo.Constraint(m.t, rule=lambda m, t: m.db[t] == m.forming[t] - m.decaying[t])
    m.heating = Integral(
        m.t, wrt=m.t, rule=lambda m, t: ((m.temperature[t] - AMBIENT) / (HOTTEST - AMBIENT)) ** 2
    )
    m.product = pyo.Objective(expr=m.b[1], sense=pyo.maximize)
    m.effort = pyo.Objective(expr=m.heating)

    pyo.TransformationFactory("dae.collocation").apply_to(m, nfe=elements, ncp=3)
    return m


if __name__ == "__main__":
    print(mos.solve(create_model(), points=20))
