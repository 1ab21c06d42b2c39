"""Models that lack the separability and tidy scales of the test suites, with their true fronts.

Each builder returns (model, reference front). A front comes from a formula or, for a model of
two variables, from a fine grid.
"""

from collections.abc import Callable
from functools import partial
from math import pi
from typing import Any

import moocore
import numpy as np
import pyomo.environ as pyo

import pyomo_mos as mos

Variant = tuple[Any, np.ndarray]
T = np.linspace(0, 1, 2000)
ROOT_CURVE = np.column_stack([T**2, 1 - T])


def _model(bounds: list[tuple[float, float]]) -> tuple[Any, list[Any]]:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(bounds)), bounds=lambda _, i: bounds[i])
    model.limits = pyo.ConstraintList()
    return model, list(model.x.values())


def _minimise(model: Any, *expressions: Any) -> Any:
    model.f = pyo.Objective(range(len(expressions)), rule=lambda _, i: expressions[i])
    return model


def _rotated(values: list[Any], seed: int) -> list[Any]:
    matrix = np.linalg.qr(np.random.default_rng(seed).normal(size=(len(values),) * 2))[0]
    return [sum(float(a) * v for a, v in zip(row, values, strict=True)) for row in matrix]


def _shifted(values: list[Any], seed: int, reach: float) -> list[Any]:
    shifts = np.random.default_rng(seed).uniform(-reach, reach, len(values))
    return [value - float(shift) for value, shift in zip(values, shifts, strict=True)]


def _rastrigin(values: list[Any]) -> Any:
    return sum(y**2 + 3 - 3 * pyo.cos(2 * pi * y) for y in values)


def _over_root_curve(model: Any, position: Any, distance: Any) -> Variant:
    g = 1 + distance
    return _minimise(model, position, g * (1 - pyo.sqrt(position / g))), ROOT_CURVE


def rotated_rastrigin() -> Variant:
    model, x = _model([(0, 1)] + [(-5, 5)] * 9)
    return _over_root_curve(model, x[0], _rastrigin(_rotated(_shifted(x[1:], 1, 2), 2)))


def warped_rastrigin() -> Variant:
    """The variables mix nonlinearly, so no linear change of axes separates them."""
    model, x = _model([(0, 1)] + [(-4, 4)] * 5)
    u = _rotated(_shifted(x[1:], 3, 1.5), 4)
    y = [u[i] + 0.4 * pyo.sin(u[i - 1]) + 0.5 * x[0] for i in range(len(u))]
    return _over_root_curve(model, x[0], _rastrigin(y))


def rotated_by_equations() -> Variant:
    model, x = _model([(0, 1)] + [(-5, 5)] * 6 + [(-12, 12)] * 6)
    for y, mixed in zip(x[7:], _rotated(_shifted(x[1:7], 5, 2), 6), strict=True):
        model.limits.add(y == mixed)
    return _over_root_curve(model, x[0], _rastrigin(x[7:]))


def rotated_ackley() -> Variant:
    model, x = _model([(0, 1)] + [(-8, 8)] * 8)
    y = _rotated(_shifted(x[1:], 7, 3), 8)
    radius = pyo.sqrt(sum(v**2 for v in y) / len(y))
    ripple = sum(pyo.cos(2 * pi * v) for v in y) / len(y)
    return _over_root_curve(model, x[0], 20 - 20 * pyo.exp(-0.2 * radius) + np.e - pyo.exp(ripple))


def rotated_uf() -> Variant:
    """UF1's winding Pareto set with rippled residuals, in rotated variables."""
    model, x = _model([(0, 1)] + [(-3.5, 3.5)] * 11)
    u = _rotated(x[1:], 9)
    y = [v - pyo.sin(4 * pi * x[0] + j * pi / 12) for j, v in enumerate(u)]
    h = [(2 * t**2 - pyo.cos(4 * pi * t) + 1) / 3 for t in y]
    return _minimise(model, x[0] + sum(h[::2]), 1 - pyo.sqrt(x[0]) + sum(h[1::2])), ROOT_CURVE


def rosenbrock_chain() -> Variant:
    model, x = _model([(0, 1)] + [(-2, 2)] * 14)
    y = [v + 0.5 * x[0] for v in x[1:]]
    valley = sum(100 * (b - a**2) ** 2 + (1 - a) ** 2 for a, b in zip(y, y[1:], strict=False))
    return _over_root_curve(model, x[0], valley)


