"""An objective's worst case or tail over scenarios, as variables and rows that keep an LP linear.

The mean of the worst share α of f is the least of t + E[max(f − t, 0)] / α over all t
(Rockafellar and Uryasev, 2000). The worst case is the least t that no f exceeds.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.granularity import common_step, granularities
from pyomo_mos.problem.graph.builder import GraphBuilder, Operand
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.statement import Variables

_WIDEST = 1e9  # a tail gets no looser bounds than this, since they would only spoil its scale
_MOST_STEPS = 1e7  # of a whole-numbered tail; a solver's tolerance would blur more


@dataclass(frozen=True)
class Tail:
    """The variables of one objective: t in the column `first`, then each excess over t.

    They count in multiples of `step`, as whole numbers if `is_whole`. With a `share` of 0 there
    are no excesses.
    """

    first: int
    share: float
    probabilities: Floats
    step: float
    is_whole: bool
    extent: tuple[float, float]  # of the objective's values

    @property
    def width(self) -> int:
        return 1 + len(self.probabilities) * (self.share > 0)

    def variables(self, name: str) -> Variables:
        least, most = self.extent
        lower, upper = np.zeros(self.width), np.full(self.width, (most - least) / self.step)
        lower[0], upper[0] = least / self.step, most / self.step
        if self.is_whole:
            lower, upper = np.floor(lower), np.ceil(upper)
        names = [f"{name}, {k}" for k in range(self.width)]
        return Variables.of(names, lower, upper, is_whole=self.is_whole)

    def algebra(
        self, build: GraphBuilder, values: Sequence[Operand]
    ) -> tuple[Operand, list[Operand]]:
        """The objective, and for each scenario's value a body that must be at most 0."""
        level, *excesses = (build.add("input", (), self.first + k) for k in range(self.width))
        weights = (self.probabilities * self.step / (self.share or 1.0)).tolist()
        rows = [
            build.sum([(1.0, value), *((-self.step, own) for own in [level, *excesses[k : k + 1]])])
            for k, value in enumerate(values)
        ]
        return build.sum([(self.step, level), *zip(weights, excesses, strict=False)]), rows

    def best(self, values: Floats) -> Floats:
        """The variables that give the true tail of these values, a row a design."""
        order = np.argsort(-values, axis=1)
        is_filled = self.probabilities[order].cumsum(axis=1) >= self.share
        is_filled[:, -1] = True
        at = np.take_along_axis(order, is_filled.argmax(axis=1)[:, None], axis=1)
        level = np.take_along_axis(values, at, axis=1)
        found = np.hstack([level, (values - level).clip(0)])[:, : self.width] / self.step
        return found.round() if self.is_whole else found


def tails_of(every: Problem, probabilities: Floats, shares: dict[int, float]) -> dict[int, Tail]:
    """For the objectives with these shares. `every` has each objective in each scenario as one."""
    tails, first, count = {}, every.variable_count, len(probabilities)
    steps = granularities(every) if every.has_integers else np.zeros(every.objective_count)
    for k, share in shares.items():
        own = slice(k * count, (k + 1) * count)
        ends = every.ranges[:, every.graph.output_nodes[own]]
        least, most = ends[0].min(), ends[1].max()
        least, most = np.where(np.abs([least, most]) < _WIDEST, [least, most], [-np.inf, np.inf])
        # An objective that moves in steps keeps them, and so a finite front stays finite.
        step = common_step(steps[own])
        is_whole = bool(step and not _MOST_STEPS * step < most - least < np.inf)
        is_worst = share <= probabilities.min() * (1 + tolerances.ROUNDING)
        share = 0.0 if is_worst else share
        tails[k] = Tail(
            first, share, probabilities, step if is_whole else 1.0, is_whole, (least, most)
        )
        first += tails[k].width
    return tails
