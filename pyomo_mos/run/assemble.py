"""Turns the nominees into points of the model as written, and those into the user's `Front`."""

from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.evidence.filtering import selected, still_wanted
from pyomo_mos.evidence.shortcomings import Remark, Shortcoming, Unfinished
from pyomo_mos.evidence.verdict import Verdict
from pyomo_mos.front import Evaluations, Front
from pyomo_mos.front.dominance import nondominated
from pyomo_mos.geometry.planes import Plane
from pyomo_mos.geometry.point_sets import thinned_in_order
from pyomo_mos.geometry.tails import tail_notes
from pyomo_mos.methods.base import Method
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.activity import ActiveLimits
from pyomo_mos.problem.analysis.capping import binding_caps
from pyomo_mos.problem.feasibility import assess
from pyomo_mos.problem.reading.outputs import OutputTable
from pyomo_mos.problem.transforms.presolve import Presolved
from pyomo_mos.run.check import AT_ONCE
from pyomo_mos.run.runner import Runner
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design, objectives_of
from pyomo_mos.subproblems.work import size_of

_SLOW_CALL, _SLOW_IN_ALL = 0.01, 1.0  # seconds, from which a simulator is worth sparing
NO_DUALS = (
    "No duals are known at {}: no multipliers there meet the optimality conditions with a weight "
    "on the first objective, as at the far end of a smooth front."
)


class CheckedPoints(NamedTuple):
    """Designs, with their variables, minimised objectives and active limits as written."""

    designs: list[Design]
    x: Floats
    values: Floats
    active: list[tuple[str, ...]]


def checked_points(
    task: Task,
    runner: Runner,
    shortcomings: list[Shortcoming],
    finish: Callable[[Floats], Floats] | None = None,
) -> CheckedPoints:
    """The points to return. What goes wrong in choosing them is added to `shortcomings`.

    `finish` may change the designs as written, if that makes no objective worse.
    """
    evidence, objectives = task.evidence, runner.presolved.original.objectives
    is_cut_short = bool(shortcomings or runner.stopped or evidence.noted(Unfinished))
    if task.simulations:  # each of these has been paid for
        evidence.inherit([d for d in task.simulations.efficient() if d not in evidence.known])
    designs = evidence.nominees + still_wanted(evidence, is_cut_short)
    if len(designs) > (most := runner.affordable_designs):
        shortcomings.append(Unfinished.THINNED(count=int(most), total=len(designs)))
        designs = [designs[k] for k in thinned_in_order(objectives_of(designs), int(most))]
    designs = selected(evidence, designs, np.inf if task.points == "all" else task.points)
    # Whatever found a design, the model as written has the last word on it.
    points = _as_written(runner.presolved, designs, finish)
    if lost := len(designs) - len(points.x):
        shortcomings.append(Unfinished.FAILED_CHECK(count=lost))
    # A large constant may have swallowed a point's only advantage.
    rows = nondominated(objectives.to_user(points.values) * objectives.signs, 0.0)
    if evidence.keeps_dominated or len(rows) == len(points.x):
        return points
    designs, active = [points.designs[k] for k in rows], [points.active[k] for k in rows]
    return CheckedPoints(designs, points.x[rows], points.values[rows], active)


def assemble_front(
    task: Task,
    runner: Runner,
    method: Method,
    points: CheckedPoints,
    verdict: Verdict,
    *,
    outputs: OutputTable,
    is_running: bool,
    own_rows: int,
    **fields: Any,
) -> Front:
    """The first `own_rows` constraints are the model's, and the others stand for limits.

    `fields` go to the `Front` as they are.
    """
    presolved, original = runner.presolved, runner.presolved.original
    objectives, variables = original.objectives, original.variables
    designs, x, written, active = points
    tails, reduced = task.evidence.tails, [design.x for design in designs]
    notes = verdict.notes + tail_notes(task.problem, tails, objectives_of(designs), reduced)
    notes += _cap_notes(presolved, own_rows, objectives.to_user(written))
    counts, recorded, calls = task.evidence.evaluations.tolist(), outputs.at(x), 0
    if functions := original.python_functions:
        inputs = len(functions.inputs)
        calls = inputs if method.call_budget else functions.calls.total()
        notes += [f"{note} Such designs count as undefined." for note in functions.failure_notes()]
        seconds = sum(functions.durations.values())
        if not method.call_budget and seconds >= max(_SLOW_IN_ALL, _SLOW_CALL * inputs):
            notes.append(str(Remark.SLOW_CALLS(count=inputs, seconds=seconds)))
    normals, duals = _prices(task, method, presolved, designs, x, own_rows, is_running)
    if duals is not None and (unknown := int(np.isnan(duals).any(axis=1).sum())):
        notes.append(NO_DUALS.format(f"{unknown} of the points"))
    return Front(
        objectives.to_user(written),
        x if variables.shown.all() else x[:, variables.shown],
        objective_names=objectives.names,
        variable_names=[
            name for name, shown in zip(variables.names, variables.shown, strict=True) if shown
        ],
        senses=objectives.senses,
        parameters=[design.parameter for design in designs],
        optimality=verdict.labels,
        normals=normals,
        active=active,
        finished=verdict.finished,
        gap=verdict.gap,
        faces=verdict.faces,
        constraint_names=original.constraints.names[:own_rows] if duals is not None else (),
        duals=duals,
        frontier_bounds=None
        if verdict.bounds is None
        else task.problem.objectives.to_user(verdict.bounds),
        planes=None if verdict.planes is None else _in_users_terms(verdict.planes, task),
        solves=verdict.solves,
        evaluations=Evaluations(counts[0] + task.effort.evaluations, counts[1], counts[2], calls),
        method=method.name,
        solver=runner.solver.name,
        notes=notes,
        outputs=recorded,
        output_names=outputs.names,
        **fields,
    )


