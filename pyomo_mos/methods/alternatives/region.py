"""The designs that are nearly as good as one point, and what is known of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.search.payoff import sampled_range
from pyomo_mos.search.starts import Sample
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import Label, Outcome, Start, Subproblem
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM
from pyomo_mos.subproblems.work import size_of


def second_looks(task: Task, batch: Sequence[Subproblem]) -> list[Subproblem]:
    """On a small integer model, the same solves without the solver's presolve, which can err."""
    is_small = size_of(task.problem) <= tolerances.MOST_FOR_SPARE_SOLVES
    if not (is_small and task.solver_proves and task.problem.has_integers):
        return []
    return [replace(subproblem, independent=True) for subproblem in batch]


class NearRegion:
    """What lies within `caps` on the model's own minimised objectives.

    `chosen` is the point's design, if it has one. `ends` has a row for each quantity: its least
    value, and the least of its negative. `best` has the designs that reach them, by objective.
    """

    def __init__(self, caps: Floats, chosen: Design | None, start: Floats, count: int) -> None:
        self.caps, self.chosen, self.start = caps, chosen, start
        self.width = len(caps) + 2 * count
        self.limits = np.column_stack([np.eye(len(caps), self.width), caps])
        self.ends = np.full((count, 2), np.inf)
        self.is_proven = np.zeros((count, 2), dtype=bool)
        self.found: list[Design] = []
        self.result: list[Design] = []  # those to return
        self.best: dict[int, Design] = {}
        self.is_empty = False  # a solver has called it infeasible
        self.unit = np.ones(self.width)

    def prepare(self, task: Task, sample: Sample) -> None:
        """Take each objective's size from the chosen design, or else from the sample."""
        self._task, self.unit = task, sampled_range(sample.objectives, 0.5)
        if self.chosen:
            size = np.abs(self.chosen.objectives)
            self.unit = np.where(size > tolerances.DOMINANCE * self.unit, size, self.unit)
            self.add([self.chosen])

    def objective(self, quantity: int, side: int) -> int:
        return len(self.caps) + side * len(self.ends) + quantity

    def quantities(self, designs: Sequence[Design]) -> Floats:
        first, count = len(self.caps), len(self.ends)
        return np.reshape([d.objectives[first : first + count] for d in designs], (-1, count))

    def add(self, designs: Sequence[Design]) -> None:
        """An end that a design clearly passes was no end, whatever a solver has said."""
        self.found += designs
        for design in designs:
            values = design.objectives[len(self.caps) :].reshape(2, -1).T
            gains = (self.ends - values) / self.unit[len(self.caps) :].reshape(2, -1).T
            self.is_proven &= ~(gains > tolerances.PROVEN * (1 + np.abs(gains))) | np.isinf(gains)
            for quantity, side in np.argwhere(gains > tolerances.TIE).tolist():
                self.ends[quantity, side] = values[quantity, side]
                self.best[self.objective(quantity, side)] = design

    def learn(self, outcomes: Sequence[Outcome]) -> None:
        self.add([outcome.design for outcome in outcomes if outcome.design])

    def show(self, designs: Sequence[Design]) -> None:
        """Name the designs to return if the run ends now."""
        shown = set(self.result)
        self.result = list(designs)
        self._task.nominate([d for d in self._task.nominees if d not in shown] + self.result)

    def weighted_sum(
        self, weight: Floats, start: Start, purpose: str, further: Floats | None = None
    ) -> Subproblem:
        """`further` are more rows like those of `limits`."""
        origin = self.chosen.objectives if self.chosen else 0.0
        return Subproblem(
            scalarization=WEIGHTED_SUM.name,
            values=WEIGHTED_SUM.pack(origin=origin, scale=1 / self.unit, weight=weight),
            limits=self.limits if further is None else np.vstack([self.limits, further]),
            start=start,
            label=Label(purpose),
        )

    def at_most(self, objective: int, value: float) -> Floats:
        """A row for `further`."""
        row = np.zeros(self.width + 1)
        row[[objective, -1]] = 1.0, value
        return row
