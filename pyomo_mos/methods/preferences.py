"""The methods that answer a question: a preference, the pay-off table, a test of efficiency."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.evidence.shortcomings import Unfinished
from pyomo_mos.methods.base import Method
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.statement import Objectives
from pyomo_mos.search.anchors import Anchors
from pyomo_mos.search.efficiency import made_efficient
from pyomo_mos.search.open_ended import anchors_for_question
from pyomo_mos.search.outline.basins import anchors_with_basins
from pyomo_mos.search.payoff import sampled_range
from pyomo_mos.search.stages import Stages, most_work
from pyomo_mos.search.starts import start_count
from pyomo_mos.search.task import MOST_POINTS, Points, Task, TooHard
from pyomo_mos.subproblems.design import objectives_of
from pyomo_mos.subproblems.exchange import Outcome, Search, Status, Subproblem, wrapped
from pyomo_mos.subproblems.scalarizations import BOUNDED_SUM, RAY, WEIGHTED_SUM, Scalarization

_ROUGH_GAP = 0.02  # the MIP gap of anchors that only give the scale
_NO_TARGET = 1e3  # a scaled level that no efficient design is worse than


@dataclass(frozen=True, kw_only=True)
class AnchorsOnly(Method):
    """The method that ends with the pay-off table."""

    name = "pay-off table"

    def scalarizations(self, problem: Problem) -> tuple[Scalarization, ...]:
        return (WEIGHTED_SUM,)

    def search(self, task: Task) -> Search[None]:
        if anchors := (yield from _anchors(task, start_count(task, None), 0.0)):
            anchors.report(task)


@dataclass(frozen=True, kw_only=True)
class EfficiencyTest(Method):
    """The method that tests the designs of an earlier run, and replaces those that fail."""

    name = "efficiency"
    span: tuple[float, ...]

    def scalarizations(self, problem: Problem) -> tuple[Scalarization, ...]:
        return (BOUNDED_SUM,)

    def default_points(self, problem: Problem) -> Points:
        return MOST_POINTS

    def search(self, task: Task) -> Search[None]:
        task.evidence.admits_known = False
        task.nominate((yield from made_efficient(task, task.evidence.known, np.array(self.span))))


@dataclass(frozen=True, kw_only=True)
class Preference(Method):
    """The base of the ways to ask for one design. Settings are in the user's signs and units.

    With `has_front`, the task's known designs are a front, and stand in for the anchors.
    """

    has_front: bool = False

    @abstractmethod
    def steps(self, stages: Stages, objectives: Objectives) -> Search[None]:
        """Leave the wanted design in `stages`."""

    @abstractmethod
    def best_row(self, F: Floats, signs: Floats) -> int:
        """The choice among a front's points."""

    def first_weights(self) -> Floats | None:
        """Those of the first stage, in the user's units; None if it needs the ranges."""
        return None

    def sought_ends(self, problem: Problem) -> Iterable[int]:
        if (weights := self.first_weights()) is None:
            return super().sought_ends(problem)
        return np.flatnonzero(weights).tolist() if np.count_nonzero(weights) == 1 else ()

    def search(self, task: Task) -> Search[None]:
        starts, weights = start_count(task, None), self.first_weights()
        if self.has_front and task.evidence.known:
            table = objectives_of(task.evidence.known)
            span = sampled_range(table, 1 - tolerances.DOMINANCE)
            stages = Stages(task, table.min(axis=0), span, starts)
        else:
            search = _anchors(task, starts, 0.0 if weights is None else _ROUGH_GAP)
            if weights is not None:
                caps = np.full((1, len(weights)), np.inf)
                search = anchors_for_question(task, search, starts, weights, caps, is_scaled=False)
            if (anchors := (yield from search)) is None:
                return
            if weights is None:  # only then does the answer depend on the ranges
                anchors.report_missed(task)
            stages = Stages(task, anchors.utopia, anchors.span, starts, anchors.unbounded)
        yield from self.steps(stages, task.problem.objectives)
        task.nominate([stages.result()])
        task.evidence.admits_known = False


