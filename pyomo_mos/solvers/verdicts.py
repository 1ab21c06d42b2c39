"""Weighs an outside solver's claim of a proof against the designs that we can check."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from pyomo_mos.arrays import Floats
from pyomo_mos.forms import Form
from pyomo_mos.problem.feasibility import assess, onto_domains
from pyomo_mos.problem.problem import Problem
from pyomo_mos.solvers.proving import PROVEN
from pyomo_mos.subproblems import Outcome, Status

_NOISE = 1e-5  # what a design can gain from the tolerances of our own check
_LOOSENING = 5e-7  # within the tolerance on a form's rows


def score_of(problem: Problem, form: Form, design: Floats | None) -> float:
    """A design's scalar objective; inf if there is none or it is not feasible."""
    if design is None:
        return math.inf
    designs, in_domain = onto_domains(problem, design[None])
    assessment = assess(problem, designs)
    feasible = in_domain[0] and assessment.feasible[0]
    return float(form.score(assessment.objectives[0])) if feasible else math.inf


def has_floor(problem: Problem) -> bool:
    """Whether the variables' bounds alone keep every objective from falling without limit."""
    objectives = list(problem.graph.outputs[: problem.objective_count])
    return bool((problem.ranges[0, objectives] > -math.inf).all())


def with_second_look(
    search: Callable[[Form, Floats, float], Outcome],
    problem: Problem,
    form: Form,
    start: Floats,
    seconds: float,
) -> Outcome:
    """Search again with looser limits if a feasible start is all that tight ones leave.

    The bound of the looser problem holds for the tight one too.
    """
    deadline = time.monotonic() + seconds
    outcome = search(form, start, seconds)
    doubtful = outcome.status is Status.INFEASIBLE and (form.upper < math.inf).any()
    if doubtful and score_of(problem, form, start) < math.inf:
        looser = form._replace(lower=form.lower - _LOOSENING, upper=form.upper + _LOOSENING)
        return search(looser, start, deadline - time.monotonic())
    return outcome


def weighed(
    problem: Problem, form: Form, start: Floats, outcome: Outcome, gap: float = 0.0
) -> Outcome:
    """A converged outcome is OPTIMAL if its bound meets its design and no design refutes it.

    They meet if they are within the usual tolerance, or within `gap`.
    """
    at_start, score = score_of(problem, form, start), score_of(problem, form, outcome.x)
    best = min(at_start, score)
    if outcome.status is Status.INFEASIBLE and best < math.inf:
        message = f"A feasible design refutes the verdict ({outcome.message})"
        return Outcome(Status.FAILED, start if at_start <= score else outcome.x, message)
    if best < outcome.bound - _NOISE * (1 + abs(outcome.bound)):
        message = f"A feasible design refutes the bound ({outcome.message})"
        if at_start < score:
            return Outcome(Status.FAILED, start, message)
        return replace(outcome, bound=-math.inf, message=message)
    if outcome.status is Status.LIMIT and at_start < score:
        outcome = replace(outcome, x=start, multipliers=None)
    outcome = replace(outcome, bound=min(outcome.bound, best))
    left = score - outcome.bound
    if not outcome.status.converged or not left < math.inf:
        return outcome
    if left <= max(gap, PROVEN * (1 + abs(score))):
        return replace(outcome, status=Status.OPTIMAL)
    return replace(outcome, status=Status.LIMIT, message=f"Stopped at a gap of {left:.3g}")
