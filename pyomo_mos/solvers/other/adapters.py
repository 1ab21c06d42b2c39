"""Calls a solver through either of Pyomo's interfaces, on a copy of the user's object."""

import ctypes
import math
import re
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.errors import PyomoException
from pyomo.contrib.appsi.base import LegacySolverInterface
from pyomo.core.base.suffix import Suffix
from pyomo.environ import Var
from pyomo.opt import SolverStatus
from pyomo.opt.solver import SystemCallSolver
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from pyomo_mos.solvers.common.executable import OWN_SHARE
from pyomo_mos.solvers.common.scratch import Scratch
from pyomo_mos.solvers.other.families import family_of

# Statuses of GLPK that Pyomo does not read.
_NO_OPTIMUM = re.compile("HAS NO (PRIMAL |DUAL |INTEGER )?FEASIBLE SOLUTION|HAS UNBOUNDED")
_AT_MIP_GAP = re.compile(r"RELATIVE MIP GAP TOLERANCE REACHED|\[gap limit reached\]")  # or SCIP
_SCIP_BOUND = re.compile(r"^Dual Bound +: (\S+)", re.MULTILINE)
_NATIVE_ITERATIONS: tuple[Callable[[Any], float], ...] = (
    lambda highs: highs.getInfo().simplex_iteration_count,
    lambda gurobi: gurobi.IterCount,
    lambda cplex: cplex.solution.progress.get_num_iterations(),
    lambda xpress: xpress.attributes.simplexiter,
)
# Pyomo knows only some of a solver's limits, and calls a stop at the others an error.
AT_A_LIMIT = "stoppedByLimit"
_UNEXPLAINED = ("error", "unknown", "other", "internalSolverError")
_NATIVE_LIMITS: tuple[Callable[[Any], bool], ...] = (
    lambda highs: highs.getModelStatus().name.endswith(("Limit", "Target")),
    lambda gurobi: gurobi.Status in (7, 8, 9, 10, 15, 16, 17),
    lambda cplex: "limit" in cplex.solution.get_status_string(),
    lambda xpress: xpress.attributes.solvestatus == 1,
    lambda scip: scip.getStatus().endswith("limit"),
)
_LOGGED_ITERATIONS = re.compile(r"^(?:Total iterations:|\+) *(\d+)", re.MULTILINE)  # CBC, GLPK


class Answer(NamedTuple):
    """What came back through Pyomo. `condition` is its name for why the solver stopped.

    A design, if there is one, is loaded in the model. `duals` are by constraint, if asked for.
    `iterations` are those of the simplex method, or 0 if the solver does not tell.
    """

    condition: str
    has_design: bool
    bound: Any = None
    duals: Mapping[Any, float] | None = None
    iterations: int = 0


class PyomoAdapter(ABC):
    """A picklable stand-in for a Pyomo solver, which makes a new solver object for each solve.

    `options` are those that the user had set on the object, and `configured` those that its
    `config` stands for. A persistent solver may be `kept` instead, for one model in which only the
    block `form` changes.
    """

    least_seconds = 0.0
    tee = False

    def __init__(
        self,
        name: str,
        make: Callable[[], Any],
        options: Mapping[str, Any],
        configured: Mapping[str, Any] = {},
    ) -> None:
        self.name, self.make = name, make
        self.options, self.configured = dict(options), dict(configured)
        self.kept: Any = None

    def solver_for(self, warm: bool) -> Any:
        return self.kept if warm and self.kept is not None else self.make()

    def is_persistent(self) -> bool:
        solver = self.make()
        return isinstance(solver, PersistentSolver) or getattr(solver, "is_persistent", bool)()

    def keep(self) -> bool:
        """Use one solver object from now on, if it is persistent; say whether it is."""
        self.kept = self.make() if self.is_persistent() else None
        return self.kept is not None

    def timed(
        self, solver: Any, options: dict[str, Any], seconds: float
    ) -> tuple[dict[str, Any], float | None]:
        """The shorter of `seconds` and the user's own time limit: in the options, and alone."""
        name = family_of(self.name).time_option
        configured = getattr(getattr(solver, "config", None), "time_limit", None)
        own = float((options.get(name) if name else configured) or 0)
        limit = min(seconds, own if own > 0 else math.inf)  # solvers write "none" as 0 or -1
        if limit == math.inf:
            return options, None
        limit = float(limit + _seconds_so_far(solver))
        limit = int(limit) if limit.is_integer() else limit  # GLPK takes only whole seconds
        return options | ({name: limit} if name else {}), limit

    @abstractmethod
    def solve(
        self, model: Any, options: dict[str, Any], seconds: float, place: Scratch, warm: bool
    ) -> Answer:
        """Solve, with any files and child process in `place`.

        With `warm`, a kept solver goes on from its last solve, and duals are read.
        """


