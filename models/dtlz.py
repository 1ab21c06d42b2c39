"""The problems of Deb, Thiele, Laumanns and Zitzler, for any number of objectives.

The first `objectives - 1` variables move along the front; the rest are 1/2 on it, where g is 0.
"""

from math import pi, prod
from typing import Any

import pyomo.environ as pyo


def dtlz1(n: int | None = None, objectives: int = 3) -> pyo.ConcreteModel:
    """A flat front behind many local fronts."""
    m = pyo.ConcreteModel("dtlz1")
    position, offsets = _add_variables(m, objectives + 4 if n is None else n, objectives)
    m.g = pyo.Expression(expr=100 * sum(1 + y**2 - pyo.cos(20 * pi * y) for y in offsets))
    _add_objectives(m, 0.5 * (1 + m.g), position, [1 - x for x in position])
    return m


def dtlz2(n: int | None = None, objectives: int = 3) -> pyo.ConcreteModel:
    """A spherical front."""
    m = pyo.ConcreteModel("dtlz2")
    position, offsets = _add_variables(m, objectives + 9 if n is None else n, objectives)
    m.g = pyo.Expression(expr=sum(y**2 for y in offsets))
    angles = [pi / 2 * x for x in position]
    _add_objectives(m, 1 + m.g, [pyo.cos(a) for a in angles], [pyo.sin(a) for a in angles])
    return m


def _add_variables(m: pyo.ConcreteModel, n: int, objectives: int) -> tuple[list[Any], list[Any]]:
    m.x = pyo.Var(range(1, n + 1), bounds=(0, 1))
    position = [m.x[i] for i in range(1, objectives)]
    return position, [m.x[i] - 0.5 for i in range(objectives, n + 1)]


def _add_objectives(m: pyo.ConcreteModel, size: Any, leading: list[Any], last: list[Any]) -> None:
    """f1 has every leading factor; each later objective has one fewer, closed by a last factor."""
    shapes = [prod(leading)] + [prod(leading[:i]) * last[i] for i in reversed(range(len(last)))]
    for k, shape in enumerate(shapes, start=1):
        m.add_component(f"f{k}", pyo.Objective(expr=size * shape))
