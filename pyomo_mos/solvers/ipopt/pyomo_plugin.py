"""The in-process Ipopt as an ordinary Pyomo solver, for one objective or none."""

import time
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pyomo.common.collections import Bunch
from pyomo.core import Constraint, Objective, Suffix, maximize, minimize
from pyomo.opt import SolverFactory, SolverResults, SolverStatus, TerminationCondition

from pyomo_mos.errors import InfeasibleError, ModelError, UsageError
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.reading.algebra import Reading, read_algebra
from pyomo_mos.problem.reading.constructs import Algebra, require_algebra
from pyomo_mos.problem.reading.model import require_concrete
from pyomo_mos.problem.reading.objectives import Goal
from pyomo_mos.solvers.ipopt.attempts import solved_like_the_executable
from pyomo_mos.solvers.ipopt.options import native_options
from pyomo_mos.subproblems.exchange import Outcome, Status

NAME = "mos_ipopt"
_PYOMO_STATUS_OF = {
    Status.OPTIMAL: (SolverStatus.ok, TerminationCondition.optimal),
    Status.LOCAL: (SolverStatus.ok, TerminationCondition.optimal),
    Status.LIMIT: (SolverStatus.warning, TerminationCondition.maxIterations),
    Status.INFEASIBLE: (SolverStatus.warning, TerminationCondition.infeasible),
    Status.UNBOUNDED: (SolverStatus.warning, TerminationCondition.unbounded),
    Status.FAILED: (SolverStatus.error, TerminationCondition.internalSolverError),
}
# These only concern the files and processes of an executable.
_IGNORED_KEYWORDS = {"keepfiles", "symbolic_solver_labels", "report_timing", "warmstart"}


def register_solver(*aliases: str) -> None:
    """Make `SolverFactory("mos_ipopt")` give the in-process Ipopt, and likewise each alias.

    `register_solver("ipopt", "ipopt_v2")` also serves code that asks for those by name, such as
    IDAES's initialisation routines.
    """
    import pyomo.environ  # noqa: F401  (a later import would take the aliases back)

    for name in (NAME, *aliases):
        SolverFactory.unregister(name)
        SolverFactory.register(name, doc="Ipopt in process, from pyomo_mos")(PyomoIpopt)


class PyomoIpopt:
    """A Pyomo solver for continuous models. It loads values, `dual` and `ipopt_z*_out`."""

    name = NAME

    def __init__(self, options: Mapping[str, Any] | None = None, **_settings: Any) -> None:
        self.options = Bunch(**dict(options or {}))
        # IDAES sets writer options here, and there is no file to write.
        self.config = Bunch(writer_config={})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        options: Mapping[str, Any] | None = None,
        timelimit: float | None = None,
        load_solutions: bool = True,
        **others: Any,
    ) -> SolverResults:
        if unknown := sorted(others.keys() - _IGNORED_KEYWORDS):
            raise UsageError(f"{NAME} does not take {', '.join(unknown)}. Leave it out.")
        started = time.monotonic()
        require_concrete(model)
        require_algebra(model)
        goal = _goal(model)
        results = SolverResults()
        results.problem.name = model.name
        results.problem.sense = maximize if goal.maximised else minimize
        try:
            reading = read_algebra(Algebra(model, [goal]))
        except InfeasibleError as error:
            outcome = Outcome(Status.INFEASIBLE, message=str(error))
        else:
            problem = reading.statement.with_unused_pinned()
            given = {"print_level": 5 if tee else 0, **self.options, **(options or {})}
            outcome = Outcome(Status.LOCAL, np.empty(0), "No free variable")
            if problem.variable_count:
                given = native_options(given) | ({} if tee else {"print_level": 0})
                outcome = self._outcome(problem, given, timelimit or np.inf)
            results.problem.number_of_variables = problem.variable_count
            results.problem.number_of_constraints = problem.constraint_count
            if outcome.x is not None and outcome.status is not Status.FAILED:
                if load_solutions:
                    _load(model, reading, outcome)
                else:
                    _keep(results, reading, outcome)
        status, condition = _PYOMO_STATUS_OF[outcome.status]
        if outcome.timed_out:
            condition = TerminationCondition.maxTimeLimit
        solver = results.solver
        solver.name, solver.status, solver.termination_condition = NAME, status, condition
        solver.message, solver.time = outcome.message, time.monotonic() - started
        return results

    def _outcome(self, problem: Problem, options: dict[str, Any], seconds: float) -> Outcome:
        return solved_like_the_executable(problem, options, seconds)


def registered_options(wanted: Any) -> dict[str, Any] | None:
    """The options set on a `PyomoIpopt`, given as an object or by name. None for anything else."""
    if isinstance(wanted, str) and wanted in SolverFactory:
        return {} if SolverFactory.get_class(wanted) is PyomoIpopt else None
    return dict(wanted.options) if isinstance(wanted, PyomoIpopt) else None


def _goal(model: Any) -> Goal:
    active = list(model.component_data_objects(Objective, active=True))
    if len(active) > 1:
        raise ModelError(
            f"{NAME} takes one objective, and {active[0].name} and {active[1].name} are both "
            "active. Deactivate all but one, or call pyomo_mos.solve for their front."
        )
    if not active:
        return Goal("none", 0.0, False)
    return Goal(active[0].name, active[0], active[0].sense == maximize)


def _sensitivities(reading: Reading, outcome: Outcome) -> dict[str, list[tuple[Any, float]]]:
    """By suffix name: the objective's change per unit of each limit, as AMPL signs it."""
    problem = reading.statement
    if outcome.multipliers is None:
        return {}
    rates = -problem.objectives.signs[0] * outcome.multipliers[1:] / outcome.multipliers[0]
    of_rows, of_bounds = np.split(rates, [problem.constraint_count])
    at_upper = outcome.multipliers[1 + problem.constraint_count :] > 0
    return {
        name: list(zip(components, values.tolist(), strict=True))
        for name, components, values in (
            ("dual", reading.constraints, of_rows),
            ("ipopt_zL_out", reading.variables, np.where(at_upper, 0.0, of_bounds)),
            ("ipopt_zU_out", reading.variables, np.where(at_upper, of_bounds, 0.0)),
        )
    }


def _load(model: Any, reading: Reading, outcome: Outcome) -> None:
    assert outcome.x is not None
    for variable, value in zip(reading.variables, outcome.x.tolist(), strict=True):
        variable.set_value(value, skip_validation=True)
    for name, pairs in _sensitivities(reading, outcome).items():
        suffix = model.component(name)
        if isinstance(suffix, Suffix) and suffix.import_enabled():
            suffix.clear()
            if name == "dual":
                # Constraints without a free variable or a limit never reach the solver.
                suffix.update((c, 0.0) for c in model.component_data_objects(Constraint, True))
            suffix.update(pairs)


def _keep(results: SolverResults, reading: Reading, outcome: Outcome) -> None:
    """Leave the solution in `results`, for `model.solutions.load_from`."""
    assert outcome.x is not None
    solution = results.solution.add()
    solution._cuid = False
    for variable, value in zip(reading.variables, outcome.x.tolist(), strict=True):
        solution.variable[variable.name] = {"Value": value}
    for name, pairs in _sensitivities(reading, outcome).items():
        for component, rate in pairs:
            if name == "dual":
                solution.constraint[component.name] = {"Dual": rate}
            else:
                solution.variable[component.name][name] = rate