def badly_scaled() -> Variant:
    sizes = [1e-5, 1e6, 1e-3, 1e4, 1.0, 1e-6, 1e2, 1e5]
    model, x = _model([(0, size) for size in sizes])
    u = [v / size for v, size in zip(x, sizes, strict=True)]
    g = 1 + 5 * sum((a - 0.3 * b - 0.2) ** 2 for a, b in zip(u[1:], u, strict=False))
    _minimise(model, 1e-6 * u[0], 1e9 + 1e4 * g * (1 - (u[0] / g) ** 2))
    return model, np.column_stack([1e-6 * T, 1e9 + 1e4 * (1 - T**2)])


def _octant(dimension: int, count: int = 5000) -> np.ndarray:
    points = np.abs(np.random.default_rng(0).normal(size=(count, dimension)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def sphere_by_equation() -> Variant:
    model, x = _model([(0, 2)] * 3 + [(-1, 1)] * 3)
    slack = sum((x[3 + i] - 0.5 * x[i] * x[(i + 1) % 3]) ** 2 for i in range(3))
    model.limits.add(sum(v**2 for v in x[:3]) == 1 + slack)
    return _minimise(model, *x[:3]), _octant(3)


def inverted_sphere() -> Variant:
    model, x = _model([(-2, 2)] * 3)
    model.limits.add(sum(v**2 for v in x) <= 1)
    return _minimise(model, *_rotated(x, 10)), -_octant(3)


def curve_in_three() -> Variant:
    model, x = _model([(0, 1)] + [(-1, 1)] * 6)
    g = 1 + sum(v**2 for v in _rotated([v - 0.4 * x[0] for v in x[1:]], 11))
    c, s = pyo.cos(pi * x[0] / 2), pyo.sin(pi * x[0] / 2)
    angle = pi * T / 2
    front = np.column_stack([np.cos(angle), np.cos(angle) ** 2, np.sin(angle)])
    return _minimise(model, g * c, g * c**2, g * s), front


def plateau() -> Variant:
    """DTLZ4: nearly all of the box maps to one corner of the front."""
    model, x = _model([(0, 1)] * 12)
    g, (a, b) = 1 + sum((v - 0.5) ** 2 for v in x[2:]), (pi / 2 * v**100 for v in x[:2])
    ring = g * pyo.cos(a)
    return _minimise(model, ring * pyo.cos(b), ring * pyo.sin(b), g * pyo.sin(a)), _octant(3)


def four_patches() -> Variant:
    """DTLZ7: a front of four separate patches."""

    def third(a: Any, b: Any, g: Any, sin: Any) -> Any:
        return 3 * (1 + g) - sum(v * (1 + sin(3 * pi * v)) for v in (a, b))

    model, x = _model([(0, 1)] * 10)
    _minimise(model, x[0], x[1], third(x[0], x[1], 1 + 9 * sum(x[2:]) / 8, pyo.sin))
    a, b = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 1, 160)] * 2))
    return model, moocore.filter_dominated(np.column_stack([a, b, third(a, b, 1, np.sin)]))


def many_objectives(count: int) -> Variant:
    return mos.catalog.build("dtlz2", objectives=count, n=count + 9), _octant(count)


def _on_grid(
    formulas: Callable[..., tuple[list[Any], list[Any]]], *bounds: tuple[float, float]
) -> Variant:
    """`formulas(a, b, library)` gives the objectives, and the constraints g ≥ 0."""
    model, x = _model(list(bounds))
    objectives, constraints = formulas(*x, pyo)
    for g in constraints:
        model.limits.add(g >= 0)
    first, second = (np.linspace(*ends, 1500) for ends in bounds)
    fronts = []
    for strip in np.split(first, 30):
        values, limits = formulas(*(axis.ravel() for axis in np.meshgrid(strip, second)), np)
        feasible = np.all([np.ones(len(values[0])), *(g >= 0 for g in limits)], axis=0)
        if feasible.any():
            fronts.append(moocore.filter_dominated(np.column_stack(values)[feasible]))
    return _minimise(model, *objectives), moocore.filter_dominated(np.vstack(fronts))


