"""The one place that imports pyomo.contrib.solver, whose modules move between releases."""

from pathlib import Path
from typing import Any, TextIO

from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.base import LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.solvers.asl_sol_reader import parse_asl_sol_file
from pyomo.repn.plugins.nl_writer import NLWriter


def write_nl(model: Any, file: TextIO, shares_expressions: bool) -> Any:
    """Write the model just as it stands, and return the order of its rows and columns."""
    with LoggingIntercept(module="pyomo"):
        return NLWriter().write(
            model,
            file,
            linear_presolve=False,
            scale_model=False,
            skip_trivial_constraints=False,
            export_defined_variables=shares_expressions,
        )


def read_sol(path: Path) -> Any:
    """A .sol file's content, or None if the solver wrote none or was stopped while writing it."""
    try:
        with open(path, errors="replace") as file:
            solution = parse_asl_sol_file(file)
    except Exception:  # the parser meets a short file with asserts and errors of several kinds
        return None
    return None if solution.solve_code is None else solution


def newer_class(solver: Any) -> type | None:
    """The object's class in pyomo.contrib.solver, without the wrapper for the older interface."""
    for kind in type(solver).__mro__:
        if issubclass(kind, SolverBase) and not issubclass(kind, LegacySolverWrapper):
            return kind
    return None
