"""The one place where a solver's claims become ours.

A claim that does not stand up, and one that would end the whole search, gets a second look: the
subproblem is solved again without the solver's presolve, scaled to the design in hand.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.feasibility import inspected
from pyomo_mos.solvers.base import Solver
from pyomo_mos.solvers.common.branching import with_exact_integers, with_rounded_integers
from pyomo_mos.solvers.common.claims import posed, refutes, score_of, validated, with_defined_design
from pyomo_mos.solvers.common.optimality import OptimalityCheck
from pyomo_mos.solvers.registry import named_solver, other_solver
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem
from pyomo_mos.subproblems.scalarizations import (
    BOUNDED_SUM,
    SCALARIZATIONS,
    WEIGHTED_SUM,
    Scalarization,
)
from pyomo_mos.subproblems.standard_form import StandardForm

_LOOSENING = 5e-7  # within the tolerance on a form's rows
_OFF_SCALE = 1e4  # times a variable's scale; its costs were then under the solver's tolerances
_ZERO, _NEAR_ZERO = 1e-9, 1e-6  # of a variable's scale; the second may be a solver's noise


class Validated(Solver):
    """A solver whose statuses and bounds have been checked."""

    def __init__(self, adapter: Solver) -> None:
        super().__init__(adapter.problem, adapter.options)
        self.adapter, self.name, self.capabilities = adapter, adapter.name, adapter.capabilities
        self.least_seconds, self.is_named = adapter.least_seconds, adapter.is_named
        self._feasibility: Outcome | None = None

    @property
    def chunk_size(self) -> int:
        return self.adapter.chunk_size

    def refusal(self, scalarization: Scalarization) -> str | None:
        return self.adapter.refusal(scalarization)

    def keep_state(self) -> bool:
        return self.adapter.keep_state()

    def close(self) -> None:
        self.adapter.close()

    def solve(self, subproblem: Subproblem, seconds: float) -> Outcome:
        deadline = time.monotonic() + seconds
        [outcome] = self._checked([subproblem], [self.adapter.solve(subproblem, seconds)], deadline)
        assert isinstance(outcome, Outcome)
        return outcome

    def advance(
        self, subproblems: Sequence[Subproblem], seconds: float
    ) -> Sequence[Outcome | Subproblem]:
        deadline = time.monotonic() + seconds
        return self._checked(subproblems, self.adapter.advance(subproblems, seconds), deadline)

    def _checked(
        self,
        subproblems: Sequence[Subproblem],
        answers: Sequence[Outcome | Subproblem],
        deadline: float,
    ) -> Sequence[Outcome | Subproblem]:
        is_global = self.capabilities.proves or self.problem.has_integers
        if not (is_global or self.problem.is_convex):
            return answers
        results = list(answers)
        proven = set() if is_global else self._plainly_optimal(answers)
        if is_global and len(answers) > 1:
            answers = self._with_residuals(subproblems, answers)
            proven = self._plainly_optimal(answers)
        for k, (subproblem, answer) in enumerate(zip(subproblems, answers, strict=True)):
            if not isinstance(answer, Outcome) or answer.status is Status.SKIPPED:
                continue
            if k in proven:
                is_marked = answer.status is Status.OPTIMAL
                results[k] = answer if is_marked else replace(answer, status=Status.OPTIMAL)
            else:
                started = time.monotonic()
                check = self._of_search if is_global else self._of_convex
                checked = self._with_reason(subproblem, check(subproblem, answer, deadline))
                results[k] = replace(checked, seconds=answer.seconds + time.monotonic() - started)
        return results

    def _with_reason(self, subproblem: Subproblem, outcome: Outcome) -> Outcome:
        """Mark a solve that stopped early because the subproblem allowed it to."""
        if outcome.status is not Status.LIMIT or outcome.within_gap or outcome.bound == -math.inf:
            return outcome
        score = score_of(self.problem, posed(self.problem, subproblem)[0], outcome.x)
        is_near = score - outcome.bound <= subproblem.stop.mip_gap + tolerances.PROVEN
        return replace(outcome, within_gap=is_near or outcome.bound >= subproblem.stop.bound_target)

    def _with_residuals(
        self, subproblems: Sequence[Subproblem], answers: Sequence[Outcome | Subproblem]
    ) -> Sequence[Outcome | Subproblem]:
        """For a chunk of an LP's weighted sums, in one pass. Designs off the scale get none."""
        if not self.problem.is_linear or self.problem.has_integers:
            return answers
        found = {
            k: answer
            for k, answer in enumerate(answers)
            if isinstance(answer, Outcome)
            and subproblems[k].scalarization == WEIGHTED_SUM.name
            and answer.multipliers is not None
        }
        results = list(answers)
        if found:
            x = np.array([outcome.x for outcome in found.values()])
            forms = WEIGHTED_SUM.form(np.array([subproblems[k].values for k in found]))
            multipliers = np.array([outcome.multipliers for outcome in found.values()])
            residuals = self._optimality.residuals(forms, x, multipliers)
            bounds = forms.score(inspected(self.problem, x)[2].objectives) - residuals
            rows = zip(found.items(), residuals.tolist(), bounds.tolist(), strict=True)
            for (k, outcome), residual, bound in compress(rows, ~self._is_off_scale(x)):
                results[k] = replace(outcome, residual=residual, bound=bound)
        return results

    def _plainly_optimal(self, answers: Sequence[Outcome | Subproblem]) -> set[int]:
        """The places of feasible designs with a small residual. One evaluation serves a chunk."""
        designs = {
            k: answer.x
            for k, answer in enumerate(answers)
            if isinstance(answer, Outcome)
            and answer.status.converged
            and answer.residual <= tolerances.PROVEN
        }
        if not designs:
            return set()
        _, _, assessment = inspected(self.problem, np.array(list(designs.values())))
        return set(compress(designs, assessment.feasible))

    def _of_search(self, subproblem: Subproblem, first: Outcome, deadline: float) -> Outcome:
        """For a solver that searches the whole domain."""
        problem = self.problem
        form, start = posed(problem, subproblem)
        first = with_defined_design(problem, first)
        score = score_of(problem, form, first.x)
        has_duality = problem.is_linear and not problem.has_integers and np.isinf(form.lower).all()
        if has_duality:
            first = self._with_residual(form, first)
        # Duality is a proof by itself, which no start could refute.
        if self._holds(first, score) and not self._is_doubtful(first, score, math.inf):
            return validated(first, score, start, math.inf)
        at_start = score_of(problem, form, start)
        mip_gap = self.adapter.tolerated_mip_gap(subproblem, form)
        if not self.capabilities.proves:
            return validated(first, score, start, at_start)
        if first.status is Status.UNBOUNDED:
            return self._of_unbounded(subproblem, first, deadline)
        if first.status is Status.INFEASIBLE and min(at_start, score) == math.inf:
            return first if _has_limits(form) else self._of_infeasible(subproblem, first, deadline)

        if first.status.converged:
            first = self._made_exact(
                subproblem, first, _meets(score, first.bound, mip_gap), deadline
            )
            score = score_of(problem, form, first.x)
            if first.status is Status.INFEASIBLE and at_start == math.inf:
                return first
        elif first.status is Status.LIMIT and problem.has_integers:
            first = with_rounded_integers(problem, subproblem, first, deadline) or first
            score = score_of(problem, form, first.x)
        outcome = validated(first, score, start, at_start, mip_gap)
        is_sound = math.isnan(first.residual) or self._holds(first, score)
        if is_sound and not self._is_doubtful(first, score, at_start):
            return outcome

        if not is_sound:
            outcome = validated(replace(first, bound=-math.inf), score, start, at_start)
        known, at_known = (start, at_start) if at_start < score else (first.x, score)
        if first.status is Status.INFEASIBLE:
            subproblem = _loosened(subproblem)
        adapter = self._scaled_to(known if at_known < math.inf or first.x is None else first.x)
        if subproblem.start.basis is not None:
            # A cold solve of a large LP would cost more than the whole front. The new scale is
            # what shows a missed gain. Only a solve that gave no design starts afresh.
            basis = b"" if first.x is None else first.basis or subproblem.start.basis
            subproblem = subproblem.starting(basis=basis)
        second = _independently(adapter, subproblem, deadline)
        at_second = score_of(problem, form, second.x)
        if known is None:
            known = start
        if has_duality:
            second = self._with_residual(form, second)
        if not (math.isnan(second.residual) or self._holds(second, at_second)):
            second = replace(second, bound=-math.inf)
        second = validated(second, at_second, known, at_known, mip_gap)
        if second.status is Status.OPTIMAL or (
            at_second < at_known
            and (outcome.status is not Status.OPTIMAL or refutes(at_second, outcome.bound))
        ):
            return second
        return outcome

    def _made_exact(
        self, subproblem: Subproblem, found: Outcome, meets_bound: bool, deadline: float
    ) -> Outcome:
        """The outcome without what it gained from the tolerance on integers."""
        exact = (
            None if meets_bound else with_exact_integers(self.adapter, subproblem, found, deadline)
        )
        return exact or with_rounded_integers(self.problem, subproblem, found, deadline) or found

    def _is_doubtful(self, outcome: Outcome, score: float, at_start: float) -> bool:
        if outcome.status in (Status.FAILED, Status.INFEASIBLE):
            return True
        if refutes(min(score, at_start), outcome.bound):
            return True
        if outcome.x is None or not outcome.status.converged:
            return False
        return score == math.inf or bool(self._is_off_scale(outcome.x[None])[0])

    def _is_off_scale(self, designs: Floats) -> Flags:
        """Whether a variable is far above its usual size, or most are far below theirs."""
        sizes = np.abs(designs / self.problem.variable_scale)[:, ~self.problem.variables.integer]
        largest, is_clear = sizes.max(axis=1, initial=0.0), sizes > _NEAR_ZERO
        small = (is_clear & (sizes < 1 / _OFF_SCALE)).sum(axis=1)
        is_mostly_small = (2 * small > is_clear.sum(axis=1)) | ~is_clear.any(axis=1)
        return (largest > _OFF_SCALE) | (is_mostly_small & (largest > _ZERO))

    def _of_convex(self, subproblem: Subproblem, first: Outcome, deadline: float) -> Outcome:
        """For a local solver on a convex model: OPTIMAL if our own check agrees."""
        if not SCALARIZATIONS[subproblem.scalarization].monotone:
            return first
        problem = self.problem
        form, _ = posed(problem, subproblem)
        if first.status is Status.INFEASIBLE and not _has_limits(form):
            return self._of_infeasible(subproblem, first, deadline)
        if first.status is Status.UNBOUNDED or first.x is None or not np.isfinite(first.x).all():
            return first
        score = score_of(problem, form, first.x)
        if self._holds(first := self._with_residual(form, first), score):
            return replace(first, status=Status.OPTIMAL)
        if not first.status.converged and (subproblem.stop.exploratory or self.options):
            return first
        nearby = subproblem.starting(x=first.x, warm=True, multipliers=None)
        assert first.x is not None
        local = named_solver("ipopt", problem.scaled_to(first.x), {})
        local.is_named = self.is_named
        [second] = local.solve_all([nearby], deadline - time.monotonic())
        second = replace(second, solver=second.solver or local.name)
        at_second = score_of(problem, form, second.x)
        spent = tuple(np.add(first.evaluations, second.evaluations).tolist())
        if self._holds(second := self._with_residual(form, second), at_second):
            if first.status.converged and _meets(score, at_second, 0.0):
                residual = second.residual + max(score - at_second, 0.0)
                first = replace(first, multipliers=second.multipliers, residual=residual)
            else:
                first = replace(second, message=f"Solved again after: {first.message}")
            return replace(first, status=Status.OPTIMAL, evaluations=spent)
        if first.status.converged and refutes(at_second, score):
            return replace(second, evaluations=spent)
        return replace(first, evaluations=spent)

    def _with_residual(self, form: StandardForm, outcome: Outcome) -> Outcome:
        if outcome.x is None or outcome.multipliers is None:
            return replace(outcome, residual=math.nan)
        if not math.isnan(outcome.residual):
            return outcome
        designs, multipliers = outcome.x[None], outcome.multipliers[None]
        [residual] = self._optimality.residuals(form.take(None), designs, multipliers)
        return replace(outcome, residual=float(residual))

    @staticmethod
    def _holds(outcome: Outcome, score: float) -> bool:
        """Whether the optimality conditions hold, as closely as a proof needs."""
        is_close = outcome.residual <= tolerances.PROVEN * (1 + abs(score))
        return outcome.status.converged and score < math.inf and is_close

    def _of_infeasible(self, subproblem: Subproblem, first: Outcome, deadline: float) -> Outcome:
        """`confirmed` if nothing else finds a design either. With one, the solve is repeated."""
        found = self._any_design(deadline)
        if found.x is None:
            return replace(first, confirmed=found.confirmed)
        form, _ = posed(self.problem, subproblem)
        again = subproblem.starting(x=found.x, warm=True, multipliers=None)
        second = _independently(self._scaled_to(found.x), again, deadline)
        score, at_found = (score_of(self.problem, form, x) for x in (second.x, found.x))
        return validated(second, score, found.x, at_found)

    def _of_unbounded(self, subproblem: Subproblem, first: Outcome, deadline: float) -> Outcome:
        """Presolvers say "unbounded" of infeasible problems too, and rounding of bounded ones."""
        problem = self.problem
        form, start = posed(problem, subproblem)
        known = next((x for x in (first.x, start) if score_of(problem, form, x) < math.inf), None)
        if known is None and not _has_limits(form):
            found = self._any_design(deadline)
            if found.x is None:
                return replace(found, evaluations=first.evaluations)
            known = found.x
        for solver in filter(None, (self.adapter, other_solver(self.adapter))):
            second = _independently(solver, subproblem, deadline)
            if second.status is Status.INFEASIBLE and known is None:
                return second
            score = score_of(problem, form, second.x)
            if second.status.converged and second.bound > -math.inf and score < math.inf:
                at_known = score_of(problem, form, known)
                if not refutes(at_known, second.bound):
                    return validated(second, score, start, math.inf)
            if second.status is Status.UNBOUNDED and solver is self.adapter:
                first = replace(first, confirmed=known is not None)
        if first.confirmed:
            return replace(first, x=known if first.x is None else first.x)
        return Outcome(Status.FAILED, known, f"A second look did not confirm it ({first.message})")

    def _any_design(self, deadline: float) -> Outcome:
        """A feasible design from this solver or another, or else their common status."""
        if self._feasibility is not None:
            return self._feasibility
        zeros = np.zeros(self.problem.objective_count)
        aimless = Subproblem(
            scalarization=WEIGHTED_SUM.name,
            values=WEIGHTED_SUM.pack(origin=0, scale=1, weight=zeros),
        )
        form, agreed = WEIGHTED_SUM.form(aimless.values), Outcome(Status.FAILED)
        for solver in filter(None, (self.adapter, other_solver(self.adapter))):
            found = _independently(solver, aimless, deadline)
            if score_of(self.problem, form, found.x) < math.inf:
                return found
            # Without an objective nothing is unbounded.
            if found.status in (Status.INFEASIBLE, Status.UNBOUNDED):
                is_proof = agreed.confirmed or solver.capabilities.proves
                agreed = Outcome(Status.INFEASIBLE, message=found.message, confirmed=is_proof)
            elif found.status.converged and agreed.confirmed:
                agreed = replace(agreed, confirmed=False)  # it is feasible to within tolerances
        if agreed.confirmed:
            self._feasibility = agreed
        return agreed

    def _scaled_to(self, x: Floats | None) -> Solver:
        if x is None or not np.isfinite(x).all():
            return self.adapter
        return self.adapter.for_problem(self.problem.scaled_to(x))

    @cached_property
    def _optimality(self) -> OptimalityCheck:
        return OptimalityCheck(self.problem)


