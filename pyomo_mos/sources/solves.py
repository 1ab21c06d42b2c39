"""Watches the solves that a user's script makes while it runs."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import wraps
from io import StringIO
from typing import Any, Self
from unittest.mock import patch

import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.common.log import LoggingIntercept
from pyomo.opt.base.solvers import UnknownSolver

from pyomo_mos.components import is_model
from pyomo_mos.errors import SolverError
from pyomo_mos.solvers.ipopt.pyomo_plugin import PyomoIpopt

_IPOPTS = ("ipopt", "ipopt_v2", "ipopt_l1", "appsi_ipopt", "cyipopt")


class Reached(BaseException):
    """Ends the script at the solve that is wanted. No `except Exception` of its own catches it."""


class MissingSolver:
    """What a script gets for a solver that is not installed. It takes any setting."""

    def __init__(self, name: str) -> None:
        self.name, self.options, self.config = name, Bunch(), Bunch()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def __getattr__(self, name: str) -> Callable[..., bool]:
        return lambda *_, **__: True

    def solve(self, *_: Any, **__: Any) -> None:
        raise SolverError(f"The script solves with {self.name}, which is not installed.")


class ScriptSolves:
    """`count` is of the outermost solves so far, and `model` that of the `wanted` one."""

    def __init__(self, wanted: int | None) -> None:
        self.wanted, self.count, self.model = wanted, 0, None
        self._is_inside, self._set_up = False, dict[int, Any]()

    @contextmanager
    def watched(self) -> Iterator[None]:
        """Meanwhile a script that asks for Ipopt, where there is none, gets ours."""
        factory = type(pyo.SolverFactory)
        kinds = [pyo.SolverFactory.get_class(name) for name in pyo.SolverFactory]
        kinds = [kind for kind in kinds if isinstance(kind, type)]
        kinds += [MissingSolver, PyomoIpopt, UnknownSolver]
        with ExitStack() as undo:
            undo.enter_context(patch.object(factory, "__call__", self._lenient(factory.__call__)))
            if self.wanted:  # NEOS would be called over the network
                manager = type(pyo.SolverManagerFactory)
                undo.enter_context(patch.object(manager, "__call__", _local(manager.__call__)))
            for base in {base for kind in kinds for base in kind.__mro__}:
                for name, wrapper in (("solve", self._counted), ("set_instance", self._noted)):
                    if callable(own := vars(base).get(name)):
                        undo.enter_context(patch.object(base, name, wrapper(own)))
            undo.enter_context(
                patch.object(
                    MissingSolver, "set_instance", self._noted(lambda *_, **__: None), create=True
                )
            )
            yield

    def _lenient(self, make: Callable[..., Any]) -> Callable[..., Any]:
        def lenient(factory: Any, /, _name: Any = None, **settings: Any) -> Any:
            if _name is None or self._is_inside or not (self.wanted or _name in _IPOPTS):
                return make(factory, _name, **settings)
            with suppress(Exception), LoggingIntercept(StringIO(), "pyomo", logging.WARNING):
                if (solver := make(factory, _name, **settings)).available(exception_flag=False):
                    return solver
            return PyomoIpopt(**settings) if _name in _IPOPTS else MissingSolver(str(_name))

        return lenient

    def _noted(self, set_instance: Callable[..., Any]) -> Callable[..., Any]:
        """A persistent solver gets its model before the solve."""

        @wraps(set_instance)
        def noted(solver: Any, /, model: Any, *given: Any, **keywords: Any) -> Any:
            self._set_up[id(solver)] = model
            return set_instance(solver, model, *given, **keywords)

        return noted

    def _counted(self, solve: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(solve)
        def counted(solver: Any, /, *given: Any, **keywords: Any) -> Any:
            if self._is_inside:
                return solve(solver, *given, **keywords)
            self.count += 1
            if self.count == self.wanted:
                models = filter(is_model, [*given, *keywords.values()])
                self.model = next(models, self._set_up.get(id(solver)))
            if self.wanted and self.count >= self.wanted:
                raise Reached
            self._is_inside = True
            try:
                return solve(solver, *given, **keywords)
            finally:
                self._is_inside = False

        return counted


def _local(make: Callable[..., Any]) -> Callable[..., Any]:
    def local(factory: Any, name: Any, **settings: Any) -> Any:
        is_remote = factory is pyo.SolverManagerFactory and name != "serial"
        return MissingSolver(str(name)) if is_remote else make(factory, name, **settings)

    return local
