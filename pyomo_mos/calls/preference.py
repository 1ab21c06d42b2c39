"""Finds the point of `solve_point`, and the anchors of `payoff_table`."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from pyomo_mos.calls.call import Call
from pyomo_mos.calls.zoom import Zoom
from pyomo_mos.errors import SolverError, UsageError
from pyomo_mos.front import Front
from pyomo_mos.front.checks import objective_column
from pyomo_mos.methods.preferences import (
    AnchorsOnly,
    ByOrder,
    ByTargets,
    ByWeights,
    Preference,
)
from pyomo_mos.methods.registry import budgeted_method
from pyomo_mos.run.assemble import NO_DUALS


def preferred(call: Call, limits: Any, order: Any, slack: Any, targets: Any, weights: Any) -> Front:
    """A front of the one point. It has notes only if a better design may exist."""
    problem, notes = call.problem, []
    preference = _read(problem.objectives.names, order, slack, targets, weights)
    zoom = Zoom(call, limits)
    front: Front | None
    if budgeted_method(problem, None):
        front = zoom.front(None, None, None)
        notes.append(f"This is the best of {len(front)} efficient designs that were simulated.")
    elif (front := zoom.narrow()) is None:
        front = zoom.run(preference, None, None)
        if _is_hard(call, front):
            call.start = front
            call.start = zoom.run(None, None, None)
            front = (
                call.start
                if call.is_stopped
                else zoom.run(replace(preference, has_front=True), None, None)
            )
        if not zoom.admits(front).any():
            front = zoom.efficient_within(front, preference, None, None) or front
        if not zoom.admits(front).any() and not call.is_stopped:
            # With the limits as constraints the choice is dominated, so it is made from the front.
            is_finite = problem.variables.integer.all() and zoom.can_be_listed
            front = zoom.front(None, "all" if is_finite else None, None)
            if front.gap != 0 or front.faces:
                notes.append(f"This is the best of {len(front)} points found within the limits.")
    front = zoom.selected(front)
    if not len(front):
        raise SolverError(f"No design was found within the limits. {' '.join(front.notes)}")
    if not front.finished:
        notes.append(f"A better design may exist. {' '.join(front.notes)}")
    elif call.doubt:
        notes.append(call.doubt)
    chosen = front[[preference.best_row(front.F, front.signs)]]
    if chosen.constraint_names and not chosen[0].duals:
        notes.append(NO_DUALS.format("this design"))
    return chosen._with(notes=notes, optimality=None if call.is_stopped else chosen.optimality)


def anchors_within(call: Call, limits: Any) -> Front:
    zoom = Zoom(call, limits)
    if not budgeted_method(call.problem, None):
        if (front := zoom.narrow()) is not None:
            return front
        front = zoom.run(AnchorsOnly(), None, None)
        if call.is_stopped or (zoom.admits(front).all() and not _is_hard(call, front)):
            return zoom.selected(front)
        call.start = front
    front = zoom.front(None, None, None)
    ends = (front.F * front.signs).argmin(axis=0) if len(front) else slice(0)
    return front[ends]._with(notes=front.notes)


def _is_hard(call: Call, front: Front) -> bool:
    """Whether single solves did not close, so that the search for a whole front does better."""
    return call.problem.has_integers and not (front.finished or call.is_stopped)


def _read(names: tuple[str, ...], order: Any, slack: Any, targets: Any, weights: Any) -> Preference:
    if sum(given is not None for given in (order, targets, weights)) != 1:
        raise UsageError("State one preference: order, targets or weights.")
    if slack is not None and order is None:
        raise UsageError("slack goes with order. To cap an objective, use limits.")
    if targets is not None:
        return ByTargets(targets=amounts_by_name("targets", targets, names, math.nan, -math.inf))
    if weights is not None:
        values = amounts_by_name("weights", weights, names, 0.0, 0.0)
        if not any(values):
            raise UsageError("At least one of the weights must be above 0.")
        return ByWeights(weights=values)
    is_list = isinstance(order, Iterable) and not isinstance(order, str)
    if isinstance(order, set | frozenset | Mapping):
        raise UsageError("order must be a list of objectives, the most important first.")
    first = [objective_column(name, names) for name in (order if is_list else [order])]
    if not first or len(set(first)) < len(first):
        raise UsageError("order must name one or more objectives, each once.")
    amounts = shares = (0.0,) * len(names)
    if isinstance(slack, Mapping):
        amounts = amounts_by_name("slack", slack, names, 0.0, 0.0) if slack else amounts
    elif slack is not None:
        shares = amounts_by_name("slack", {names[k]: slack for k in first}, names, 0.0, 0.0)
    rest = [k for k in range(len(names)) if k not in first]
    return ByOrder(order=(*first, *rest), slack=amounts, share=shares)


def amounts_by_name(
    label: str, given: Any, names: tuple[str, ...], default: float, least: float
) -> tuple[float, ...]:
    if not isinstance(given, Mapping) and np.ndim(given) == 1 and len(given) == len(names):
        given = dict(zip(names, given, strict=True))
    if not (isinstance(given, Mapping) and given):
        raise UsageError(f"{label} must be a dict with some of the names {', '.join(names)}.")
    values = [default] * len(names)
    for name, value in given.items():
        column = objective_column(name, names)
        if not (isinstance(value, Real) and math.isfinite(value) and float(value) >= least):
            need = "a finite number" + " of at least 0" * (least == 0)
            raise UsageError(f"In {label}, {names[column]} needs {need}, not {value!r}.")
        values[column] = float(value)
    return tuple(values)
