"""Weighs what a solver claims for one subproblem against the designs that we can check."""

import math
from dataclasses import replace

from pyomo_mos.arrays import Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.domain import into_domains
from pyomo_mos.problem.feasibility import inspected
from pyomo_mos.problem.problem import Problem
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem
from pyomo_mos.subproblems.standard_form import StandardForm


def posed(problem: Problem, subproblem: Subproblem) -> tuple[StandardForm, Floats]:
    """A subproblem's form and start."""
    start = problem.start if subproblem.start.x is None else subproblem.start.x
    return subproblem.form, start


def score_of(problem: Problem, form: StandardForm, design: Floats | None) -> float:
    """A design's scalar objective; inf if there is none or it is not feasible."""
    if design is None:
        return math.inf
    _, in_domain, assessment = inspected(problem, design[None])
    feasible = in_domain[0] and assessment.feasible[0]
    return float(form.score(assessment.objectives[0])) if feasible else math.inf


def with_defined_design(problem: Problem, outcome: Outcome) -> Outcome:
    """An optimum on the edge of a domain may come back a tolerance beyond it."""
    if outcome.x is None or problem.degrees.max() < math.inf or problem.python_functions:
        return outcome
    return replace(outcome, x=into_domains(problem, outcome.x))


def refutes(score: float, bound: float) -> bool:
    return score < bound - tolerances.REFUTED * (1 + abs(bound))


def validated(
    outcome: Outcome, score: float, known: Floats, at_known: float, mip_gap: float = 0.0
) -> Outcome:
    """The outcome, without any claim that its own design or a `known` one contradicts.

    `score` and `at_known` are theirs. A converged outcome is OPTIMAL if its bound is within
    the usual tolerance of its score, or within `mip_gap`.
    """
    best = min(at_known, score)
    if outcome.status is Status.INFEASIBLE and best < math.inf:
        message = f"A feasible design refutes the status ({outcome.message})"
        return Outcome(Status.FAILED, known if at_known <= score else outcome.x, message)
    if refutes(best, outcome.bound):
        message = f"A feasible design refutes the bound ({outcome.message})"
        if at_known < score:
            return Outcome(Status.FAILED, known, message)
        outcome = replace(outcome, bound=-math.inf, message=message)
    if best < outcome.bound:
        outcome = replace(outcome, bound=best)
    if outcome.status.converged and outcome.bound == -math.inf:
        outcome = replace(outcome, status=Status.LOCAL)
    elif outcome.status.converged:
        left = score - outcome.bound
        if score < math.inf and left <= max(mip_gap, tolerances.PROVEN * (1 + abs(score))):
            return replace(outcome, status=Status.OPTIMAL)
        stopped = f"Stopped at a MIP gap of {left:.3g}"
        message = stopped if score < math.inf else f"The design breaks a limit ({outcome.message})"
        outcome = replace(
            outcome, status=Status.LIMIT, message=message, within_gap=score < math.inf
        )
    if outcome.status is Status.LIMIT and at_known < score:
        return replace(outcome, x=known, multipliers=None)
    return outcome
