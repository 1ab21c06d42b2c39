"""CF1 to CF10, the constrained problems of CEC 2009 (Zhang, Zhou, Zhao, Suganthan, Liu and Tiwari).

Each objective is a position on the front plus a distance from it. The distance is a function of
residuals y[j], which the objectives share out in turn. The constraints remove or bend parts of the
front.
"""

from collections.abc import Callable
from math import pi, prod, sqrt
from typing import Any

import pyomo.environ as pyo

Residuals = dict[int, Any]


def cf1(n: int = 10) -> pyo.ConcreteModel:
    """21 points on a line."""
    m = _box("cf1", n, (0, 1))
    y = {j: m.x[j] - m.x[1] ** (0.5 + 1.5 * (j - 2) / (n - 2)) for j in range(2, n + 1)}
    f1, f2 = _objectives(m, [m.x[1], 1 - m.x[1]], y, _mean_squares)
    return _subject_to(m, f1 + f2 - abs(pyo.sin(10 * pi * (f1 - f2 + 1))) - 1)


def cf2(n: int = 10) -> pyo.ConcreteModel:
    """A point and two arcs of a convex curve."""
    m = _box("cf2", n, (-1, 1))
    y = _waves(m, 1, pyo.sin, pyo.cos)
    f1, f2 = _objectives(m, [m.x[1], 1 - pyo.sqrt(m.x[1])], y, _mean_squares)
    root = pyo.sqrt(f1)
    return _subject_to(m, _squashed(f2 + root - pyo.sin(2 * pi * (root - f2 + 1)) - 1))


def cf3(n: int = 10) -> pyo.ConcreteModel:
    """A point and two arcs of a concave curve, behind many local fronts."""

    def distance(y: Residuals) -> Any:
        ripples = prod(pyo.cos(20 * pi * value / sqrt(j)) for j, value in y.items())
        return 2 / len(y) * (4 * sum(value**2 for value in y.values()) - 2 * ripples + 2)

    m = _box("cf3", n, (-2, 2))
    f1, f2 = _objectives(m, [m.x[1], 1 - m.x[1] ** 2], _waves(m, 1, pyo.sin, pyo.sin), distance)
    return _subject_to(m, f2 + f1**2 - pyo.sin(2 * pi * (f1**2 - f2 + 1)) - 1)


def cf4(n: int = 10) -> pyo.ConcreteModel:
    """Three segments, two of them on the constraint."""
    m = _box("cf4", n, (-2, 2))
    y = _waves(m, 1, pyo.sin, pyo.sin)
    _objectives(m, [m.x[1], 1 - m.x[1]], y, _summed(lambda t: t**2, {2: _two_basins}))
    return _subject_to(m, _squashed(y[2] - m.x[1] / 2 + 0.25))


def cf5(n: int = 10) -> pyo.ConcreteModel:
    """The front of cf4, behind many local fronts."""
    m = _box("cf5", n, (-2, 2))
    y = _waves(m, 0.8 * m.x[1], pyo.cos, pyo.sin)
    _objectives(m, [m.x[1], 1 - m.x[1]], y, _summed(_rippled, {2: _two_basins}))
    return _subject_to(m, y[2] - m.x[1] / 2 + 0.25)


def cf6(n: int = 10) -> pyo.ConcreteModel:
    """Three arcs, two of them on the constraints."""
    return _three_arcs(_box("cf6", n, (-2, 2)), 0.8, lambda t: t**2)


def cf7(n: int = 10) -> pyo.ConcreteModel:
    """The front of cf6, behind many local fronts."""
    return _three_arcs(_box("cf7", n, (-2, 2)), None, _rippled)


def cf8(n: int = 10) -> pyo.ConcreteModel:
    """Five arcs on a sphere."""
    return _on_sphere(_box("cf8", n, (-4, 4), 2), lambda t: t**2, lambda wave: 4 * abs(wave))


def cf9(n: int = 10) -> pyo.ConcreteModel:
    """An arc and two bands of a sphere."""
    return _on_sphere(_box("cf9", n, (-2, 2), 2), lambda t: t**2, lambda wave: 3 * wave)


