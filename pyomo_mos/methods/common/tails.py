"""Finds objectives whose range is nearly all tail, as when unserved demand has a penalty price.

Tolerances that are shares of such a range would erase the part of the front that matters.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.graph.evaluation import node_values
from pyomo_mos.problem.problem import Problem

# Shares of a range. Beyond the widest head, the usual tolerances do no harm.
_SUSPECT, _WIDEST_HEAD, _NARROWEST_HEAD = 1e-2, 3e-3, 1e-13
_LADDER_STEP = 100.0
_APART = 1e3  # terms this much larger than all others are penalties
_LEAST_GAIN = 1e-3
_FLATTEST_POWER = 0.15  # gains that grow faster with the width are an ordinary flat end, as of x⁴


@dataclass(frozen=True)
class Tails:
    """Within `head` of its `best` value an objective trades much; inf if it has no tail."""

    best: Floats | float = 0.0
    head: Floats | float = np.inf

    def finest(self, span: Floats) -> Floats:
        """What tolerances are shares of: the range, or a part of the head."""
        return np.minimum(span, self.head / 10)

    def scale_at(self, values: Floats, span: Floats, growth: float = 10.0) -> Floats:
        """The scale for solving near these objective values: finer, the nearer to a head."""
        return np.clip(growth * (values - self.best), self.finest(span), span)


def possible_heads(
    problem: Problem, designs: Floats, best: Floats, span: Floats
) -> dict[int, Floats]:
    """By objective, the widths to try, narrowest first. `designs` are the anchors.

    An objective is suspect if its range dwarfs its best value, or some of its terms dwarf the rest.
    """
    terms, count = problem.objective_terms, problem.objective_count
    values = node_values(problem.graph, np.vstack([designs, problem.start]))
    sizes = np.abs(terms.factors) * np.nan_to_num(np.abs(values[terms.nodes]), posinf=0).max(axis=1)
    widths = {}
    for k in range(count):
        own = np.sort(sizes[(terms.rows == k) & (sizes > 0)])
        below = np.cumsum(own)[:-1]
        values_at_best = np.abs([best[k], problem.objectives.to_user(best)[k]])
        below = below[own[1:] > _APART * below]
        # Terms that are small even against the best value only break ties.
        shares = np.r_[values_at_best, below[_APART * below > values_at_best.min()]] / span[k]
        shares = shares[(shares > _NARROWEST_HEAD) & (shares < _SUSPECT)]
        if shares.size:
            rungs = np.log(_SUSPECT / shares.min()) // np.log(_LADDER_STEP)
            ladder = [*_WIDEST_HEAD / _LADDER_STEP ** np.arange(rungs, -1, -1), 10 * _WIDEST_HEAD]
            widths[k] = span[k] * np.array(ladder)
    return widths


def is_steep(loss: Any, gain: Any) -> Any:
    """Both are shares of ranges. Beside a smooth minimum, a loss of δ ordinarily buys √δ."""
    return gain > 3 * np.sqrt(loss) + _LEAST_GAIN


def head_of(widths: Floats, gains: Floats) -> float:
    """The narrowest of `widths` that gains much, and after which the gains level off; else inf."""
    levels_off = gains[1:] <= gains[:-1] * (widths[1:] / widths[:-1]) ** _FLATTEST_POWER
    is_head = np.append(levels_off, False)[: len(gains)] & is_steep(widths, gains)
    return float(widths[is_head].min(initial=np.inf))


def tail_notes(problem: Problem, tails: Tails, values: Floats) -> list[str]:
    """For each tail that the front, with these minimised `values`, does have."""
    if not len(values):
        return []
    best, worst = values.min(axis=0), values.max(axis=0)
    first, last = (problem.objectives.to_user(end) for end in (best, worst))
    head = np.broadcast_to(tails.head, best.shape)
    return [
        f"Nearly all of the range of {name} is a tail: it runs from {first[k]:.6g} to "
        f"{last[k]:.6g}, but much of the trade-off lies within {head[k]:.3g} of the first value. "
        f"A penalty price is the usual cause. To spend all points there, constrain {name}."
        for k, name in enumerate(problem.objectives.names)
        if head[k] < 2 * _WIDEST_HEAD * (worst[k] - best[k])
    ]
