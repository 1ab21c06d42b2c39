"""Ipopt on a model with Python functions, by a trust-region method (Eason and Biegler, 2016).

Ipopt solves the model's own algebra exactly, with a quadratic in place of each function. So the
functions are called once for each step and for its slopes, and never inside Ipopt.
"""

import math
import time
from collections.abc import Generator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.feasibility import assess, within_domains
from pyomo_mos.problem.problem import Problem
from pyomo_mos.solvers.base import Capabilities, Solver, interrupted
from pyomo_mos.solvers.common.claims import posed
from pyomo_mos.solvers.common.continuation import schedule
from pyomo_mos.solvers.common.derivatives import Derivatives
from pyomo_mos.solvers.common.nlp import (
    Iterates,
    Nlp,
    casadi_message,
    first_iterates,
    row_limits,
    to_model_terms,
)
from pyomo_mos.solvers.ipopt.local_models import LocalModels, Quadratic
from pyomo_mos.solvers.ipopt.options import STATUS_OF, in_process_options, own_options
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem
from pyomo_mos.subproblems.scalarizations import SCALARIZATIONS
from pyomo_mos.subproblems.standard_form import StandardForm

_SIDE_BY_SIDE = 8  # subproblems whose calls go in one batch, on any number of workers
_MOST_STEPS, _MOST_EXPLORATORY_STEPS = 100, 40
_MOST_ITERATIONS = 300  # of Ipopt, for one step
# Radii, as shares of the box.
_COLD, _WARM, _SMALLEST = 0.3, 0.1, 1e-5
_SHORT = 0.02  # after a step this short that went as predicted, the slopes need no new calls
# Gains, in ranges. At an end, an error of δ in one objective is about √δ in the others.
_ALL_BUT_ALONE = 0.999  # of the weights; an objective with more is minimised to its end
_NEGLIGIBLE, _NEGLIGIBLE_AT_AN_END = 1e-5, 1e-8
# The share of its predicted gain for which a step is accepted, and for which the radius grows.
_ACCEPTED, _GOOD = 0.05, 0.6
_SHRINK, _GROW = 0.4, 2.5
_PENALTY_MARGIN, _LEAST_PENALTY = 2.0, 1e-2  # over a row's multiplier, and for a row without one


class _Standing(NamedTuple):
    """A design's scalar objective, and by how much it breaks each scaled row."""

    cost: float
    excess: Floats
    is_feasible: bool = False

    def merit(self, penalties: Floats | None) -> float:
        """Without penalties, only feasibility counts."""
        value = self.excess.sum() if penalties is None else self.cost + penalties @ self.excess
        return float(value) if math.isfinite(value + self.cost) else math.inf


# Yields a design, and whether it wants new models there or only the functions' values.
_Steps = Generator[tuple[Floats, bool], list[Quadratic] | None, Outcome]


