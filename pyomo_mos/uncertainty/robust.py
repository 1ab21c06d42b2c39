"""Reads a model once for each scenario, and joins those problems into the extensive form."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

from pyomo.common.gc_manager import PauseGC
from pyomo.core import BooleanVar

from pyomo_mos.errors import ModelError, UsageError
from pyomo_mos.front.checks import objective_column
from pyomo_mos.front.scenarios import Scenarios
from pyomo_mos.problem.graph.python_functions import FunctionTable
from pyomo_mos.problem.reading.model import read_goals
from pyomo_mos.problem.reading.objectives import Goal, listed
from pyomo_mos.problem.reading.outputs import read_outputs
from pyomo_mos.problem.transforms.extensive import ExtensiveForm, Joiner
from pyomo_mos.run.arguments import Arguments
from pyomo_mos.subproblems.work import size_of
from pyomo_mos.uncertainty.table import scenario_table

MOST_SIZE = 2_000_000  # variables and constraints of the model, times the scenarios
_SHARES = {"mean": 1.0, "worst": 0.0}


def read_robust(
    model: Any, goals: list[Goal], outputs: dict[str, Any], arguments: Arguments
) -> tuple[ExtensiveForm, Scenarios]:
    names = tuple(goal.name for goal in goals)
    shares, design = _shares(arguments.risk, names), design_names(model, arguments.design)
    table, functions = scenario_table(model, arguments.scenarios), FunctionTable()
    joiner = Joiner(lambda name: design is None or name in design)
    with PauseGC():
        for k, name in enumerate(table.names):
            with table.applied(k):
                problem = read_goals(model, goals, functions=functions).statement
                recorded = read_outputs(outputs, problem)
            if (size := size_of(problem)) * len(table.labels) > MOST_SIZE:
                raise UsageError(
                    f"{len(table.labels):,} scenarios of {size:,} variables and constraints are "
                    f"over the limit of {MOST_SIZE:,} in all. Use at most "
                    f"{MOST_SIZE // size:,}, and try the front on the rest with evaluate."
                )
            joiner.add(name, problem, recorded)
        form = joiner.form(table.probabilities, shares)
    variables = form.problem.variables
    is_design = variables.shown & ~form.adapts
    shared = tuple(name for name, is_in in zip(variables.names, is_design, strict=True) if is_in)
    if taken := {*shared, *names}.intersection(form.outputs.names).difference(outputs):
        raise ModelError(
            f"{min(taken)} would name both a part of the model and a scenario's value. Rename "
            "the objective or the scenarios."
        )
    parameters = tuple(datum.name for datum in table.data)
    risks = dict(zip(names, shares, strict=True))
    return form, Scenarios(
        table.names, table.probabilities, parameters, table.values, shared, risks
    )


def design_names(model: Any, design: Any) -> set[str] | None:
    """The names by which problems know these variables. None stands for all."""
    if design is None:
        return None
    names = set()
    for item in listed(model, design, "variable"):
        if getattr(item, "ctype", None) is BooleanVar:
            names.add(getattr(item.get_associated_binary(), "name", item.name))
        elif not getattr(item, "is_variable_type", bool)():
            what = getattr(item, "name", repr(item))
            raise ModelError(f"design takes a list of Vars, and {what} is not one.")
        names.add(item.name)
    return names


def _shares(risk: Any, names: tuple[str, ...]) -> list[float]:
    shares = [1.0] * len(names)
    for name, given in (risk if isinstance(risk, Mapping) else dict.fromkeys(names, risk)).items():
        is_share = isinstance(given, Real) and not isinstance(given, bool) and 0 < float(given) <= 1
        if not (is_share or (isinstance(given, str) and given in _SHARES)):
            raise UsageError(
                'risk must be "mean", "worst", or a share above 0 and at most 1, such as 0.1 for '
                f"the mean of the worst tenth; not {given!r}."
            )
        shares[objective_column(name, names)] = float(given) if is_share else _SHARES[given]
    return shares