@dataclass(frozen=True, kw_only=True)
class ByOrder(Preference):
    """Lexicographic optimisation. Each may give up its `slack` and a `share` of its best."""

    name = "order"
    order: tuple[int, ...]
    slack: tuple[float, ...]
    share: tuple[float, ...]

    def scalarizations(self, problem: Problem) -> tuple[Scalarization, ...]:
        return (BOUNDED_SUM,)

    def first_weights(self) -> Floats:
        return np.eye(len(self.order))[self.order[0]]

    def steps(self, stages: Stages, objectives: Objectives) -> Search[None]:
        axes, caps = np.eye(len(self.order)), np.full(len(self.order), np.inf)
        loose = [k for k in self.order[:-1] if self.slack[k] or self.share[k]]
        # The second pass spends on the loosened objectives whatever the later ones cannot use.
        for position, k in enumerate([*self.order, *loose]):
            yield from stages.minimise(axes[k], caps)
            caps[k] = stages.z[k]
            if k in loose and position < len(self.order):
                best = objectives.to_user(stages.design.objectives)[k]
                caps[k] += (self.slack[k] + self.share[k] * abs(best)) / stages.span[k]
                stages.is_held = False

    def best_row(self, F: Floats, signs: Floats) -> int:
        values, rows = F * signs, np.arange(len(F))
        for k in self.order[:-1]:
            best = values[rows, k].min()
            rows = rows[values[rows, k] <= best + self.slack[k] + self.share[k] * abs(best)]
        return int(rows[values[rows, self.order[-1]].argmin()])


@dataclass(frozen=True, kw_only=True)
class ByTargets(Preference):
    """The least greatest shortfall from aspiration levels (Wierzbicki, 1980). NaN is no target.

    Where some objective has none, the others do not better their targets at its cost.
    """

    name = "targets"
    targets: tuple[float, ...]

    def scalarizations(self, problem: Problem) -> tuple[Scalarization, ...]:
        return (RAY, BOUNDED_SUM)

    def steps(self, stages: Stages, objectives: Objectives) -> Search[None]:
        levels = stages.scaled(objectives.from_user(np.array(self.targets)))
        # A common shift changes no answer, and keeps a far target within the solver's digits.
        yield from stages.approach(
            np.nan_to_num(levels - np.nanmin(levels), nan=np.inf).clip(0, _NO_TARGET)
        )
        shortfall, is_free = float(np.nanmax(stages.z - levels)), np.isnan(levels)
        if is_free.any() and shortfall < 0:
            shortfall, stages.is_held = 0.0, False
        caps = np.where(is_free, np.inf, levels + shortfall)
        if is_free.any():
            yield from stages.minimise(is_free * 1.0, caps)
            caps = stages.z
        yield from stages.minimise(np.ones(len(levels)), caps)

    def best_row(self, F: Floats, signs: Floats) -> int:
        span = np.where(np.ptp(F, axis=0) > 0, np.ptp(F, axis=0), 1.0)
        is_free, z = np.isnan(self.targets), F * signs / span
        shortfalls = np.nanmax((F - self.targets) * signs / span, axis=1)
        shortfalls = shortfalls.clip(0) if is_free.any() else shortfalls
        return int(np.lexsort((z.sum(axis=1), z @ is_free, shortfalls))[0])


@dataclass(frozen=True, kw_only=True)
class ByWeights(Preference):
    """A weighted sum of the minimised objectives."""

    name = "weights"
    weights: tuple[float, ...]

    def scalarizations(self, problem: Problem) -> tuple[Scalarization, ...]:
        return (WEIGHTED_SUM,) if all(self.weights) else (BOUNDED_SUM,)

    def first_weights(self) -> Floats:
        return np.array(self.weights)

    def steps(self, stages: Stages, objectives: Objectives) -> Search[None]:
        weights = self.weights * stages.span
        yield from stages.minimise(weights / weights.sum(), np.full(len(weights), np.inf))
        # A weight that the solver's tolerance hides is as good as none.
        is_hidden = weights < tolerances.PROVEN * weights.sum()
        if is_hidden.any() and BOUNDED_SUM.name in stages.task.solver_takes:
            yield from stages.minimise(is_hidden * 1.0, stages.z)

    def best_row(self, F: Floats, signs: Floats) -> int:
        return int((F @ (signs * self.weights)).argmin())


def _anchors(task: Task, starts: int, mip_gap: float) -> Search[Anchors | None]:
    """None if an integer model's solve does not close within its work."""
    search = anchors_with_basins(task, starts, is_thorough=True)
    if not task.problem.has_integers:
        return (yield from search)

    def answer(batch: list[Subproblem]) -> Search[list[Outcome]]:
        work = most_work(task.problem)
        outcomes = yield [item.stopping(mip_gap=mip_gap, most_work=work) for item in batch]
        for subproblem, outcome in zip(batch, outcomes, strict=True):
            if outcome.status is Status.LIMIT and not (
                outcome.within_gap or subproblem.stop.exploratory
            ):
                raise TooHard
        return outcomes

    try:
        return (yield from wrapped(search, answer))
    except TooHard:
        task.nominate(task.nominees + task.evidence.found.designs)
        task.evidence.note(Unfinished.HARD_SOLVE())
        return None
