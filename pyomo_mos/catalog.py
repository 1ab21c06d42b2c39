"""Standard test problems by name, with their true fronts where those are known."""

from collections.abc import Callable
from difflib import get_close_matches
from functools import cache
from inspect import signature
from numbers import Integral
from pathlib import Path
from runpy import run_path
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from pyomo_mos.errors import UsageError
from pyomo_mos.methods.common.point_sets import lattice

__all__ = ["build", "names", "reference_front"]

_CURVE_POINTS = 2000  # of a reference front: twenty for each point of a default front
_SURFACE_POINTS = 10_000  # the same in three or more objectives, which need more


def names() -> list[str]:
    """The names that `build` accepts."""
    return list(_PROBLEMS)


def build(name: str, **sizes: Any) -> pyo.ConcreteModel:
    """A new model of the named problem, with every objective active and no initial values.

    >>> len(build("zdt1", n=5).x)
    5
    """
    sizes = _checked_sizes(name, sizes)
    return _builder(name)(**sizes)


def reference_front(name: str, **sizes: Any) -> np.ndarray:
    """Points of the problem's true front, a row a point, to measure a computed front against.

    >>> reference_front("uf5").shape
    (21, 2)
    """
    sizes = _checked_sizes(name, sizes)
    front = _PROBLEMS[name].front
    if front is None:
        known = ", ".join(other for other, entry in _PROBLEMS.items() if entry.front)
        raise UsageError(
            f"No reference front is known for {name!r}. Compare fronts by hypervolume instead, "
            f"or choose one of: {known}."
        )
    return front(**{size: sizes[size] for size in signature(front).parameters})


class _Row(NamedTuple):
    """One problem's line in the listing of the catalog."""

    name: str
    variables: int
    objectives: int
    constraints: int
    has_reference_front: bool
    description: str


def _rows() -> list[_Row]:
    """Each problem at its default size, for the command line's listing."""
    rows = []
    for name, entry in _PROBLEMS.items():
        model = build(name)
        counts = model.nvariables(), model.nobjectives(), model.nconstraints()
        description = (_builder(name).__doc__ or "").partition("\n")[0]
        rows.append(_Row(name, *counts, entry.front is not None, description))
    return rows


@cache
def _family(file: str) -> dict[str, Any]:
    # Run by path, because the import name `models` is the user's. A wheel has the files inside
    # the package and a checkout has them beside it.
    package = Path(__file__).resolve().parent
    shipped = package / "_models" / file
    return run_path(str(shipped if shipped.is_file() else package.parent / "models" / file))


def _builder(name: str) -> Callable[..., pyo.ConcreteModel]:
    if not isinstance(name, str) or name not in _PROBLEMS:
        close = get_close_matches(str(name).lower(), _PROBLEMS, n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise UsageError(
            f"The catalog has no problem {name!r}.{hint} It has: {', '.join(names())}."
        )
    return _family(_PROBLEMS[name].file)[name]


def _checked_sizes(name: str, given: dict[str, Any]) -> dict[str, Any]:
    """Every size of the problem: the given ones, checked, and the defaults of the others."""
    sizes = {size: p.default for size, p in signature(_builder(name)).parameters.items()}
    for size in given:
        if size not in sizes:
            cure = f"It takes: {', '.join(sizes)}" if sizes else "Its size is fixed"
            raise UsageError(f"Problem {name!r} has no argument {size!r}. {cure}.")
    sizes |= {size: value for size, value in given.items() if value is not None}

    if not isinstance(sizes.get("sine_cubed", False), bool | np.bool_):
        raise UsageError(f"sine_cubed must be True or False, not {sizes['sine_cubed']!r}.")
    fewest = {
        "hours": 2,
        "units": 3,
        "objectives": 2,
        "n": sizes.get("objectives", _PROBLEMS[name].fewest_variables),
    }
    for size, least in fewest.items():
        value = sizes.get(size)
        if value is None:
            continue
        if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
            raise UsageError(
                f"Problem {name!r} needs {size} to be an integer of at least {least}, "
                f"not {value!r}."
            )
        sizes[size] = int(value)
    return sizes


def _evenly_spaced(path: np.ndarray) -> np.ndarray:
    """Indices of rows at equal steps along a finely sampled front, its axes scaled to one."""
    steps = np.linalg.norm(np.diff(path, axis=0) / np.ptp(path, axis=0), axis=1)
    jumps = np.flatnonzero(steps > 0.02)
    steps[jumps] = 0
    travelled = np.concatenate([[0], steps.cumsum()])
    marks = np.searchsorted(travelled, np.linspace(0, travelled[-1], _CURVE_POINTS))
    return np.unique(np.concatenate([marks, jumps, jumps + 1, [len(path) - 1]]))


def _curve(point: Callable[[np.ndarray], Any], *pieces: tuple[float, float]) -> np.ndarray:
    t = np.concatenate([np.linspace(*piece, 100_000) for piece in pieces])
    path = np.column_stack(point(t))
    return path[_evenly_spaced(path)]


def _sch_front() -> np.ndarray:
    return _curve(lambda x: (x**2, (x - 2) ** 2), (0, 2))


def _fon_front() -> np.ndarray:
    """At equal steps along the Pareto set, which is a segment."""
    t = np.linspace(0, 2, 2000)
    return 1 - np.exp(-(np.column_stack([t, 2 - t]) ** 2))


def _kur_front(n: int, sine_cubed: bool) -> np.ndarray:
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


def _zdt1_front() -> np.ndarray:
    return _curve(lambda root: (root**2, 1 - root), (0, 1))


def _zdt2_front() -> np.ndarray:
    return _curve(lambda f1: (f1, 1 - f1**2), (0, 1))


def _zdt3_front() -> np.ndarray:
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


def _zdt6_front() -> np.ndarray:
    x = np.arctan(9 * np.pi) / (6 * np.pi)  # where f1 is least
    return _curve(lambda f1: (f1, 1 - f1**2), (1 - np.exp(-4 * x) * np.sin(6 * np.pi * x) ** 6, 1))


def _simplex_lattice(objectives: int) -> np.ndarray:
    return lattice(objectives, _CURVE_POINTS if objectives == 2 else _SURFACE_POINTS)


def _dtlz2_front(objectives: int) -> np.ndarray:
    # Without the sine, projecting the lattice would crowd the sphere's corners.
    directions = np.sin(np.pi / 2 * _simplex_lattice(objectives))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def _uf_curve(height: Callable[[np.ndarray], np.ndarray], count: int = 1000) -> np.ndarray:
    f1 = np.linspace(0, 1, count)
    return np.column_stack([f1, height(f1)])


def _uf6_front() -> np.ndarray:
    # The official front repeats its lone point, giving it a third of the weight in IGD.
    f1 = np.concatenate([np.zeros(333), np.linspace(0.25, 0.5, 333), np.linspace(0.75, 1, 334)])
    return np.column_stack([f1, 1 - f1])


def _uf8_front() -> np.ndarray:
    angles = np.linspace(0, np.pi / 2, 100)
    a, b = np.repeat(angles, 100), np.tile(angles, 100)
    return np.column_stack([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)])


