"""WFG1 to WFG9 of Huband, Hingston, Barone and While (2006), for any number of objectives.

The first k variables set the position on the front, and the rest the distance from it. k is 4, or
twice `objectives - 1` if that is more. The paper writes its piecewise linear maps with floor.
Here they are the same functions written with abs, which solvers accept.
"""

from collections.abc import Callable
from math import ceil, pi, prod
from typing import Any

import pyomo.environ as pyo

Values = list[Any]
_OPTIMUM = 0.35  # of a distance variable, as a share of its range


def wfg1(n: int = 24, objectives: int = 2) -> pyo.ConcreteModel:
    """A front with convex and concave parts; flat regions and a strong bias."""
    m, y, k = _start("wfg1", n, objectives)
    y = [t**0.02 for t in y[:k] + [_flat(_linear(t)) for t in y[k:]]]
    weighted = list(enumerate(y, start=1))

    def mean(pairs: Values) -> Any:
        return sum(weight * t for weight, t in pairs) / sum(weight for weight, _ in pairs)

    x = _reduced(weighted, k, objectives, mean)
    return _finish(m, x, [*_convex(x)[:-1], 1 - x[0] + pyo.sin(10 * pi * x[0]) / (10 * pi)])


def wfg2(n: int = 24, objectives: int = 2) -> pyo.ConcreteModel:
    """Convex pieces; the distance variables are coupled in pairs."""
    m, x = _paired("wfg2", n, objectives)
    return _finish(m, x, [*_convex(x)[:-1], 1 - x[0] * pyo.cos(5 * pi * x[0]) ** 2])


def wfg3(n: int = 24, objectives: int = 2) -> pyo.ConcreteModel:
    """A straight front; the distance variables are coupled in pairs."""
    m, x = _paired("wfg3", n, objectives)
    x[1:-1] = [x[-1] * (t - 0.5) + 0.5 for t in x[1:-1]]
    return _finish(m, x, _shape(x, lambda t: t, lambda t: 1 - t))


def wfg4(n: int = 24, objectives: int = 2) -> pyo.ConcreteModel:
    """An elliptic front behind many local fronts."""
    m, y, k = _start("wfg4", n, objectives)
    return _concave(m, _reduced([_multimodal(t, 10) for t in y], k, objectives, _mean))


def wfg5(n: int = 24, objectives: int = 2) -> pyo.ConcreteModel:
    """An elliptic front; deceptive, since each slope leads away from a narrow optimum."""
    m, y, k = _start("wfg5", n, objectives)
    return _concave(m, _reduced([_deceptive(t) for t in y], k, objectives, _mean))


def wfg6(n: int = 24, objectives: int = 2) -> pyo.ConcreteModel:
    """An elliptic front; all distance variables are coupled."""
    m, y, k = _start("wfg6", n, objectives)
    return _concave(m, _reduced(y[:k] + [_linear(t) for t in y[k:]], k, objectives, _coupled))


def wfg7(n: int = 24, objectives: int = 2) -> pyo.ConcreteModel:
    """An elliptic front; the position is biased by the later variables."""
    m, y, k = _start("wfg7", n, objectives)
    y = [_biased(y[i], y[i + 1 :]) if i < k else _linear(y[i]) for i in range(n)]
    return _concave(m, _reduced(y, k, objectives, _mean))


def wfg8(n: int = 24, objectives: int = 2) -> pyo.ConcreteModel:
    """An elliptic front; the distance is biased by the earlier variables."""
    m, y, k = _start("wfg8", n, objectives)
    y = [y[i] if i < k else _linear(_biased(y[i], y[:i])) for i in range(n)]
    return _concave(m, _reduced(y, k, objectives, _mean))


def wfg9(n: int = 24, objectives: int = 2) -> pyo.ConcreteModel:
    """An elliptic front; biased, deceptive, coupled and with many local fronts."""
    m, y, k = _start("wfg9", n, objectives)
    y = [_biased(y[i], y[i + 1 :]) for i in range(n - 1)] + y[-1:]
    y = [_deceptive(t) for t in y[:k]] + [_multimodal(t, 95) for t in y[k:]]
    return _concave(m, _reduced(y, k, objectives, _coupled))


