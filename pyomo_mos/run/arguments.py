"""Checks the arguments of `solve` before any work starts."""

import math
import os
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from pyomo_mos.errors import UsageError
from pyomo_mos.methods.base import MOST_POINTS
from pyomo_mos.run.pools.registry import check_workers


def check_arguments(
    points: Any,
    gap: Any,
    seed: Any,
    time_limit: Any,
    solver_options: Any,
    workers: Any,
    checkpoint: Any,
    progress: Any,
) -> None:
    wants_all = isinstance(points, str) and points == "all"
    if not (points is None or wants_all or (_is(Integral, points) and 2 <= points <= MOST_POINTS)):
        raise UsageError(
            f'points must be a whole number from 2 to {MOST_POINTS:,}, or "all", not {points!r}.'
        )
    if not (gap is None or (_is(Real, gap) and 0 <= gap < math.inf)):
        raise UsageError(
            f"gap must be a share of each objective's range, such as 0.01, not {gap!r}."
        )
    if not (_is(Integral, seed) and seed >= 0):
        raise UsageError(f"seed must be a whole number of at least 0, not {seed!r}.")
    if not (time_limit is None or (_is(Real, time_limit) and time_limit > 0)):
        raise UsageError(f"time_limit must be a positive number of seconds, not {time_limit!r}.")
    if not (solver_options is None or isinstance(solver_options, Mapping)):
        raise UsageError(
            f"solver_options must be a dict of names and values, not {solver_options!r}."
        )
    check_workers(workers)
    if not (checkpoint is None or (isinstance(checkpoint, str | os.PathLike) and str(checkpoint))):
        raise UsageError(f"checkpoint must be the path of a file, not {checkpoint!r}.")
    if progress not in (None, True, False):
        raise UsageError(f"progress must be True, False or None, not {progress!r}.")


def _is(kind: type, value: Any) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
