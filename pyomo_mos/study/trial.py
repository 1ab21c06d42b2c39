"""Carries out one run, in whichever process, and times it fairly."""

import os
import threading
import time
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import Any

from pyomo_mos import catalog
from pyomo_mos.api import solve
from pyomo_mos.errors import MosError
from pyomo_mos.front import Front
from pyomo_mos.methods.base import Method
from pyomo_mos.run.signals import interrupts_raise
from pyomo_mos.study.plan import Result

_warm: set[tuple[type, str]] = set()
# A Dask worker may have several threads, but Pyomo and the solvers bear only one.
_turn = threading.Lock()


def attempt(model: Any, keywords: dict[str, Any]) -> Result:
    """A front or a fault. An interrupted run says nothing of its method, so it is dropped."""
    with _turn:
        _warm_up(keywords["method"], keywords["solver"])
        started = _cpu_clock()
        try:
            return Result(_solve(model, **keywords), _cpu_clock() - started)
        except MosError as error:
            return Result(fault=str(error))
        except Exception as error:
            return Result(fault=f"Unexpected {type(error).__name__}: {error}")


def _solve(model: Any, **keywords: Any) -> Front:
    with interrupts_raise():
        return solve(model, progress=False, **keywords)


def _warm_up(method: Method, solver: Any) -> None:
    """Load the libraries on a tiny problem, or the first run of each process would pay for that."""
    if not isinstance(solver, str) or (type(method), solver) in _warm:
        return
    _warm.add((type(method), solver))
    import_module("scipy.spatial")
    with suppress(Exception):  # the run itself will report what is wrong
        brief = replace(method, max_evaluations=300)
        _solve(catalog.build("fon", n=1), method=brief, solver=solver, points=3, time_limit=2)


def _cpu_clock() -> float:
    """Of this process, and of the executables that it has waited for."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system