class OlderInterface(PyomoAdapter):
    """A solver from `pyomo.opt`."""

    _held: Any = None  # the block `form` that the kept solver has
    least_seconds = 1.5  # its solver's own limit is at least a second

    def solve(
        self, model: Any, options: dict[str, Any], seconds: float, place: Scratch, warm: bool
    ) -> Answer:
        solver, keywords = self.solver_for(warm), {}
        model.del_component("dual")
        if warm:
            model.dual = Suffix(direction=Suffix.IMPORT)
        options, limit = self.timed(solver, options, max(1.0, np.floor(OWN_SHARE * seconds)))
        if limit is not None and not isinstance(solver, SystemCallSolver):
            keywords["timelimit"] = limit
        if isinstance(solver, SystemCallSolver):
            # Pyomo's own runner loses the incumbent at a time limit, and can leave an orphan.
            solver._execute_command = partial(
                _execute, solver, place, max(seconds, self.least_seconds)
            )
        solver.options.update(options)
        if isinstance(solver, PersistentSolver):
            self._update(solver, model, solver is self.kept)
        if self.tee and not isinstance(solver, SystemCallSolver):
            keywords["tee"] = True
        results = solver.solve(model, load_solutions=False, **keywords)
        condition = _explained(results.solver.termination_condition.name, solver)
        if condition == AT_A_LIMIT:
            results.solver.status = SolverStatus.warning  # with which Pyomo loads a design
        has_design = len(results.solution) > 0
        try:
            model.solutions.load_from(results)
        except ValueError:  # how it says that the status allows no design
            has_design = False
        if self.tee and isinstance(solver, SystemCallSolver):
            print(_log(solver))
        if condition == "other" and _NO_OPTIMUM.search(_log(solver)):
            condition, has_design = "infeasibleOrUnbounded", False
        bound = _proven_bound(self.name, solver, model, results)
        return Answer(
            condition, has_design, bound, model.dual if warm else None, _iterations(solver)
        )

    def _update(self, solver: Any, model: Any, is_kept: bool) -> None:
        """These persistent interfaces must be told of each change."""
        if is_kept and self._held is not None:
            for row in self._held.rows.values():
                solver.remove_constraint(row)
            for row in model.form.rows.values():
                solver.add_constraint(row)
            solver.set_objective(model.form.cost)
        else:
            solver.set_instance(model)
        if is_kept:
            self._held = model.form


class Appsi(OlderInterface):
    """A solver from `pyomo.contrib.appsi`, which the factory wraps as an older one.

    A kept one is called without the wrapper, whose results take longer to build than a warm solve.
    """

    def solve(
        self, model: Any, options: dict[str, Any], seconds: float, place: Scratch, warm: bool
    ) -> Answer:
        if not warm or (solver := self.kept) is None:
            return super().solve(model, options, seconds, place, warm)
        options, limit = self.timed(solver, options, max(1.0, OWN_SHARE * seconds))
        solver.options.update(options)
        config, updates = solver.config, solver.update_config
        config.load_solution, config.stream_solver = False, self.tee
        config.time_limit = limit
        # Only the form is replaced, so no part that the solver holds needs to be looked at again.
        updates.update_vars = updates.update_constraints = updates.update_named_expressions = False
        unwrapped: Any = super(LegacySolverInterface, solver)
        results = unwrapped.solve(model)
        condition, duals = _explained(results.termination_condition.name, solver), None
        if has_design := results.best_feasible_objective is not None:
            results.solution_loader.load_vars()
            duals = results.solution_loader.get_duals() if condition == "optimal" else None
        return Answer(condition, has_design, None, duals, _iterations(solver))


