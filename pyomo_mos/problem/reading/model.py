"""Reads a Pyomo model into a `Problem`, changing nothing in it."""

from typing import Any

from pyomo_mos.components import (
    is_abstract,
    is_kernel,
    is_model,
    parent_of,
    root_of,
)
from pyomo_mos.errors import ModelError
from pyomo_mos.problem.graph.addition import Addition, added
from pyomo_mos.problem.graph.python_functions import FunctionTable
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.reading.algebra import Reading, read_algebra
from pyomo_mos.problem.reading.constructs import reformulated
from pyomo_mos.problem.reading.kernel import kernel_algebra
from pyomo_mos.problem.reading.objectives import Goal, select_objectives
from pyomo_mos.problem.transforms.lists import with_choices


def read_problem(model: Any, objectives: Any = None, plus: Addition = added) -> Problem:
    require_concrete(model)
    goals = select_objectives(model, objectives)
    return with_choices(read_goals(model, goals, plus).statement).with_unused_pinned()


def read_goals(
    model: Any, goals: list[Goal], plus: Addition = added, functions: FunctionTable | None = None
) -> Reading:
    algebra = kernel_algebra(model, goals) if is_kernel(model) else reformulated(model, goals)
    reading = read_algebra(algebra, plus, functions)
    root = root_of(algebra.model)
    one_of_each_block = {id(parent_of(variable)): variable for variable in reading.variables[::-1]}
    for variable in one_of_each_block.values():
        if (own := root_of(variable)) is not root and own is not algebra.added:
            raise ModelError(
                f"The variable {variable.name} is used, but is not part of the model. "
                "Assign it to the model; if it was replaced, rebuild what uses the old one."
            )
    return reading


def require_concrete(model: Any) -> None:
    if not is_model(model):
        raise ModelError(f"Expected a Pyomo model or block, and got a {type(model).__name__}.")
    if is_abstract(model):
        raise ModelError(
            "The model is abstract. Pass model.create_instance(data), or --data to the command."
        )
    if not model.active:
        raise ModelError(f"The block {model.name} is deactivated. Activate it.")