def _as_written(
    presolved: Presolved, designs: list[Design], finish: Callable[[Floats], Floats] | None
) -> CheckedPoints:
    """Those of the designs that are feasible as written."""
    original, active_limits = presolved.original, ActiveLimits(presolved.original)
    x = np.empty((len(designs), original.variable_count))
    objectives = np.empty((len(designs), original.objective_count))
    kept: list[bool] = []
    active: list[tuple[str, ...]] = []
    step = max(len(designs) if finish else AT_ONCE // size_of(original), 1)
    for start in range(0, len(designs), step):
        points = presolved.restore(np.array([d.x for d in designs[start : start + step]]))
        points = finish(points) if finish else points
        found = assess(original, points)
        fits = found.feasible
        rows = slice(len(active), len(active) + fits.sum())
        x[rows], objectives[rows] = points[fits], found.objectives[fits]
        kept += fits.tolist()
        active += active_limits(x[rows], found.bodies[fits])
    return CheckedPoints(
        list(compress(designs, kept)), x[: len(active)], objectives[: len(active)], active
    )


def _in_users_terms(planes: Sequence[Plane], task: Task) -> Floats:
    objectives = task.problem.objectives
    normals = np.reshape([plane.normal for plane in planes], (-1, 2)) * objectives.signs
    return np.c_[normals, [plane.offset for plane in planes] + normals @ objectives.offsets]


def _cap_notes(presolved: Presolved, own_rows: int, values: Floats) -> list[str]:
    """Presolve shows a cap through a total, and the model as written one that became a bound."""
    if not (len(values) and own_rows):
        return []
    found: dict[str, str] = {}
    original = presolved.original
    views = (original, np.arange(original.constraint_count)), (presolved.problem, presolved.rows)
    for problem, rows in views:
        for row, objective, cap in binding_caps(problem, values):
            if 0 <= rows[row] < own_rows:
                name = problem.constraints.names[row]
                found[objective] = (
                    f"The constraint {name} holds {objective} to {cap:.6g}, and the front ends "
                    "there. If it is left over from a loop, deactivate it."
                )
    return list(found.values())


def _prices(
    task: Task,
    method: Method,
    presolved: Presolved,
    designs: list[Design],
    x: Floats,
    own_rows: int,
    is_running: bool,
) -> tuple[Floats | None, Floats | None]:
    """The front's normals and, if wanted, the duals; NaN where they are not known."""
    problem, count = presolved.original, presolved.original.objective_count
    normals = np.full((len(designs), count), np.nan)
    for row, design in enumerate(designs):
        # With integers, multipliers hold for one slice. A proven segment's normal has no duals.
        if design.normal is not None and not (problem.has_integers and design.duals is not None):
            normals[row] = design.normal.clip(0)
    if problem.has_integers or not designs:
        return normals, None
    # A limit's multiplier takes over a part of its objective's. The sandwich settles the last
    # edge of a curve, whose slope no cap changes.
    limits = problem.constraints
    if own_rows < problem.constraint_count:
        is_cap = np.isin(problem.graph.outputs[count:], problem.graph.outputs[:count])
        is_harmless = is_cap & np.isinf(limits.lower) & (method.uses_duality and count == 2)
        bodies = problem.evaluate(x)[1]
        room = np.minimum(bodies - limits.lower, limits.upper - bodies) * problem.constraint_scale
        normals[((room <= tolerances.ACTIVE) & ~is_harmless)[:, own_rows:].any(axis=1)] = np.nan
    normals[~(normals > 0).any(axis=1)] = np.nan
    # At an end of a linear curve, any steeper slope is a multiplier too.
    has_loose_ends = problem.is_linear and count == 2 and not method.uses_duality
    has_loose_ends &= len(designs) > 1 and task.solver_proves
    if is_running or not (task.wants_duals or has_loose_ends):
        return normals, None
    from pyomo_mos.run.duals import Prices

    if has_loose_ends:
        normals[objectives_of(designs).argmin(axis=0)] = np.nan
    prices, duals = Prices(presolved, own_rows), np.full((len(designs), own_rows), np.nan)
    for row, design in enumerate(designs):
        if normals[row, 0] > 0 and task.wants_duals:
            assert design.normal is not None
            duals[row] = prices.from_multipliers(x[row], design.normal, design.duals)
        is_missing = np.isnan(duals[row]).any() if task.wants_duals else False
        if design.converged and (is_missing or not normals[row, 0] > 0):
            normal, duals[row] = prices.from_conditions(x[row])
            normals[row] = normals[row] if np.isnan(normal).any() else normal
    return normals, duals if task.wants_duals else None