class TrustRegion(Solver):
    """Ipopt for models with Python functions. Each solve uses the curvature that others found."""

    name = "ipopt"
    capabilities = Capabilities(proves=False, integers=False)
    least_seconds = math.inf  # a solve that is cut short has spent its calls for nothing

    def __init__(self, problem: Problem, options: Mapping[str, Any]) -> None:
        super().__init__(problem, options)
        self.settings = in_process_options(options)

    @property
    def chunk_size(self) -> int:
        return _SIDE_BY_SIDE

    def solve(self, subproblem: Subproblem, seconds: float) -> Outcome:
        return self.solve_all([subproblem], seconds)[0]

    def solve_all(self, subproblems: Sequence[Subproblem], seconds: float) -> list[Outcome]:
        started = time.monotonic()
        solves = [self._steps(subproblem, started + seconds) for subproblem in subproblems]
        replies: dict[int, list[Quadratic] | None] = dict.fromkeys(range(len(solves)))
        outcomes: dict[int, Outcome] = {}
        while replies:
            asked = {}
            for k, reply in replies.items():
                try:
                    asked[k] = solves[k].send(reply)
                except StopIteration as end:
                    outcomes[k] = end.value
            replies = dict.fromkeys(asked)
            if asked:
                self.problem.evaluate(np.array([x for x, _ in asked.values()]))
            if centres := {k: x for k, (x, wants_models) in asked.items() if wants_models}:
                models = self._models.around(np.array(list(centres.values())))
                replies.update(zip(centres, models, strict=True))
        share = (time.monotonic() - started) / len(solves)
        return [replace(outcomes[k], seconds=share) for k in range(len(solves))]

    def _steps(self, subproblem: Subproblem, deadline: float) -> _Steps:
        problem, local = self.problem, self._models
        form, start = posed(problem, subproblem)
        x = within_domains(problem, start)
        models = yield x, True
        if models is None:
            return Outcome(Status.FAILED, x, "A function is undefined at or beside the start")
        here, spent = self._standing(form, x), 1 + local.differences
        radius, is_fresh = _WARM if subproblem.start.warm else _COLD, True
        is_sum = len(form.linear) == problem.objective_count
        is_end = is_sum and subproblem.weight.max() > _ALL_BUT_ALONE * subproblem.weight.sum()
        negligible = _NEGLIGIBLE_AT_AN_END if is_end else _NEGLIGIBLE
        status, message, is_undefined = Status.LIMIT, "Too many steps", False
        for step in range(_MOST_EXPLORATORY_STEPS if subproblem.stop.exploratory else _MOST_STEPS):
            if time.monotonic() >= deadline or interrupted.get():
                message = "Out of time"
                break
            if spent + local.differences + 2 > subproblem.stop.most_evaluations:
                message = "Out of evaluations"
                break
            parameters = local.parameters(models)
            found, is_solved = self._step(subproblem, form, x, parameters, radius, step > 0)
            trial, multipliers = to_model_terms(problem, form, found)
            trial = within_domains(problem, trial)
            penalties: Floats | None = np.maximum(
                _PENALTY_MARGIN * np.abs(found.row_multipliers), _LEAST_PENALTY
            )
            if not (is_solved or here.is_feasible):
                penalties = None
            merit = here.merit(penalties)
            gain = merit - self._predicted(form, trial, parameters).merit(penalties)
            length = float(np.abs((trial - x) / self._widths)[local.inputs].max(initial=0.0))
            is_inside, tolerance = length < 0.9 * radius, negligible * (1 + abs(here.cost))
            if here.is_feasible and is_solved and abs(gain) <= tolerance / 10 and is_inside:
                status, message = Status.LOCAL, "No step gains"
                break
            reached = -math.inf
            if gain > 0:
                yield trial, False
                there, spent = self._standing(form, trial), spent + 1
                reached = merit - there.merit(penalties)
                is_undefined = reached == -math.inf
            if gain > 0 and reached >= _ACCEPTED * gain:
                x, here = trial, there
                is_known = is_inside and length <= _SHORT and is_solved
                if is_known and here.is_feasible and abs(reached - gain) <= tolerance:
                    status, message = Status.LOCAL, "The last step went as predicted"
                    break
                if reached >= _GOOD * gain:
                    radius = max(radius, _GROW * length)
                # A step that only missed a constraint by a little is corrected first.
                if is_known and is_fresh and abs(reached - gain) <= tolerance:
                    models, is_fresh = local.moved(models, x), False
                    continue
            elif is_fresh:
                radius = _SHRINK * (min(radius, length) if gain > 0 else radius)
                if radius < _SMALLEST:
                    status, message = _stalled(here.is_feasible, is_undefined)
                    break
                if reached > -math.inf:
                    models = local.through(models, trial)
                continue
            spent, is_fresh = spent + local.differences, True
            if (models := (yield x, True)) is None:
                message = "A function is undefined beside the design"
                break
        return Outcome(
            status,
            x,
            message,
            multipliers=multipliers if status.converged else None,
            evaluations=(spent, 0, 0),
        )

    def _step(
        self,
        subproblem: Subproblem,
        form: StandardForm,
        x: Floats,
        parameters: Floats,
        radius: float,
        is_later: bool,
    ) -> tuple[Iterates, bool]:
        """The minimum under the models within the radius, and whether Ipopt converged to it."""
        problem, variables = self._models.problem, self.problem.variables
        reach = np.where(self._models.inputs, radius * self._widths, np.inf)
        if subproblem.start.pinned is not None:
            reach[subproblem.start.pinned] = 0.0
        region = np.clip([x - reach, x + reach], variables.lower, variables.upper)
        unknown = np.full((1, len(problem.graph.outputs) + len(x)), np.nan)
        objectives, _ = problem.evaluate(x[None])
        found = first_iterates(problem, form.take(None), x[None], objectives, unknown).take(0)
        is_near = subproblem.start.warm or is_later
        nlp, solver = self._solver(subproblem.scalarization, "near" if is_near else "cold")
        for width in schedule(self._derivatives.is_nonsmooth, is_near):
            found = nlp.run(solver, form, found, np.r_[width, parameters], region)
        reported = solver.stats()["return_status"]
        if reported == "Invalid_Option":
            raise self.option_error("Invalid Option")
        return found, STATUS_OF.get(reported, Status.FAILED).converged

    def _standing(self, form: StandardForm, x: Floats) -> _Standing:
        judged = assess(self.problem, x[None])
        objectives = judged.objectives[0]
        standing = self._of_values(
            form, objectives, judged.bodies[0] * self.problem.constraint_scale
        )
        is_feasible = bool(judged.feasible[0] and np.isfinite(form.score(objectives)))
        return standing._replace(is_feasible=is_feasible)

    def _predicted(self, form: StandardForm, x: Floats, parameters: Floats) -> _Standing:
        derivatives = self._derivatives
        at = x / self.problem.variable_scale, np.r_[0.0, parameters]
        objectives, bodies = derivatives.objectives(*at), derivatives.constraints(*at)
        return self._of_values(form, objectives.full().ravel(), bodies.full().ravel())

    def _of_values(self, form: StandardForm, objectives: Floats, scaled: Floats) -> _Standing:
        v, (lower, upper) = form.complete(objectives), row_limits(self.problem, form)
        with np.errstate(all="ignore"):
            rows = np.r_[scaled, form.rows @ v]
            return _Standing(
                form.cost(objectives), np.maximum(np.maximum(lower - rows, rows - upper), 0.0)
            )

    @cached_property
    def _models(self) -> LocalModels:
        return LocalModels(self.problem)

    @cached_property
    def _derivatives(self) -> Derivatives:
        return Derivatives(self._models.problem)

    @cached_property
    def _widths(self) -> Floats:
        low, high = self.problem.box
        return np.where(high > low, high - low, self.problem.variable_scale)

    @cached_property
    def _solvers(self) -> dict[tuple[str, str], tuple[Nlp, Any]]:
        return {}

    def _solver(self, name: str, start: str) -> tuple[Nlp, Any]:
        if (name, start) not in self._solvers:
            nlp = Nlp(self._derivatives, SCALARIZATIONS[name])
            options = own_options(start, _MOST_ITERATIONS, tee=self.tee) | self.settings
            try:
                self._solvers[name, start] = nlp, nlp.solver("ipopt", options)
            except (RuntimeError, NotImplementedError) as error:
                raise self.option_error(casadi_message(error)) from None
        return self._solvers[name, start]


def _stalled(is_feasible: bool, is_undefined: bool) -> tuple[Status, str]:
    """Why the trust region has shrunk to nothing."""
    if is_undefined:
        return Status.LIMIT, "Stopped where a function becomes undefined"
    if is_feasible:
        return Status.LOCAL, "No step gains, however short"
    return Status.INFEASIBLE, "No step comes nearer to feasible"
