"""Any other solver that Pyomo can call."""

import math
import sys
from collections.abc import Mapping
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from functools import cached_property
from io import StringIO
from typing import Any

import numpy as np
from pyomo.common.log import LoggingIntercept
from pyomo.common.tempfiles import TempfileManager

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import SolverError
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.highs_calls import own_highs_threads
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.smoothing import Smoothed, smoothed
from pyomo_mos.solvers.base import Capabilities, Solver
from pyomo_mos.solvers.common.claims import posed, score_of
from pyomo_mos.solvers.common.continuation import by_continuation
from pyomo_mos.solvers.common.executable import LEAST_SECONDS, python_function
from pyomo_mos.solvers.common.exported import ExportedModel
from pyomo_mos.solvers.common.library import magnification
from pyomo_mos.solvers.common.optimality import OptimalityCheck
from pyomo_mos.solvers.common.scratch import scratch
from pyomo_mos.solvers.other.adapters import AT_A_LIMIT, Answer, PyomoAdapter, floating_point_kept
from pyomo_mos.solvers.other.families import family_of
from pyomo_mos.solvers.other.probes import LINEAR, Feature, features_of, probe
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem
from pyomo_mos.subproblems.scalarizations import Scalarization
from pyomo_mos.subproblems.standard_form import StandardForm
from pyomo_mos.subproblems.work import node_limit, simplex_work

# Pyomo's termination conditions, of both interfaces. "optimal" alone proves nothing.
_CONDITIONS = {
    Status.LOCAL: "optimal globallyOptimal locallyOptimal convergenceCriteriaSatisfied",
    Status.LIMIT: f"feasible maxTimeLimit maxIterations iterationLimit maxEvaluations {AT_A_LIMIT} "
    "minStepLength objectiveLimit intermediateNonInteger userInterrupt minFunctionValue",
    Status.INFEASIBLE: "infeasible provenInfeasible locallyInfeasible",
    Status.UNBOUNDED: "unbounded infeasibleOrUnbounded",
}
STATUS_OF = {name: status for status, names in _CONDITIONS.items() for name in names.split()}
_ROUNDING = 1e-7  # of a bound that went through a text file
_SHIFT = 10.0  # in ranges; added to a cost near zero, it makes a relative MIP gap an absolute one
_TINY_SOLVE_SECONDS = 60.0  # leaves time to fetch a licence
_WHOLE = 1e-4  # in the tiny problem, a relaxed integer is half a unit off