def _tanaka(a: Any, b: Any, library: Any) -> tuple[list[Any], list[Any]]:
    wave = a**2 + b**2 - 1 - 0.1 * library.cos(16 * library.atan(a / b))
    return [a, b], [wave, 0.5 - (a - 0.5) ** 2 - (b - 0.5) ** 2]


def _islands(a: Any, b: Any, library: Any) -> tuple[list[Any], list[Any]]:
    """The feasible set is a lattice of separate blobs."""
    inside = library.sin(5 * pi * a) * library.sin(4 * pi * b + 1) - 0.4
    return [a + 0.3 * b, (1 + b) * (1 - a**2) + 0.2 * b], [inside]


def _surrogate(a: Any, b: Any, library: Any) -> tuple[list[Any], list[Any]]:
    """Sums of Gaussian bumps, as a fit to simulation data would be."""
    rng = np.random.default_rng(12)
    centres = rng.random((25, 2)).tolist()
    bumps = [library.exp(-((a - p) ** 2 + (b - q) ** 2) / 0.02) for p, q in centres]
    fits = [
        sum(w * bump for w, bump in zip(row, bumps, strict=True))
        for row in rng.normal(size=(3, 25)).tolist()
    ]
    return [fits[0] + 2 * a, fits[1] - 2 * a], [fits[2] + 0.8]


def _poloni(a: Any, b: Any, library: Any) -> tuple[list[Any], list[Any]]:
    def mixed(p: Any, q: Any, by: Any) -> tuple[Any, Any]:
        return (
            0.5 * by.sin(p) - 2 * by.cos(p) + by.sin(q) - 1.5 * by.cos(q),
            1.5 * by.sin(p) - by.cos(p) + 2 * by.sin(q) - 0.5 * by.cos(q),
        )

    (a1, a2), (b1, b2) = mixed(1.0, 2.0, np), mixed(a, b, library)
    return [1 + (b1 - a1) ** 2 + (b2 - a2) ** 2, (a + 3) ** 2 + (b + 1) ** 2], []


def osyczka() -> Variant:
    """OSY: five arcs, each on another set of active constraints."""
    model, x = _model([(0, 10), (0, 10), (1, 5), (0, 6), (1, 5), (0, 10)])

    def objectives(v: Any) -> list[Any]:
        spread = 25 * (v[0] - 2) ** 2 + (v[1] - 2) ** 2 + (v[2] - 1) ** 2 + (v[3] - 4) ** 2
        return [-spread - (v[4] - 1) ** 2, sum(item**2 for item in v)]

    for g in (x[0] + x[1] - 2, 6 - x[0] - x[1], 2 - x[1] + x[0], 2 - x[0] + 3 * x[1]):
        model.limits.add(g >= 0)
    model.limits.add(4 - (x[2] - 3) ** 2 - x[3] >= 0)
    model.limits.add((x[4] - 3) ** 2 + x[5] - 4 >= 0)
    arcs = [
        (5, 1, 1 + 4 * T, 5),
        (5, 1, 1 + 4 * T, 1),
        (2 + 3 * T, T, 1, 1),
        (0, 2, 1 + 4 * T, 1),
        (T, 2 - T, 1, 1),
    ]
    values = [np.column_stack(objectives([a, b, c, 0, e, 0])) for a, b, c, e in arcs]
    return _minimise(model, *objectives(x)), moocore.filter_dominated(np.vstack(values))


VARIANTS: dict[str, Callable[[], Variant]] = {
    **{
        build.__name__: build
        for build in (
            rotated_rastrigin, warped_rastrigin, rotated_by_equations, rotated_ackley, rotated_uf,
            rosenbrock_chain, badly_scaled, osyczka, sphere_by_equation, inverted_sphere,
            curve_in_three, plateau, four_patches,
        )
    },
    "tanaka": partial(_on_grid, _tanaka, (1e-6, 1.2), (1e-6, 1.2)),
    "islands": partial(_on_grid, _islands, (0, 1), (0, 1)),
    "surrogate": partial(_on_grid, _surrogate, (0, 1), (0, 1)),
    "poloni": partial(_on_grid, _poloni, (-pi, pi), (-pi, pi)),
    "five_objectives": partial(many_objectives, 5),
    "eight_objectives": partial(many_objectives, 8),
}  # fmt: skip
