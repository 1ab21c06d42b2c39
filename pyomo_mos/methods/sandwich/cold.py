"""A large LP's curve from one solve for each point, where no solve can start from another."""

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.evidence.shortcomings import Unfinished
from pyomo_mos.geometry.spacing import apportioned
from pyomo_mos.methods.sandwich.solves import Solves
from pyomo_mos.problem import tolerances
from pyomo_mos.subproblems.design import Design, objectives_of
from pyomo_mos.subproblems.exchange import Label, Search, Start, Stop, Subproblem
from pyomo_mos.subproblems.scalarizations import BOUNDED_SUM

# What an end may lose of its range. An interior-point solver may fail on the first of each.
_END_SLACKS, _END_WEIGHTS = (1e-9, 1e-6), (tolerances.TIE_WEIGHT, 5e-4)


def points_by_caps(solves: Solves, count: int) -> Search[bool]:
    """Nominate `count` nearly even points; False if the ends leave no curve, or failed.

    Each round solves once in every hole that is due a point, so a stopped run is spread too.
    """
    task, designs = solves.task, (yield from _ends(solves))
    if len(designs) < 2:
        return False
    span = np.ptp(objectives_of(designs), axis=0)
    while len(designs) < count:
        task.nominate(designs)
        values = objectives_of(designs)
        steps = np.diff(values, axis=0)
        parts = apportioned(np.linalg.norm(steps / span, axis=1), count - 1)
        batch = []
        for k in np.argsort(-parts, kind="stable")[: (parts > 1).sum()]:
            place = values[k] + steps[k] * (parts[k] // 2) / parts[k]
            batch.append(
                _capped(solves, place, span, int(np.abs(steps[k] / span).argmax()), "point")
            )
        found = [design for design in (yield from solves.designs_of(batch)) if design]
        if not found:
            break
        designs = sorted(designs + found, key=lambda design: design.objectives[0])
    task.nominate(designs)
    yield []
    if unproven := count - sum(bool(design.proof) for design in designs):
        task.evidence.note(Unfinished.UNPROVEN_POINTS(count=unproven))
    return True


def _ends(solves: Solves) -> Search[list[Design]]:
    """The best design in each objective, made efficient, or none."""
    known, span = solves.known, solves.modest_span()
    first, last = (known.vertices[k].design for k in known.values.argmin(axis=0))
    for slack in _END_SLACKS:
        if not last.proof:
            asked = _capped(solves, last.objectives + slack * span, span, 1, "efficiency")
            last = (yield from solves.designs_of([asked]))[0] or last
    trade = (last.objectives - first.objectives) * [1, -1]
    if not (last.proof and (trade > tolerances.ANCHOR_ERROR * known.scale).all()):
        return []
    for weight in _END_WEIGHTS:
        if not first.proof:
            asked = solves.weighted_sum(np.array([1, weight]) / trade, trade, None, "efficiency")
            first = (yield from solves.designs_of([asked]))[0] or first
    is_curve = (last.objectives - first.objectives)[1] < -tolerances.DOMINANCE * trade[1]
    return [first, last] if is_curve else []


def _capped(
    solves: Solves, place: Floats, span: Floats, objective: int, purpose: str
) -> Subproblem:
    """One cap, since each dense row slows an interior-point solver.

    Its test of convergence is relative, so the cost is neither shifted nor made small.
    """
    is_capped = np.arange(2) == objective
    size = (span / solves.known.scale)[1 - objective]
    values = BOUNDED_SUM.pack(
        origin=np.where(is_capped, place, 0.0),
        scale=1 / span,
        weight=size * np.where(is_capped, tolerances.TIE_WEIGHT, 1.0),
        limit=np.where(is_capped, 0.0, np.inf),
    )
    return Subproblem(
        scalarization=BOUNDED_SUM.name,
        values=values,
        start=Start(basis=b""),
        stop=Stop(uncut=True),
        label=Label(purpose),
    )