def _uf9_front() -> np.ndarray:
    x1 = np.repeat(np.concatenate([np.linspace(0, 0.25, 50), np.linspace(0.75, 1, 50)]), 100)
    x2 = np.tile(np.linspace(0, 1, 100), 100)
    return np.column_stack([x1 * x2, (1 - x1) * x2, 1 - x2])


def _truss_front() -> np.ndarray:
    # Both objectives want the third area least. In the others the problem is convex and
    # separable, and a weighted sum is least at 1 : √2 : √2, clipped to the bounds.
    def point(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        root = np.sqrt(2)
        a1, a2, a4 = t.clip(1, 3), (root * t).clip(root, 3), (root * t).clip(1, 3)
        volume = 200 * (2 * a1 + root * a2 + np.sqrt(root) + a4)
        return volume, 0.02 * (1 / a1 + root / a2 - 1 + 1 / a4)

    return _curve(point, (np.sqrt(0.5), 3))


class _Entry(NamedTuple):
    """The place of one problem's model, and the formula of its front."""

    file: str
    front: Callable[..., np.ndarray] | None = None  # takes those sizes that it depends on
    fewest_variables: int = 2


_PROBLEMS = {
    "sch": _Entry("classic.py", _sch_front),
    "fon": _Entry("classic.py", _fon_front, 1),
    "kur": _Entry("classic.py", _kur_front),
    "zdt1": _Entry("zdt.py", _zdt1_front),
    "zdt2": _Entry("zdt.py", _zdt2_front),
    "zdt3": _Entry("zdt.py", _zdt3_front),
    "zdt4": _Entry("zdt.py", _zdt1_front),
    "zdt6": _Entry("zdt.py", _zdt6_front),
    "dtlz1": _Entry("dtlz.py", lambda objectives: _simplex_lattice(objectives) / 2),
    "dtlz2": _Entry("dtlz.py", _dtlz2_front),
    **dict.fromkeys(
        ["uf1", "uf2", "uf3"], _Entry("uf.py", lambda: _uf_curve(lambda f1: 1 - np.sqrt(f1)), 3)
    ),
    "uf4": _Entry("uf.py", lambda: _uf_curve(lambda f1: 1 - f1**2), 3),
    "uf5": _Entry("uf.py", lambda: _uf_curve(lambda f1: 1 - f1, count=21), 3),
    "uf6": _Entry("uf.py", _uf6_front, 3),
    "uf7": _Entry("uf.py", lambda: _uf_curve(lambda f1: 1 - f1), 3),
    "uf8": _Entry("uf.py", _uf8_front, 5),
    "uf9": _Entry("uf.py", _uf9_front, 5),
    "uf10": _Entry("uf.py", _uf8_front, 5),
    "four_bar_truss": _Entry("engineering.py", _truss_front),
    "welded_beam": _Entry("engineering.py"),
    "disc_brake": _Entry("engineering.py"),
    "car_side_impact": _Entry("engineering.py"),
    "energy_system": _Entry("energy.py"),
    "unit_commitment": _Entry("energy.py"),
}
