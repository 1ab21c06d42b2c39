"""Turns the designs that a method left into the user's `Front`."""

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.front import Evaluations, Front
from pyomo_mos.front.dominance import nondominated
from pyomo_mos.methods.base import Design, Task
from pyomo_mos.methods.placement import farthest_first
from pyomo_mos.methods.region import depths
from pyomo_mos.problem.feasibility import active_limits
from pyomo_mos.run.runner import Runner


def assemble_front(task: Task, runner: Runner, method: str, seconds: float) -> Front:
    problem = task.problem
    objectives, variables = problem.objectives, problem.variables
    designs = _selected(task)
    values = _table(task, designs)
    x = np.array([design.x for design in designs]).reshape(len(designs), problem.variable_count)
    undone = [runner.stopped] if runner.stopped else task.undone
    gap = _proven_gap(values, task.bounds)
    counts = runner.evaluations.tolist()
    return Front(
        objectives.to_user(values),
        x[:, variables.shown],
        objective_names=objectives.names,
        variable_names=[
            name for name, shown in zip(variables.names, variables.shown, strict=True) if shown
        ],
        senses=["min" if sign > 0 else "max" for sign in objectives.signs],
        parameters=[design.parameter for design in designs],
        optimality=[design.optimality for design in designs],
        normals=_normals(task, designs),
        active=active_limits(problem, x),
        finished=not undone,
        gap=gap,
        frontier_bounds=None if task.bounds is None else objectives.to_user(task.bounds),
        solves=runner.records,
        evaluations=Evaluations(counts[0] + task.evaluations, counts[1], counts[2]),
        method=method,
        solver=runner.solver.name,
        seconds=seconds,
        notes=undone + task.notes,
    )


def _proven_gap(values: Floats, bounds: Floats | None) -> float | None:
    """From the points that are returned, so that it holds after thinning or an early stop."""
    if bounds is None or not len(values):
        return None
    gap = float(depths(-bounds, -values, np.ptp(values, axis=0)).max())
    return gap if gap < np.inf else None


def _table(task: Task, designs: list[Design]) -> Floats:
    return np.array([design.objectives for design in designs]).reshape(
        -1, task.problem.objective_count
    )


def _selected(task: Task) -> list[Design]:
    """No duplicates, none dominated, and at most `points`: the extremes, then the most spread."""
    designs, values = task.designs, _table(task, task.designs)
    if task.keeps_dominated:
        kept = np.sort(np.unique(values, axis=0, return_index=True)[1])
    else:
        kept = nondominated(values, task.tolerance)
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
