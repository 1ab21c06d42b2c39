"""What SCIP and HiGHS share: whole numbers kept exact, and costs that they can see."""

import math
import time
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.analysis.polynomial import Polynomial
from pyomo_mos.problem.feasibility import inspected
from pyomo_mos.problem.problem import Problem
from pyomo_mos.solvers.base import Capabilities, Solver
from pyomo_mos.solvers.common.integer_cuts import LARGE, IntegerCuts
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem
from pyomo_mos.subproblems.standard_form import StandardForm

_MOST_EXCLUSIONS = 30  # no-good cuts for one subproblem
_MOST_MAGNIFICATION = 2.0**30  # beyond it, limits outgrow the solver's absolute tolerances
_LARGE_LIMIT = 100 * LARGE  # from which the solver's presolve is not trusted with integers


@dataclass(frozen=True)
class Request:
    """One call of the library. `form` has no row without a limit; `start` is feasible in it.

    `warm` says that the work is mostly the proof, as where the start is likely to be optimal.
    `presolve_off` is for large limits, where presolving has been seen to cut off optima.
    """

    form: StandardForm
    start: Floats | None
    warm: bool
    exact: IntegerCuts
    presolve_off: bool = False
    exploratory: bool = False
    bound_target: float = math.inf
    mip_gap: float = 0.0
    deadline: float = math.inf
    basis: bytes | None = None
    most_work: float = math.inf

    @property
    def cutoff(self) -> float:
        """From this cost on, a design is of no use. With a start, any better one is."""
        return self.bound_target if self.start is None else math.inf

    @property
    def seconds(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)


class LibrarySolver(Solver):
    """A global solver in process.

    The model's coefficients are kept, but each call gets a new instance of the library: one that
    is reused remembers bases and solutions, and its answers would depend on earlier solves. Only
    `keep_state` lifts that.
    """

    capabilities = Capabilities(proves=True, integers=True)

    @abstractmethod
    def run(self, request: Request) -> Outcome:
        """OPTIMAL may be within the options' gap, and UNBOUNDED may also mean infeasible."""

    @cached_property
    def polynomials(self) -> list[Polynomial]:
        """Of each objective."""
        return [self.problem.polynomial(k) for k in range(self.problem.objective_count)]

    def solve(self, subproblem: Subproblem, seconds: float) -> Outcome:
        deadline = time.monotonic() + seconds
        form = _limited_rows(subproblem.form)
        factor = magnification(self.problem, form)
        start = self._incumbent(form, subproblem.start.x)
        is_as_given = start is not None or subproblem.start.x is None
        count = self.problem.objective_count
        exact, rest = IntegerCuts.by_digits(self.problem, self.polynomials, form)
        is_large = bool(exact.auxiliaries) or np.abs(form.upper).max(initial=0.0) > _LARGE_LIMIT
        request = Request(
            _limited_rows(rest).magnified(factor, count),
            None if exact.auxiliaries else start,
            subproblem.start.warm and is_as_given and not exact.auxiliaries,
            exact,
            subproblem.independent or (self.problem.has_integers and is_large),
            subproblem.stop.exploratory,
            subproblem.stop.bound_target * factor,
            subproblem.stop.mip_gap * factor,
            deadline,
            subproblem.start.basis,
            subproblem.stop.most_work,
        )
        outcome = self._run_strictly(request, form)
        multipliers = None if outcome.multipliers is None else outcome.multipliers / factor
        return replace(outcome, bound=outcome.bound / factor, multipliers=multipliers)

    def _run_strictly(self, request: Request, form: StandardForm) -> Outcome:
        """With large coefficients, tolerances admit whole numbers that break a limit: cut those."""
        outcome = self.run(request)
        for _ in range(_MOST_EXCLUSIONS):
            if outcome.x is None or outcome.status is not Status.OPTIMAL:
                break
            exact = request.exact.with_no_good_cut(self.problem, form, outcome.x)
            if exact is None:
                break
            request = replace(request, exact=exact, start=None, warm=False)
            outcome = self.run(request)
        return outcome

    def _incumbent(self, form: StandardForm, start: Floats | None) -> Floats | None:
        if start is None:
            return None
        designs, _, assessment = inspected(self.problem, start[None])
        usable = assessment.feasible[0] and np.isfinite(form.score(assessment.objectives[0]))
        return designs[0] if usable else None


def _limited_rows(form: StandardForm) -> StandardForm:
    kept = np.isfinite(form.lower) | np.isfinite(form.upper)
    if kept.all():
        return form
    return form._replace(rows=form.rows[kept], lower=form.lower[kept], upper=form.upper[kept])


def magnification(problem: Problem, form: StandardForm) -> float:
    """A factor for a linear form. Dividing by a range leaves costs that a solver takes for zero."""
    count = problem.objective_count
    if form.squares.any() or (problem.degrees[:count] > 1).any():
        return 1.0
    sizes = np.abs(np.vstack([form.linear, form.rows])[:, :count]).max(axis=0)
    sizes *= problem.largest_costs
    least = sizes[sizes > 0].min(initial=1.0)
    return float(min(2.0 ** np.ceil(-np.log2(least)), _MOST_MAGNIFICATION))