class OtherSolver(Solver):
    """A solver that is reached through one of Pyomo's interfaces."""

    def __init__(self, problem: Problem, options: Mapping[str, Any], adapter: PyomoAdapter) -> None:
        super().__init__(problem, {**adapter.options, **options})
        self.name, self._adapter, self._family = adapter.name, adapter, family_of(adapter.name)
        layers = map(self._family.respelled, (adapter.configured, adapter.options, options))
        self._settings = {name: value for layer in layers for name, value in layer.items()}
        self.least_seconds = adapter.least_seconds
        self._probed: dict[tuple[Feature, bool], bool] = {}
        reach = self._family.proves
        proves = reach == "any" or (reach == "convex" and problem.is_convex)
        keeps_integers = self._tiny_solve(problem.has_integers)
        keeps_bases = adapter.is_persistent() and not self._family.is_interior(self._settings)
        self.capabilities = Capabilities(
            proves, keeps_integers, self._family.precision, keeps_bases
        )

    def refusal(self, scalarization: Scalarization) -> str | None:
        if reason := python_function(self.problem) or super().refusal(scalarization):
            return reason
        for feature, cause in features_of(self.problem, scalarization).items():
            if not self._takes(feature):
                integers = " with integer variables" * self.problem.has_integers
                is_tried = feature.degree <= self._family.degree
                given = f"with the options {self.options}, " if self.options and is_tried else ""
                return f"{given}it takes no {feature.kind} {feature.place}{integers}, and {cause}"
        return None

    def version(self) -> str:
        with LoggingIntercept(module="pyomo"):
            numbers: Any = getattr(self._adapter.make(), "version", tuple)()
        return ".".join(map(str, numbers or ["unknown"]))

    def keep_state(self) -> bool:
        return self.problem.is_linear and self._adapter.keep()

    def solve(self, subproblem: Subproblem, seconds: float) -> Outcome:
        self._adapter.tee = self.tee
        return by_continuation(self._attempt, subproblem, seconds, self._given.is_nonsmooth)

    @cached_property
    def _given(self) -> Smoothed:
        exact = Smoothed(self.problem.graph, False)
        return exact if self.capabilities.proves else smoothed(self.problem)

    @cached_property
    def _exported(self) -> ExportedModel:
        return ExportedModel(self.problem, self._given.graph, is_global=self.capabilities.proves)

    def _attempt(self, subproblem: Subproblem, width: float, seconds: float) -> Outcome:
        form, start = posed(self.problem, subproblem)
        self._exported.model.width = width
        if not self.capabilities.proves:
            return replace(self._run(form, start, seconds), bound=-math.inf)
        factor = magnification(self.problem, form)
        warm = subproblem.start.basis is not None and not subproblem.independent
        magnified = form.magnified(factor, self.problem.objective_count)
        limits, shift = self._limits(subproblem, factor)
        shifted = magnified._replace(constant=magnified.constant + shift)
        outcome = self._run(shifted, start, seconds, warm, limits)
        if self._family.hides_gap and self.problem.has_integers and outcome.status.converged:
            outcome = self._with_implied_bound(outcome, shifted, limits)
        outcome = replace(outcome, bound=(outcome.bound - shift) / factor)
        if outcome.multipliers is not None:
            outcome = self._with_checked_duals(form, outcome, outcome.multipliers / factor)
        # Several interfaces leave out the bound of a problem whose optimum is its own bound.
        score = score_of(self.problem, form, outcome.x)
        if outcome.status.converged and self._needs_no_search(form) and score < math.inf:
            return replace(outcome, bound=score - _ROUNDING * (1 + abs(score)))
        return outcome

    def _limits(self, subproblem: Subproblem, factor: float) -> tuple[dict[str, Any], float]:
        """The options that stop a search early, and a constant that they need added to the cost."""
        family, limits, shift = self._family, dict[str, Any](), 0.0
        if self.problem.is_convex and not self.problem.has_integers:
            return limits, shift
        nodes = node_limit(self.problem, subproblem.stop.most_work)
        if family.node_option and nodes < math.inf:
            limits[family.node_option] = int(nodes)
        if subproblem.stop.mip_gap and family.gap_option:
            limits[family.gap_option] = subproblem.stop.mip_gap * factor
        elif family.share_option in self._settings and not family.gap_option:
            shift = factor  # the user's gap is then about a share of the ranges
        elif subproblem.stop.mip_gap and family.share_option:
            limits[family.share_option], shift = (
                subproblem.stop.mip_gap / _SHIFT / 2,
                _SHIFT * factor,
            )
        return limits, shift

    def _with_implied_bound(
        self, outcome: Outcome, form: StandardForm, limits: dict[str, Any]
    ) -> Outcome:
        """For a solve that ended at its MIP gap, the bound that this gap implies."""
        family, options = self._family, {**limits, **self._settings}
        gap, share = (
            float(options.get(name or "", 0)) for name in (family.gap_option, family.share_option)
        )
        if outcome.x is None or not (gap or share):
            return outcome
        cost = form.cost(self.problem.evaluate(outcome.x[None])[0][0])
        slack = max(gap, abs(cost) * share / (1 - share)) if share < 1 else math.inf
        return replace(outcome, bound=cost - slack - _ROUNDING * (1 + abs(cost)))

    def _with_checked_duals(self, form: StandardForm, outcome: Outcome, duals: Floats) -> Outcome:
        """Interfaces differ in the signs and digits of duals, so wrong ones refute nothing."""
        assert outcome.x is not None
        score = np.nan_to_num(form.score(self.problem.evaluate(outcome.x[None])[0][0]), posinf=0.0)
        [residual] = self._optimality.residuals(form.take(None), outcome.x[None], duals[None])
        if residual <= tolerances.DOMINANCE * (1 + abs(score)):
            return replace(outcome, multipliers=duals, residual=float(residual))
        return replace(outcome, multipliers=None)

    @cached_property
    def _optimality(self) -> OptimalityCheck:
        return OptimalityCheck(self.problem)

    def _needs_no_search(self, form: StandardForm) -> bool:
        problem = self.problem
        is_convex = problem.is_convex and (
            problem.degrees.max() <= 1 or not np.isfinite(form.lower).any()
        )
        return is_convex and not problem.has_integers and problem.degrees.max() <= 2

    def _run(
        self,
        form: StandardForm,
        start: Floats,
        seconds: float,
        warm: bool = False,
        limits: Mapping[str, Any] = {},
    ) -> Outcome:
        self._exported.pose(form, start)
        if self._exported.is_constant:  # which interfaces answer with "unknown", or an error
            score = float(form.score(self.problem.evaluate(start[None])[0][0]))
            if score == math.inf:
                return Outcome(Status.INFEASIBLE, message="Constant")
            return Outcome(Status.LOCAL, start, "Constant", score)
        try:
            condition, has_design, bound, duals, iterations = self._call(
                self._exported.model, seconds, warm, limits
            )
        except TimeoutError:
            return Outcome(Status.LIMIT, message="Stopped at the time limit")
        except NotImplementedError as error:
            raise SolverError(
                f"Pyomo's interface to {self.name} cannot take this model: {error}. "
                'Use solver="auto".'
            ) from None
        status = STATUS_OF.get(condition, Status.FAILED)
        known = isinstance(bound, float | int) and abs(bound) < tolerances.NO_LIMIT
        proven = known and status in (Status.LOCAL, Status.LIMIT) and condition != "locallyOptimal"
        if condition in ("unknown", "other") and has_design and self.problem.has_integers:
            status = Status.LIMIT  # one that Pyomo has no name for
        return Outcome(
            status,
            self._exported.design() if has_design else None,
            condition,
            bound - _ROUNDING * (1 + abs(bound)) if proven else -math.inf,
            self._exported.multipliers(form, duals)
            if duals and has_design and status.converged
            else None,
            work=simplex_work(self.problem, iterations),
        )

    def _call(
        self, model: Any, seconds: float, warm: bool = False, limits: Mapping[str, Any] = {}
    ) -> Answer:
        options = {**self._family.options, **limits, **self._settings}
        if self.tee and "log_to_console" in options:
            options = options | {"log_to_console": True}
        with (
            scratch() as place,
            own_highs_threads(),
            floating_point_kept(),
            LoggingIntercept(module="pyomo"),
            TempfileManager as files,
            redirect_stdout(sys.stdout if self.tee else StringIO()),  # CPLEX prints its warnings
            redirect_stderr(sys.stderr if self.tee else StringIO()),
        ):
            usual, files.tempdir = files.tempdir, str(place.folder)
            try:
                return self._adapter.solve(model, options, max(seconds, LEAST_SECONDS), place, warm)
            finally:
                files.tempdir = usual

    def _tiny_solve(self, has_integers: bool) -> bool:
        """Prove that the solver and its options work, and see whether it keeps integers whole."""
        model = probe(LINEAR, has_integers)
        try:
            self._call(model, _TINY_SOLVE_SECONDS)
        except Exception as error:
            if has_integers:  # it may work without them
                self._tiny_solve(False)
                return False
            cause = f"it fails on a tiny test problem ({str(error).strip().rstrip('.')})"
            if self.options:
                raise self.option_error(cause, ", and its installation and licence") from None
            raise SolverError(
                f"{self.name} does not work: {cause}. Check its installation and licence."
            ) from None
        return all(abs(x.value - round(x.value)) < _WHOLE for x in model.x.values())

    def _takes(self, feature: Feature) -> bool:
        if feature.degree > self._family.degree:
            return False
        if (key := (feature, self.problem.has_integers)) not in self._probed:
            model = probe(*key)
            try:
                answer = self._call(model, _TINY_SOLVE_SECONDS)
                is_solved = STATUS_OF.get(answer.condition) in (Status.LOCAL, Status.LIMIT)
                is_kept = answer.has_design and model.room.uslack() > -_WHOLE
                self._probed[key] = is_solved and is_kept
            except Exception:  # interfaces refuse with errors of every kind
                self._probed[key] = False
        return self._probed[key]
