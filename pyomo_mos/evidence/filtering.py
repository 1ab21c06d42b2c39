"""Which of many designs make a front."""

from collections.abc import Sequence

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.evidence.record import Evidence
from pyomo_mos.front.dominance import nondominated
from pyomo_mos.geometry.point_sets import farthest_first
from pyomo_mos.geometry.tails import Tails
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.subproblems.design import Design, objectives_of

_CLEARLY = 1e-4  # of a range: how much a known design must gain to replace a point
_LEAK_MARGIN = 4.0  # on a first-order estimate, which at a degenerate row is half of the truth


def efficient(
    designs: Sequence[Design], tolerance: float, tails: Tails, span: Floats | None = None
) -> Indices:
    """The designs that none dominates to within `tolerance`, and each objective's proven best one.

    `tolerance` is a share of `span`, by default the ranges, or of the heads of `tails`.
    """
    if not designs:
        return np.empty(0, dtype=np.intp)
    values = objectives_of(designs)
    exact = nondominated(values, 0.0)
    width = tails.finest(np.ptp(values[exact], axis=0) if span is None else span)
    kept = nondominated(values, tolerance, width)
    ends = exact[values[exact].argmin(axis=0)]
    is_lost = values[kept].min(axis=0) - values.min(axis=0) > tolerances.DISTINCT_END * width
    # A lost end that is no worse elsewhere than the one kept is a mere duplicate of it.
    twins = kept[values[kept].argmin(axis=0)]
    is_lost &= (values[ends] - values[twins] > tolerance * width).any(axis=1)
    proven = [k for k in ends[is_lost] if designs[k].proof]
    return np.union1d(kept, proven).astype(np.intp)


def selected(evidence: Evidence, designs: list[Design], most: float) -> list[Design]:
    """No duplicates, none dominated, and at `most` so many: the extremes, then the most spread."""
    # As a plain solve under a time limit would, the first objective's best is kept as it is.
    first = min(designs, key=lambda design: design.objectives[0], default=None)
    designs = [d for d in designs if d.proof or not d.is_unpolished or d is first]
    designs = designs if evidence.keeps_dominated else _without_leaks(evidence.problem, designs)
    values = objectives_of(designs)
    if evidence.keeps_dominated:
        kept = np.sort(np.unique(values, axis=0, return_index=True)[1])
    else:
        kept = efficient(designs, evidence.tolerance, evidence.tails)
    if len(kept) > most:
        width = np.ptp(values[kept], axis=0)
        scaled = values[kept] / np.where(width > 0, width, 1.0)
        kept = kept[farthest_first(scaled, int(most), scaled.argmin(axis=0))]
    return [designs[k] for k in kept]


def still_wanted(evidence: Evidence, is_cut_short: bool) -> list[Design]:
    """The designs of an earlier run that belong in the front: all if the search did not finish."""
    known = evidence.known if evidence.admits_known else []
    if is_cut_short or not (evidence.nominees and known):
        return known
    found = objectives_of(evidence.nominees)
    margin = _CLEARLY * np.ptp(found, axis=0)
    return [
        design
        for design in known
        if ((design.objectives <= found).all(1) & (design.objectives < found - margin).any(1)).any()
    ]


def _without_leaks(problem: Problem, designs: list[Design]) -> list[Design]:
    """Without those that only the tolerance on the constraints keeps from being dominated.

    Where x·y ≤ 0 is met to 1e-10, both may be 1e-5. The multipliers show what that has bought.
    """
    priced = [d for d in designs if d.normal is not None and d.duals is not None]
    if not priced or (problem.degrees[problem.objective_count :] <= 1).all():
        return designs
    values, limits = objectives_of(designs), problem.constraints
    span, leaking = np.ptp(values, axis=0), set()
    _, bodies = problem.evaluate(np.array([design.x for design in priced]))
    misses = np.abs(bodies - bodies.clip(limits.lower, limits.upper))
    for design, beyond in zip(priced, misses, strict=True):
        assert design.normal is not None and design.duals is not None
        weight = max(design.normal.clip(0) @ span, tolerances.TINY)
        leak = _LEAK_MARGIN * np.abs(design.duals[: len(beyond)]) @ beyond / weight
        if tolerances.DOMINANCE < leak < tolerances.FEASIBILITY**0.5:
            gains = design.objectives - values
            is_beaten = (gains >= -leak * span).all(axis=1) & (gains > leak**0.5 * span).any(axis=1)
            leaking |= {design} if is_beaten.any() else set()
    return [design for design in designs if design not in leaking]
