"""Which runs a study consists of, and what becomes of one."""

import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version
from itertools import islice, product
from numbers import Integral
from typing import Any, NamedTuple

from pyomo_mos.errors import UsageError
from pyomo_mos.front import Front
from pyomo_mos.methods.base import Method
from pyomo_mos.methods.base.evolution import Baseline
from pyomo_mos.methods.registry import automatic_method, named_method
from pyomo_mos.run.checkpoint.serialisation import fingerprint
from pyomo_mos.search.task import Points
from pyomo_mos.study.cases import Case
from pyomo_mos.study.labels import labelled

MOST_SEEDS = 10_000  # more is taken for a typing error


class RunBudget(NamedTuple):
    """The limits that every run of a study shares."""

    points: Points | None
    time_limit: float | None
    max_evaluations: int | None


@dataclass(frozen=True, eq=False)
class Run:
    """One call of `solve` in a study.

    `method` and `solver` are labels; a baseline has no solver. `keywords` go to `solve`.
    """

    case: Case
    method: str
    solver: str
    keywords: dict[str, Any]

    @property
    def seed(self) -> int:
        return self.keywords["seed"]

    @property
    def is_repeatable(self) -> bool:
        """Whether `key` tells all: a solver object may hold settings that are out of sight."""
        return isinstance(self.keywords["solver"], str | os.PathLike)

    @cached_property
    def key(self) -> str:
        kind = type(self.keywords["method"])
        parts = [version("pyomo-mos"), self.case.fingerprint, kind.__qualname__, self.keywords]
        return fingerprint(parts if self.is_repeatable else [*parts, self.solver])[:16]


class Result(NamedTuple):
    """A front, or the `fault` that prevented one. With neither, the run's turn never came."""

    front: Front | None = None
    cpu_seconds: float | None = None
    fault: str = ""
    reused: bool = False


def plan_runs(
    cases: list[Case], methods: Any, solvers: Any, seeds: Any, budget: RunBudget
) -> list[Run]:
    engines = labelled("solvers", solvers, _solver_label, _has_options)
    chosen = labelled("methods", methods, _method_label)
    numbers = _seeds(seeds)
    shared = {"points": budget.points, "time_limit": budget.time_limit and float(budget.time_limit)}
    runs = []
    for case, (label, wanted) in product(cases, chosen.items()):
        method = named_method(wanted)
        if case.problem is not None:
            method = _within(budget, method or automatic_method(case.problem, budget.points, None))
        own: dict[str, Any] = {"": "auto"} if isinstance(method, Baseline) else engines
        for name, engine in own.items():
            solver, options = engine if _has_options(engine) else (engine, None)
            settings = {"method": method, "solver": solver, "solver_options": options, **shared}
            runs += [Run(case, label, name, {**settings, "seed": seed}) for seed in numbers]
    return runs


def _within(budget: RunBudget, method: Method) -> Method:
    if budget.max_evaluations is not None:
        method = replace(method, max_evaluations=budget.max_evaluations)
    if budget.time_limit and isinstance(method, Baseline) and not method.max_evaluations:
        return replace(method, generations=method.generations or sys.maxsize)
    return method


def _method_label(wanted: Any) -> str:
    method = named_method(wanted)
    return method.name if method else "auto"


def _has_options(engine: Any) -> bool:
    return isinstance(engine, tuple) and len(engine) == 2 and isinstance(engine[1], Mapping)


def _solver_label(engine: Any) -> str:
    solver = engine[0] if _has_options(engine) else engine
    if isinstance(solver, str | os.PathLike):
        return str(solver)
    return str(getattr(solver, "name", type(solver).__name__))


def _seeds(seeds: Any) -> list[int]:
    def is_whole(value: Any) -> bool:
        return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0

    given = range(seeds) if is_whole(seeds) else seeds
    numbers = list(islice(given, MOST_SEEDS + 1)) if isinstance(given, Iterable) else []
    if len(numbers) > MOST_SEEDS:
        raise UsageError(f"seeds must be at most {MOST_SEEDS:,}. Ten are usually enough.")
    if not numbers or not all(map(is_whole, numbers)) or len(set(numbers)) < len(numbers):
        raise UsageError(
            f"seeds must be a count of at least 1, or distinct whole numbers, not {seeds!r}."
        )
    return [int(number) for number in numbers]
