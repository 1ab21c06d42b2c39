"""What SCIP and HiGHS share: scaling, safe bounds, and second looks at doubtful answers."""

import time
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.forms import Form
from pyomo_mos.problem.feasibility import assess, onto_domains
from pyomo_mos.problem.polynomial import Polynomial
from pyomo_mos.scalarizations import SCALARIZATIONS
from pyomo_mos.solvers.base import Capabilities, Solver
from pyomo_mos.solvers.exact_rows import LARGE, ExactRows
from pyomo_mos.subproblems import Outcome, Status, Subproblem

PROVEN = 1e-4  # the widest gap, from a user's options, that still counts as optimal
_MOST_EXCLUSIONS = 30
_MOST_MAGNIFICATION = 2.0**30


@dataclass(frozen=True)
class Request:
    """One call of the library. `form` has no row without a limit; `start` is feasible in it.

    `warm` says that the start is likely to be optimal, so that the work is mostly the proof.
    `delicate` says that limits are so large that presolving has been seen to cut off optima.
    """

    form: Form
    start: Floats | None
    warm: bool
    exact: ExactRows
    delicate: bool
    enough: float
    gap: float
    deadline: float

    @property
    def seconds(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)


class ProvingSolver(Solver):
    """A global solver in process.

    The model's coefficients are kept, but each call gets a new instance of the library: one that
    is reused remembers bases and solutions, and its answers would depend on earlier solves.
    """

    capabilities = Capabilities(proves=True, integers=True)

    @abstractmethod
    def run(self, request: Request) -> Outcome:
        """OPTIMAL may be within the options' gap, and UNBOUNDED may also mean infeasible."""

    @cached_property
    def polynomials(self) -> list[Polynomial]:
        """Of each objective, then of each constraint."""
        return [self.problem.polynomial(k) for k in range(len(self.problem.graph.outputs))]

    def solve(self, subproblem: Subproblem, seconds: float) -> Outcome:
        deadline = time.monotonic() + seconds
        form = _limited_rows(SCALARIZATIONS[subproblem.scalarization].form(subproblem.values))
        factor = self._magnification(form)
        start = self._incumbent(form, subproblem.start)
        count = self.problem.objective_count
        exact, rest = ExactRows.replacing(self.problem, self.polynomials[:count], form)
        request = Request(
            _magnified(_limited_rows(rest), factor, count),
            None if exact.helpers else start,
            subproblem.warm and start is not None and not exact.helpers,
            exact,
            self.problem.has_integers
            and (bool(exact.helpers) or np.abs(form.upper).max(initial=0.0) > 100 * LARGE),
            subproblem.enough * factor,
            subproblem.gap * factor,
            deadline,
        )
        outcome = self._run_strictly(request, form)
        if outcome.status is Status.UNBOUNDED:
            outcome = self._unbounded_if_feasible(request)
        multipliers = None if outcome.multipliers is None else outcome.multipliers / factor
        return self._judged(
            replace(outcome, bound=outcome.bound / factor, multipliers=multipliers), form
        )

    def _run_strictly(self, request: Request, form: Form) -> Outcome:
        """With large coefficients, tolerances admit whole numbers that break a limit: bar those."""
        outcome = self.run(request)
        for _ in range(_MOST_EXCLUSIONS):
            if outcome.x is None or outcome.status is not Status.OPTIMAL:
                break
            exact = request.exact.barring(self.problem, form, outcome.x)
            if exact is None:
                break
            request = replace(request, exact=exact, start=None, warm=False)
            outcome = self.run(request)
        return outcome

    def _unbounded_if_feasible(self, request: Request) -> Outcome:
        form = request.form
        aimless = form._replace(linear=0 * form.linear, squares=0 * form.squares)
        found = self.run(replace(request, form=aimless, enough=np.inf))
        if found.x is None:
            return Outcome(found.status, message=found.message)
        return Outcome(Status.UNBOUNDED, found.x, "Unbounded")

    def _incumbent(self, form: Form, start: Floats | None) -> Floats | None:
        if start is None:
            return None
        designs, _ = onto_domains(self.problem, start[None])
        assessment = assess(self.problem, designs)
        usable = assessment.feasible[0] and np.isfinite(form.score(assessment.objectives[0]))
        return designs[0] if usable else None

    def _score(self, form: Form, x: Floats | None) -> float:
        design = self._incumbent(form, x)
        if design is None:
            return np.inf
        return float(form.score(self.problem.evaluate(design[None])[0][0]))

    def _judged(self, outcome: Outcome, form: Form) -> Outcome:
        """No bound is above a design's own score, and no optimum is far above its bound."""
        score = self._score(form, outcome.x)
        if score == np.inf or outcome.status is Status.UNBOUNDED:
            return outcome
        outcome = replace(outcome, bound=min(outcome.bound, score))
        if outcome.status is Status.OPTIMAL and score - outcome.bound > PROVEN * (1 + abs(score)):
            message = f"Stopped at a gap of {score - outcome.bound:.3g}"
            return replace(outcome, status=Status.LIMIT, message=message)
        return outcome

    def _magnification(self, form: Form) -> float:
        """Dividing by a range in the millions leaves coefficients that a solver takes for zero."""
        count = self.problem.objective_count
        if form.squares.any() or (self.problem.degrees[:count] > 1).any():
            return 1.0
        factors = np.abs(np.vstack([form.linear, form.rows])[:, :count]).max(axis=0)
        sizes = factors * self._largest_coefficients
        least = sizes[sizes > 0].min(initial=1.0)
        return float(min(2.0 ** np.ceil(-np.log2(least)), _MOST_MAGNIFICATION))

    @cached_property
    def _largest_coefficients(self) -> Floats:
        scale = self.problem.variable_scale
        objectives = self.polynomials[: self.problem.objective_count]
        return np.array(
            [max((abs(c) * scale[j] for j, c in p.linear.items()), default=0.0) for p in objectives]
        )


def _limited_rows(form: Form) -> Form:
    kept = np.isfinite(form.lower) | np.isfinite(form.upper)
    return form._replace(rows=form.rows[kept], lower=form.lower[kept], upper=form.upper[kept])


def _magnified(form: Form, factor: float, count: int) -> Form:
    """The same linear form, with its cost, rows and helpers all `factor` times as large."""
    columns = np.where(np.arange(len(form.linear)) < count, factor, 1.0)
    return Form(
        form.constant * factor,
        form.linear * columns,
        form.squares,
        form.rows * columns,
        form.lower * factor,
        form.upper * factor,
    )
