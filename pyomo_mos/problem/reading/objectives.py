"""Decides which objectives of a model are meant."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, NamedTuple

from pyomo.core import Objective, maximize

from pyomo_mos.errors import ModelError


class Goal(NamedTuple):
    """An objective as the user gave it: a Pyomo expression, with its name and sense."""

    name: str
    expression: Any
    maximised: bool


def select_objectives(model: Any, wanted: Any) -> list[Goal]:
    """`wanted`, or else the active Objectives if there are two or more, or else all of them."""
    if wanted is None:
        chosen = _declared(model)
    else:
        one = isinstance(wanted, str) or hasattr(wanted, "is_indexed")
        several = not one and isinstance(wanted, Iterable)
        chosen = [
            member for item in (wanted if several else [wanted]) for member in _members(model, item)
        ]
    goals = [_goal(item, position) for position, item in enumerate(chosen, start=1)]
    names = [goal.name for goal in goals]
    if len(goals) < 2:
        found = f"only {names[0]}" if names else "none"
        raise ModelError(
            f"A front needs at least two objectives, and found {found}. Add an Objective to the "
            "model, or pass objectives=[...] with Objectives, their names or expressions."
        )
    for name in names:
        if names.count(name) > 1:
            raise ModelError(f"The objective {name} is listed twice. List each once.")
    return goals


def _declared(model: Any) -> list[Any]:
    # By id, since a Reference lists an objective a second time.
    everything = list(
        {
            id(objective): objective
            for block in model.block_data_objects(active=True)
            for objective in block.component_data_objects(Objective, descend_into=False)
        }.values()
    )
    active = [objective for objective in everything if objective.active]
    return active if len(active) >= 2 else everything


def _members(model: Any, item: Any) -> list[Any]:
    if isinstance(item, str):
        item = _named(model, item)
    if hasattr(item, "parent_block") and item.parent_block() and item.model() is not model.model():
        raise ModelError(f"The objective {item.name} belongs to another model.")
    if hasattr(item, "is_indexed") and item.is_indexed():
        return list(item.values())
    return [item]


def _named(model: Any, name: str) -> Any:
    known = {objective.name: objective for objective in model.component_objects(Objective)}
    known |= {objective.name: objective for objective in model.component_data_objects(Objective)}
    found = known.get(name, model.component(name))
    if found is None:
        try:
            found = model.find_component(name)
        except (ValueError, OSError):
            found = None
    if found is None:
        similar = get_close_matches(name, known, n=5, cutoff=0.0)
        raise ModelError(
            f"The model has no objective named {name!r}. It has: {', '.join(similar) or 'none'}."
        )
    return found


def _goal(item: Any, position: int) -> Goal:
    if getattr(item, "ctype", None) is Objective:
        return Goal(item.name, item, item.sense == maximize)
    if not (isinstance(item, int | float) or getattr(item, "is_numeric_type", bool)()):
        raise ModelError(
            f"Objective {position} is a {type(item).__name__}. Pass an Objective, its name, "
            "or a numeric expression."
        )
    is_component = hasattr(item, "parent_block") and item.parent_block() is not None
    return Goal(item.name if is_component else f"objective_{position}", item, False)
