"""Reads the quantities that are recorded at every point, and the units of all that is shown."""

import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.components import is_container, is_kernel, parent_of
from pyomo_mos.errors import ModelError
from pyomo_mos.problem.graph.builder import GraphBuilder, Operand
from pyomo_mos.problem.graph.evaluation import evaluate
from pyomo_mos.problem.graph.nodes import Graph
from pyomo_mos.problem.graph.rewriting import substituted
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.reading.expressions import ExpressionReader
from pyomo_mos.problem.reading.objectives import is_by_name, is_numeric, listed, named


@dataclass(frozen=True)
class OutputTable:
    """Named expressions as one graph.

    Its inputs are the problem's `columns`. One that is -1 is not in the problem, and keeps its
    entry of `constants`.
    """

    names: tuple[str, ...]
    graph: Graph
    columns: Indices
    constants: Floats

    def at(self, designs: Floats) -> Floats:
        """A row a design; NaN where an output is undefined."""
        if not self.names:
            return np.empty((len(designs), 0))
        inputs = np.where(self.columns >= 0, designs[:, self.columns], self.constants)
        return evaluate(self.graph, inputs)

    def within(self, build: GraphBuilder, columns: Sequence[int] | None = None) -> list[Operand]:
        """The outputs in a graph of the problem's variables, perhaps in other `columns`."""
        inputs = [
            value if k < 0 else build.add("input", (), k if columns is None else columns[k])
            for k, value in zip(self.columns.tolist(), self.constants.tolist(), strict=True)
        ]
        return substituted(self.graph, build, inputs)


NO_OUTPUTS = OutputTable((), Graph([], [], []), np.empty(0, dtype=np.intp), np.empty(0))


def select_outputs(model: Any, wanted: Any) -> dict[str, Any]:
    """The expressions by name."""
    found: dict[str, Any] = {}
    if is_by_name(wanted):
        for name, item in wanted.items():
            if not (isinstance(name, str) and name):
                raise ModelError(f"An output's name must be text, not {name!r}.")
            members = listed(model, [item], "output")
            if len(members) == 1 and not is_container(item):
                found[name] = members[0]
            else:
                found |= {name + m.local_name[m.local_name.find("[") :]: m for m in members}
    elif wanted is not None:
        found = dict(named(model, wanted, "output"))
    for name, item in found.items():
        if not is_numeric(item):
            raise ModelError(
                f"The output {name} is a {type(item).__name__}. Pass an Expression, a Var, the "
                "name of one, or a numeric expression."
            )
    return found


def read_outputs(outputs: dict[str, Any], problem: Problem) -> OutputTable:
    if not outputs:
        return NO_OUTPUTS
    reader = ExpressionReader(
        lambda leaf: leaf.is_variable_type() and not leaf.fixed, problem.python_functions
    )
    roots = []
    column = {name: k for k, name in enumerate(problem.variables.names)}
    for name, item in outputs.items():
        is_taken = name in column or name in problem.objectives.names
        if is_taken and (parent_of(item) is None or item.name != name):
            raise ModelError(f"{name} names an objective or a variable. Rename that output.")
        try:
            roots.append(reader.read(item))
        except (ModelError, ValueError, ArithmeticError) as error:
            raise ModelError(f"Cannot read the output {name}: {str(error).rstrip('.')}.") from None
    return OutputTable(
        tuple(outputs),
        reader.builder.graph(roots),
        np.array([column.get(variable.name, -1) for variable in reader.inputs], dtype=np.intp),
        np.array([math.nan if v.value is None else v.value for v in reader.inputs], dtype=float),
    )


def units_of(
    expressions: Iterable[tuple[str, Any]], model: Any, variables: Sequence[str]
) -> dict[str, str]:
    """Pyomo's units by name, where there are any and they are consistent."""
    if "pint" not in sys.modules or is_kernel(model):  # neither can have units
        return {}
    from pyomo.core import Var
    from pyomo.core.base.units_container import UnitsError, units

    found, wanted = dict[str, str](), set(variables)
    for component in model.component_objects(Var):
        if (unit := component.get_units()) is not None:
            found |= {v.name: str(unit) for v in component.values() if v.name in wanted}
    for name, expression in expressions if found else ():
        try:
            found[name] = str(units.get_units(expression))
        except (UnitsError, TypeError, ValueError, RecursionError):
            continue
    return {name: unit for name, unit in found.items() if unit not in ("dimensionless", "None")}
