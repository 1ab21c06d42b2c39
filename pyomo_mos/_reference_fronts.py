"""Points of the true fronts of the catalog's problems, a row a point."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from pyomo_mos.errors import UsageError
from pyomo_mos.geometry.point_sets import lattice

_CURVE_POINTS = 2000  # of a reference front: twenty for each point of a default front
_SURFACE_POINTS = 10_000  # the same in three or more objectives, which need more


def _evenly_spaced(path: np.ndarray) -> np.ndarray:
    """Indices of rows at equal steps along a finely sampled front, its axes scaled to one."""
    steps = np.linalg.norm(np.diff(path, axis=0) / np.ptp(path, axis=0), axis=1)
    jumps = np.flatnonzero(steps > 0.02)
    steps[jumps] = 0
    travelled = np.concatenate([[0], steps.cumsum()])
    marks = np.searchsorted(travelled, np.linspace(0, travelled[-1], _CURVE_POINTS))
    return np.unique(np.concatenate([marks, jumps, jumps + 1, [len(path) - 1]]))


def _curve(point: Callable[[np.ndarray], Any], *pieces: tuple[float, float]) -> np.ndarray:
    return _along(point, np.concatenate([np.linspace(*piece, 100_000) for piece in pieces]))


def sch_front() -> np.ndarray:
    return _curve(lambda x: (x**2, (x - 2) ** 2), (0, 2))


def fon_front() -> np.ndarray:
    """At equal steps along the Pareto set, which is a segment."""
    t = np.linspace(0, 2, 2000)
    return 1 - np.exp(-(np.column_stack([t, 2 - t]) ** 2))


def kur_front(n: int, sine_cubed: bool) -> np.ndarray:
    if n != 3:
        raise UsageError(f"The reference front of 'kur' is known for n=3 only, not for n={n}.")
    return _search_kur_front(sine_cubed).copy()


@cache
def _search_kur_front(sine_cubed: bool) -> np.ndarray:
    """No formula is known: sample the box, then perturb the best designs by shrinking steps."""
    from moocore import is_nondominated

    rng = np.random.default_rng(0)
    # The second objective has a cusp at zero, where much of the front lies.
    x = rng.uniform(-5, 5, (50_000, 3)) * (rng.random((50_000, 3)) < 0.7)
    for step in np.geomspace(0.2, 2e-4, 20):
        wave = np.sin(x) ** 3 if sine_cubed else np.sin(x * x * x)
        f1 = -10 * np.exp(-0.2 * np.hypot(x[:, :-1], x[:, 1:])).sum(axis=1)
        f = np.column_stack([f1, (np.abs(x) ** 0.8 + 5 * wave).sum(axis=1)])
        best = np.flatnonzero(is_nondominated(f))
        best = best[np.argsort(f1[best])]
        even = best[_evenly_spaced(f[best])]
        parents = x[np.append(rng.choice(even, 4000), [even[-1]] * 200)]  # and pin down the far end
        x = np.vstack([x[best], parents + rng.normal(0, step, parents.shape) * (parents != 0)])
    return f[even]


def zdt1_front() -> np.ndarray:
    return _curve(lambda root: (root**2, 1 - root), (0, 1))


def zdt2_front() -> np.ndarray:
    return _curve(lambda f1: (f1, 1 - f1**2), (0, 1))


def zdt3_front() -> np.ndarray:
    from scipy.optimize import brentq

    def height(f1: Any, above: float = 0) -> Any:
        return 1 - np.sqrt(f1) - f1 * np.sin(10 * np.pi * f1) - above

    def slope(f1: float) -> float:
        angle = 10 * np.pi * f1
        return -0.5 / np.sqrt(f1) - np.sin(angle) - angle * np.cos(angle)

    # A piece ends at a local minimum. The next starts just below that level, not on it, where it
    # would be dominated.
    ends = [brentq(slope, 0.2 * k + 0.05, 0.2 * k + 0.1) for k in range(5)]
    starts = [0.0] + [
        brentq(height, end - 0.1, end, args=(height(previous) - 1e-9,))
        for previous, end in zip(ends[:-1], ends[1:], strict=True)
    ]
    return _curve(lambda f1: (f1, height(f1)), *zip(starts, ends, strict=True))


def zdt6_front() -> np.ndarray:
    x = np.arctan(9 * np.pi) / (6 * np.pi)  # where f1 is least
    return _curve(lambda f1: (f1, 1 - f1**2), (1 - np.exp(-4 * x) * np.sin(6 * np.pi * x) ** 6, 1))


def simplex(objectives: int) -> np.ndarray:
    return lattice(objectives, _CURVE_POINTS if objectives == 2 else _SURFACE_POINTS)


def sphere(objectives: int) -> np.ndarray:
    # Without the sine, projecting the lattice would crowd the sphere's corners.
    directions = np.sin(np.pi / 2 * simplex(objectives))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def uf_curve(height: Callable[[np.ndarray], np.ndarray], count: int = 1000) -> np.ndarray:
    f1 = np.linspace(0, 1, count)
    return np.column_stack([f1, height(f1)])


def uf6_front() -> np.ndarray:
    # The official front repeats its lone point, giving it a third of the weight in IGD.
    f1 = np.concatenate([np.zeros(333), np.linspace(0.25, 0.5, 333), np.linspace(0.75, 1, 334)])
    return np.column_stack([f1, 1 - f1])


def uf8_front() -> np.ndarray:
    angles = np.linspace(0, np.pi / 2, 100)
    a, b = np.repeat(angles, 100), np.tile(angles, 100)
    return np.column_stack([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)])


def uf9_front() -> np.ndarray:
    x1 = np.repeat(np.concatenate([np.linspace(0, 0.25, 50), np.linspace(0.75, 1, 50)]), 100)
    x2 = np.tile(np.linspace(0, 1, 100), 100)
    return np.column_stack([x1 * x2, (1 - x1) * x2, 1 - x2])


def truss_front() -> np.ndarray:
    # Both objectives want the third area least. In the others the problem is convex and
    # separable, and a weighted sum is least at 1 : √2 : √2, clipped to the bounds.
    def point(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        root = np.sqrt(2)
        a1, a2, a4 = t.clip(1, 3), (root * t).clip(root, 3), (root * t).clip(1, 3)
        volume = 200 * (2 * a1 + root * a2 + np.sqrt(root) + a4)
        return volume, 0.02 * (1 / a1 + root / a2 - 1 + 1 / a4)

    return _curve(point, (np.sqrt(0.5), 3))


def _known_up_to(name: str, most: int, objectives: int) -> None:
    if objectives > most:
        raise UsageError(f"The reference front of {name} is known for up to {most} objectives.")


def _grid(axis: np.ndarray, dimension: int) -> np.ndarray:
    """Every combination of `dimension` values, taken at equal steps from a finely sampled axis."""
    count = _CURVE_POINTS if dimension == 1 else max(2, int(_SURFACE_POINTS ** (1 / dimension)))
    values = axis[np.linspace(0, len(axis) - 1, count).round().astype(int)]
    return np.stack(np.meshgrid(*[values] * dimension), axis=-1).reshape(-1, dimension)


def _record_lows(height: Callable[[np.ndarray], np.ndarray], upper: float = 1.0) -> np.ndarray:
    """The places from 0 to `upper` at which a function is lower than anywhere before."""
    t = np.linspace(0, upper, 200_001)
    return t[height(t) <= np.minimum.accumulate(height(t))]


def _along(point: Callable[[np.ndarray], Any], t: np.ndarray) -> np.ndarray:
    path = np.column_stack(point(t))
    return path[_evenly_spaced(path)]


def dtlz5_front(objectives: int) -> np.ndarray:
    _known_up_to("dtlz5 and dtlz6", 3, objectives)
    across, up = _curve(lambda a: (np.cos(a), np.sin(a)), (0, np.pi / 2)).T
    return np.column_stack([*[across / np.sqrt(objectives - 1)] * (objectives - 1), up])


def dtlz7_front(objectives: int) -> np.ndarray:
    _known_up_to("dtlz7", 10, objectives)

    def height(t: np.ndarray) -> np.ndarray:
        return -t * (1 + np.sin(3 * np.pi * t))

    x = _grid(_record_lows(height), objectives - 1)
    return np.column_stack([x, 2 * objectives + height(x).sum(axis=1)])


def _with_lone_end(height: Callable[[Any], Any], *pieces: tuple[float, float]) -> np.ndarray:
    return np.vstack([[0, 1], _curve(lambda f1: (f1, height(f1)), *pieces)])


def _cf4_front() -> np.ndarray:
    return _curve(lambda f1: (f1, np.interp(f1, [0, 0.5, 0.75, 1], [1, 0.5, 0.375, 0.125])), (0, 1))


def _cf6_front() -> np.ndarray:
    def point(root: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return 1 - root**2, np.maximum(np.maximum(root**4, root**2 / 2), root / 4)

    return _curve(point, (1, 0))


def _meridians(shares: np.ndarray, count: int) -> np.ndarray:
    """Arcs of the unit sphere up to the third axis, on each of which f1² / (f1² + f2²) is fixed."""
    latitude = np.linspace(0, np.pi / 2, count, endpoint=False)[:, None]
    f1, f2 = np.cos(latitude) * np.sqrt([shares, 1 - shares])[:, None]
    points = np.stack([f1, f2, np.broadcast_to(np.sin(latitude), f1.shape)], axis=-1)
    return np.vstack([points.reshape(-1, 3), [0, 0, 1]])


def _cf9_front() -> np.ndarray:
    longitudes = np.r_[0, np.linspace(30, 45, 33), np.linspace(60, 90, 66)]
    return _meridians(np.sin(np.radians(longitudes)) ** 2, 100)


CF: dict[int, Callable[[], np.ndarray]] = {
    1: lambda: uf_curve(lambda f1: 1 - f1, count=21),
    2: lambda: _with_lone_end(lambda f1: 1 - np.sqrt(f1), (1 / 16, 1 / 4), (9 / 16, 1)),
    3: lambda: _with_lone_end(lambda f1: 1 - f1**2, (0.5, 0.5**0.5), (0.75**0.5, 1)),
    4: _cf4_front,
    5: _cf4_front,
    6: _cf6_front,
    7: _cf6_front,
    8: lambda: _meridians(np.linspace(0, 1, 5), _CURVE_POINTS),
    9: _cf9_front,
    10: _cf9_front,
}


def _mw1_front() -> np.ndarray:
    u = np.linspace(0, 1, 200_001)
    is_feasible = np.sin(2 * np.pi * np.sqrt(2) * (1 - 1.85 * u)) ** 8 / 2 >= 0.15 * u
    return _along(lambda u: (u, 1 - 0.85 * u), u[is_feasible])


def _mw6_front() -> np.ndarray:
    angle = np.linspace(np.pi / 2, 0, 200_001)
    wave = np.cos(6 * angle**4) ** 10
    size = np.hypot(np.cos(angle) / (1 + 0.15 * wave), np.sin(angle) / (1 + 0.75 * wave))
    return _along(lambda a: (1.1 * np.cos(a), 1.1 * np.sin(a)), angle[1.1 * size <= 1])


def _mw8_front() -> np.ndarray:
    points = sphere(3)
    return points[np.sin(6 * np.arcsin(points[:, 2])) ** 2 <= 0.5]


def _mw14_front() -> np.ndarray:
    def height(t: np.ndarray) -> np.ndarray:
        return 6 - np.exp(t) - 1.5 * np.sin(1.1 * np.pi * t**2)

    x = _grid(_record_lows(height, 1.5), 2)
    return np.column_stack([x, height(x).mean(axis=1)])


# The other fronts lie where constraints cross or touch, and have no formula.
MW: dict[int, Callable[[], np.ndarray]] = {
    1: _mw1_front,
    2: lambda: simplex(2),
    4: lambda: simplex(3),
    6: _mw6_front,
    8: _mw8_front,
    14: _mw14_front,
}


def ellipsoid(objectives: int) -> np.ndarray:
    return 2 * np.arange(1, objectives + 1) * sphere(objectives)


def _convex_wfg(last: Callable[[np.ndarray], np.ndarray], objectives: int) -> np.ndarray:
    """`last` gives the last objective from the first position."""
    _known_up_to("wfg1 and wfg2", 3, objectives)
    x = _record_lows(last)
    if objectives == 2:
        return _along(lambda t: (2 - 2 * np.cos(np.pi / 2 * t), 4 * last(t)), x)
    first = _grid(x, 2)[:, 0]
    size, turn = 1 - np.cos(np.pi / 2 * first), _grid(np.linspace(0, np.pi / 2, 100), 2)[:, 1]
    shape = np.column_stack([size * (1 - np.cos(turn)), size * (1 - np.sin(turn)), last(first)])
    return np.unique(shape, axis=0) * [2, 4, 6]


def _wfg3_front(objectives: int) -> np.ndarray:
    # In more objectives the front has further parts (Ishibuchi, Masuda and Nojima, 2016).
    _known_up_to("wfg3", 2, objectives)
    return simplex(2) * [2, 4]


WFG: dict[int, Callable[..., np.ndarray]] = {
    1: lambda objectives: _convex_wfg(
        lambda t: 1 - t + np.sin(10 * np.pi * t) / (10 * np.pi), objectives
    ),
    2: lambda objectives: _convex_wfg(lambda t: 1 - t * np.cos(5 * np.pi * t) ** 2, objectives),
    3: _wfg3_front,
}
