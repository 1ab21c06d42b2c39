"""Hands the designs of an earlier front to a new run."""

import hashlib

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import UsageError
from pyomo_mos.front import Front
from pyomo_mos.front.wording import some_of
from pyomo_mos.methods.base import Task
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.presolve import Presolved
from pyomo_mos.run.check import refitted
from pyomo_mos.subproblems.design import Design

_SAME_VALUE = 1e-7  # of a range, between a stored objective and the same design's today


def problem_fingerprint(problem: Problem) -> str:
    """The same only for the same algebra and bounds. Empty if a function's code is out of sight."""
    graph, variables, limits = problem.graph, problem.variables, problem.constraints
    if "external" in graph.ops:
        return ""
    arrays = [graph.output_nodes, variables.lower, variables.upper, variables.integer]
    arrays += [limits.lower, limits.upper, problem.objectives.signs, problem.objectives.offsets]
    digest = hashlib.blake2b(digest_size=16)
    for op, _, args, data in graph.stages:
        digest.update(f"{op}{args.shape}".encode())
        arrays += [args, *(data if op == "sum" else [] if data is None else [data])]
    for array in arrays:
        digest.update(array.tobytes())
    return digest.hexdigest()


def take_over(
    task: Task, presolved: Presolved, start: Front, fingerprint: str, run: tuple[str, str]
) -> None:
    """Check each design against the model. What was proven of it holds if nothing has changed.

    `run` names the new run's method and solver.
    """
    if not len(start):
        return
    problem, stored = presolved.problem, _in_columns(start, presolved.original)
    x, objectives, fits = refitted(presolved, stored)
    task.evaluations += len(x)
    is_same = np.zeros(len(x), dtype=bool)
    # With limits, a fingerprint is the model's, a plus sign, and that of the limited problem.
    now, then = (text.rpartition("+")[2] for text in (fingerprint, start.fingerprint))
    if now and now == then and start.F.shape == objectives.shape:
        change = np.abs(problem.objectives.to_user(objectives) - start.F)
        is_same = fits & (change <= _SAME_VALUE * np.ptp(start.F, axis=0)).all(axis=1)
    task.is_continued = bool(
        is_same.all() and start.finished and (start.method, start.solver) == run
    )
    # A stored design has no multipliers of constraints, so for duals it must be solved for again.
    is_proven = is_same & (np.array(start.optimality) == "global") & (not task.wants_duals)
    # A linear model's normals are exact, and so are supporting planes.
    is_exact = task.is_continued and start.method == "sandwich" and problem.is_linear
    table = start.normals if is_exact and start.normals is not None else np.zeros((len(x), 1))
    normals = [row if (row > 0).all() else None for row in table]
    task.remember(
        [
            Design(x[k], objectives[k], "global", None, normals[k])
            if is_proven[k]
            else Design(x[k], objectives[k])
            for k in np.flatnonzero(fits)
        ]
    )
    task.stale = x[~fits] if not fits.all() else None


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
    return np.where(np.isfinite(stored), stored, problem.start)
