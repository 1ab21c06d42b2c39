"""Decides which objectives of a model are meant."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from difflib import get_close_matches
from numbers import Real
from typing import Any, NamedTuple

from pyomo.core import Expression, Objective, Param, Var, maximize, minimize
from pyomo.core.kernel.objective import IObjective

from pyomo_mos.components import all_of, is_container, is_kernel, members, parent_of, root_of
from pyomo_mos.errors import ModelError

_OBJECTIVES = (Objective, IObjective)
_TYPES: dict[str, tuple[type, ...]] = {
    "objective": (Objective,),
    "output": (Expression, Var),
    "variable": (Var,),
    "parameter": (Param, Var),
}
_MAXIMISES = {"min": False, "max": True, minimize: False, maximize: True}


class Goal(NamedTuple):
    """An objective as the user gave it: a Pyomo expression, with its name and sense."""

    name: str
    expression: Any
    maximised: bool


def select_objectives(model: Any, wanted: Any) -> list[Goal]:
    """`wanted`, or else the active Objectives if there are two or more, or else all of them."""
    if is_by_name(wanted):
        goals = [_named_goal(model, name, item) for name, item in wanted.items()]
    else:
        chosen = named(model, _declared(model) if wanted is None else wanted, "objective")
        goals = [_goal(item, name) for name, item in chosen]
    names = [goal.name for goal in goals]
    if len(goals) < 2:
        found = f"only {names[0]}" if names else "none"
        # A model from a file knows which of its rows are likely ones.
        cure = vars(model).get("second_objectives") or (
            "Add an Objective to the model, or pass objectives=[...] with Objectives, their names "
            "or expressions."
        )
        raise ModelError(f"A front needs at least two objectives, and found {found}. {cure}")
    for name in names:
        if names.count(name) > 1:
            raise ModelError(f"The objective {name} is listed twice. List each once.")
    return goals


def goals_of_point(model: Any, wanted: Any, names: Iterable[str]) -> list[Goal]:
    """As `select_objectives`, but by default the Objectives with a point's names, in its order."""
    if wanted is not None:
        return select_objectives(model, wanted)
    with suppress(ModelError):
        goals = select_objectives(model, list(names))
        if all(getattr(goal.expression, "ctype", None) in _OBJECTIVES for goal in goals):
            return goals
    raise ModelError(
        f"The model lacks an Objective for one of {', '.join(names)}. Pass the objectives=[...] "
        "that the front was computed with."
    )


def warn_of_deactivated(model: Any, wanted: Any) -> None:
    """Those of several blocks are seldom meant: each scenario of an extensive form has one."""
    taken = [item for item in _declared(model) if not item.active] if wanted is None else []
    blocks = {id(parent_of(item)) for item in taken} - {id(model)}
    if len(blocks) > 1:
        warnings.warn(
            f"Fewer than two Objectives are active, so the deactivated ones of {len(blocks)} "
            f"blocks are taken too, such as {taken[0].name}. Name those meant with objectives=.",
            stacklevel=6,
        )


def _declared(model: Any) -> list[Any]:
    if is_kernel(model):
        found = all_of(model, Objective)
    else:
        blocks = model.block_data_objects(active=True)
        found = (o for b in blocks for o in b.component_data_objects(Objective, descend_into=False))
    # By id, since a Reference lists an objective a second time.
    everything = list({id(objective): objective for objective in found}.values())
    active = [objective for objective in everything if objective.active]
    return active if len(active) >= 2 else everything


def is_by_name(wanted: Any) -> bool:
    return isinstance(wanted, Mapping) and not is_container(wanted)


def listed(model: Any, wanted: Any, kind: str) -> list[Any]:
    return [item for _, item in named(model, wanted, kind)]


def each_given(wanted: Any) -> Iterable[Any]:
    is_one = isinstance(wanted, str) or hasattr(wanted, "is_indexed") or is_kernel(wanted)
    return wanted if isinstance(wanted, Iterable) and not is_one else [wanted]


def named(model: Any, wanted: Any, kind: str) -> list[tuple[str, Any]]:
    """One item or several, with names looked up and indexed components opened.

    A plain expression has the name that it was asked for by, or else one from its position.
    """
    found: list[tuple[str, Any]] = []
    for given in each_given(wanted):
        item = component_named(model, given, kind) if isinstance(given, str) else given
        if parent_of(item) is not None and root_of(item) is not root_of(model):
            raise ModelError(f"The {kind} {item.name} belongs to another model.")
        for member in members(item):
            name = given if isinstance(given, str) else f"{kind}_{len(found) + 1}"
            found.append((name if parent_of(member) is None else member.name, member))
    return found


def is_numeric(item: Any) -> bool:
    return isinstance(item, Real) or getattr(item, "is_numeric_type", bool)()


def component_named(model: Any, name: str, kind: str) -> Any:
    types = _TYPES[kind]
    if is_kernel(model):
        from pyomo.kernel import preorder_traversal

        known = {item.name: item for t in types for item in all_of(model, t)}
        found = next((i for i in preorder_traversal(model, active=None) if i.name == name), None)
    else:
        known = {item.name: item for item in model.component_objects(types)}
        if kind == "objective":
            known |= {item.name: item for item in model.component_data_objects(Objective)}
        found = known.get(name, model.component(name))
        if found is None:
            # Pyomo's parser of names has errors of many kinds, and "a,b" ends in an assertion.
            with suppress(Exception):
                found = model.find_component(name)
    if found is None and kind == "parameter":  # a spreadsheet's heading often has capitals
        alike = [item for own, item in known.items() if own.casefold() == name.casefold()]
        found = alike[0] if len(alike) == 1 else None
    if found is None:
        similar = get_close_matches(name, known, n=5, cutoff=0.0)
        hint = " Give each name by itself." * ("," in name and "[" not in name)
        raise ModelError(
            f"The model has no {kind} named {name!r}. It has: {', '.join(similar) or 'none'}.{hint}"
        )
    return found


def _named_goal(model: Any, name: Any, item: Any) -> Goal:
    if not (isinstance(name, str) and name):
        raise ModelError(f"An objective's name must be text, not {name!r}.")
    sense = None
    if isinstance(item, tuple | list) and len(item) == 2:
        item, sense = item
        if not isinstance(sense, str | int) or sense not in _MAXIMISES:
            raise ModelError(
                f'The sense of {name} is {sense!r}. Write (expression, "max") or "min".'
            )
    found = listed(model, item, "objective")
    if len(found) != 1 or not is_numeric(found[0]):
        raise ModelError(f"The objective {name} must be one numeric expression.")
    goal = _goal(found[0], name)
    return goal if sense is None else goal._replace(maximised=_MAXIMISES[sense])


def _goal(item: Any, name: str) -> Goal:
    if getattr(item, "ctype", None) in _OBJECTIVES:
        return Goal(name, item, item.sense == maximize)
    if not is_numeric(item):
        raise ModelError(
            f"{name.replace('objective_', 'Objective ')} is a {type(item).__name__}. "
            "Pass an Objective, its name, or a numeric expression."
        )
    return Goal(name, item, False)
