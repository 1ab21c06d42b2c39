"""Smoothing continuation: a nonsmooth model as a series of ever sharper smooth ones."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem

T = TypeVar("T")

# Of the usual size of a nonsmooth function's argument. The last moves it by our own tolerance.
FINAL_WIDTH = 1e-6
WIDTHS = (1e-2, 1e-4, FINAL_WIDTH)  # an interior-point solve is costly, and bears large changes
SQP_WIDTHS = (5e-2, 1e-2, 1e-3, 3e-5, FINAL_WIDTH)  # SQP steps are cheap, and need a near start
WARM_WIDTH = 1e-3  # the widest for a near start, which more smoothing would move out of its basin
NO_WIDTH = 1e-10  # only keeps the derivatives defined


def schedule(is_nonsmooth: bool, is_warm: bool) -> Sequence[float]:
    widths = [width for width in WIDTHS if width <= WARM_WIDTH or not is_warm]
    return widths if is_nonsmooth else widths[-1:]


def continuation(
    widths: Sequence[float],
    solve: Callable[[float, list[T]], T],
    goes_on: Callable[[T], bool] = lambda _: True,
) -> list[T]:
    """The results of `solve(width, earlier results)` at each width, for as long as it `goes_on`."""
    results: list[T] = []
    for width in widths:
        results.append(solve(width, results))
        if not goes_on(results[-1]):
            break
    return results


def by_continuation(
    attempt: Callable[[Subproblem, float, float], Outcome],
    subproblem: Subproblem,
    seconds: float,
    is_nonsmooth: bool,
) -> Outcome:
    """Call `attempt(subproblem, width, seconds)` at each width, from the last one's design."""
    deadline = time.monotonic() + seconds

    def solve(width: float, earlier: list[Outcome]) -> Outcome:
        if not earlier:
            return attempt(subproblem, width, seconds)
        last = earlier[-1]
        if (left := deadline - time.monotonic()) <= 0:
            return replace(last, status=Status.LIMIT, message="Out of time")
        sharper = attempt(
            subproblem.starting(x=last.x, warm=True, multipliers=last.multipliers), width, left
        )
        return replace(
            sharper,
            x=last.x if sharper.x is None else sharper.x,
            evaluations=tuple(np.add(last.evaluations, sharper.evaluations).tolist()),
        )

    widths = schedule(is_nonsmooth, subproblem.start.warm)
    return continuation(widths, solve, lambda last: last.status.converged)[-1]
