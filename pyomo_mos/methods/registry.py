"""Finds the method that the user named, or one that suits the problem."""

from difflib import get_close_matches
from importlib import import_module
from typing import Any

from pyomo_mos.errors import UsageError
from pyomo_mos.geometry.planes import MOST_OBJECTIVES
from pyomo_mos.methods.adaptive import Adaptive
from pyomo_mos.methods.base import Method
from pyomo_mos.methods.boxes import Boxes
from pyomo_mos.methods.sandwich import Sandwich
from pyomo_mos.methods.surrogate import Surrogate
from pyomo_mos.methods.tchebycheff import Tchebycheff
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.task import Points

# Each is the class of that name in the module named by its key.
METHODS = {
    "ewsm": "EWSM",
    "nsm": "NSM",
    "snsm": "SNSM",
    "adaptive": "Adaptive",
    "sandwich": "Sandwich",
    "boxes": "Boxes",
    "epsilon": "Epsilon",
    "tchebycheff": "Tchebycheff",
    "nbi": "NBI",
    "surrogate": "Surrogate",
    "nsga2": "NSGA2",
    "moead": "MOEAD",
}
_MOST_OBJECTIVES_FOR_BOXES = 6  # n points in k objectives leave up to n^(k/2) boxes


def named_method(wanted: Any) -> Method | None:
    """The method meant, or None for "auto"."""
    if isinstance(wanted, Method):
        return wanted
    if isinstance(wanted, type) and issubclass(wanted, Method):
        return wanted()
    name = wanted.lower() if isinstance(wanted, str) else ""
    if name == "auto":
        return None
    if name.startswith(("augmecon", "pyaugmecon")):
        raise UsageError(
            'AUGMECON is method="epsilon". For your own caps, use Epsilon(levels=...).'
        )
    if name not in METHODS:
        guess = "".join(f"Did you mean {near!r}? " for near in get_close_matches(name, METHODS, 1))
        raise UsageError(
            f"Unknown method {wanted!r}. {guess}Choose from: auto, {', '.join(METHODS)}."
        )
    return getattr(import_module(f"pyomo_mos.methods.{name}"), METHODS[name])()


def budgeted_method(problem: Problem, named: Method | None) -> Method | None:
    """The method with a budget of calls, if it is named, or if no solver takes the model."""
    if named is not None:
        return named if named.call_budget else None
    variables = problem.variables
    has_choices = (variables.integer & (variables.lower < variables.upper)).any()
    return Surrogate() if problem.python_functions and has_choices else None


def automatic_method(
    problem: Problem, points: Points | None, gap: float | None, has_simplex: bool = True
) -> Method:
    """`has_simplex` is false for a local solver, whose optima of an LP are not vertices."""
    wants_all = gap == 0 or (points == "all" and gap is None)
    if not problem.has_integers:
        if problem.is_linear and wants_all:
            return Sandwich()
        is_asked = bool(gap) or (problem.is_linear and has_simplex)
        if is_asked and problem.objective_count <= MOST_OBJECTIVES and problem.is_convex:
            return Sandwich()
    if points == "all" or gap is not None:
        return Boxes()
    if problem.has_integers:
        return Boxes() if problem.objective_count <= _MOST_OBJECTIVES_FOR_BOXES else Tchebycheff()
    return Adaptive()
