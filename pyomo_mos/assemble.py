"""Turns the designs that a method left into the user's `Front`."""

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.front import Evaluations, Front
from pyomo_mos.front.dominance import nondominated
from pyomo_mos.methods.base import Design, Task
from pyomo_mos.methods.placement import farthest_first
from pyomo_mos.problem.feasibility import active_limits
from pyomo_mos.run.runner import Runner


def assemble_front(task: Task, runner: Runner, method: str, seconds: float) -> Front:
    problem = task.problem
    objectives, variables = problem.objectives, problem.variables
    designs = _selected(task)
    values = _table(task, designs)
    x = np.array([design.x for design in designs]).reshape(len(designs), problem.variable_count)
    undone = [runner.stopped] if runner.stopped else task.undone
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
        solves=runner.records,
        evaluations=Evaluations(counts[0] + task.evaluations, counts[1], counts[2]),
        method=method,
        solver=runner.solver.name,
        seconds=seconds,
        notes=undone + task.notes,
    )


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
