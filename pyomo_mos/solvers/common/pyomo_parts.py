"""AMPL's files and Pyomo's newer solvers, without the imports that move between releases."""

import re
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from pyomo.common.log import LoggingIntercept
from pyomo.repn.plugins.nl_writer import NLWriter

_VARIABLE_SUFFIX = re.compile(r"(?m)^suffix 4 .*\n(\S+)\s*\n((?:\d+ +\S+ *\n)*)")  # 4: real-valued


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
    duals: list[float]
    solve_code: int
    var_suffixes: dict[str, dict[int, float]]


def read_sol(path: Path) -> SolFile | None:
    """None if the solver wrote no file, or was stopped while writing it."""
    try:
        message, rest = re.split(r"(?m)^Options\s*$", path.read_text(errors="replace"), maxsplit=1)
        numbers, ending = (part.split() for part in rest.split("objno", 1))
        # After the options come the counts of rows, duals, variables and primals.
        options = int(numbers[0])
        last = options + 4 - 2 * (options > 4)
        rows, columns = int(numbers[last - 2]), int(numbers[last])
        values = [*map(float, numbers[len(numbers) - rows - columns :])]
        suffixes = {
            name: {int(k): float(value) for k, value in map(str.split, lines.splitlines())}
            for name, lines in _VARIABLE_SUFFIX.findall(rest)
        }
        return SolFile(message.strip(), values[rows:], values[:rows], int(ending[1]), suffixes)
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
