"""The problems of Zitzler, Deb and Thiele: x[1] moves along the front, and g is 1 on it."""

from math import pi
from typing import Any

import pyomo.environ as pyo


def zdt1(n: int = 30) -> pyo.ConcreteModel:
    """A convex front."""
    m = _unit_box("zdt1", n)
    m.g = pyo.Expression(expr=1 + 9 * _mean_of_tail(m))
    m.f1 = pyo.Objective(expr=m.x[1])
    m.f2 = pyo.Objective(expr=m.g * (1 - pyo.sqrt(m.x[1] / m.g)))
    return m


def zdt2(n: int = 30) -> pyo.ConcreteModel:
    """A concave front."""
    m = _unit_box("zdt2", n)
    m.g = pyo.Expression(expr=1 + 9 * _mean_of_tail(m))
    m.f1 = pyo.Objective(expr=m.x[1])
    m.f2 = pyo.Objective(expr=m.g * (1 - (m.x[1] / m.g) ** 2))
    return m


def zdt3(n: int = 30) -> pyo.ConcreteModel:
    """A front in five pieces."""
    m = _unit_box("zdt3", n)
    m.g = pyo.Expression(expr=1 + 9 * _mean_of_tail(m))
    ratio = m.x[1] / m.g
    m.f1 = pyo.Objective(expr=m.x[1])
    m.f2 = pyo.Objective(expr=m.g * (1 - pyo.sqrt(ratio) - ratio * pyo.sin(10 * pi * m.x[1])))
    return m


def zdt4(n: int = 10) -> pyo.ConcreteModel:
    """A convex front behind many local fronts."""
    m = _unit_box("zdt4", n)
    tail = [m.x[i] for i in range(2, n + 1)]
    for x in tail:
        x.bounds = (-5, 5)
    m.g = pyo.Expression(expr=1 + 10 * (n - 1) + sum(x**2 - 10 * pyo.cos(4 * pi * x) for x in tail))
    m.f1 = pyo.Objective(expr=m.x[1])
    m.f2 = pyo.Objective(expr=m.g * (1 - pyo.sqrt(m.x[1] / m.g)))
    return m


def zdt6(n: int = 10) -> pyo.ConcreteModel:
    """A concave front, with most designs near one end."""
    m = _unit_box("zdt6", n)
    m.g = pyo.Expression(expr=1 + 9 * _mean_of_tail(m) ** 0.25)
    position = 1 - pyo.exp(-4 * m.x[1]) * pyo.sin(6 * pi * m.x[1]) ** 6
    m.f1 = pyo.Objective(expr=position)
    m.f2 = pyo.Objective(expr=m.g * (1 - (position / m.g) ** 2))
    return m


def _unit_box(name: str, n: int) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel(name)
    m.x = pyo.Var(range(1, n + 1), bounds=(0, 1))
    return m


def _mean_of_tail(m: pyo.ConcreteModel) -> Any:
    return sum(m.x[i] for i in m.x if i > 1) / (len(m.x) - 1)