def _seconds_so_far(solver: Any) -> float:
    """HiGHS counts its time limit over all the solves of one instance."""
    return float(getattr(getattr(solver, "_solver_model", None), "getRunTime", float)())


def _native(solver: Any) -> Any:
    """The solver's own model, if it runs in process."""
    return getattr(solver, "_cplex_model", None) or getattr(solver, "_solver_model", None)


def _log(solver: Any) -> str:
    return getattr(solver, "_log", None) or ""


def _iterations(solver: Any) -> int:
    """Pyomo's results seldom have them, but a native model or a program's log does."""
    for count in _NATIVE_ITERATIONS:
        with suppress(AttributeError):
            return max(int(count(_native(solver))), 0)
    return int(["0", *_LOGGED_ITERATIONS.findall(_log(solver))][-1])


def _explained(condition: str, solver: Any) -> str:
    """Pyomo's termination condition, or the solver's own where Pyomo has missed a gap or limit."""
    if condition in ("feasible", "other") and _AT_MIP_GAP.search(_log(solver)):
        return "convergenceCriteriaSatisfied"
    if condition not in _UNEXPLAINED:
        return condition
    for is_at_limit in _NATIVE_LIMITS:
        with suppress(AttributeError):
            return AT_A_LIMIT if is_at_limit(_native(solver)) else condition
    return AT_A_LIMIT if "limit reached" in _log(solver) else condition


def _proven_bound(name: str, solver: Any, model: Any, results: Any) -> Any:
    """Without integers, most older interfaces report the best design's value as the bound."""
    native = _native(solver)
    if hasattr(native, "NumIntVars"):  # Gurobi's own model knows better
        return getattr(native, "ObjBound", None)
    if logged := _SCIP_BOUND.search(_log(solver)):  # which Pyomo passes on only at an optimum
        return float(logged[1])
    family = family_of(name)
    branches = family.proves == "any" and family.degree > 1 and native is None
    has_integers = any(variable.is_integer() for variable in model.component_data_objects(Var))
    return results.problem.lower_bound if branches or has_integers else None


class NewerInterface(PyomoAdapter):
    """A solver from `pyomo.contrib.solver`."""

    def solve(
        self, model: Any, options: dict[str, Any], seconds: float, place: Scratch, warm: bool
    ) -> Answer:
        solver = self.solver_for(warm)
        options, limit = self.timed(solver, options, OWN_SHARE * seconds)
        results = solver.solve(
            model,
            solver_options=options,
            tee=self.tee,
            time_limit=limit,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
        has_design = results.solution_status.name != "noSolution"
        try:
            if has_design:
                results.solution_loader.load_vars()
        except PyomoException:  # Xpress calls an "infeasible" solution one, and cannot load it
            has_design = False
        duals = None
        if warm and results.solution_status.name == "optimal":
            with suppress(RuntimeError, NotImplementedError):  # how an interface says it has none
                duals = results.solution_loader.get_duals()
        condition = _explained(results.termination_condition.name, solver)
        return Answer(condition, has_design, results.objective_bound, duals, _iterations(solver))


@contextmanager
def floating_point_kept() -> Iterator[None]:
    """As it starts, Xpress cuts the processor's long double down to a double's precision."""
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    saved = ctypes.create_string_buffer(256)  # more than any system's fenv_t
    library.fegetenv(saved)
    try:
        yield
    finally:
        library.fesetenv(saved)


def _execute(solver: Any, place: Scratch, seconds: float, command: Any) -> list[Any]:
    started = time.monotonic()
    arguments = [command.cmd] if isinstance(command.cmd, str) else command.cmd
    ended = place.run(
        arguments, seconds, command.env, command.get("script") or "", command.get("cwd")
    )
    solver._last_solve_time = time.monotonic() - started
    if ended.late and ended.code:
        raise TimeoutError
    if ended.code:
        raise RuntimeError(" ".join(ended.output.strip().splitlines()[-2:]))
    return [ended.code, ended.output]
