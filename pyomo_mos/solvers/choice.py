"""Finds the solver that the user named, or one that suits the scalarized problem."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pyomo_mos.errors import OptionError, SolverError
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.solvers.base import Solver
from pyomo_mos.solvers.registry import SOLVERS, named_solver
from pyomo_mos.subproblems.scalarizations import Scalarization

# By a word in the name of an executable file.
_PROGRAMS = {"couenne": "couenne", "bonmin": "bonmin", "ipopt": "ipopt-exe", "pounce": "ipopt-exe"}


def choose_solver(
    wanted: Any,
    problem: Problem,
    scalarizations: Sequence[Scalarization],
    needs_proof: bool,
    options: Mapping[str, Any],
    by_duality: bool = False,
) -> Solver:
    """A solver that takes every one of `scalarizations`, or an error that names one that does.

    With `by_duality`, a local solver's checked multipliers will do for the proof.
    """
    needs_proof = needs_proof and not by_duality
    names = _preferences(problem, scalarizations, needs_proof)
    is_small = problem.variable_count <= tolerances.MOST_FOR_GLOBAL_CONVEX
    if by_duality and is_small and not problem.is_linear:
        names = ["scip", *names]  # its bounds also hold where a slope is infinite
    if isinstance(wanted, str) and wanted.lower() in ("auto", *SOLVERS):
        wanted = wanted.lower()
    if wanted == "auto" and "executable" in options:
        wanted = Path(str(options["executable"]))

    def suited(given: Mapping[str, Any], reasons: list[str]) -> Iterator[Solver]:
        for name in names:
            try:
                candidate = named_solver(name, problem, given)
            except SolverError as error:
                reasons.append(f"{name}: {error}")
                continue
            if reason := _objection(candidate, scalarizations, needs_proof):
                reasons.append(f"{name}: {reason}.")
            else:
                yield candidate

    if (functions := problem.python_functions) and (problem.has_integers or needs_proof):
        cause = "integer variables" if problem.has_integers else "a proof"
        cure = 'Use method="surrogate"' if problem.has_integers else "Ask for a number of points"
        raise SolverError(
            f"No solver takes {cause} together with a Python function such as "
            f"{functions.functions[0].name}. {cure}."
        )
    reasons: list[str] = []
    if wanted == "auto":
        for solver in suited(options, reasons):
            return solver
        raise SolverError("\n  ".join(["No installed solver suits this model.", *reasons]))

    solver = _asked_for(wanted, problem, options)
    solver.is_named = True
    if reason := _objection(solver, scalarizations, needs_proof):
        better = next(suited({}, reasons), None)
        cure = f'Use solver="{better.name}".' if better else "Nor can another."
        lines = [f"{solver.name} cannot solve this model: {reason}. {cure}"]
        raise SolverError("\n  ".join(lines if better else lines + reasons))
    return solver


def _preferences(
    problem: Problem, scalarizations: Sequence[Scalarization], needs_proof: bool
) -> list[str]:
    if needs_proof:
        return ["highs", "scip", "couenne"]
    general = ["scip", "couenne", "bonmin"] if problem.has_integers else ["ipopt", "ipopt-exe"]
    is_linear = problem.degrees.max() <= 1 and not any(
        has_squares(scalarization, problem) for scalarization in scalarizations
    )
    return ["highs", *general] if is_linear else general


def has_squares(scalarization: Scalarization, problem: Problem) -> bool:
    generic = np.ones((len(scalarization.parameters), problem.objective_count))
    return bool(scalarization.form(generic).squares.any())


def _objection(
    solver: Solver, scalarizations: Sequence[Scalarization], needs_proof: bool
) -> str | None:
    for scalarization in scalarizations:
        if reason := solver.refusal(scalarization):
            return reason
    if needs_proof and not solver.capabilities.proves:
        return "a proof was asked for, and it gives no proven bounds"
    return None


def _asked_for(wanted: Any, problem: Problem, options: Mapping[str, Any]) -> Solver:
    is_compiled = "external" in problem.graph.ops and not problem.python_functions
    if wanted == "ipopt" and (is_compiled or "executable" in options):
        wanted = "ipopt-exe"
    if isinstance(wanted, str) and wanted in SOLVERS:
        if "executable" in options and wanted not in _PROGRAMS.values():
            raise OptionError(f'{wanted} runs in process. Leave out the option "executable".')
        return named_solver(wanted, problem, options)

    from pyomo_mos.solvers.ipopt.attempts import without_hsl
    from pyomo_mos.solvers.ipopt.pyomo_plugin import registered_options
    from pyomo_mos.solvers.other.lookup import adapter_for, plain_program
    from pyomo_mos.solvers.other.solver import OtherSolver

    if (own := registered_options(wanted)) is not None:
        return _asked_for("ipopt", problem, without_hsl({**own, **options}))
    if isinstance(wanted, os.PathLike) or (isinstance(wanted, str) and os.path.dirname(wanted)):
        options = {**options, "executable": wanted}
        program = wanted = Path(wanted).stem.lower()
    else:
        program, own = plain_program(wanted)
        options = {**own, **options}
    for word, name in _PROGRAMS.items():
        if word in program:
            return named_solver(name, problem, options)
    options = dict(options)
    adapter = adapter_for(wanted, options.pop("executable", None), ("auto", *SOLVERS))
    return OtherSolver(problem, options, adapter)