def _start(name: str, n: int, objectives: int) -> tuple[pyo.ConcreteModel, Values, int]:
    """The model, its variables as shares of their ranges, and k."""
    k = max(4, 2 * (objectives - 1))
    if n <= k:
        raise ValueError(f"n to be an integer of at least {k + 1}")
    m = pyo.ConcreteModel(name)
    m.x = pyo.Var(range(1, n + 1), bounds={i: (0, 2 * i) for i in range(1, n + 1)})
    return m, [x / (2 * i) for i, x in m.x.items()], k


def _paired(name: str, n: int, objectives: int) -> tuple[pyo.ConcreteModel, Values]:
    m, y, k = _start(name, n, objectives)
    if n % 2:
        raise ValueError("n to be even")
    pairs = [_coupled([_linear(y[i]), _linear(y[i + 1])]) for i in range(k, n, 2)]
    return m, _reduced(y[:k] + pairs, k, objectives, _mean)


def _reduced(y: Values, k: int, objectives: int, reduce: Callable[[Values], Any]) -> Values:
    """A position from each group of the first k values, and last the distance."""
    size = k // (objectives - 1)
    return [reduce(y[i : i + size]) for i in range(0, k, size)] + [reduce(y[k:])]


def _finish(m: pyo.ConcreteModel, x: Values, shape: Values) -> pyo.ConcreteModel:
    for k, height in enumerate(shape, start=1):
        m.add_component(f"f{k}", pyo.Objective(expr=x[-1] + 2 * k * height))
    return m


def _shape(x: Values, leading: Any, last: Any) -> Values:
    factors = [leading(t) for t in x[:-1]]
    return [prod(factors)] + [prod(factors[:i]) * last(x[i]) for i in reversed(range(len(factors)))]


def _convex(x: Values) -> Values:
    return _shape(x, lambda t: 1 - pyo.cos(pi / 2 * t), lambda t: 1 - pyo.sin(pi / 2 * t))


def _concave(m: pyo.ConcreteModel, x: Values) -> pyo.ConcreteModel:
    return _finish(m, x, _shape(x, lambda t: pyo.sin(pi / 2 * t), lambda t: pyo.cos(pi / 2 * t)))


def _polyline(t: Any, *corners: tuple[float, float]) -> Any:
    """The piecewise linear function through the corners."""
    slopes = [(d - b) / (c - a) for (a, b), (c, d) in zip(corners, corners[1:], strict=False)]
    bends = zip(corners[1:], slopes, slopes[1:], strict=False)
    start, height = corners[0]
    ramps = [(after - before) / 2 * (abs(t - at) + t - at) for (at, _), before, after in bends]
    return height + slopes[0] * (t - start) + sum(ramps)


def _linear(t: Any) -> Any:
    # As a multiple of the offset and its magnitude, rounding cannot make it negative.
    left, right, offset = 1 / _OPTIMUM, 1 / (1 - _OPTIMUM), t - _OPTIMUM
    return (left + right) / 2 * abs(offset) + (right - left) / 2 * offset


def _flat(t: Any) -> Any:
    return _polyline(t, (0, 0), (0.75, 0.8), (0.85, 0.8), (1, 1))


def _deceptive(t: Any) -> Any:
    narrow = [(_OPTIMUM - 0.001, 1), (_OPTIMUM, 0), (_OPTIMUM + 0.001, 1)]
    return _polyline(t, (0, 0.05), *narrow, (1, 0.05))


def _multimodal(t: Any, hill: float) -> Any:
    half = _linear(t) / 2
    return (1 - pyo.cos(122 * pi * half) + 4 * hill * half**2) / (hill + 2)


def _biased(t: Any, others: Values) -> Any:
    return t ** _polyline(_mean(others), (0, 0.02), (0.5, 1), (1, 50))


def _mean(values: Values) -> Any:
    return sum(values) / len(values)


def _coupled(values: Values) -> Any:
    size, half = len(values), ceil(len(values) / 2)
    apart = sum(abs(a - b) for i, a in enumerate(values) for b in values[:i])
    return (sum(values) + 2 * apart) / (half * (1 + 2 * size - 2 * half))
