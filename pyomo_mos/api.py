"""`solve`: from a Pyomo model to its Pareto front."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from pyomo_mos.errors import ModelError
from pyomo_mos.front import Front
from pyomo_mos.front.point import dual_suffix
from pyomo_mos.methods.base import Method, Points, Task
from pyomo_mos.methods.common.diagnosis import note_open_ends
from pyomo_mos.methods.registry import automatic_method, named_method
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.problem.transforms.presolve import Presolved, presolve
from pyomo_mos.run.arguments import check_arguments
from pyomo_mos.run.assemble import assemble_front
from pyomo_mos.run.budget import Budget
from pyomo_mos.run.checkpoint.file import Checkpoint
from pyomo_mos.run.checkpoint.identity import identity
from pyomo_mos.run.runner import Runner
from pyomo_mos.solvers.base import Solver
from pyomo_mos.solvers.common.absent import NoSolver
from pyomo_mos.solvers.common.decomposed import Decomposed
from pyomo_mos.solvers.common.validation import Validated
from pyomo_mos.solvers.registry import choose_solver
from pyomo_mos.subproblems.scalarizations import SCALARIZATIONS


def solve(
    model: Any,
    objectives: Any = None,
    *,
    method: str | Method = "auto",
    solver: Any = "auto",
    points: Points | None = None,
    gap: float | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    solver_options: Mapping[str, Any] | None = None,
    workers: Any = 1,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Front:
    """The Pareto front of a Pyomo model. The model is never changed.

    Args:
        model: a ConcreteModel.
        objectives: Objectives, their names, or expressions (minimised). By default the active
            Objectives if two or more are active, otherwise all of them.
        method: a name, or a configured method such as `NSM(placement="simplex")`.
        solver: a name, any other Pyomo solver name, or a Pyomo solver object.
        points: at most this many; 100 for two objectives, else 150; "all" for a finite front,
            or for the corners and faces of a linear model.
        gap: refine until `front.gap` is proven at most this.
        seed: the same seed gives the same front.
        time_limit: wall seconds for the whole call. Like Ctrl-C, it returns the front so far.
        solver_options: passed to the solver under its own names.
        workers: a count of local processes, a `concurrent.futures.Executor` or a Dask client.
        checkpoint: a file that records each solve, and from which the same call resumes.
        progress: show a bar; by default only in a terminal or notebook.

    Raises:
        MosError: or a subclass, saying what is wrong and what to do.
    """
    check_arguments(points, gap, seed, time_limit, solver_options, workers, checkpoint, progress)
    budget = Budget(time_limit)
    chosen = named_method(method)
    original = read_problem(model, objectives)
    if not original.variable_count:
        raise ModelError("The objectives and constraints use no free variable. Unfix or add one.")
    # The baselines use no solver, and are compared on the model as written.
    uses_solver = chosen is None or chosen.scalarizations(original)
    presolved = presolve(original) if uses_solver else Presolved.unchanged(original)
    problem = presolved.problem

    left_to_us = {"method": chosen is None, "solver": solver == "auto", "points": points is None}
    chosen = chosen or automatic_method(problem, points, gap)
    points = points or ("all" if gap is not None else chosen.default_points(problem))
    chosen.check(problem, points, gap)
    engine: Solver = NoSolver(problem, {})
    if needed := chosen.scalarizations(problem):
        proof, by_duality = chosen.needs_proof(points, gap), chosen.uses_duality and bool(gap)
        options = solver_options or {}
        engine = Validated(choose_solver(solver, problem, needed, proof, options, by_duality))
        engine = Decomposed(engine) if problem.has_integers else engine
    if left_to_us["method"] and not engine.capabilities.proves:
        chosen = automatic_method(problem, points, gap, has_simplex=False)
    if chosen.uses_duality and engine.keep_state():
        workers = 1
    takes = frozenset(name for name, item in SCALARIZATIONS.items() if not engine.refusal(item))
    task = Task(
        problem, points, gap, np.random.default_rng(seed), engine.capabilities.proves, takes
    )
    task.doubt = presolved.doubt if task.solver_proves else None
    task.wants_duals, task.precision = dual_suffix(model) is not None, engine.capabilities.precision

    memory = None
    if checkpoint is not None:
        defaults = [name for name, is_default in left_to_us.items() if is_default]
        call = identity(original, task, chosen, engine, seed, defaults)
        memory = Checkpoint(checkpoint, call, presolved)
    runner = Runner(presolved, engine, budget, workers, memory, progress)
    runner.drive(chosen, task)
    if not runner.stopped:
        note_open_ends(task)
    return assemble_front(task, runner, chosen, budget.elapsed)
