"""Tries each design of a front on each scenario."""

import math
import warnings
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_mos.errors import InfeasibleError, ModelError, UsageError
from pyomo_mos.front import Front, Point
from pyomo_mos.front.scenarios import in_scenario
from pyomo_mos.front.wording import counted, some_of
from pyomo_mos.problem.graph.python_functions import FunctionTable
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.reading.model import read_goals, require_concrete
from pyomo_mos.problem.reading.objectives import Goal, goals_of_point
from pyomo_mos.run.arguments import Arguments
from pyomo_mos.run.budget import Budget
from pyomo_mos.run.pools.base import Lost
from pyomo_mos.run.pools.mapping import Mapper
from pyomo_mos.run.progress import Progress
from pyomo_mos.run.signals import interrupts_raise
from pyomo_mos.uncertainty.robust import design_names
from pyomo_mos.uncertainty.table import scenario_table
from pyomo_mos.uncertainty.trial import Candidate, Trial, TrialResult

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 2_000_000
_COLUMNS = ("point", "scenario", "feasible", "violated")
_AS_IT_IS = "model"


class Evaluation:
    """One call of `evaluate`. Each scenario is read only when its turn comes."""

    def __init__(self, model: Any, front: Any, objectives: Any, arguments: Arguments) -> None:
        self._budget, self._model, self._arguments = Budget(arguments.time_limit), model, arguments
        if not isinstance(front, Front | Point):
            raise UsageError(f"front must be a Front or a Point, not a {type(front).__name__}.")
        if isinstance(front, Front) and not len(front):
            raise UsageError("The front has no points.")
        require_concrete(model)
        self._points = [front] if isinstance(front, Point) else list(front)
        self._goals: list[Goal] = goals_of_point(model, objectives, self._points[0].objectives)
        if taken := [goal.name for goal in self._goals if goal.name in _COLUMNS]:
            raise UsageError(
                f"The table has a column {taken[0]} of its own. Rename that objective."
            )
        given = arguments.scenarios
        self._table = scenario_table(model, {_AS_IT_IS: {}} if given is None else given)
        self._design = design_names(model, arguments.design)
        if self._design is None and front.scenarios:
            self._design = set(front.scenarios.design)
        self._count = len(self._points) * len(self._table.labels)
        if self._count > MOST_ROWS:
            raise UsageError(
                f"That would give {self._count:,} rows, and the limit is {MOST_ROWS:,}. "
                "Try fewer points or scenarios at a time."
            )
        self._findings: dict[tuple[int, int], TrialResult] = {}  # by point and scenario
        self._equations: set[str] = set()

    def table(self) -> "pd.DataFrame":
        inner = Arguments(
            solver=self._arguments.solver,
            solver_options=self._arguments.solver_options,
            seed=self._arguments.seed,
            tee=self._arguments.tee,
            progress=False,
        )
        unknown, budget = np.full(len(self._goals), math.nan), self._budget
        with (
            closing(Progress(self._arguments.progress, "evaluate", self._count, "rows")) as bar,
            closing(Mapper(Trial(inner), self._arguments.workers)) as mapper,
            interrupts_raise(),
            suppress(KeyboardInterrupt),
        ):
            for place, found in mapper.results(self._candidates(), lambda: budget.remaining):
                is_lost = isinstance(found, Lost)
                self._findings[place] = (
                    TrialResult(None, (), unknown, found.cause) if is_lost else found
                )
                bar.advance(1)
        for message in self._warnings():
            warnings.warn(message, stacklevel=4)
        return self._frame()

    def _candidates(self) -> Iterator[tuple[tuple[int, int], Candidate]]:
        functions, unknown = FunctionTable(), np.full(len(self._goals), math.nan)
        for k, scenario in enumerate(self._table.names):
            try:
                with self._table.applied(k):
                    problem = read_goals(self._model, self._goals, functions=functions).statement
            except InfeasibleError as error:  # the data break a constraint, whatever the design
                finding = TrialResult(False, error._violated, unknown)
                self._findings |= {(row, k): finding for row in range(len(self._points))}
                continue
            limits = problem.constraints
            self._equations.update(np.array(limits.names)[limits.lower == limits.upper].tolist())
            for row, point in enumerate(self._points):
                yield (row, k), self._candidate(problem, point, scenario)

    def _candidate(self, problem: Problem, point: Point, scenario: str) -> Candidate:
        values, variables = point.variables, problem.variables
        if known := point.scenarios:  # its own variables in a like scenario are a good start
            own = scenario if scenario in known.names else known.names[0]
            values = in_scenario(values, set(known.design), own)
        x = np.array([values.get(name, math.nan) for name in variables.names])
        is_held = variables.shown & [
            self._design is None or name in self._design for name in variables.names
        ]
        if known:
            x[is_held & ~np.isin(variables.names, known.design)] = math.nan
        if missing := [variables.names[k] for k in np.flatnonzero(is_held & np.isnan(x))]:
            raise ModelError(
                f"The front has no value for the variable {some_of(missing)}. Pass the model that "
                "it was computed from, or name in design= the variables to hold."
            )
        names = problem.objectives.names
        targets = {name: value for name, value in point.objectives.items() if name in names}
        if not (targets or is_held.all()):
            raise UsageError(
                f"The variables that adapt aim at the front's {some_of(list(point.objectives))}, "
                "so objectives must have at least one of those names."
            )
        x = np.where(np.isnan(x), problem.start, x) if np.isnan(x).any() else x
        return Candidate(problem, x, is_held, targets)

    def _warnings(self) -> Iterator[str]:
        findings = self._findings.values()
        if missing := self._count - len(findings):
            yield f"The time limit or an interrupt left out {missing:,} of {self._count:,} rows."
        if doubts := [finding.doubt for finding in findings if finding.doubt]:
            yield f"The solver did not settle {counted(len(doubts), 'row')}. The first: {doubts[0]}"
        broken = self._equations.intersection(name for own in findings for name in own.violated)
        if broken and self._design is None:
            yield (
                f"The equation {some_of(sorted(broken))} is broken, since all variables are held. "
                "Name in design= those that are chosen beforehand, and the others will adapt."
            )

    def _frame(self) -> "pd.DataFrame":
        import pandas as pd

        places = sorted(self._findings)
        findings = [self._findings[place] for place in places]
        verdicts = [finding.feasible for finding in findings]
        columns = (
            [row for row, _ in places],
            [self._table.labels[k] for _, k in places],
            pd.Series(verdicts, dtype="boolean" if None in verdicts else bool),
            pd.Series([finding.violated for finding in findings], dtype=object),
        )
        values = np.reshape([finding.objectives for finding in findings], (-1, len(self._goals)))
        names = [*_COLUMNS, *(goal.name for goal in self._goals)]
        return pd.DataFrame(dict(zip(names, [*columns, *values.T], strict=True)))
