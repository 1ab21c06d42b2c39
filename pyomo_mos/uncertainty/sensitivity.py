"""Each parameter's effect at a point: the slope of the Lagrangian in it (Fiacco, 1983)."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pyomo_mos.arrays import Floats
from pyomo_mos.calls.fitting import design_of, values_of
from pyomo_mos.components import data_by_name, members
from pyomo_mos.errors import ModelError, SolverError, UsageError
from pyomo_mos.front import Point
from pyomo_mos.front.wording import number, some_of
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.reading.model import read_goals, require_concrete
from pyomo_mos.problem.reading.objectives import each_given, goals_of_point
from pyomo_mos.problem.reading.parameters import datum_named, parametric
from pyomo_mos.problem.transforms.caps import with_caps
from pyomo_mos.problem.transforms.presolve import presolve
from pyomo_mos.run.arguments import Arguments
from pyomo_mos.uncertainty.lagrangian import Lagrangian
from pyomo_mos.uncertainty.single import holding, minimised

_ROUGHLY = 1e-3  # to which the optimality conditions must hold where a solve gets no closer


def sensitivities(model: Any, point: Any, parameters: Any, objectives: Any) -> pd.Series:
    if not isinstance(point, Point):
        raise UsageError(
            f"point must be a Point, such as front.knee(), not a {type(point).__name__}."
        )
    require_concrete(model)
    data = _data(model, parameters)
    reading = read_goals(model, goals_of_point(model, objectives, point.objectives))
    # At the scale of a run, so that the same limits count as active.
    plain = presolve(reading.statement).original
    values = values_of(point, plain.objectives.names)
    design, x = design_of(plain, point, values)
    plain = holding(plain, x, np.isin(np.arange(len(x)), list(plain.variables.listed)))
    problem, sources = parametric(reading._replace(statement=plain), list(data))
    lagrangian, notes = Lagrangian(problem, plain, x), []
    if not (design and lagrangian.finds_multipliers(_known(point, plain, problem, sources))):
        x = _optimal_beside(plain, x, values)
        best = plain.objectives.to_user(plain.evaluate(x[None])[0][0])[0]
        if not np.isclose(best, values[0], tolerances.REFUTED * 10, tolerances.PROVEN):
            name = plain.objectives.names[0]
            notes.append(f"The effects are those at a better design, with {name} = {number(best)}.")
        lagrangian = Lagrangian(problem, plain, x)
    effects, one_sided = np.full(len(data), np.nan), list[str]()
    if lagrangian.multipliers is not None or lagrangian.finds_multipliers(None, _ROUGHLY):
        effects = plain.objectives.signs[0] * lagrangian.slopes() + 0.0
        one_sided = [name for name, kink in zip(data, lagrangian.kinks(), strict=True) if kink]
    else:
        notes.append(
            "No effects are known, since no multipliers meet the optimality conditions here. At "
            "the far end of a smooth front they are infinite, so take a point further in."
        )
    if one_sided:
        notes.append(
            f"The point lies on a kink, so the effect of {some_of(one_sided)} is one-sided: it "
            "can differ for a rise and a fall, and the value given need not hold for both."
        )
    for note in notes:
        warnings.warn(note, stacklevel=4)
    series = pd.Series(effects, index=list(data), name=plain.objectives.names[0])
    present = problem.variables.lower[plain.variable_count :].tolist()
    series.attrs |= {"values": dict(zip(data, present, strict=True)), "one_sided": one_sided}
    return series


def _data(model: Any, wanted: Any) -> dict[str, Any]:
    if wanted is None:
        found = data_by_name(model)
    else:
        found = {
            m.name: m for item in each_given(wanted) for m in members(datum_named(model, item))
        }
    if not found:
        raise ModelError(
            "There is no mutable Param or fixed Var to vary. Declare the data as Params with "
            "mutable=True, and build the model again."
        )
    return found


def _known(point: Point, plain: Problem, problem: Problem, sources: list[int]) -> Floats | None:
    """The multipliers of the rows of `problem` that the point's duals give; NaN for the others."""
    if not point.duals:
        return None
    duals = [point.duals.get(name, np.nan) for name in plain.constraints.names]
    found = -plain.objectives.signs[0] * np.r_[duals, np.nan][sources]
    # A row with two limits may have become two, and only the one that holds has the dual.
    limit = np.where(found > 0, problem.constraints.upper, problem.constraints.lower)
    return np.where(np.isinf(limit) & ~np.isnan(found), 0.0, found)


def _optimal_beside(problem: Problem, x: Floats, values: Floats) -> Floats:
    """From x, the best first objective with the others and the user's integers held."""
    caps, variables = problem.objectives.caps(values), problem.variables
    caps[0] = np.inf
    held = holding(with_caps(problem, caps), x, variables.integer & variables.shown)
    with suppress(SolverError):
        if (
            found := minimised(held, np.eye(len(caps))[0] / (abs(values[0]) or 1), Arguments())
        ) is not None:
            return found
    return x
