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

from pyomo_mos import _reference_fronts as fronts
from pyomo_mos.errors import UsageError

__all__ = ["build", "names", "reference_front"]


def names() -> list[str]:
    """The names that `build` accepts."""
    return list(_PROBLEMS)


def build(name: str, **sizes: Any) -> pyo.ConcreteModel:
    """A new model of the named problem, with every objective active and no initial values.

    >>> len(build("zdt1", n=5).x)
    5
    """
    sizes = _checked_sizes(name, sizes)
    try:
        return _builder(name)(**sizes)
    except ValueError as need:
        raise UsageError(f"Problem {name!r} needs {need}, not {sizes['n']}.") from None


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


class _Entry(NamedTuple):
    """The place of one problem's model, and the formula of its front."""

    file: str
    front: Callable[..., np.ndarray] | None = None  # takes those sizes that it depends on
    fewest_variables: int = 2


_PROBLEMS = {
    "sch": _Entry("classic.py", fronts.sch_front),
    "fon": _Entry("classic.py", fronts.fon_front, 1),
    "kur": _Entry("classic.py", fronts.kur_front),
    "zdt1": _Entry("zdt.py", fronts.zdt1_front),
    "zdt2": _Entry("zdt.py", fronts.zdt2_front),
    "zdt3": _Entry("zdt.py", fronts.zdt3_front),
    "zdt4": _Entry("zdt.py", fronts.zdt1_front),
    "zdt6": _Entry("zdt.py", fronts.zdt6_front),
    "dtlz1": _Entry("dtlz.py", lambda objectives: fronts.simplex(objectives) / 2),
    "dtlz2": _Entry("dtlz.py", fronts.sphere),
    **dict.fromkeys(
        ["uf1", "uf2", "uf3"],
        _Entry("uf.py", lambda: fronts.uf_curve(lambda f1: 1 - np.sqrt(f1)), 3),
    ),
    "uf4": _Entry("uf.py", lambda: fronts.uf_curve(lambda f1: 1 - f1**2), 3),
    "uf5": _Entry("uf.py", lambda: fronts.uf_curve(lambda f1: 1 - f1, count=21), 3),
    "uf6": _Entry("uf.py", fronts.uf6_front, 3),
    "uf7": _Entry("uf.py", lambda: fronts.uf_curve(lambda f1: 1 - f1), 3),
    "uf8": _Entry("uf.py", fronts.uf8_front, 5),
    "uf9": _Entry("uf.py", fronts.uf9_front, 5),
    "uf10": _Entry("uf.py", fronts.uf8_front, 5),
    "four_bar_truss": _Entry("engineering.py", fronts.truss_front),
    "welded_beam": _Entry("engineering.py"),
    "disc_brake": _Entry("engineering.py"),
    "car_side_impact": _Entry("engineering.py"),
    "energy_system": _Entry("energy.py"),
    "unit_commitment": _Entry("energy.py"),
    **dict.fromkeys(["dtlz3", "dtlz4"], _Entry("dtlz.py", fronts.sphere)),
    **dict.fromkeys(["dtlz5", "dtlz6"], _Entry("dtlz.py", fronts.dtlz5_front)),
    "dtlz7": _Entry("dtlz.py", fronts.dtlz7_front),
    **{f"cf{k}": _Entry("cf.py", front, 5) for k, front in fronts.CF.items()},
    **{f"mw{k}": _Entry("mw.py", fronts.MW.get(k), 4) for k in range(1, 15)},
    **{f"wfg{k}": _Entry("wfg.py", fronts.WFG.get(k, fronts.ellipsoid)) for k in range(1, 10)},
}
