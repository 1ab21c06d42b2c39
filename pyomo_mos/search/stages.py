"""A sequence of single solves, each of which narrows down the last one's optimum."""

from dataclasses import replace

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import UnboundedError
from pyomo_mos.evidence import proofs
from pyomo_mos.evidence.shortcomings import Unfinished
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.open_ended import require_best
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design, objectives_of
from pyomo_mos.subproblems.exchange import Search, Start, Stop, Subproblem
from pyomo_mos.subproblems.scalarizations import BOUNDED_SUM, RAY, WEIGHTED_SUM, Scalarization

# For one solve of an integer model. Branching on a nonlinear one seldom gains from more.
_LINEAR_WORK, _NONLINEAR_WORK = 60.0, 3.0


def most_work(problem: Problem) -> float:
    if not problem.has_integers:
        return np.inf
    return _LINEAR_WORK if problem.is_linear else _NONLINEAR_WORK


class Stages:
    """The state of such a sequence. `design` is the best so far.

    `is_held` says that the next stage only breaks ties, within the last one's optimum. All values
    are scaled by `span`. If some objective is `unbounded`, any stage may be too.
    """

    def __init__(
        self,
        task: Task,
        utopia: Floats,
        span: Floats,
        starts: int,
        unbounded: UnboundedError | None = None,
    ) -> None:
        self._unbounded = unbounded
        self.task, self._starts = task, starts
        self._origin, self.span = utopia, span
        self.design, self.is_held = task.evidence.found.designs[0], False
        self._are_optima: list[bool] = []
        self._has_converged = True

    @property
    def z(self) -> Floats:
        return self.scaled(self.design.objectives)

    def result(self) -> Design:
        """After the last stage."""
        return proofs.by_sequence(self.design, self._are_optima)

    def scaled(self, objectives: Floats) -> Floats:
        return (objectives - self._origin) / self.span

    def minimise(self, weight: Floats, caps: Floats) -> Search[None]:
        if self.is_held and self.design.isolated:
            return
        # Beside a tail, the solver's tolerance must be a share of the head.
        unit = self.task.evidence.tails.scale_at(self.design.objectives, self.span)
        ratio = self.span / unit
        weight = weight / ratio / (weight / ratio).sum()
        kind = BOUNDED_SUM if np.isfinite(caps).any() else WEIGHTED_SUM
        # The simplex method needs no interior, and without one an optimum of 0 stays exactly 0.
        is_exact = self.task.problem.is_linear and self.task.solver_proves and self.is_held
        for slack in (0.0, tolerances.TIE_SLACK) if is_exact else (tolerances.TIE_SLACK,):
            limit = caps * ratio + slack
            values = kind.pack(origin=self._origin, scale=1 / unit, weight=weight, limit=limit)
            if (yield from self._solve(kind, values, caps, may_fail=not slack)):
                return

    def approach(self, levels: Floats) -> Search[None]:
        """Minimise the most by which any objective is above its level."""
        values = RAY.pack(
            origin=self._origin, scale=1 / self.span, weight=0.0, reference=levels, direction=1.0
        )
        yield from self._solve(RAY, values, np.full(len(levels), np.inf))

    def _solve(
        self, kind: Scalarization, values: Floats, caps: Floats, may_fail: bool = False
    ) -> Search[bool]:
        """If it `may_fail` and finds no design, it changes nothing and returns False."""
        form = kind.form(values)
        pool = [self.design] if self.is_held else self.task.evidence.found.designs
        table = objectives_of(pool)
        scores = form.score(table)
        # Starts that converged to one design count once.
        rows = np.unique(np.round(scores / tolerances.DOMINANCE), return_index=True)[1][
            : self._starts
        ]
        if self._starts > 1:  # the optimum may lie on a piece whose known designs just miss a cap
            excess = (self.scaled(table) - caps).max(axis=1)
            beyond = np.flatnonzero(excess > 0)
            rows = np.union1d(rows, beyond[np.argsort(excess[beyond])[: self._starts // 2]])
        is_near = not self.task.solver_proves
        stop = Stop(uncut=True, most_work=most_work(self.task.problem))
        batch = [
            Subproblem(
                scalarization=kind.name,
                values=values,
                start=Start(pool[k].x, warm=is_near),
                stop=stop,
            )
            for k in rows
        ]
        outcomes = yield batch
        if self._unbounded:
            require_best(self.task, self._unbounded, batch, outcomes)

        held = pool[int(scores.argmin())]
        ceiling = scores.min() + tolerances.DOMINANCE
        found = [
            o.design for o in outcomes if o.design and form.score(o.design.objectives) <= ceiling
        ]
        best = min(
            found,
            key=lambda d: form.score(d.objectives) - tolerances.TIE * (d.converged + d.is_optimum),
            default=None,
        )
        if best is None and may_fail:
            return False
        self._are_optima.append(bool(best and best.is_optimum))
        if self.is_held:
            gain = scores.min() - form.score(best.objectives) if best else 0.0
            best = best if best and self._is_clear(float(gain), best, caps) else held
        else:
            self._has_converged &= bool(best and best.converged)
            if not (best and best.is_as_asked):
                self.task.evidence.note(Unfinished.STAGE_OPEN())
        self.design = replace(
            best or held, converged=self._has_converged, proof=None, parameter=None
        )
        self.is_held = True
        self.task.nominate([self.design, *self.task.nominees])
        return True

    def _is_clear(self, gain: float, design: Design, caps: Floats) -> bool:
        """Whether a gain breaks a tie, and is not bought with the solver's tolerance."""
        loss = 0.0 if self.task.problem.is_linear else (self.scaled(design.objectives) - caps).max()
        return gain > max(tolerances.SMOOTH_TRADE * np.sqrt(max(loss, 0.0)), tolerances.TIE)
