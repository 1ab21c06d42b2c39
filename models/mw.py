"""MW1 to MW14, the constrained problems of Ma and Wang (2019).

The first variables, one fewer than the objectives, move along the front. The rest set the distance
g, which is at least 1. Every constraint is a function of the objectives, and leaves little room.
"""

from math import pi, sqrt
from typing import Any

import pyomo.environ as pyo
from pyomo.environ import atan, cos, exp, sin


def mw1(n: int = 15) -> pyo.ConcreteModel:
    """Pieces of a line."""
    m, u, g = _start("mw1", n, _biased)
    a, b = u, g - 0.85 * u
    return _finish(m, [a, b], 1 - a - b + sin(2 * pi * sqrt(2) * (b - a)) ** 8 / 2)


def mw2(n: int = 15) -> pyo.ConcreteModel:
    """A line, with narrow feasible spikes behind it."""
    m, u, g = _start("mw2", n, _multimodal)
    a, b = u, g - u
    return _finish(m, [a, b], 1 - a - b + sin(3 * pi * sqrt(2) * (b - a)) ** 8 / 2)


def mw3(n: int = 15) -> pyo.ConcreteModel:
    """A line with two bends, in a narrow feasible band."""
    m, u, g = _start("mw3", n, _chained)
    a, b = u, g - u
    wave = sin(0.75 * pi * sqrt(2) * (b - a))
    return _finish(m, [a, b], 1.05 - a - b + 0.45 * wave**6, a + b - 0.85 - 0.3 * wave**2)


def mw4(n: int = 15) -> pyo.ConcreteModel:
    """A triangle, in a thin feasible layer."""
    m, u, g = _start("mw4", n, _biased, objectives=3)
    a, b, c = g * (1 - u) * (1 - m.x[2]), g * (1 - u) * m.x[2], g * u
    return _finish(m, [a, b, c], 1 + 0.4 * sin(2.5 * pi * (c - a - b)) ** 8 - a - b - c)


def mw5(n: int = 15) -> pyo.ConcreteModel:
    """Isolated points of a circle."""
    m, u, g = _start("mw5", n, _biased)
    a, b = g * u, g * pyo.sqrt(1 - u**2)
    angle, square = atan(b / a), a**2 + b**2
    wave = sin(6 * (pi / 2 - 2 * abs(angle - pi / 4)) ** 3)
    inner = [square - (1 + wave / 2) ** 2, square - (1 - 0.45 * wave) ** 2]
    return _finish(m, [a, b], (1.7 - 0.2 * sin(2 * angle)) ** 2 - square, *inner)


def mw6(n: int = 15) -> pyo.ConcreteModel:
    """Ever shorter arcs of a circle."""
    m, u, g = _start("mw6", n, _multimodal, 1.1)
    a, b = g * u, g * pyo.sqrt(1.1 * 1.1 - u**2)
    wave = cos(6 * atan(b / a) ** 4) ** 10
    return _finish(m, [a, b], 1 - (a / (1 + 0.15 * wave)) ** 2 - (b / (1 + 0.75 * wave)) ** 2)


def mw7(n: int = 15) -> pyo.ConcreteModel:
    """Arcs, partly on a constraint."""
    m, u, g = _start("mw7", n, _chained)
    a, b = g * u, g * pyo.sqrt(1 - u**2)
    wave, square = sin(4 * atan(b / a)), a**2 + b**2
    return _finish(
        m, [a, b], (1.2 + 0.4 * wave**16) ** 2 - square, square - (1.15 - 0.2 * wave**8) ** 2
    )


def mw8(n: int = 15) -> pyo.ConcreteModel:
    """Four bands of a sphere."""
    m, u, g = _start("mw8", n, _multimodal, objectives=3)
    p, q = pi / 2 * u, pi / 2 * m.x[2]
    f = [g * cos(p) * cos(q), g * cos(p) * sin(q), g * sin(p)]
    # g is the radius and p the latitude, which the paper recovers from the objectives.
    return _finish(m, f, (1.25 - sin(6 * p) ** 2 / 2) ** 2 - g**2)


def mw9(n: int = 15) -> pyo.ConcreteModel:
    """A concave curve on a constraint that is the lesser of two products."""
    m, u, g = _start("mw9", n, _biased)
    a, b = g * u, g * (1 - u**0.6)
    first = (1 - 0.64 * a**2 - b) * (1 - 0.36 * a**2 - b)
    second = (1.35**2 - (a + 0.35) ** 2 - b) * (1.15**2 - (a + 0.15) ** 2 - b)
    return _finish(m, [a, b], (abs(first - second) - first - second) / 2)


