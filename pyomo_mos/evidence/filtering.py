"""Which of many designs make a front."""

from collections.abc import Sequence

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.front.dominance import nondominated
from pyomo_mos.geometry.tails import Tails
from pyomo_mos.problem import tolerances
from pyomo_mos.subproblems.design import Design


def efficient(
    designs: Sequence[Design], tolerance: float, tails: Tails, span: Floats | None = None
) -> Indices:
    """The designs that none dominates to within `tolerance`, and each objective's proven best one.

    `tolerance` is a share of `span`, by default the ranges, or of the heads of `tails`.
    """
    if not designs:
        return np.empty(0, dtype=np.intp)
    values = np.array([design.objectives for design in designs])
    exact = nondominated(values, 0.0)
    width = tails.finest(np.ptp(values[exact], axis=0) if span is None else span)
    kept = nondominated(values, tolerance, width)
    ends = exact[values[exact].argmin(axis=0)]
    is_lost = values[kept].min(axis=0) - values.min(axis=0) > tolerances.DISTINCT_END * width
    # A lost end that is no worse elsewhere than the one kept is a mere duplicate of it.
    twins = kept[values[kept].argmin(axis=0)]
    is_lost &= (values[ends] - values[twins] > tolerance * width).any(axis=1)
    proven = [k for k in ends[is_lost] if designs[k].optimality == "global"]
    return np.union1d(kept, proven).astype(np.intp)
