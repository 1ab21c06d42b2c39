"""Tests whether designs are efficient, by looking for one that dominates each."""

from collections.abc import Sequence

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.evidence import proofs
from pyomo_mos.problem import tolerances
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design, objectives_of
from pyomo_mos.subproblems.exchange import Label, Search, Start, Stop, Subproblem
from pyomo_mos.subproblems.scalarizations import BOUNDED_SUM


def made_efficient(task: Task, designs: Sequence[Design], span: Floats) -> Search[list[Design]]:
    """For each design, one that dominates it, or else the same `x`, labelled by what was shown.

    Benson's test (1978): minimise the scaled objectives' sum, letting none get worse.
    """
    if not designs or BOUNDED_SUM.name not in task.solver_takes:
        return list(designs)
    table = objectives_of(designs)
    values = BOUNDED_SUM.pack(origin=table, scale=1 / span, weight=1.0, limit=tolerances.TIE_SLACK)
    outcomes = yield [
        Subproblem(
            scalarization=BOUNDED_SUM.name,
            values=row,
            start=Start(design.x, warm=True),
            stop=Stop(exploratory=True),
            label=Label("efficiency", design.parameter),
        )
        for row, design in zip(values, designs, strict=True)
    ]
    results = []
    for design, outcome in zip(designs, outcomes, strict=True):
        if found := outcome.design:
            change = (found.objectives - design.objectives) / span
            loss = max(change.max(), 0.0)
            trade = max(tolerances.SMOOTH_TRADE * np.sqrt(loss), tolerances.DOMINANCE)
            if loss <= tolerances.DOMINANCE and -change.sum() > trade:
                design = found
            elif outcome.status.converged and change.sum() <= tolerances.DOMINANCE:
                design = proofs.by_twin(design, found)
        results.append(design)
    return results
