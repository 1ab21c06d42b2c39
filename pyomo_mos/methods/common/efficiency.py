"""Tests whether designs are efficient, by looking for one that dominates each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.methods.base import Design, Task
from pyomo_mos.subproblems.exchange import Search, Subproblem
from pyomo_mos.subproblems.scalarizations import BOUNDED_SUM

_GIVE = 1e-10


def made_efficient(task: Task, designs: Sequence[Design], span: Floats) -> Search[list[Design]]:
    """For each design, one that dominates it, or else the same `x`, labelled by what was shown.

    Benson's test: minimise the scaled objectives' sum, letting none get worse.
    """
    if not designs or BOUNDED_SUM.name not in task.solver_takes:
        return list(designs)
    table = np.array([design.objectives for design in designs])
    values = BOUNDED_SUM.pack(origin=table, scale=1 / span, weight=1.0, limit=_GIVE)
    outcomes = yield [
        Subproblem(
            BOUNDED_SUM.name, row, design.x, True, None, True, design.parameter, "efficiency"
        )
        for row, design in zip(values, designs, strict=True)
    ]
    results = []
    for design, outcome in zip(designs, outcomes, strict=True):
        if outcome.feasible:
            found = Design.of(outcome, design.parameter)
            change = (found.objectives - design.objectives) / span
            loss = max(change.max(), 0.0)
            # At a smooth end of the front, a loss of δ buys √δ: that is a trade, not dominance.
            if loss <= 1e-6 and -change.sum() > max(3 * np.sqrt(loss), 1e-6):
                design = found
            elif outcome.status.converged and change.sum() <= 1e-6:
                design = replace(design, optimality=found.optimality)
        results.append(design)
    return results
