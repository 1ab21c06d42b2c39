"""Bonmin, a local solver for integer models: the executable, or else the one in CasADi's wheel."""

import ctypes
import math
import os
import sys
import threading
import time
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, redirect_stderr, redirect_stdout
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_mos.problem.problem import Problem
from pyomo_mos.solvers.base import Capabilities, Solver
from pyomo_mos.solvers.common.claims import posed
from pyomo_mos.solvers.common.continuation import by_continuation
from pyomo_mos.solvers.common.derivatives import Derivatives
from pyomo_mos.solvers.common.executable import LEAST_SECONDS, OWN_SHARE, LocalExecutable
from pyomo_mos.solvers.common.locate import find_executable
from pyomo_mos.solvers.common.nlp import Nlp, casadi_message, first_iterates, rejects
from pyomo_mos.solvers.ipopt.in_process import Ipopt
from pyomo_mos.solvers.ipopt.options import native_options
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem
from pyomo_mos.subproblems.scalarizations import SCALARIZATIONS, Scalarization
from pyomo_mos.subproblems.work import node_limit

STATUS_OF = {
    "SUCCESS": Status.LOCAL,
    "INFEASIBLE": Status.INFEASIBLE,
    "CONTINUOUS_UNBOUNDED": Status.UNBOUNDED,
    "LIMIT_EXCEEDED": Status.LIMIT,
}
_OPTIONS = {
    "tol": 1e-9,
    "constr_viol_tol": 1e-8,
    "bound_relax_factor": 0.0,  # relaxed bounds would take sqrt(x) below zero
    "integer_tolerance": 1e-7,
    "cutoff_decr": 1e-8,
}
_NO_TIME_LIMIT = 1e10  # Bonmin's default
_NODE_COST = 30  # in the nodes of a global solver, since each is a whole local solve
_one_at_a_time = threading.Lock()  # threads would put back each other's streams


def bonmin(problem: Problem, options: Mapping[str, Any]) -> Solver:
    installed = "executable" in options or find_executable("bonmin")
    return (BonminExecutable if installed else BonminInProcess)(problem, options)


class _Bonmin(Solver):
    """The local MINLP solver Bonmin (Bonami et al., 2008).

    It never ends on an unbounded model, so the relaxation is solved first.
    """

    name = "bonmin"
    capabilities = Capabilities(proves=False, integers=True)

    def solve(self, subproblem: Subproblem, seconds: float) -> Outcome:
        deadline = time.monotonic() + seconds
        if self._relaxation is not None:
            relaxed = self._relaxation.solve(subproblem.starting(multipliers=None), seconds)
            if relaxed.status is Status.UNBOUNDED:
                return relaxed
        return self.search(subproblem, max(deadline - time.monotonic(), LEAST_SECONDS))

    def options_for(self, subproblem: Subproblem) -> dict[str, Any]:
        nodes = node_limit(self.problem, subproblem.stop.most_work / _NODE_COST)
        limits = {"node_limit": int(nodes)} if nodes < math.inf else {}
        return (
            _OPTIONS
            | limits
            | ({"allowable_gap": subproblem.stop.mip_gap} if subproblem.stop.mip_gap else {})
        )

    @abstractmethod
    def search(self, subproblem: Subproblem, seconds: float) -> Outcome:
        """Bonmin's own answer."""

    @cached_property
    def _relaxation(self) -> Ipopt | None:
        problem = self.problem
        if problem.is_bounded_below or "external" in problem.graph.ops:
            return None
        return Ipopt(problem.relaxed(), {})


class BonminExecutable(_Bonmin, LocalExecutable):
    """Bonmin as a program."""

    program = "bonmin"
    time_option = "bonmin.time_limit"

    def search(self, subproblem: Subproblem, seconds: float) -> Outcome:
        return LocalExecutable.solve(self, subproblem, seconds)


class BonminInProcess(_Bonmin):
    """Bonmin from the CasADi wheel."""

    def __init__(self, problem: Problem, options: Mapping[str, Any]) -> None:
        super().__init__(problem, {k.removeprefix("bonmin."): v for k, v in options.items()})
        self.settings = {k.removeprefix("bonmin."): v for k, v in native_options(options).items()}

    def refusal(self, scalarization: Scalarization) -> str | None:
        if "external" in self.problem.graph.ops:
            return "only its executable, from IDAES or conda-forge, calls external functions"
        return None

    def search(self, subproblem: Subproblem, seconds: float) -> Outcome:
        with _one_at_a_time, nullcontext() if self.tee else _silence():
            return by_continuation(
                self._attempt, subproblem, seconds, self._derivatives.is_nonsmooth
            )

    @cached_property
    def _nlps(self) -> dict[str, Nlp]:
        return {}

    @cached_property
    def _derivatives(self) -> Derivatives:
        return Derivatives(self.problem)

    def _attempt(self, subproblem: Subproblem, width: float, seconds: float) -> Outcome:
        problem, name = self.problem, subproblem.scalarization
        if name not in self._nlps:
            self._nlps[name] = Nlp(self._derivatives, SCALARIZATIONS[name])
        form, start = posed(problem, subproblem)
        size = problem.objective_count + problem.constraint_count + problem.variable_count
        objectives, unknown = problem.evaluate(start[None])[0], np.full((1, size), np.nan)
        first = first_iterates(problem, form.take(None), start[None], objectives, unknown).take(0)
        discrete = np.pad(problem.variables.integer, (0, len(first.v) - len(start))).tolist()
        options = {
            **self.options_for(subproblem),
            "sb": "yes",
            "option_file_name": "",
            **self.settings,
        }
        try:
            asked = float(options.get("time_limit", _NO_TIME_LIMIT))
            options["time_limit"] = min(asked, OWN_SHARE * seconds)
            solver = self._nlps[name].solver("bonmin", options, discrete=discrete)
        except (RuntimeError, NotImplementedError, TypeError, ValueError) as error:
            raise self.option_error(casadi_message(error)) from None
        try:
            found = self._nlps[name].run(solver, form, first, width)
        except RuntimeError as error:
            if self.options and rejects("bonmin", options):
                raise self.option_error(casadi_message(error)) from None
            raise
        reported = solver.stats()["return_status"]
        if reported == "USER_INTERRUPT":
            raise KeyboardInterrupt
        status = STATUS_OF.get(reported, Status.FAILED)
        design = found.v[: len(start)] * problem.variable_scale
        return Outcome(status, design if np.isfinite(design).all() else None, reported)


@contextmanager
def _silence() -> Iterator[None]:
    """Bonmin prints from C whatever its log levels, and a pipe that it filled would never drain."""
    flush = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush
    flush(None)
    usual = os.dup(1)
    try:
        with open(os.devnull, "w") as void, redirect_stdout(void), redirect_stderr(void):
            os.dup2(void.fileno(), 1)
            yield
    finally:
        flush(None)
        os.dup2(usual, 1)
        os.close(usual)
