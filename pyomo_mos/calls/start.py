"""Hands the designs of an earlier front to a new run."""

from dataclasses import replace

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import UsageError
from pyomo_mos.evidence import proofs
from pyomo_mos.front import Front
from pyomo_mos.front.wording import some_of
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.extensive import ExtensiveForm
from pyomo_mos.problem.transforms.lists import with_choices_made
from pyomo_mos.problem.transforms.presolve import Presolved
from pyomo_mos.run.check import refitted
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design

_SAME_VALUE = 1e-7  # of a range, between a stored objective and the same design's today


def taken_over(
    task: Task,
    presolved: Presolved,
    start: Front,
    fingerprint: str,
    run: tuple[str, str],
    form: ExtensiveForm | None,
) -> Task:
    """The task with those designs that fit the model. What was proven holds if nothing has changed.

    `run` names the new run's method and solver.
    """
    if not len(start):
        return task
    problem, stored = presolved.problem, _in_columns(start, presolved.original)
    x, objectives, fits = refitted(presolved, form.settled(stored) if form else stored)
    task.effort.evaluations += len(x)
    is_same = np.zeros(len(x), dtype=bool)
    # With limits, a fingerprint is the model's, a plus sign, and that of the limited problem.
    now, then = (text.rpartition("+")[2] for text in (fingerprint, start.fingerprint))
    if now and now == then and start.F.shape == objectives.shape:
        change = np.abs(problem.objectives.to_user(objectives) - start.F)
        is_same = fits & (change <= _SAME_VALUE * np.ptp(start.F, axis=0)).all(axis=1)
    is_continued = bool(is_same.all() and start.finished and (start.method, start.solver) == run)
    # A stored design has no multipliers of constraints, so for duals it must be solved for again.
    is_same &= not task.wants_duals
    # A linear model's normals are exact, and so are supporting planes.
    is_exact = is_continued and start.method == "sandwich" and problem.is_linear
    designs = []
    for k in np.flatnonzero(fits):
        design = proofs.by_earlier_run(Design(x[k], objectives[k]), start.optimality[k], is_same[k])
        if design.proof and is_exact and start.normals is not None and (start.normals[k] > 0).all():
            design = replace(design, normal=start.normals[k] / start.normals[k].sum())
        designs.append(design)
    task.evidence.inherit(designs)
    return replace(task, is_continued=is_continued, stale=None if fits.all() else x[~fits])


def _in_columns(start: Front, problem: Problem) -> Floats:
    """A variable that the front lacks has its initial value."""
    place = {name: k for k, name in enumerate(start.variable_names)}
    columns = np.array([place.get(name, -1) for name in problem.variables.names])
    if (columns < 0).all():
        own = some_of(start.variable_names) or "objective values only"
        raise UsageError(
            f"The start has no variable of this model; it holds {own}. "
            "Give a front of the same model, opened from its .json file."
        )
    stored = np.where(columns >= 0, start.X[:, columns], np.nan)
    return with_choices_made(problem, np.where(np.isfinite(stored), stored, problem.start))