def _independently(solver: Solver, subproblem: Subproblem, deadline: float) -> Outcome:
    exploratory = subproblem.stop.exploratory or solver.capabilities.proves
    asked = replace(subproblem.stopping(exploratory=exploratory), independent=True)
    [outcome] = solver.solve_all([asked], deadline - time.monotonic())
    return (
        Outcome(Status.LIMIT, message="Out of time")
        if outcome.status is Status.SKIPPED
        else with_defined_design(solver.problem, outcome)
    )


def _has_limits(form: StandardForm) -> bool:
    """Whether the form itself excludes designs."""
    return form.rows.shape[0] == form.rows.shape[1] and bool(np.isfinite(form.upper).any())


def _meets(score: float, bound: float, mip_gap: float) -> bool:
    return score < math.inf and score - bound <= max(mip_gap, tolerances.PROVEN * (1 + abs(score)))


def _loosened(subproblem: Subproblem) -> Subproblem:
    """Tight limits may leave only the start. The bound under looser ones holds for them too."""
    if subproblem.scalarization != BOUNDED_SUM.name:
        return subproblem
    origin, scale, weight, limit = subproblem.values
    values = BOUNDED_SUM.pack(origin=origin, scale=scale, weight=weight, limit=limit + _LOOSENING)
    return replace(subproblem, values=values)
