"""Checks the arguments of `solve` before any work starts."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from pyomo_mos.errors import UsageError
from pyomo_mos.front import Front
from pyomo_mos.run.pools.registry import check_workers
from pyomo_mos.run.watcher import Callback
from pyomo_mos.search.task import MOST_POINTS


def check_points(points: Any, gap: Any) -> None:
    wants_all = isinstance(points, str) and points == "all"
    if not (points is None or wants_all or (_is(Integral, points) and 2 <= points <= MOST_POINTS)):
        raise UsageError(
            f'points must be a whole number from 2 to {MOST_POINTS:,}, or "all", not {points!r}.'
        )
    if not (gap is None or (_is(Real, gap) and 0 <= gap < math.inf)):
        raise UsageError(
            f"gap must be a share of each objective's range, such as 0.01, not {gap!r}."
        )


@dataclass(frozen=True, kw_only=True)
class Arguments:
    """The keywords that every kind of call takes, checked. `solve` describes them."""

    solver: Any = "auto"
    seed: int = 0
    time_limit: float | None = None
    solver_options: Mapping[str, Any] | None = None
    workers: Any = 1
    checkpoint: Any = None
    progress: bool | None = None
    start: Front | None = None
    outputs: Any = None
    callback: Callback | None = None
    tee: bool = False
    scenarios: Any = None
    design: Any = None
    risk: Any = "mean"

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> "Arguments":
        return cls(**{name: given[name] for name in cls.__dataclass_fields__ if name in given})

    def __post_init__(self) -> None:
        if not (_is(Integral, self.seed) and self.seed >= 0):
            raise UsageError(f"seed must be a whole number of at least 0, not {self.seed!r}.")
        if not (self.time_limit is None or (_is(Real, self.time_limit) and self.time_limit > 0)):
            raise UsageError(
                f"time_limit must be a positive number of seconds, not {self.time_limit!r}."
            )
        if not (self.solver_options is None or isinstance(self.solver_options, Mapping)):
            raise UsageError(
                f"solver_options must be a dict of names and values, not {self.solver_options!r}."
            )
        check_workers(self.workers)
        if not (
            self.checkpoint is None
            or (isinstance(self.checkpoint, str | os.PathLike) and str(self.checkpoint))
        ):
            raise UsageError(f"checkpoint must be the path of a file, not {self.checkpoint!r}.")
        if self.progress not in (None, True, False):
            raise UsageError(f"progress must be True, False or None, not {self.progress!r}.")
        if not (self.start is None or isinstance(self.start, Front)):
            raise UsageError(
                f"start must be a Front, not a {type(self.start).__name__}. "
                "Open a saved one with Front.open(path)."
            )
        if not (self.callback is None or callable(self.callback)):
            raise UsageError(f"callback must be a function of a Front, not {self.callback!r}.")
        if self.tee not in (True, False):
            raise UsageError(f"tee must be True or False, not {self.tee!r}.")


def _is(kind: type, value: Any) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
