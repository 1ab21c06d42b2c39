"""Checks that a point which the user gives is a design of the model."""

from collections.abc import Sequence

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import UsageError
from pyomo_mos.front import Point
from pyomo_mos.front.wording import number, some_of
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.feasibility import Assessment, assess, onto_domains
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.lists import with_choices_made
from pyomo_mos.problem.transforms.presolve import presolve
from pyomo_mos.subproblems.design import Design

_CURE = "Pass the model and the objectives that the point was computed from, with the same data."


def judged(problem: Problem, x: Floats) -> Assessment:
    """One design, within the tolerances of a run, whose presolve has given the model its scale."""
    found, limits = assess(problem, x[None]), problem.constraints
    with np.errstate(invalid="ignore"):
        misses = np.abs(found.bodies - found.bodies.clip(limits.lower, limits.upper))
    is_close = (found.excess > 1) & (misses <= tolerances.FEASIBILITY)
    return assess(presolve(problem).original, x[None]) if is_close.any() else found


def values_of(point: Point, names: Sequence[str]) -> Floats:
    """Its objectives, in the order of the model's."""
    if point.scenarios:
        raise UsageError(
            "The point serves several scenarios, and this takes one of the model as it is. To see "
            "how its design fares on other data, call evaluate."
        )
    if set(point.objectives) != set(names):
        raise UsageError(
            f"The point has the objectives {some_of(list(point.objectives))}, and the model "
            f"{some_of(names)}. {_CURE}"
        )
    return np.array([point.objectives[name] for name in names])


def design_of(problem: Problem, point: Point, values: Floats) -> tuple[Design | None, Floats]:
    """The point's design if it has all the variables, and in any case a start."""
    variables, given = problem.variables, point.variables
    x = np.array([given.get(name, np.nan) for name in variables.names])
    x = with_choices_made(problem, x[None])[0]
    is_missing = np.isnan(x)
    start = np.where(is_missing, problem.start, x)
    is_used = np.zeros(len(x), dtype=bool)
    for terms in (
        problem.terms,
        problem.objective_terms.take(problem.objective_terms.rows < len(values)),
    ):
        is_used[terms.columns[terms.columns >= 0]] = True
    if given and (absent := np.flatnonzero(is_missing & is_used & variables.shown)).size:
        missing = some_of([variables.names[k] for k in absent])
        raise UsageError(f"The point has no value for the variable {missing}. {_CURE}")
    # A reformulation's own variables are in no point, and so its design cannot be checked.
    if not given or (is_missing & ~variables.shown).any():
        return None, start
    [x], [in_domain] = onto_domains(problem, start[None])
    found = judged(problem, x)
    if not (in_domain and found.feasible[0]):
        is_row = in_domain and found.excess[0].max(initial=0.0) > 1
        broken = problem.constraints.names[int(found.excess[0].argmax())] if is_row else ""
        raise UsageError(f"The point breaks {broken or 'the bounds of the model'}. {_CURE}")
    now = problem.objectives.to_user(found.objectives[0])[: len(values)]
    is_same = np.isclose(now, values, tolerances.REFUTED, tolerances.DOMINANCE)
    if not is_same.all():
        k = int(is_same.argmin())
        raise UsageError(
            f"The point's {problem.objectives.names[k]} is {number(values[k])}, but its design "
            f"gives {number(now[k])} in this model. {_CURE}"
        )
    return Design(x.copy(), found.objectives[0].copy()), start
