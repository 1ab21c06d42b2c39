"""Solves a kinked model as a series of smooth ones, for solvers that follow derivatives."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyomo_mos.solvers.ipopt.options import WIDTHS
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem

Attempt = Callable[[Subproblem, float, float], Outcome]


def in_stages(
    attempt: Attempt, subproblem: Subproblem, seconds: float, is_nonsmooth: bool
) -> Outcome:
    """Call `attempt(subproblem, width, seconds)` as kinks sharpen, each from the last design."""
    deadline = time.monotonic() + seconds
    first, *later = WIDTHS if is_nonsmooth else WIDTHS[-1:]
    outcome = attempt(subproblem, first, seconds)
    for width in later:
        if not outcome.status.converged:
            break
        if (left := deadline - time.monotonic()) <= 0:
            return replace(outcome, status=Status.LIMIT, message="Out of time")
        sharper = attempt(replace(subproblem, start=outcome.x, warm=True), width, left)
        outcome = replace(
            sharper,
            x=outcome.x if sharper.x is None else sharper.x,
            evaluations=tuple(np.add(outcome.evaluations, sharper.evaluations).tolist()),
        )
    return outcome
