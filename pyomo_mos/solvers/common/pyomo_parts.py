"""AMPL's files and Pyomo's newer solvers, without the imports that move between releases."""

import re
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from pyomo.common.log import LoggingIntercept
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


class SolFile(NamedTuple):
    """What an AMPL solver has answered."""

    message: str
    primals: list[float]
    solve_code: int


def read_sol(path: Path) -> SolFile | None:
    """None if the solver wrote no file, or was stopped while writing it."""
    try:
        message, rest = re.split(r"(?m)^Options\s*$", path.read_text(errors="replace"), maxsplit=1)
        numbers, ending = (part.split() for part in rest.split("objno", 1))
        # After the options come the counts of rows, duals, variables and primals.
        options = int(numbers[0])
        count = int(numbers[options + 4 - 2 * (options > 4)])
        return SolFile(
            message.strip(), [*map(float, numbers[len(numbers) - count :])], int(ending[1])
        )
    except (OSError, ValueError, IndexError):
        return None


def newer_class(solver: Any) -> type | None:
    """The object's class in pyomo.contrib.solver, without the wrapper for the older interface."""
    for kind in type(solver).__mro__:
        bases = {
            b.__name__ for b in kind.__mro__ if b.__module__.startswith("pyomo.contrib.solver")
        }
        if "SolverBase" in bases and "LegacySolverWrapper" not in bases:
            return kind
    return None
