"""One solve for a script that was written for the Ipopt executable, such as IDAES's.

Such scripts are tuned to the executable's defaults and to HSL's linear solvers. This Ipopt has
MUMPS alone, so where it fails on the model as given, it tries other ways.
"""

import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import SolverError
from pyomo_mos.problem.analysis.domain import defined_design
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.presolve import presolve
from pyomo_mos.solvers.ipopt.options import AS_SHIPPED, as_given_with, native_options
from pyomo_mos.solvers.registry import named_solver
from pyomo_mos.subproblems.exchange import Outcome, Start, Status, Subproblem
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM

_HSL = ("ma27", "ma57", "ma77", "ma86", "ma97")


def solved_like_the_executable(
    problem: Problem, options: dict[str, Any], seconds: float
) -> Outcome:
    """The first outcome that converges. Without one, the first that is no failure."""
    outcomes = []
    for outcome in _attempts(problem, without_hsl(options), time.monotonic() + seconds):
        outcomes.append(outcome)
        if outcome.status.converged or outcome.timed_out:
            break
    return min(outcomes, key=lambda one: (not one.status.converged, one.status is Status.FAILED))


def _attempts(problem: Problem, options: dict[str, Any], deadline: float) -> Iterator[Outcome]:
    def attempt(posed: Problem, start: Floats, *, warm: bool = False) -> Outcome:
        engine = named_solver("ipopt", posed, AS_SHIPPED | options)
        if reason := engine.refusal(WEIGHTED_SUM):
            raise SolverError(
                f"mos_ipopt cannot solve this model: {reason}. Choose another solver."
            )
        values = WEIGHTED_SUM.pack(origin=[0.0], scale=1.0, weight=1.0)
        subproblem = Subproblem(
            scalarization=WEIGHTED_SUM.name, values=values, start=Start(start, warm=warm)
        )
        outcome = engine.solve(subproblem, deadline - time.monotonic())
        if outcome.status is Status.SKIPPED:
            return Outcome(Status.LIMIT, message="Out of time", timed_out=True)
        return outcome

    as_given, start = as_given_with(problem, options), np.nan_to_num(problem.variables.initial)
    yield attempt(as_given, start)

    # Pyomo's newer interface, which IDAES asks for, presolves too.
    if (presolved := presolve(problem)).is_changed:
        found = attempt(as_given_with(presolved.problem, options), start[presolved.columns])
        if found.status.converged and found.x is not None:
            x = presolved.restore(found.x[None])[0]
            yield attempt(as_given, x, warm=True)  # for the multipliers
            yield replace(found, x=x, multipliers=None)

    start, _ = defined_design(problem, np.random.default_rng(0))
    yield attempt(problem, start)


def without_hsl(options: Mapping[str, Any]) -> dict[str, Any]:
    """Options meant for the executable, less those for linear solvers that this Ipopt lacks."""
    options, unusable = native_options(options), set[str]()
    if "hsllib" not in options:
        unusable.update(name for name in options if name.startswith(_HSL))
        if options.get("linear_solver") in _HSL:
            unusable.add("linear_solver")
    return {name: setting for name, setting in options.items() if name not in unusable}
