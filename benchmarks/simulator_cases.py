"""Small simulators for `simulator.py`, each with the algebra that stands round it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import fsolve


def as_it_is(x: Any, y: Any) -> Any:
    return y


@dataclass(frozen=True)
class Case:
    """`algebra` maps the inputs and the simulated values to objectives, then `limits` values.

    Those may not exceed 0. It works on numbers and on Pyomo's expressions.
    """

    simulate: Callable[..., Any]
    bounds: list[tuple[float, float]]
    algebra: Callable[[Any, Any], Any] = as_it_is
    integers: tuple[int, ...] = ()
    limits: int = 0

    def at(self, shares: np.ndarray) -> np.ndarray:
        low, high = np.array(self.bounds, dtype=float).T
        x = low + shares * (high - low)
        x[..., self.integers] = x[..., self.integers].round()
        return x

    def answers(self, designs: np.ndarray) -> np.ndarray:
        return np.array([self.algebra(x, self.simulate(*x)) for x in designs])


def reactor(feed: float, temperature: float, holdup: float) -> tuple[float, ...]:
    """Williams and Otto's stirred tank: the shares of product, by-product and waste."""
    rates = [1.6599e6, 7.2117e8, 2.6745e12] * np.exp(
        -np.array([6666.7, 8333.3, 11111]) / temperature
    )
    flow = 1.8275 + feed

    def balances(shares: np.ndarray) -> np.ndarray:
        a, b, c, _, p, _ = shares
        r1, r2, r3 = rates * holdup * [a * b, b * c, c * p]
        made = [1.8275 - r1, feed - r1 - r2, 2 * r1 - 2 * r2 - r3, 2 * r2, r2 - r3 / 2, 1.5 * r3]
        return made - flow * shares

    e, p, g = fsolve(balances, [0.1, 0.4, 0.02, 0.3, 0.1, 0.1], xtol=1e-10)[3:]
    return p, e, g


def loss_and_waste(x: Any, y: Any) -> tuple[Any, ...]:
    flow = 1.8275 + x[0]
    return 139.31 + 114.34 * x[0] + 0.01 * x[2] - flow * (1143.38 * y[0] + 25.92 * y[1]), flow * y[
        2
    ]


def stopping_time(inner: float, outer: float, force: float, surfaces: float) -> tuple[float]:
    return (9.82e6 * (outer**2 - inner**2) / (force * surfaces * (outer**3 - inner**3)),)


def brake(x: Any, y: Any) -> tuple[Any, ...]:
    area = x[1] ** 2 - x[0] ** 2
    return 4.9e-5 * area * (x[3] - 1), y[0], 20 - x[1] + x[0], x[2] - 1.256 * area


def unconverted(count: float, hours: float, heat: float) -> tuple[float]:
    return ((1 + hours * np.exp(heat) / count) ** -count,)


def wells(*x: float) -> tuple[float, ...]:
    return tuple(1 - np.exp(-np.sum((np.array(x) + s / len(x) ** 0.5) ** 2)) for s in (-1, 1))


def sphere(a: float, b: float, *others: float) -> tuple[float, ...]:
    """DTLZ2."""
    radius = 1 + sum((value - 0.5) ** 2 for value in others)
    a, b = a * np.pi / 2, b * np.pi / 2
    return radius * np.cos(a) * np.cos(b), radius * np.cos(a) * np.sin(b), radius * np.sin(a)


CASES = {
    "reactor": Case(reactor, [(2, 8), (343, 373), (1000, 4000)], loss_and_waste),
    "brake": Case(stopping_time, [(55, 74), (75, 110), (1000, 3000), (2, 20)], brake, (3,), 2),
    "tanks": Case(
        unconverted,
        [(1, 6), (0.1, 5), (0, 1.5)],
        lambda x, y: (y[0], x[0] + 2 * x[1] + 3 * x[2] ** 2),
        (0,),
    ),
    "wells": Case(wells, [(-1, 1)] * 6),
    "sphere": Case(sphere, [(0, 1)] * 6),
}
