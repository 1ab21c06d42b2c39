"""Proves each solver with a tiny solve, since a file that is there may still not run."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib import metadata
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_mos.errors import MosError, SolverError
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.solvers.choice import choose_solver
from pyomo_mos.solvers.common.executable import Executable
from pyomo_mos.solvers.other.solver import OtherSolver
from pyomo_mos.solvers.registry import LIBRARIES
from pyomo_mos.subproblems.exchange import Subproblem
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM

_HANDLES = {
    "ipopt": "local: continuous",
    "ipopt-exe": "local: continuous, external functions",
    "highs": "global: LP, MILP, convex QP",
    "scip": "global: nonlinear, integers",
    "couenne": "global: nonlinear, integers",
    "bonmin": "local: nonlinear, integers",
}
_SECONDS = 30.0  # for the tiny solve, which may have to load a library first
_ACCURACY = 1e-4  # that any working solver reaches on the tiny problem


@dataclass(frozen=True)
class Availability:
    """The state of one solver. `trouble` has the cause and the cure if it does not work."""

    name: str
    handles: str
    version: str = ""
    origin: str = ""
    trouble: str | None = None


def check_availability(names: tuple[str, ...] = ()) -> Iterator[Availability]:
    """The health of the solvers named, or of all that have a name of their own here."""
    for name in names or _HANDLES:
        try:
            yield _examine(name)
        except MosError as error:
            yield Availability(name, _HANDLES.get(name, ""), trouble=str(error))


def _examine(name: str) -> Availability:
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], bounds=(0, 3))
    model.room = pyo.Constraint(expr=model.x[0] + 2 * model.x[1] <= 4)
    problem = read_problem(model, [-model.x[0], -model.x[1]])
    solver: Any = choose_solver(name, problem, [WEIGHTED_SUM], False, {})
    values = WEIGHTED_SUM.pack(origin=0.0, scale=1.0, weight=[1.0, 1.0])
    try:
        (outcome,) = solver.solve_all(
            [Subproblem(scalarization=WEIGHTED_SUM.name, values=values)], _SECONDS
        )
    finally:
        solver.close()
    if outcome.x is None or not np.allclose(outcome.x, [3.0, 0.5], atol=_ACCURACY):
        raise SolverError(
            f"It does not solve a tiny test problem: {outcome.message or 'no message'}. "
            f"Reinstall {getattr(solver, 'path', LIBRARIES.get(solver.name, name))}."
        )
    if isinstance(solver, OtherSolver):
        handles = "global" if solver.capabilities.proves else "local"
        return Availability(name, handles, solver.version(), "through Pyomo")
    if isinstance(solver, Executable):
        return Availability(name, _HANDLES[solver.name], solver.version(), str(solver.path))
    package = LIBRARIES[solver.name]
    origin = f"{package} {metadata.version(package)}"
    version = solver.version() if package != "casadi" else "bundled"
    return Availability(name, _HANDLES[solver.name], version, origin)
