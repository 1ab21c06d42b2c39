"""The call of HiGHS that presolve and the solver share."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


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
