"""Prepares a `pyomo.kernel` model for reading. Its special ordered sets become constraints."""

import math
from typing import Any

from pyomo.core import ConcreteModel, Constraint, SOSConstraint, Var, value

from pyomo_mos.components import all_of
from pyomo_mos.problem.analysis.bounds import implied_bounds
from pyomo_mos.problem.reading.algebra import read_algebra
from pyomo_mos.problem.reading.constructs import Algebra
from pyomo_mos.problem.reading.objectives import Goal
from pyomo_mos.problem.reading.sos import BoundsById, OrderedSet, add_windows


def kernel_algebra(model: Any, goals: list[Goal]) -> Algebra:
    sets = [
        OrderedSet(item.name, item.level, [(v, value(weight)) for v, weight in item.items()])
        for item in all_of(model, SOSConstraint, active=True)
    ]
    if not sets:
        return Algebra(model, goals)
    limits: BoundsById = {
        id(v): (v.value, v.value) if v.fixed else v.bounds
        for item in sets
        for v, _ in item.weighted
    }
    # The weights of a piecewise function have no upper bounds of their own.
    reading = read_algebra(Algebra(model, goals))
    problem, variables = reading.statement.with_unused_pinned(), reading.variables
    for variable, ends in zip(variables, implied_bounds(problem).T.tolist(), strict=True):
        lower, upper = (end if math.isfinite(end) else None for end in ends)
        limits[id(variable)] = lower, upper
    added = ConcreteModel()
    add_windows(sets, limits, added)
    own = {id(variable) for variable in all_of(model, Var)}
    return Algebra(
        model, goals, own, dict.fromkeys(map(id, all_of(added, Constraint))), added=added
    )