def cf10(n: int = 10) -> pyo.ConcreteModel:
    """The front of cf9, behind many local fronts and with very few feasible designs."""
    m = _box("cf10", n, (-2, 2), 2)
    return _on_sphere(m, lambda t: 4 * t**2 - pyo.cos(8 * pi * t) + 1, lambda wave: wave)


def _box(name: str, n: int, others: tuple[int, int], leading: int = 1) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel(name)
    bounds = {j: (0, 1) if j <= leading else others for j in range(1, n + 1)}
    m.x = pyo.Var(list(bounds), bounds=bounds)
    return m


def _waves(m: pyo.ConcreteModel, height: Any, of_odd: Any, of_even: Any) -> Residuals:
    n = len(m.x)
    return {
        j: m.x[j] - height * (of_odd if j % 2 else of_even)(6 * pi * m.x[1] + j * pi / n)
        for j in range(2, n + 1)
    }


def _objectives(
    m: pyo.ConcreteModel, position: list[Any], y: Residuals, distance: Callable[[Residuals], Any]
) -> list[Any]:
    count = len(position)
    for k, place in enumerate(position, start=1):
        own = {j: value for j, value in y.items() if j % count == k % count}
        m.add_component(f"f{k}", pyo.Objective(expr=place + distance(own)))
    return [m.component(f"f{k}").expr for k in range(1, count + 1)]


def _subject_to(m: pyo.ConcreteModel, *slacks: Any) -> pyo.ConcreteModel:
    m.c = pyo.ConstraintList()
    for slack in slacks:
        m.c.add(slack >= 0)
    return m


def _mean_squares(y: Residuals) -> Any:
    return 2 / len(y) * sum(value**2 for value in y.values())


def _summed(usual: Any, special: dict[int, Any]) -> Callable[[Residuals], Any]:
    return lambda y: sum(special.get(j, usual)(value) for j, value in y.items())


def _rippled(t: Any) -> Any:
    return 2 * t**2 - pyo.cos(4 * pi * t) + 1


def _two_basins(t: Any) -> Any:
    return pyo.Expr_if(t <= 1.5 * (1 - sqrt(0.5)), abs(t), 0.125 + (t - 1) ** 2)


def _squashed(t: Any) -> Any:
    return t / (1 + pyo.exp(4 * abs(t)))


def _three_arcs(m: pyo.ConcreteModel, slope: float | None, term: Any) -> pyo.ConcreteModel:
    def signed_root(t: Any) -> Any:
        return pyo.Expr_if(t >= 0, 1.0, -1.0) * pyo.sqrt(abs(t))

    u = m.x[1]
    y = _waves(m, slope * u if slope else 1, pyo.cos, pyo.sin)
    _objectives(m, [u, (1 - u) ** 2], y, _summed(term, dict.fromkeys((2, 4), lambda t: t**2)))
    return _subject_to(
        m,
        y[2] - signed_root((u - 0.5) * (1 - u)),
        y[4] - signed_root(pyo.sqrt(1 - u) / 4 - (1 - u) / 2),
    )


def _on_sphere(m: pyo.ConcreteModel, term: Any, height: Any) -> pyo.ConcreteModel:
    n, a, b = len(m.x), pi / 2 * m.x[1], pi / 2 * m.x[2]
    y = {j: m.x[j] - 2 * m.x[2] * pyo.sin(4 * a + j * pi / n) for j in range(3, n + 1)}
    position = [pyo.cos(a) * pyo.cos(b), pyo.cos(a) * pyo.sin(b), pyo.sin(a)]
    f1, f2, f3 = _objectives(m, position, y, lambda y: 2 / len(y) * sum(map(term, y.values())))
    wave = pyo.sin(2 * pi * ((f1**2 - f2**2) / (1 - f3**2) + 1))
    return _subject_to(m, (f1**2 + f2**2) / (1 - f3**2) - height(wave) - 1)
