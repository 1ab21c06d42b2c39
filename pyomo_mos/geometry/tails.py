"""Objectives whose range is nearly all tail, as when unserved demand has a penalty price.

Tolerances that are shares of such a range would erase the part of the front that matters.
"""

from dataclasses import dataclass

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.graph.evaluation import node_values
from pyomo_mos.problem.problem import Problem

WIDEST_HEAD = 3e-3  # of a range; beside a wider one the usual tolerances do no harm
LEAST_GAIN = 1e-3  # of the other objectives' ranges; less is not worth a note
_PER_HEAD = 10.0  # finest scales in a head, and local scales in a distance from the best value


@dataclass(frozen=True)
class Tails:
    """The extent of each objective's useful part, which is called its head.

    Much of the trade-off lies within `head` of the `best` value. `head` is inf without a tail.
    """

    best: Floats | float = 0.0
    head: Floats | float = np.inf

    def finest(self, span: Floats) -> Floats:
        """What tolerances are shares of: the range, or a part of the head."""
        return np.minimum(span, self.head / _PER_HEAD)

    def scale_at(self, values: Floats, span: Floats, growth: float = _PER_HEAD) -> Floats:
        """The scale for solving near these objective values: finer, the nearer to a head."""
        return np.clip(growth * (values - self.best), self.finest(span), span)


def tail_notes(problem: Problem, tails: Tails, values: Floats, x: list[Floats]) -> list[str]:
    """For each tail that the front, with these minimised `values` at the designs `x`, does have."""
    if not len(values):
        return []
    best, worst = values.min(axis=0), values.max(axis=0)
    first, last = (problem.objectives.to_user(end) for end in (best, worst))
    head = np.broadcast_to(tails.head, best.shape)
    return [
        f"Nearly all of the range of {name} is a tail: it runs from {first[k]:.6g} to "
        f"{last[k]:.6g}, but much of the trade-off lies within {head[k]:.3g} of the first value. "
        + "A penalty price is the usual cause. " * _has_penalty(problem, k, values[:, k], x)
        + f"To spend all points there, constrain {name}."
        for k, name in enumerate(problem.objectives.names)
        if head[k] < 2 * WIDEST_HEAD * (worst[k] - best[k]) and _may_gain(values, k, head[k])
    ]


def _may_gain(values: Floats, k: int, head: float) -> bool:
    """A head found beside a local optimum may be gone once a better end is known."""
    values = values[values[:, k].argsort()]
    first_beyond = np.searchsorted(values[:, k], values[0, k] + head, side="right")
    others = np.delete(values, k, axis=1)
    spread = np.ptp(others[: first_beyond + 1], axis=0)
    return bool((spread > LEAST_GAIN * np.ptp(others, axis=0)).any())


def _has_penalty(problem: Problem, k: int, values: Floats, x: list[Floats]) -> bool:
    """Whether the tail comes from terms that are nil at the best design, beside others."""
    terms = problem.objective_terms.take(problem.objective_terms.rows == k)
    ends = np.array([x[values.argmin()], x[values.argmax()]])
    best, worst = np.abs(node_values(problem.graph, ends)[terms.nodes].T * terms.factors)
    is_nil = best <= tolerances.DOMINANCE * best.sum()
    return bool(best.any() and worst[is_nil].sum() > worst.sum() / 2)
