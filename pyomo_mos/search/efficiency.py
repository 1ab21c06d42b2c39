"""Tests whether designs are efficient, by looking for one that dominates each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.methods.base import MOST_POINTS, Method, Points, Task
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import Search, Subproblem
from pyomo_mos.subproblems.scalarizations import BOUNDED_SUM, Scalarization


@dataclass(frozen=True, kw_only=True)
class EfficiencyTest(Method):
    """The method that applies `made_efficient` to the designs of an earlier run."""

    name = "efficiency"
    span: tuple[float, ...]

    def scalarizations(self, problem: Problem) -> tuple[Scalarization, ...]:
        return (BOUNDED_SUM,)

    def default_points(self, problem: Problem) -> Points:
        return MOST_POINTS

    def search(self, task: Task) -> Search[None]:
        designs, task.known = task.known, []
        task.designs = yield from made_efficient(task, designs, np.array(self.span))


def made_efficient(task: Task, designs: Sequence[Design], span: Floats) -> Search[list[Design]]:
    """For each design, one that dominates it, or else the same `x`, labelled by what was shown.

    Benson's test (1978): minimise the scaled objectives' sum, letting none get worse.
    """
    if not designs or BOUNDED_SUM.name not in task.solver_takes:
        return list(designs)
    table = np.array([design.objectives for design in designs])
    values = BOUNDED_SUM.pack(origin=table, scale=1 / span, weight=1.0, limit=tolerances.TIE_SLACK)
    outcomes = yield [
        Subproblem(
            BOUNDED_SUM.name, row, design.x, True, None, True, design.parameter, "efficiency"
        )
        for row, design in zip(values, designs, strict=True)
    ]
    results = []
    for design, outcome in zip(designs, outcomes, strict=True):
        if outcome.design:
            found = outcome.design.labelled(design.parameter)
            change = (found.objectives - design.objectives) / span
            loss = max(change.max(), 0.0)
            trade = max(tolerances.SMOOTH_TRADE * np.sqrt(loss), tolerances.DOMINANCE)
            if loss <= tolerances.DOMINANCE and -change.sum() > trade:
                design = found
            elif outcome.status.converged and change.sum() <= tolerances.DOMINANCE:
                design = replace(design, optimality=found.optimality)
        results.append(design)
    return results
