"""A sequence of single solves, each of which narrows down the last one's optimum."""

from dataclasses import replace

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.methods.base import Task
from pyomo_mos.methods.common.anchors import Anchors
from pyomo_mos.problem import tolerances
from pyomo_mos.subproblems.design import LABELS, Design
from pyomo_mos.subproblems.exchange import Search, Subproblem
from pyomo_mos.subproblems.scalarizations import BOUNDED_SUM, RAY, WEIGHTED_SUM, Scalarization


class Stages:
    """The state of such a sequence. `design` is the best so far.

    `is_held` says that the next stage only breaks ties, within the last one's optimum. All values
    are scaled by the anchors' ranges.
    """

    def __init__(self, task: Task, anchors: Anchors, starts: int) -> None:
        self.task, self._starts, self._origin = task, starts, anchors.utopia
        self.span, self._pool = anchors.span, anchors.designs + anchors.others + task.known
        self.design, self.is_held = anchors.designs[0], False
        self._rank = 2  # the weakest label of any stage

    @property
    def z(self) -> Floats:
        return self.scaled(self.design.objectives)

    def scaled(self, objectives: Floats) -> Floats:
        return (objectives - self._origin) / self.span

    def minimise(self, weight: Floats, caps: Floats) -> Search[None]:
        if self.is_held and self.design.isolated:
            return
        # Beside a tail, the solver's tolerance must be a share of the head.
        unit = self.task.tails.scale_at(self.design.objectives, self.span)
        ratio = self.span / unit
        weight = weight / ratio / (weight / ratio).sum()
        kind = BOUNDED_SUM if np.isfinite(caps).any() else WEIGHTED_SUM
        limit = caps * ratio + tolerances.TIE_SLACK
        values = kind.pack(origin=self._origin, scale=1 / unit, weight=weight, limit=limit)
        yield from self._solve(kind, values, caps)

    def approach(self, levels: Floats) -> Search[None]:
        """Minimise the most by which any objective is above its level."""
        values = RAY.pack(
            origin=self._origin, scale=1 / self.span, weight=0.0, reference=levels, direction=1.0
        )
        yield from self._solve(RAY, values, np.full(len(levels), np.inf))

    def _solve(self, kind: Scalarization, values: Floats, caps: Floats) -> Search[None]:
        form, pool = kind.form(values), [self.design] if self.is_held else self._pool
        table = np.array([design.objectives for design in pool])
        scores = form.score(table)
        rows = np.argsort(scores, kind="stable")[: self._starts]
        if self._starts > 1:  # the optimum may lie on a piece whose known designs just miss a cap
            excess = (self.scaled(table) - caps).max(axis=1)
            beyond = np.flatnonzero(excess > 0)
            rows = np.union1d(rows, beyond[np.argsort(excess[beyond])[: self._starts // 2]])
        is_near = not self.task.solver_proves
        outcomes = yield [
            Subproblem(kind.name, values, pool[k].x, is_near, uncut=True) for k in rows
        ]

        held = pool[int(scores.argmin())]
        ceiling = scores.min() + tolerances.DOMINANCE
        found = [
            o.design for o in outcomes if o.design and form.score(o.design.objectives) <= ceiling
        ]
        best = min(
            found, key=lambda d: form.score(d.objectives) - tolerances.TIE * d.rank, default=None
        )
        if self.is_held:
            self._rank = min(self._rank, max(best.rank if best else 0, 1))
            gain = scores.min() - form.score(best.objectives) if best else 0.0
            best = best if best and self._is_clear(float(gain), best, caps) else held
        else:
            self._rank = min(self._rank, best.rank if best else 0)
            if not (best and best.is_as_asked):
                self.task.undone.append("The solver did not reach the preferred design.")
        label = LABELS[self._rank]
        self.design, self.is_held = replace(best or held, optimality=label, parameter=None), True
        self._pool = [self.design, *self._pool]
        self.task.designs = self._pool

    def _is_clear(self, gain: float, design: Design, caps: Floats) -> bool:
        """Whether a gain breaks a tie, and is not bought with the solver's tolerance."""
        loss = 0.0 if self.task.problem.is_linear else (self.scaled(design.objectives) - caps).max()
        return gain > max(tolerances.SMOOTH_TRADE * np.sqrt(max(loss, 0.0)), tolerances.TIE)
