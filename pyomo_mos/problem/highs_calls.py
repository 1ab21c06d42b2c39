"""The calls of HiGHS that presolve, the solver and the audit share."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from pyomo_mos.arrays import Floats, Indices


def small_program(
    entries: tuple[Indices, Indices, Floats], sides: Floats, bounds: Floats, **options: Any
) -> Any:
    """An LP without costs, from its matrix's rows, columns and factors."""
    import highspy

    highs = highspy.Highs()
    for name, value in {"output_flag": False, "presolve": "off", "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    order = np.argsort(entries[0], kind="stable")
    rows, columns, factors = (array[order] for array in entries)
    highs.addVars(len(bounds[0]), *bounds)
    starts = np.searchsorted(rows, np.arange(len(sides[0])))
    highs.addRows(len(starts), *sides, len(rows), starts, columns, factors)
    return highs


def run_highs(highs: Any) -> str:
    """Solve, and return the name of the model's status."""
    with own_highs_threads():
        highs.run()
    return highs.getModelStatus().name


@contextmanager
def own_highs_threads() -> Iterator[None]:
    """Solves inside it, and the next one after it, may each ask for any number of threads.

    Instances of HiGHS share the pool that the first one made, and refuse to run on another size.
    """
    _end_pool()
    try:
        yield
    finally:
        _end_pool()


def _end_pool() -> None:
    if highspy := sys.modules.get("highspy"):
        highspy.Highs.resetGlobalScheduler(True)
