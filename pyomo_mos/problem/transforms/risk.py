"""An objective's worst case or tail over scenarios, as variables and rows that keep an LP linear.

The mean of the worst share α of f is the least of t + E[max(f − t, 0)] / α over all t
(Rockafellar and Uryasev, 2000). The worst case is the least t that no f exceeds.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.graph.builder import GraphBuilder, Operand
from pyomo_mos.problem.statement import Variables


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

    @property
    def width(self) -> int:
        return 1 + len(self.probabilities) * (self.share > 0)

    def variables(self, name: str, least: float, most: float) -> Variables:
        """For values of the objective from `least` to `most`."""
        lower, upper = np.zeros(self.width), np.full(self.width, (most - least) / self.step)
        lower[0], upper[0] = least / self.step, most / self.step
        if self.is_whole:
            lower, upper = np.floor(lower), np.ceil(upper)
        names = [f"the tail of {name}, {k}" for k in range(self.width)]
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
