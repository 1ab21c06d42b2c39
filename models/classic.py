"""Small two-objective problems of Schaffer, of Fonseca and Fleming, and of Kursawe."""

import math

import pyomo.environ as pyo


def sch() -> pyo.ConcreteModel:
    """Schaffer: one variable, a convex front."""
    m = pyo.ConcreteModel("sch")
    m.x = pyo.Var(bounds=(-5, 10))
    m.f1 = pyo.Objective(expr=m.x**2)
    m.f2 = pyo.Objective(expr=(m.x - 2) ** 2)
    return m


def fon(n: int = 3) -> pyo.ConcreteModel:
    """Fonseca and Fleming: a concave front, flat objectives far from it."""
    m = pyo.ConcreteModel("fon")
    m.x = pyo.Var(range(1, n + 1), bounds=(-4, 4))
    centre = 1 / math.sqrt(n)
    m.f1 = pyo.Objective(expr=1 - pyo.exp(-sum((m.x[i] - centre) ** 2 for i in m.x)))
    m.f2 = pyo.Objective(expr=1 - pyo.exp(-sum((m.x[i] + centre) ** 2 for i in m.x)))
    return m


def kur(n: int = 3, sine_cubed: bool = False) -> pyo.ConcreteModel:
    """Kursawe: nonsmooth, a front in four pieces.

    Both sin(x³) and sin³(x) are in print; `sine_cubed` selects the second.
    """
    m = pyo.ConcreteModel("kur")
    m.x = pyo.Var(range(1, n + 1), bounds=(-5, 5))
    radii = [pyo.sqrt(m.x[i] ** 2 + m.x[i + 1] ** 2) for i in range(1, n)]
    wave = {i: pyo.sin(m.x[i]) ** 3 if sine_cubed else pyo.sin(m.x[i] ** 3) for i in m.x}
    m.f1 = pyo.Objective(expr=sum(-10 * pyo.exp(-0.2 * radius) for radius in radii))
    m.f2 = pyo.Objective(expr=sum(abs(m.x[i]) ** 0.8 + 5 * wave[i] for i in m.x))
    return m
