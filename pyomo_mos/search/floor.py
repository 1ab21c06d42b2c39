"""The floor under each end of a front: what a solve by another route finds for its objective."""

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import (
    Label,
    Outcome,
    Route,
    Search,
    Start,
    Status,
    Stop,
    Subproblem,
    designs_of,
)
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM

_LEAST_EVALUATIONS = 500_000  # left under a cap; one plain solve may take a tenth of that
_GLOBAL_WORK = 0.15  # some hundred nodes; the best design comes long before its proof
_TIES = 1e-4  # the other objectives' weight in a global solve, which stops at a MIP gap of 1e-6


class Floor:
    """The solves that may better the best of each objective's own outcomes, which are `tried`.

    Whatever betters one is a start for a solve of ours, whose outcome joins the others.
    """

    def __init__(
        self, task: Task, tried: list[list[Outcome]], origin: Floats, unit: Floats
    ) -> None:
        self._task, self._tried, self._origin, self._unit = task, tried, origin, unit
        self._axes = np.eye(len(unit))

    def search(self) -> Search[None]:
        task, count = self._task, len(self._unit)
        unproven = [i for i in range(count) if not self._is_proven(i)]
        # Where a solve ran out of iterations, its last iterate shows what it was coming to.
        leads = [(i, self._axes[i], o) for i in unproven for o in self._unfinished(i)]
        is_affordable = task.evaluations_left >= _LEAST_EVALUATIONS and not task.is_continued
        for route in task.routes if unproven and is_affordable else ():
            weights = self._axes[unproven] + _TIES * (route == "global")
            outcomes = yield [self._by(route, weight) for weight in weights]
            leads += zip(unproven, weights, outcomes, strict=True)
        leads = [lead for lead in leads if self._is_promising(*lead)]
        if not leads:
            return
        outcomes = yield [self._from(i, lead.x) for i, _, lead in leads]
        for (i, _, lead), outcome in zip(leads, outcomes, strict=True):
            self._tried[i].append(outcome)
            # Our solve keeps the constraints more exactly, which may cost a little.
            if lead.design and self._gain(
                self._axes[i], lead.design.objectives, designs_of([outcome])
            ) > (tolerances.ANCHOR_ERROR):
                self._tried[i].append(lead)

    def _is_proven(self, i: int) -> bool:
        """By a solve, or by a design at the least value that the variables' bounds allow."""
        problem, designs = self._task.problem, designs_of(self._tried[i])
        least = problem.ranges[0, problem.graph.outputs[i]] + tolerances.TIE * self._unit[i]
        is_enough = "global" not in self._task.routes  # which also looks for ties in other basins
        return any(d.is_optimum or (is_enough and d.objectives[i] <= least) for d in designs)

    def _unfinished(self, i: int) -> list[Outcome]:
        """Of the solves that stopped at a limit, the one that had come farthest."""
        if self._task.solver_proves or self._task.problem.has_integers:
            return []
        stopped = [o for o in self._tried[i] if o.status is Status.LIMIT and _has_iterate(o)]
        return sorted(stopped, key=lambda outcome: self._values(outcome)[i])[:1]

    def _is_promising(self, i: int, weight: Floats, lead: Outcome) -> bool:
        if not _has_iterate(lead) or not (lead.status.converged or lead.status is Status.LIMIT):
            return False
        rivals = [design for design in designs_of(self._tried[i]) if design.converged]
        return self._gain(weight, self._values(lead), rivals) > tolerances.DOMINANCE

    def _gain(self, weight: Floats, values: Floats, rivals: list[Design]) -> float:
        gains = (weight @ ((rival.objectives - values) / self._unit) for rival in rivals)
        return float(min(gains, default=np.inf))

    def _values(self, outcome: Outcome) -> Floats:
        assert outcome.x is not None
        design = outcome.design
        return design.objectives if design else self._task.assess(outcome.x[None]).objectives[0]

    def _by(self, route: Route, weight: Floats) -> Subproblem:
        origin, scale = (0 * weight, 1.0) if route == "plain" else (self._origin, 1 / self._unit)
        values = WEIGHTED_SUM.pack(origin=origin, scale=scale, weight=weight)
        best = self._task.evidence.found.best_for(WEIGHTED_SUM.form(values))
        return Subproblem(
            scalarization=WEIGHTED_SUM.name,
            values=values,
            route=route,
            start=Start(best.x if best and route == "global" else None, is_deliberate=True),
            stop=Stop(most_work=_GLOBAL_WORK),
            label=Label(f"{route} solve"),
        )

    def _from(self, i: int, x: Floats | None) -> Subproblem:
        values = WEIGHTED_SUM.pack(origin=self._origin, scale=1 / self._unit, weight=self._axes[i])
        return Subproblem(
            scalarization=WEIGHTED_SUM.name,
            values=values,
            start=Start(x, warm=True, is_deliberate=True),
            label=Label("anchor"),
        )


def _has_iterate(outcome: Outcome) -> bool:
    return outcome.x is not None and bool(np.isfinite(outcome.x).all())
