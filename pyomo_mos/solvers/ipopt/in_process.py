"""Ipopt in process, from the CasADi wheel, with a batched SQP ahead of it on small problems."""

import math
import time
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import groupby
from typing import Any

import numpy as np

from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.lifting import Lifting
from pyomo_mos.solvers.base import Capabilities, Solver, interrupted
from pyomo_mos.solvers.common.claims import score_of
from pyomo_mos.solvers.common.continuation import continuation, schedule
from pyomo_mos.solvers.common.derivatives import Derivatives
from pyomo_mos.solvers.common.nlp import (
    Iterates,
    Nlp,
    casadi_message,
    evaluation_counts,
    first_iterates,
    rejects,
    to_model_terms,
)
from pyomo_mos.solvers.common.optimality import OptimalityCheck
from pyomo_mos.solvers.ipopt.options import (
    AS_SHIPPED,
    EXPLORATORY_ITERATIONS,
    ITERATIONS,
    LARGE_AND_WARM,
    OPTIONS,
    STATUS_OF,
    as_given_with,
    in_process_options,
    own_options,
    start_kind,
)
from pyomo_mos.solvers.ipopt.sqp.iteration import BatchedSqp
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem
from pyomo_mos.subproblems.scalarizations import SCALARIZATIONS, Scalarization
from pyomo_mos.subproblems.standard_form import StandardForm

_OUT_OF_TIME = ("Maximum_CpuTime_Exceeded", "Maximum_WallTime_Exceeded")
# Before Ipopt takes over, and before an exploratory solve gives up.
_SQP_STEPS, _BRIEF_SQP_STEPS = 50, 25
_NO_TIME_LIMIT = 1e20  # Ipopt's default; it takes no infinity
_CALLS_PER_ITERATION = 15  # five, and room for a line search
_NODES_IN_A_CHUNK = 1_000_000  # keeps a chunk of SQP solves short on long formulas
_LARGEST_CHUNK = 128  # subproblems; larger batches save no more NumPy overhead
_CALLS_PER_SQP_STEP = 6  # three, doubled so that half of the evaluations are kept for Ipopt
_LEAST_FIT = 0.7  # of the time allowed: a solver whose fixed limit is shorter is made again
_NEW_FIT = 0.9  # and gets this share, so that it serves the next solves too


@dataclass
class _Work:
    """The status and effort of one subproblem, summed over its stages."""

    status: Status = Status.SKIPPED
    message: str = ""
    isolated: bool = False
    timed_out: bool = False
    solver: str = ""
    evaluations: np.ndarray = field(default_factory=lambda: np.array([1, 0, 0]))
    seconds: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class _Leftover(Subproblem):
    """A subproblem that the SQP did not solve, with the iterate at which it stopped."""

    iterate: Iterates
    tally: _Work


