"""The problems of Deb, Thiele, Laumanns and Zitzler, for any number of objectives.

The first `objectives - 1` variables move along the front; the rest make g least on it.
"""

from math import pi, prod
from typing import Any

import pyomo.environ as pyo


def dtlz1(n: int | None = None, objectives: int = 3) -> pyo.ConcreteModel:
    """A flat front behind many local fronts."""
    m, position = _start("dtlz1", n, objectives, _ripples, 5)
    _add_objectives(m, 0.5 * (1 + m.g), position, [1 - x for x in position])
    return m


def dtlz2(n: int | None = None, objectives: int = 3) -> pyo.ConcreteModel:
    """A spherical front."""
    m, position = _start("dtlz2", n, objectives, _squares)
    return _on_sphere(m, position)


def dtlz3(n: int | None = None, objectives: int = 3) -> pyo.ConcreteModel:
    """A spherical front behind many local fronts."""
    m, position = _start("dtlz3", n, objectives, _ripples)
    return _on_sphere(m, position)


def dtlz4(n: int | None = None, objectives: int = 3) -> pyo.ConcreteModel:
    """A spherical front, with nearly all designs at its edges."""
    m, position = _start("dtlz4", n, objectives, _squares)
    return _on_sphere(m, [x**100 for x in position])


def dtlz5(n: int | None = None, objectives: int = 3) -> pyo.ConcreteModel:
    """An arc, in three objectives."""
    return _on_arc(*_start("dtlz5", n, objectives, _squares))


def dtlz6(n: int | None = None, objectives: int = 3) -> pyo.ConcreteModel:
    """The arc of dtlz5, with an infinite slope at the front."""
    return _on_arc(*_start("dtlz6", n, objectives, lambda rest: sum(x**0.1 for x in rest)))


def dtlz7(n: int | None = None, objectives: int = 3) -> pyo.ConcreteModel:
    """Separate patches: four in three objectives."""
    m, position = _start("dtlz7", n, objectives, lambda rest: 1 + 9 * sum(rest) / len(rest), 20)
    last = objectives * (1 + m.g) - sum(x * (1 + pyo.sin(3 * pi * x)) for x in position)
    for k, objective in enumerate([*position, last], start=1):
        m.add_component(f"f{k}", pyo.Objective(expr=objective))
    return m


def _start(
    name: str, n: int | None, objectives: int, distance: Any, usual_rest: int = 10
) -> tuple[pyo.ConcreteModel, list[Any]]:
    """The model with its variables and g, and the variables that move along the front."""
    m = pyo.ConcreteModel(name)
    m.x = pyo.Var(range(1, (n or objectives - 1 + usual_rest) + 1), bounds=(0, 1))
    x = list(m.x.values())
    m.g = pyo.Expression(expr=distance(x[objectives - 1 :]))
    return m, x[: objectives - 1]


def _squares(rest: list[Any]) -> Any:
    return sum((x - 0.5) ** 2 for x in rest)


def _ripples(rest: list[Any]) -> Any:
    return 100 * sum(1 + y**2 - pyo.cos(20 * pi * y) for y in [x - 0.5 for x in rest])


def _on_sphere(m: pyo.ConcreteModel, shares: list[Any]) -> pyo.ConcreteModel:
    angles = [pi / 2 * share for share in shares]
    _add_objectives(m, 1 + m.g, [pyo.cos(a) for a in angles], [pyo.sin(a) for a in angles])
    return m


def _on_arc(m: pyo.ConcreteModel, position: list[Any]) -> pyo.ConcreteModel:
    return _on_sphere(m, position[:1] + [(0.5 + m.g * x) / (1 + m.g) for x in position[1:]])


def _add_objectives(m: pyo.ConcreteModel, size: Any, leading: list[Any], last: list[Any]) -> None:
    """f1 has every leading factor; each later objective has one fewer, closed by a last factor."""
    shapes = [prod(leading)] + [prod(leading[:i]) * last[i] for i in reversed(range(len(last)))]
    for k, shape in enumerate(shapes, start=1):
        m.add_component(f"f{k}", pyo.Objective(expr=size * shape))