def mw10(n: int = 15) -> pyo.ConcreteModel:
    """Two pieces, on islands of feasible designs."""
    m, u, g = _start("mw10", n, _multimodal)
    a, b = g * u**n, g * (1 - u ** (2 * n))
    pairs = [(1, 2, 4, 2, 8), (-1, 2, 2, 2, 16), (-1, 1, 1, 1.2, 1.2)]
    return _finish(m, [a, b], *_between_parabolas(a, b, pairs))


def mw11(n: int = 15) -> pyo.ConcreteModel:
    """Two pieces and a point, all on constraints."""
    m, u, g = _start("mw11", n, _chained, sqrt(2))
    a, b = g * u, g * pyo.sqrt(sqrt(2) * sqrt(2) - u**2)
    outer = [(1, 3, 1, 3, 2), (-1, 3, 0.625, 3, 7)]
    inner = [(1, 1.62, 0.18, 1.125, 0.125), (-1, 2.07, 0.23, 0.63, 0.07)]
    return _finish(m, [a, b], *_between_parabolas(a, b, [*outer, *inner]))


def mw12(n: int = 15) -> pyo.ConcreteModel:
    """A wavy line on a constraint."""
    m, u, g = _start("mw12", n, _biased)
    a, b = g * u, g * (0.85 - 0.8 * u - 0.08 * abs(sin(3.2 * pi * u)))

    def below(top: float, slope: float, period: float) -> Any:
        return top - slope * a - b + 0.08 * sin(2 * pi * (b / top - a / period))

    outside = below(1, 0.625, 1.6) * below(1.4, 0.875, 1.6)
    return _finish(m, [a, b], outside, -below(1, 0.8, 1.5) * below(1.8, 1.125, 1.6))


def mw13(n: int = 15) -> pyo.ConcreteModel:
    """Three pieces, partly on a constraint."""
    m, u, g = _start("mw13", n, _multimodal, 1.5)
    a, b = g * u, g * (5 - exp(u) - abs(sin(3 * pi * u)) / 2)
    room = 5 - sin(3 * pi * a) / 2 - b
    outside = (room - 1 - a - a**2 / 2) * (room - 1 - 0.7 * a)
    return _finish(m, [a, b], outside, -(room - exp(a)) * (room - 1 - 0.4 * a))


def mw14(n: int = 15) -> pyo.ConcreteModel:
    """Four patches of a surface."""
    m, u, g = _start("mw14", n, _chained, 1.5, objectives=3)
    waves = [(t, 1.5 * sin(1.1 * pi * t**2)) for t in (u, m.x[2])]
    c = g / 2 * sum(6 - exp(t) - wave for t, wave in waves)
    return _finish(m, [u, m.x[2], c], sum(5.1 - t - t**2 / 2 - wave for t, wave in waves) / 2 - c)


def _start(
    name: str, n: int, term: Any, upper: float = 1.0, objectives: int = 2
) -> tuple[pyo.ConcreteModel, Any, Any]:
    """The model, its first variable and g."""
    m = pyo.ConcreteModel(name)
    m.x = pyo.Var(range(1, n + 1), bounds=(0, upper))
    m.g = pyo.Expression(expr=1 + sum(term(m.x, j, objectives) for j in range(objectives, n + 1)))
    return m, m.x[1], m.g


def _finish(m: pyo.ConcreteModel, objectives: list[Any], *slacks: Any) -> pyo.ConcreteModel:
    for k, objective in enumerate(objectives, start=1):
        m.add_component(f"f{k}", pyo.Objective(expr=objective))
    m.c = pyo.ConstraintList()
    for slack in slacks:
        m.c.add(slack >= 0)
    return m


def _biased(x: Any, j: int, objectives: int) -> Any:
    return 1 - exp(-10 * (x[j] ** (len(x) - objectives) - 0.5 - (j - 1) / (2 * len(x))) ** 2)


def _multimodal(x: Any, j: int, _objectives: int) -> Any:
    z = 1 - exp(-10 * (x[j] - (j - 1) / len(x)) ** 2)
    return 0.1 * z**2 / len(x) + 1.5 - 1.5 * cos(2 * pi * z)


def _chained(x: Any, j: int, _objectives: int) -> Any:
    return 2 * (x[j] + (x[j - 1] - 0.5) ** 2 - 1) ** 2


def _between_parabolas(a: Any, b: Any, pairs: list[Any]) -> list[Any]:
    """Slacks that keep (a, b) between two parabolas, for a sign of -1, or else outside them."""
    return [sign * (p - q * a**2 - b) * (r - s * a**2 - b) for sign, p, q, r, s in pairs]