class Ipopt(Solver):
    """The interior-point solver Ipopt (Wächter and Biegler, 2006), called through CasADi."""

    name = "ipopt"
    capabilities = Capabilities(proves=False, integers=False)

    def __init__(self, problem: Problem, options: Mapping[str, Any]) -> None:
        super().__init__(problem, options)
        self.settings = in_process_options(options)

    @property
    def chunk_size(self) -> int:
        fitting = _NODES_IN_A_CHUNK // len(self.problem.graph.nodes)
        return min(max(fitting, 1), _LARGEST_CHUNK) if self._uses_sqp else 1

    def refusal(self, scalarization: Scalarization) -> str | None:
        if "external" in self.problem.graph.ops:
            return "it cannot call external functions in process"
        return super().refusal(scalarization)

    def as_shipped(self, problem: Problem) -> Solver:
        return Ipopt(as_given_with(problem, self.options), AS_SHIPPED | self.options)

    def solve(self, subproblem: Subproblem, seconds: float) -> Outcome:
        return self.solve_all([subproblem], seconds)[0]

    def solve_all(self, subproblems: Sequence[Subproblem], seconds: float) -> list[Outcome]:
        deadline = time.monotonic() + seconds
        outcomes = []
        for answer in self.advance(subproblems, seconds):
            if isinstance(answer, Subproblem):
                outcomes += self.solve_all([answer], deadline - time.monotonic())
            else:
                outcomes.append(answer)
        return outcomes

    def advance(
        self, subproblems: Sequence[Subproblem], seconds: float
    ) -> Sequence[Outcome | Subproblem]:
        deadline = time.monotonic() + seconds
        alike = groupby(subproblems, lambda subproblem: subproblem.scalarization)
        return [found for _, group in alike for found in self._solve_alike(list(group), deadline)]

    @property
    def _uses_sqp(self) -> bool:
        # Options are meant for Ipopt, so with any of them Ipopt does all the work.
        problem = self._lifting.problem
        size = problem.variable_count + problem.constraint_count
        return not (self.options or self.is_named) and size <= tolerances.MOST_FOR_DENSE_SQP

    @cached_property
    def _nlps(self) -> dict[str, Nlp]:
        return {}

    @cached_property
    def _solvers(self) -> dict[tuple[str, str, int], tuple[float, Any]]:
        return {}

    @cached_property
    def _optimality(self) -> OptimalityCheck:
        return OptimalityCheck(self._lifting.problem)

    @cached_property
    def _lifting(self) -> Lifting:
        return Lifting(self.problem)

    @cached_property
    def _derivatives(self) -> Derivatives:
        return Derivatives(self._lifting.problem)

    @cached_property
    def _sqp(self) -> BatchedSqp:
        return BatchedSqp(self._derivatives)

    def _solve_alike(
        self, subproblems: list[Subproblem], deadline: float
    ) -> list[Outcome | Subproblem]:
        values = np.array([subproblem.values for subproblem in subproblems])
        form = SCALARIZATIONS[subproblems[0].scalarization].form(values)
        if isinstance(resumed := subproblems[0], _Leftover):
            iterates, work = deepcopy((resumed.iterate, [resumed.tally]))
            left = [0]
        else:
            iterates = self._first_iterates(subproblems, form)
            work = [_Work() for _ in subproblems]
            left = list(range(len(subproblems)))
            if self._uses_sqp and time.monotonic() < deadline:
                iterates, left = self._run_sqp(subproblems, form, iterates, work)
        leftovers: dict[int, Subproblem] = {}
        for k in left:
            if len(subproblems) > 1:
                leftovers[k] = _Leftover(
                    **vars(subproblems[k]), iterate=iterates.take([k]), tally=work[k]
                )
                continue
            run = partial(
                self._run_ipopt, subproblems[k], form.take(k), iterates.take(k), work[k], deadline
            )
            before = deepcopy(iterates.take(k))
            continuation(
                schedule(self._derivatives.is_nonsmooth, subproblems[k].start.warm), run, bool
            )
            if not work[k].status.converged and self._uses_sqp:
                self._keep_better(form.take(k), before, iterates.take(k), work[k])
        found = to_model_terms(self._lifting.problem, form, iterates)
        designs, multipliers = self._lifting.restrict(*found)
        # The multipliers of the added rows stay here, so the conditions are checked here too.
        is_convex = self.problem.is_convex and SCALARIZATIONS[subproblems[0].scalarization].monotone
        residuals = (
            self._optimality.residuals(form, *found) if is_convex else np.full(len(work), np.nan)
        )
        return [
            leftovers.get(k, Outcome(Status.SKIPPED))
            if k in leftovers or tally.status is Status.SKIPPED
            else Outcome(
                tally.status,
                designs[k],
                tally.message,
                multipliers=multipliers[k] if tally.status.converged else None,
                isolated=tally.isolated,
                timed_out=tally.timed_out,
                evaluations=tuple(tally.evaluations.tolist()),
                seconds=tally.seconds,
                residual=float(residuals[k]),
                solver=tally.solver,
            )
            for k, tally in enumerate(work)
        ]

    def _keep_better(
        self, form: StandardForm, before: Iterates, iterate: Iterates, tally: _Work
    ) -> None:
        """Ipopt's last iterate may be far worse than the feasible one that the SQP gave it."""
        problem = self.problem
        earlier, later = (
            score_of(problem, form, each.v[: problem.variable_count] * problem.variable_scale)
            for each in (before, iterate)
        )
        if earlier < later and tally.status not in (Status.SKIPPED, Status.UNBOUNDED):
            iterate.v[:], tally.status = before.v, Status.LIMIT

    def _first_iterates(self, subproblems: list[Subproblem], form: StandardForm) -> Iterates:
        problem = self.problem
        size = problem.objective_count + problem.constraint_count + problem.variable_count
        unknown = np.full(size, np.nan)
        starts = np.array([problem.start if s.start.x is None else s.start.x for s in subproblems])
        multipliers = [
            unknown if s.start.multipliers is None else s.start.multipliers for s in subproblems
        ]
        objectives, _ = problem.evaluate(starts)
        starts, lifted = self._lifting.lift(starts, np.array(multipliers))
        iterates = first_iterates(self._lifting.problem, form, starts, objectives, lifted)
        for row, subproblem in zip(iterates.pinned, subproblems, strict=True):
            if subproblem.start.pinned is not None:
                row[: problem.variable_count] = subproblem.start.pinned
        return iterates

    def _run_sqp(
        self,
        subproblems: list[Subproblem],
        form: StandardForm,
        iterates: Iterates,
        work: list[_Work],
    ) -> tuple[Iterates, list[int]]:
        """Run the SQP; return its iterates, and the subproblems left for Ipopt."""
        started = time.monotonic()
        warm = np.array([subproblem.start.warm for subproblem in subproblems])
        # With auxiliary variables a form excludes no design, so an exploratory solve may end early.
        has_auxiliaries = form.linear.shape[1] > self.problem.objective_count
        # On a convex model every try leads to the front, and is worth finishing.
        may_end = has_auxiliaries and not self.problem.is_convex
        brief = np.array([subproblem.stop.exploratory and may_end for subproblem in subproblems])
        allowance = (
            min(subproblem.stop.most_evaluations for subproblem in subproblems)
            / _CALLS_PER_SQP_STEP
        )
        steps = np.where(brief, _BRIEF_SQP_STEPS, _SQP_STEPS)
        result = self._sqp.solve(form, iterates, warm, steps, allowance)
        share = (time.monotonic() - started) / len(work)
        for k, tally in enumerate(work):
            tally.evaluations += result.steps[k]
            tally.seconds, tally.solver = tally.seconds + share, "sqp"
            if result.solved[k]:
                tally.status, tally.message = Status.LOCAL, "SQP converged"
                tally.isolated = bool(result.isolated[k])
            elif brief[k] and result.feasible[k]:
                tally.status, tally.message = Status.LIMIT, "SQP did not converge"
            if self.tee:
                print(tally.message or "SQP hands over to Ipopt", f"after {result.steps[k]} steps")
        return result.iterates, [
            k for k, tally in enumerate(work) if tally.status is Status.SKIPPED
        ]

    def _run_ipopt(
        self,
        subproblem: Subproblem,
        form: StandardForm,
        iterate: Iterates,
        tally: _Work,
        deadline: float,
        width: float,
        _earlier: list[bool],
    ) -> bool:
        """Solve from `iterate`, leave the result in it and in `tally`, and say if it converged."""
        started = time.monotonic()
        if started >= deadline or interrupted.get():
            if tally.status is not Status.SKIPPED:
                tally.status, tally.message = Status.LIMIT, "Out of time"
                tally.timed_out = True
            return False
        start = "warm" if tally.status.converged else start_kind(subproblem.start)
        name = subproblem.scalarization
        iterations = EXPLORATORY_ITERATIONS if subproblem.stop.exploratory else ITERATIONS
        affordable = (
            subproblem.stop.most_evaluations - tally.evaluations.sum()
        ) / _CALLS_PER_ITERATION
        if affordable < 2:
            tally.status, tally.message = Status.LIMIT, "Out of evaluations"
            return False
        if affordable < iterations:  # a power of two, so that few solvers are made
            iterations = 2 ** int(math.log2(affordable - 1))
        solver = self._solver(name, start, iterations, deadline - started)
        tally.isolated, tally.solver = False, self.name
        try:
            found = self._nlps[name].run(solver, form, iterate, width)
        except RuntimeError as error:
            if self.options and rejects("ipopt", OPTIONS | self.settings):
                raise self.option_error(casadi_message(error)) from None
            tally.status, tally.message = Status.FAILED, casadi_message(error)
        else:
            stats = solver.stats()
            tally.status = STATUS_OF.get(stats["return_status"], Status.FAILED)
            tally.message = stats["return_status"].replace("_", " ")
            if stats["return_status"] == "Invalid_Option":
                raise self.option_error(tally.message)
            tally.timed_out = stats["return_status"] in _OUT_OF_TIME
            tally.evaluations += evaluation_counts(stats)
            for kept, array in zip(iterate, found, strict=True):
                kept[:] = array
        tally.seconds += time.monotonic() - started
        return tally.status.converged

    def _solver(self, name: str, start: str, iterations: int, seconds: float) -> Any:
        if name not in self._nlps:
            self._nlps[name] = Nlp(self._derivatives, SCALARIZATIONS[name])
        limit, solver = self._solvers.get((name, start, iterations), (math.nan, None))
        # The time limit is fixed when the solver is made, so one serves while it nearly fits.
        if not _LEAST_FIT * seconds <= limit <= seconds:
            limit = _NEW_FIT * seconds
            is_large = self.problem.variable_count > tolerances.MOST_FOR_PLAIN_WARM_START
            options = own_options(start, iterations, tee=self.tee)
            options |= (LARGE_AND_WARM if start == "warm" and is_large else {}) | self.settings
            options["max_wall_time"] = min(
                limit, float(options.get("max_wall_time", _NO_TIME_LIMIT))
            )
            try:
                solver = self._nlps[name].solver("ipopt", options)
            except (RuntimeError, NotImplementedError) as error:
                raise self.option_error(casadi_message(error)) from None
            self._solvers[name, start, iterations] = limit, solver
        return solver
