"""Reads all that a call needs of the user's model."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from pyomo_mos.errors import ModelError, UsageError
from pyomo_mos.front.point import dual_suffix
from pyomo_mos.front.scenarios import Scenarios
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.reading.model import read_problem, require_concrete
from pyomo_mos.problem.reading.objectives import select_objectives, warn_of_deactivated
from pyomo_mos.problem.reading.outputs import OutputTable, read_outputs, select_outputs, units_of
from pyomo_mos.problem.transforms.extensive import ExtensiveForm
from pyomo_mos.run.arguments import Arguments
from pyomo_mos.run.checkpoint.fingerprints import read_for_storing
from pyomo_mos.uncertainty.robust import read_robust


@dataclass(frozen=True)
class ReadModel:
    """A model as read. `stored` is the problem by which checkpoints know it."""

    problem: Problem
    stored: Problem
    outputs: OutputTable
    units: Mapping[str, str] = field(default_factory=dict)
    wants_duals: bool = False
    form: ExtensiveForm | None = None
    scenarios: Scenarios | None = None

    @property
    def tied(self) -> tuple[str, ...]:
        return self.form.tied if self.form else ()


def read_for_call(model: Any, objectives: Any, arguments: Arguments) -> ReadModel:
    require_concrete(model)
    objectives = list(objectives) if isinstance(objectives, Iterator) else objectives
    goals, outputs = select_objectives(model, objectives), select_outputs(model, arguments.outputs)
    form = scenarios = None
    if arguments.scenarios is None and (arguments.design is not None or arguments.risk != "mean"):
        raise UsageError(
            f"{'risk' if arguments.design is None else 'design'} goes with scenarios=."
        )
    if arguments.scenarios is not None:
        form, scenarios = read_robust(model, goals, outputs, arguments)
        problem = stored = form.problem
    elif arguments.checkpoint is None:
        problem = stored = read_problem(model, objectives)
    else:
        problem, stored = read_for_storing(model, objectives)
    if not problem.variable_count:
        raise ModelError("The objectives and constraints use no free variable. Unfix or add one.")
    table = form.outputs if form else read_outputs(outputs, problem)
    warn_of_deactivated(model, objectives)
    names = [*problem.objectives.names, *table.names, *problem.variables.names]
    # A scenario's own `x[dry]` has the units of `x`.
    own = {name: name.rpartition("[")[0] for name in names if scenarios}
    expressions = [*((goal.name, goal.expression) for goal in goals), *outputs.items()]
    units = units_of(expressions, model, [*problem.variables.names, *own.values()])
    if units and scenarios:
        units = {name: unit for name in names if (unit := units.get(name) or units.get(own[name]))}
    return ReadModel(problem, stored, table, units, dual_suffix(model) is not None, form, scenarios)
