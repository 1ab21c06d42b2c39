"""Turns modelling constructs into plain constraints on a copy, or refuses them by name."""

from typing import Any

from pyomo.core import Block, Constraint, Objective, Suffix
from pyomo.core.base.component import ActiveComponent

from pyomo_mos.errors import ModelError
from pyomo_mos.problem.objectives import Goal

_ALGEBRAIC = (Block, Constraint, Objective, Suffix)


def reformulated(model: Any, goals: list[Goal]) -> tuple[Any, list[Goal]]:
    """A model of variables and constraints alone, and the goals in its terms."""
    for component in model.component_objects(active=True):
        if isinstance(component, ActiveComponent) and component.ctype not in _ALGEBRAIC:
            raise ModelError(
                f"{component.name} is a {component.ctype.__name__}, which is not algebra. "
                "Transform it into constraints, or deactivate it."
            )
    return model, goals
