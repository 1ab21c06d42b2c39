"""Turns the designs that a method left into the user's `Front`."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.front import Evaluations, Front
from pyomo_mos.methods.base import Method, Task
from pyomo_mos.methods.common.filtering import efficient
from pyomo_mos.methods.common.planes import proven_gap
from pyomo_mos.methods.common.point_sets import farthest_first
from pyomo_mos.methods.common.reuse import still_wanted
from pyomo_mos.methods.common.tails import tail_notes
from pyomo_mos.methods.common.upper_bounds import enclosure_widths
from pyomo_mos.problem.activity import ActiveLimits
from pyomo_mos.problem.feasibility import assess
from pyomo_mos.problem.reading.outputs import OutputTable
from pyomo_mos.problem.transforms.presolve import Presolved
from pyomo_mos.run.check import AT_ONCE
from pyomo_mos.run.runner import Runner
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.work import size_of

_MOST_FOR_A_FREE_GAP = 2000  # points of a surface; their local upper bounds take quadratic time


def assemble_front(
    task: Task,
    runner: Runner,
    method: Method,
    outputs: OutputTable,
    is_running: bool,
    **fields: Any,
) -> Front:
    """`fields` go to the `Front` as they are."""
    presolved, original = runner.presolved, runner.presolved.original
    objectives, variables = original.objectives, original.variables
    undone = [runner.stopped] if runner.stopped else list(task.undone)
    undone = ["The run was still going."] if is_running else undone
    designs = task.designs + still_wanted(task, bool(undone))
    if len(designs) > (most := runner.affordable_designs):
        undone.append(
            f"The time limit left room to check {int(most):,} of {len(designs):,} points."
        )
        designs = _thinned(task, designs, int(most))
    designs = _selected(task, designs)
    # Whatever found a design, the model as written has the last word on it.
    kept, x, written, active = _as_written(presolved, designs)
    if lost := len(designs) - len(x):
        undone.append(f"{lost} designs failed the last check against the model, and were left out.")
    designs = list(compress(designs, kept))
    values = _table(task, designs)

    notes = task.notes + tail_notes(task.problem, task.tails, values)
    if task.gap is not None and task.gap >= 1:
        notes.append(
            f"gap={task.gap:g} asks for next to nothing. It is a share of each objective's range, "
            f"so 5% is written 0.05."
        )
    bounds, labels, records = task.bounds, [design.optimality for design in designs], runner.records
    gap, faces = _proven_gap(values, bounds), _faces(task, designs)
    if task.is_complete and not undone:
        gap, bounds = 0.0, values if len(values) == 1 else None
    elif task.planes is not None:
        gap, bounds = _by_planes(task, values)
    if task.doubt:
        gap, faces = None, []
        bounds, labels = None, ["local" if label == "global" else label for label in labels]
        records = [replace(r, status="local") if r.status == "optimal" else r for r in records]
        is_asked = method.needs_proof(task.points, task.gap)
        (undone if is_asked else notes).append(f"Nothing is claimed as proven. {task.doubt}")
    counts, recorded, calls = runner.evaluations.tolist(), outputs.at(x), 0
    if functions := original.python_functions:
        calls = functions.calls.total()
        notes += [f"{note} Such designs count as undefined." for note in functions.failure_notes()]
    duals = None
    if task.wants_duals and not original.has_integers and not is_running:
        from pyomo_mos.run.duals import duals_as_written

        duals = duals_as_written(presolved, designs, x)
    return Front(
        objectives.to_user(written),
        x if variables.shown.all() else x[:, variables.shown],
        objective_names=objectives.names,
        variable_names=[
            name for name, shown in zip(variables.names, variables.shown, strict=True) if shown
        ],
        senses=["min" if sign > 0 else "max" for sign in objectives.signs],
        parameters=[design.parameter for design in designs],
        optimality=labels,
        normals=_normals(task, designs),
        active=active,
        finished=not undone,
        gap=gap,
        faces=faces,
        constraint_names=original.constraints.names if duals is not None else (),
        duals=duals,
        frontier_bounds=None if bounds is None else task.problem.objectives.to_user(bounds),
        solves=records,
        evaluations=Evaluations(counts[0] + task.evaluations, counts[1], counts[2], calls),
        method=method.name,
        solver=runner.solver.name,
        notes=undone + notes,
        outputs=recorded,
        output_names=outputs.names,
        **fields,
    )


def _as_written(
    presolved: Presolved, designs: list[Design]
) -> tuple[list[bool], Floats, Floats, list[tuple[str, ...]]]:
    """Which designs are feasible as written, and those ones' variables, objectives and limits."""
    original, active_limits = presolved.original, ActiveLimits(presolved.original)
    x = np.empty((len(designs), original.variable_count))
    objectives = np.empty((len(designs), original.objective_count))
    kept: list[bool] = []
    active: list[tuple[str, ...]] = []
    step = max(AT_ONCE // size_of(original), 1)
    for start in range(0, len(designs), step):
        points = presolved.restore(np.array([d.x for d in designs[start : start + step]]))
        found = assess(original, points)
        fits = found.feasible
        rows = slice(len(active), len(active) + fits.sum())
        x[rows], objectives[rows] = points[fits], found.objectives[fits]
        kept += fits.tolist()
        active += active_limits(x[rows], found.bodies[fits])
    return kept, x[: len(active)], objectives[: len(active)], active


def _proven_gap(values: Floats, bounds: Floats | None) -> float | None:
    """From the points that are returned, so that it holds after thinning or an early stop."""
    if bounds is None or not len(values):
        return None
    gap = float(enclosure_widths(-bounds, -values, np.ptp(values, axis=0)).max())
    return gap if gap < np.inf else None


def _by_planes(task: Task, values: Floats) -> tuple[float | None, Floats | None]:
    is_costly = values.shape[1] > 2 and len(values) > _MOST_FOR_A_FREE_GAP and task.gap is None
    if not len(values) or is_costly or task.planes is None:
        return None, None
    return proven_gap(values, task.planes, task.lower_bounds) or (None, None)


def _faces(task: Task, designs: list[Design]) -> list[tuple[int, ...]]:
    row = {design: k for k, design in enumerate(designs)}
    return [tuple(row[d] for d in face) for face in task.faces if all(d in row for d in face)]


def _table(task: Task, designs: list[Design]) -> Floats:
    return np.array([design.objectives for design in designs]).reshape(
        -1, task.problem.objective_count
    )


def _thinned(task: Task, designs: list[Design], count: int) -> list[Design]:
    """Quickly: even steps through the order of the first objective, and each objective's best."""
    values = _table(task, designs)
    places = np.linspace(0, len(designs) - 1, count - values.shape[1]).astype(int)
    return [designs[k] for k in np.union1d(values[:, 0].argsort()[places], values.argmin(axis=0))]


def _selected(task: Task, designs: list[Design]) -> list[Design]:
    """No duplicates, none dominated, and at most `points`: the extremes, then the most spread."""
    values = _table(task, designs)
    if task.keeps_dominated:
        kept = np.sort(np.unique(values, axis=0, return_index=True)[1])
    else:
        kept = efficient(designs, task.tolerance, task.tails)
    if task.points != "all" and len(kept) > task.points:
        width = np.ptp(values[kept], axis=0)
        scaled = values[kept] / np.where(width > 0, width, 1.0)
        kept = kept[farthest_first(scaled, task.points, scaled.argmin(axis=0))]
    return [designs[k] for k in kept]


def _normals(task: Task, designs: list[Design]) -> Floats:
    count = task.problem.objective_count
    normals = np.full((len(designs), count), np.nan)
    for row, design in enumerate(designs):
        if design.multipliers is not None and not task.problem.has_integers:
            normals[row] = design.multipliers[:count].clip(0)
    normals[~(normals > 0).any(axis=1)] = np.nan
    return normals
