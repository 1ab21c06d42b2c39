"""UF1 to UF10 of the CEC 2009 competition (Zhang, Zhou, Zhao, Suganthan, Liu and Tiwari).

Each objective is a position on the front plus a distance from it. The distance is a function of
residuals y[j], all zero on the Pareto set, which the objectives share out in turn.
"""

from collections.abc import Callable
from math import pi, prod, sqrt
from typing import Any

import pyomo.environ as pyo

Residuals = dict[int, Any]


def uf1(n: int = 30) -> pyo.ConcreteModel:
    """A convex front, a sine-shaped Pareto set."""
    m = _box("uf1", n, (-1, 1))
    return _with_objectives(m, _convex(m), _sine_residuals(m), _squares)


def uf2(n: int = 30) -> pyo.ConcreteModel:
    """A convex front, a spiral Pareto set."""
    m = _box("uf2", n, (-1, 1))
    y = {}
    for j, angle in _angles(m).items():
        radius = 0.3 * m.x[1] ** 2 * pyo.cos(4 * angle) + 0.6 * m.x[1]
        y[j] = m.x[j] - radius * (pyo.cos(angle) if j % 2 else pyo.sin(angle))
    return _with_objectives(m, _convex(m), y, _squares)


def uf3(n: int = 30) -> pyo.ConcreteModel:
    """A convex front behind many local fronts."""
    m = _box("uf3", n, (0, 1))
    y = {j: m.x[j] - m.x[1] ** (0.5 * (1 + 3 * (j - 2) / (n - 2))) for j in range(2, n + 1)}
    return _with_objectives(m, _convex(m), y, _squares_and_product)


def uf4(n: int = 30) -> pyo.ConcreteModel:
    """A concave front; nonsmooth, and nearly flat far from it."""
    m = _box("uf4", n, (-2, 2))

    def distance(y: Residuals) -> Any:
        return sum(abs(t) / (1 + pyo.exp(2 * abs(t))) for t in y.values())

    return _with_objectives(m, [m.x[1], 1 - m.x[1] ** 2], _sine_residuals(m), distance)


def uf5(n: int = 30) -> pyo.ConcreteModel:
    """A front of 21 points behind many local fronts."""
    m = _box("uf5", n, (-1, 1))
    bump = 0.15 * abs(pyo.sin(20 * pi * m.x[1]))

    def distance(y: Residuals) -> Any:
        return sum(2 * t**2 - pyo.cos(4 * pi * t) + 1 for t in y.values())

    return _with_objectives(m, [m.x[1] + bump, 1 - m.x[1] + bump], _sine_residuals(m), distance)


def uf6(n: int = 30) -> pyo.ConcreteModel:
    """A point and two segments behind many local fronts."""
    m = _box("uf6", n, (-1, 1))
    bump = _positive_part(0.7 * pyo.sin(4 * pi * m.x[1]))
    position = [m.x[1] + bump, 1 - m.x[1] + bump]
    return _with_objectives(m, position, _sine_residuals(m), _squares_and_product)


def uf7(n: int = 30) -> pyo.ConcreteModel:
    """A straight front, with most designs near one end."""
    m = _box("uf7", n, (-1, 1))
    return _with_objectives(m, [m.x[1] ** 0.2, 1 - m.x[1] ** 0.2], _sine_residuals(m), _squares)


def uf8(n: int = 30) -> pyo.ConcreteModel:
    """A spherical front, a sine-shaped Pareto set."""
    m = _box("uf8", n, (-2, 2), objectives=3)
    return _with_objectives(m, _sphere(m), _surface_residuals(m), _squares)


def uf9(n: int = 30) -> pyo.ConcreteModel:
    """A front of two flat triangles."""
    m = _box("uf9", n, (-2, 2), objectives=3)
    bump = _positive_part(1.1 * (1 - 4 * (2 * m.x[1] - 1) ** 2))
    position = [
        0.5 * (bump + 2 * m.x[1]) * m.x[2],
        0.5 * (bump - 2 * m.x[1] + 2) * m.x[2],
        1 - m.x[2],
    ]
    return _with_objectives(m, position, _surface_residuals(m), _squares)


def uf10(n: int = 30) -> pyo.ConcreteModel:
    """A spherical front behind many local fronts."""
    m = _box("uf10", n, (-2, 2), objectives=3)

    def distance(y: Residuals) -> Any:
        return sum(4 * t**2 - pyo.cos(8 * pi * t) + 1 for t in y.values())

    return _with_objectives(m, _sphere(m), _surface_residuals(m), distance)


def _box(name: str, n: int, bounds: tuple[int, int], objectives: int = 2) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel(name)
    m.x = pyo.Var(
        range(1, n + 1), bounds={j: (0, 1) if j < objectives else bounds for j in range(1, n + 1)}
    )
    return m


def _with_objectives(
    m: pyo.ConcreteModel, position: list[Any], y: Residuals, distance: Callable[[Residuals], Any]
) -> pyo.ConcreteModel:
    for k, term in enumerate(position, start=1):
        share = {j: y[j] for j in y if (j - k) % len(position) == 0}
        m.add_component(f"f{k}", pyo.Objective(expr=term + 2 / len(share) * distance(share)))
    return m


def _convex(m: pyo.ConcreteModel) -> list[Any]:
    return [m.x[1], 1 - pyo.sqrt(m.x[1])]


def _sphere(m: pyo.ConcreteModel) -> list[Any]:
    a, b = pi / 2 * m.x[1], pi / 2 * m.x[2]
    return [pyo.cos(a) * pyo.cos(b), pyo.cos(a) * pyo.sin(b), pyo.sin(a)]


def _positive_part(value: Any) -> Any:
    """max(0, value), written with abs because global solvers accept that."""
    return (value + abs(value)) / 2


def _angles(m: pyo.ConcreteModel) -> dict[int, Any]:
    return {j: 6 * pi * m.x[1] + j * pi / len(m.x) for j in m.x if j > 1}


def _sine_residuals(m: pyo.ConcreteModel) -> Residuals:
    return {j: m.x[j] - pyo.sin(angle) for j, angle in _angles(m).items()}


def _surface_residuals(m: pyo.ConcreteModel) -> Residuals:
    n = len(m.x)
    return {j: m.x[j] - 2 * m.x[2] * pyo.sin(2 * pi * m.x[1] + j * pi / n) for j in range(3, n + 1)}


def _squares(y: Residuals) -> Any:
    return sum(t**2 for t in y.values())


def _squares_and_product(y: Residuals) -> Any:
    return 4 * _squares(y) - 2 * prod(pyo.cos(20 * pi * y[j] / sqrt(j)) for j in y) + 2
