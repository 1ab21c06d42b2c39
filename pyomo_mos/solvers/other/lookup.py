"""Finds the adapter for a Pyomo solver name or object."""

import os
from collections.abc import Sequence
from copy import deepcopy
from difflib import get_close_matches
from functools import partial
from typing import Any

from pyomo.common.log import LoggingIntercept
from pyomo.contrib.appsi.base import LegacySolverInterface
from pyomo.environ import SolverFactory
from pyomo.opt import OptSolver
from pyomo.opt.solver import SystemCallSolver
from pyomo.solvers.plugins.solvers.ASL import ASL
from pyomo.solvers.plugins.solvers.IPOPT import IPOPT

from pyomo_mos.errors import SolverError, UsageError
from pyomo_mos.solvers.common.locate import find_executable, require_executable
from pyomo_mos.solvers.common.pyomo_parts import newer_class
from pyomo_mos.solvers.other.adapters import (
    Appsi,
    NewerInterface,
    OlderInterface,
    PyomoAdapter,
    floating_point_kept,
)
from pyomo_mos.solvers.other.drivers import driver_adapter
from pyomo_mos.solvers.other.families import family_of


def adapter_for(wanted: Any, executable: Any, own_names: Sequence[str]) -> PyomoAdapter:
    """The adapter for a Pyomo solver name or object, which must be installed."""
    with LoggingIntercept(module="pyomo"), floating_point_kept():
        solver = _by_name(wanted, executable, own_names) if isinstance(wanted, str) else wanted
        if isinstance(solver, type) or not all(hasattr(solver, m) for m in ("solve", "available")):
            raise UsageError(
                f"solver must be a name, a path or an object from SolverFactory, not {wanted!r}."
            )
        if executable is not None and solver is wanted:
            raise UsageError('Give "executable" to the solver object, not in solver_options.')
        adapter = _adapter(solver)
        try:
            available = adapter.make().available()
        except Exception:  # some interfaces raise where others return False
            available = False
    if not available:
        raise SolverError(
            f"Pyomo knows {adapter.name}, but cannot find it or its licence. Install it, put it on "
            'PATH, or give its path as solver_options={"executable": ...}.'
        )
    return adapter


def plain_program(wanted: Any) -> tuple[str, dict[str, Any]]:
    """For Pyomo's plain interfaces to an AMPL executable: its name, and the options set on it."""
    if type(wanted) not in (IPOPT, ASL):
        return "", {}
    options = dict(wanted.options)
    program = os.path.basename(options.pop("solver", None) or wanted.type)
    if wanted._user_executable:
        options["executable"] = wanted._user_executable
    return program.lower(), options


def _by_name(name: str, executable: Any, own_names: Sequence[str]) -> Any:
    name = {"glpsol": "glpk"}.get(name, name)
    if name not in SolverFactory and name.lower() in SolverFactory:
        name = name.lower()
    if executable is not None:
        return SolverFactory(name, executable=str(require_executable(name, executable)))
    found = find_executable(name) if name else None
    if found and (name == "cbc" or name not in SolverFactory):
        return SolverFactory(name, executable=str(found))
    if name.partition(":")[0] in SolverFactory:
        return SolverFactory(name)
    near = get_close_matches(name.lower(), [*own_names, *SolverFactory], 1, 0.7)
    raise UsageError(
        f"Unknown solver {name!r}. {''.join(f'Did you mean {guess!r}? ' for guess in near)}"
        f"Choose from {', '.join(own_names)}, any Pyomo solver, or the path of an executable."
    )


def _adapter(solver: Any) -> PyomoAdapter:
    if adapter := driver_adapter(solver):
        return adapter
    if kind := newer_class(solver):
        settings, configured = _config_of(solver, solver.CONFIG, solver.name)
        if "executable" in settings:
            settings["executable"] = settings["executable"].path()
        options = solver.config.solver_options.value()
        return NewerInterface(solver.name, partial(kind, **settings), options, configured)
    options = getattr(solver, "options", {})
    names = [name for name in SolverFactory if SolverFactory.get_class(name) is type(solver)]
    if isinstance(solver, SystemCallSolver) or not names:
        name = options.get("solver") if getattr(solver, "type", "") == "asl" else None
        name = os.path.basename(name or getattr(solver, "name", type(solver).__name__))
        if not isinstance(solver, OptSolver) and not hasattr(solver, "options"):
            raise UsageError(f"Make {name} with Pyomo's SolverFactory, or give its name.")
        return OlderInterface(name, partial(deepcopy, deepcopy(solver)), options)
    # These may hold a native model, which cannot be copied.
    if isinstance(solver, LegacySolverInterface):
        settings, configured = _config_of(solver, type(solver.config)(), names[0])
        return Appsi(names[0], partial(_registered, names[0], **settings), options, configured)
    return OlderInterface(names[0], partial(_registered, names[0]), options)


def _config_of(solver: Any, defaults: Any, name: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Where its `config` differs from `defaults`. Gaps and limits come apart, as options."""
    usual = defaults.value()
    settings = {
        key: value
        for key, value in solver.config.value().items()
        if key != "solver_options" and value not in (None, usual.get(key, value))
    }
    names = family_of(name).config_options()
    return settings, {names[key]: settings.pop(key) for key in names if key in settings}


def _registered(name: str, **settings: Any) -> Any:
    solver = SolverFactory(name)
    for key, value in settings.items():
        setattr(solver.config, key, value)
    return solver
