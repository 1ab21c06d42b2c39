"""Solves one scalarization for many parameters, each as globally as the solver allows."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.evidence.shortcomings import Unfinished
from pyomo_mos.front.dominance import nondominated
from pyomo_mos.geometry.point_sets import coarse_to_fine, farthest_first, nearest
from pyomo_mos.problem import tolerances
from pyomo_mos.search.anchors import Anchors
from pyomo_mos.search.starts import USUAL_STARTS, has_costly_solves, predict
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design, objectives_of
from pyomo_mos.subproblems.exchange import Label, Search, Start, Status, Subproblem
from pyomo_mos.subproblems.scalarizations import Scalarization

_MULTISTARTED = 6  # the coarsest subproblems, which get several starts first
_LARGEST_POOL = 100  # designs kept as candidate starts; each is scored for every subproblem
_MOST_EXCHANGES = 8  # rounds of solving again from a better neighbour
_SAME, _NEAR = 1e-6, 1e-2  # of the anchors' ranges
_LARGE_LEVELS = (4, 3)  # the first level's size, and the growth of each next one, on a large model
_SMALL_LEVELS = (12, 8)  # the same on a small one
_MOST_LEVELS = 18  # more than any count of points needs
# Subproblems that get more starts if the last level still found better basins.
_LATE_MULTISTARTS = 8 * _MULTISTARTED
_OTHER_BASIN = 1e-5  # a sample's solve must gain this much to count as a better basin
_RANKED_AT_ONCE = 512  # subproblems, which bounds the table of scores
_PROMISING = 4  # samples for each start drawn, so that neighbours get different ones
_POOL_TOLERANCE = 1e-4  # of a range: closer designs are one start


class Sweep:
    """A list of subproblems, solved from coarse to fine so that any stop leaves a spread front.

    Each subproblem starts from its solved neighbours, or from a sample that suits it better. If
    the anchors' starts disagreed, the coarsest ones are also solved from several samples, and
    finer ones go on doing so while that finds better basins. At the end, any subproblem that
    another's design suits better is solved again from it.

    `values` has a row for each subproblem, and `coordinates` says which are neighbours.
    `chosen` turns a subproblem's design into the one to nominate, or None for none. By default
    that is the anchor that it approximates, if there is one.
    `may_be_infeasible` is for scalarizations whose own rows can exclude every design.
    """

    def __init__(
        self,
        task: Task,
        anchors: Anchors,
        scalarization: Scalarization,
        values: Floats,
        coordinates: Floats,
        parameters: Floats,
        *,
        chosen: Callable[[int, Design], Design | None] | None = None,
        may_be_infeasible: bool = False,
    ) -> None:
        self.designs: dict[int, Design] = {}  # the best of each subproblem
        self._task, self._anchors, self._name = task, anchors, scalarization.name
        self._values, self._coordinates = values, coordinates
        self._chosen = chosen or (lambda _, design: as_anchor(anchors, design))
        self._parameters = [tuple(row) for row in parameters.tolist()]
        self._form = scalarization.form(values)
        self._scores = np.full(len(values), np.inf)
        self._settled = np.zeros(len(values), dtype=bool)
        self._may_be_infeasible = may_be_infeasible
        self._earlier = list(task.nominees)

        self._published: dict[int, Design | None] = {}
        self._start_pool = list(anchors.designs)
        sample = anchors.sample
        feasible = np.flatnonzero(sample.violation <= 1)
        self._add_to_pool(
            task.evidence.found.designs
            + [Design(sample.x[k], sample.objectives[k]) for k in feasible]
        )

    def run(self, starts: int) -> Search[None]:
        yield from self.attempt(starts)
        if missing := int((~self._settled).sum()):
            self._task.evidence.note(Unfinished.UNSOLVED(count=missing, total=len(self._settled)))

    def attempt(self, starts: int) -> Search[None]:
        """As `run`, where an unsolved subproblem is no shortcoming."""
        task = self._task
        order = coarse_to_fine(self._coordinates, task.rng)
        task.effort.planned_solves = len(order) + len(self._anchors.designs) * starts
        # Few levels save overhead on a small model; near starts save iterations on a large one.
        size, growth = _LARGE_LEVELS if has_costly_solves(task.problem) else _SMALL_LEVELS
        levels = np.split(order, np.cumsum(size * growth ** np.arange(_MOST_LEVELS)))
        levels = [level for level in levels if len(level)]
        extra = starts - 1 if self._anchors.scanner or starts > USUAL_STARTS else 0
        surprised = False
        for depth, level in enumerate(levels):
            # The first samples wait for the second level, whose solves take as long as theirs.
            multistarted = (
                level if surprised else order[: _MULTISTARTED * (depth == min(1, len(levels) - 1))]
            )
            surprised = yield from self._solve(level, self._predicted(level), multistarted, extra)
        if surprised:
            yield from self._solve(order[:0], [], order[_MULTISTARTED:_LATE_MULTISTARTS], extra)
        if not task.solver_proves:
            yield from self._mend()

    def _mend(self) -> Search[None]:
        if (unsettled := np.flatnonzero(~self._settled)).size:
            starts = [replace(start, warm=False) for start in self._predicted(unsettled)]
            yield from self._solve(unsettled, starts, unsettled, 1)
        everything = np.arange(len(self._values))
        for _ in range(_MOST_EXCHANGES):
            designs, candidates = self._candidates(everything)
            known = objectives_of(designs)
            scores = self._form.take((slice(None), None)).score(known[candidates])
            beaten = np.flatnonzero(_beats(scores.min(axis=1), self._scores))
            if not beaten.size:
                return
            before = self._scores.copy()
            chosen = [designs[k] for k in candidates[beaten, scores[beaten].argmin(axis=1)]]
            starts = [Start(d.x, warm=True, multipliers=d.multipliers) for d in chosen]
            yield from self._solve(beaten, starts, beaten, 0)
            if not _beats(self._scores, before).any():
                return

    def _solve(
        self, indices: Indices, starts: list[Start], multistarted: Indices, extra: int
    ) -> Search[bool]:
        """Solve from `starts`, and the `multistarted` from `extra` samples; say if they won."""
        owners = indices.tolist()
        batch = [self._subproblem(k, start) for k, start in zip(owners, starts, strict=True)]
        if extra:
            sample = self._anchors.sample
            for k, ranked in zip(
                multistarted.tolist(), self._ranked(multistarted, extra), strict=True
            ):
                batch += [
                    self._subproblem(k, Start(sample.x[j])).stopping(exploratory=True)
                    for j in ranked
                ]
                owners += [k] * len(ranked)
        if not batch:
            return False
        outcomes = yield batch

        absent = np.full(self._values.shape[-1], np.nan)
        found = np.array([o.design.objectives if o.design else absent for o in outcomes])
        scores = self._form.take(owners).score(found).tolist()
        surprises = []
        for position, (k, outcome, score) in enumerate(zip(owners, outcomes, scores, strict=True)):
            held = self._scores[k]
            if (
                (design := outcome.design)
                and score < np.inf
                and (
                    _beats(score, held)
                    or (outcome.is_as_asked and not self._settled[k] and not _beats(held, score))
                )
            ):
                self.designs[k], self._scores[k] = design, score
                self._settled[k] = outcome.is_as_asked
                self._published[k] = self._chosen(k, design)
                if position >= len(indices) and _beats(score + _OTHER_BASIN, held):
                    surprises.append(self.designs[k])
            elif self._may_be_infeasible and outcome.status is Status.INFEASIBLE:
                self._settled[k] |= k not in self.designs
        self._add_to_pool(surprises)
        self._task.nominate([*filter(None, self._published.values()), *self._earlier])
        return bool(surprises)

    def _ranked(self, indices: Indices, extra: int) -> list[list[int]]:
        """For each subproblem, `extra` samples drawn from its most promising ones."""
        chosen = []
        for start in range(0, len(indices), _RANKED_AT_ONCE):
            ranked = self._anchors.sample.ranked(
                self._form.take(indices[start : start + _RANKED_AT_ONCE])
            )
            chosen += self._task.rng.permuted(ranked[:, : _PROMISING * extra], axis=1)[
                :, :extra
            ].tolist()
        return chosen

    def _subproblem(self, k: int, start: Start) -> Subproblem:
        label = Label("point", self._parameters[k])
        return Subproblem(
            scalarization=self._name, values=self._values[k], start=start, label=label
        )

    def _predicted(self, indices: Indices) -> list[Start]:
        return predict(self._task, self._form.take(indices), *self._candidates(indices))

    def _candidates(self, indices: Indices) -> tuple[list[Design], Indices]:
        """Known designs, and for each subproblem its neighbours and the start pool among them."""
        from_pool = np.broadcast_to(
            np.arange(len(self._start_pool)), (len(indices), len(self._start_pool))
        )
        if not self.designs:
            return self._start_pool, from_pool
        count = 2 * self._values.shape[-1] + 1
        neighbours = nearest(
            self._coordinates[list(self.designs)], self._coordinates[indices], count
        )
        return self._start_pool + list(self.designs.values()), np.hstack(
            [neighbours + len(self._start_pool), from_pool]
        )

    def _add_to_pool(self, designs: Sequence[Design]) -> None:
        if designs:
            pool = self._start_pool + list(designs)
            z = objectives_of(pool) / self._anchors.span
            useful = nondominated(z, _POOL_TOLERANCE, np.ones(z.shape[1]))
            self._start_pool = [pool[k] for k in useful[farthest_first(z[useful], _LARGEST_POOL)]]


def as_anchor(anchors: Anchors, design: Design) -> Design:
    """The anchor that `design` approximates, under its parameter; or else `design` itself."""
    for anchor in anchors.designs:
        lag = (design.objectives - anchor.objectives) / anchors.span
        if lag.min() >= -_SAME and lag.max() <= _NEAR:
            return replace(anchor, parameter=design.parameter)
    return design


def _beats(score: Any, other: Any) -> Any:
    return score + tolerances.TIE + tolerances.BOUND_ERROR * abs(score) < other
