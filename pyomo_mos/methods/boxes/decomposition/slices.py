"""Traces the front of each slice, as far as it may belong to the model's front."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.methods.boxes.decomposition.pool import NO_RIM, SolutionPool
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.feasibility import within_domains
from pyomo_mos.search.diagnosis import require_bounded_sum
from pyomo_mos.search.starts import has_costly_solves
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import Label, Outcome, Search, Start, Stop, Subproblem
from pyomo_mos.subproblems.scalarizations import RAY, WEIGHTED_SUM

_PROMISING = 0.01  # a slice that comes this near to the front has its ends solved for
_PLACES = np.arange(1, 8) / 8  # along a link, at which a solve may aim
# How far a slice's front may bulge beyond the middle of a link: by its length, and by its square.
_BULGE, _CURVATURE = 0.2, 1.0
_MOST_ROUNDS = 10  # each about halves the links that matter
_MOST_EVALUATIONS = 4500  # about 250 iterations; a local solve that needs more rarely ends well
_MOST_AT_ONCE = 64  # solves, so that the work is looked at often enough
_MOST_BASES = 200
_OTHER_SLICE = 0.2  # other integers cost about as many pivots as this change in the weights


class _Basis(NamedTuple):
    """A simplex basis that is optimal for these `costs` of the objectives, on the slice `key`."""

    costs: Floats
    key: bytes
    codes: bytes


class SliceSolver:
    """The source of solves with fixed integers. `work` is what they have taken so far."""

    def __init__(self, pool: SolutionPool) -> None:
        self._pool, self._task = pool, pool.task
        self.work, self.solves = 0.0, 0
        self._is_all_integer = bool(pool.task.problem.variables.integer.all())
        # An objective that moves in steps is constant on a slice.
        self.has_trades = (pool.steps == 0).sum() > 1 and not self._is_all_integer
        problem = pool.task.problem
        self._has_bases = problem.is_linear and has_costly_solves(problem)
        self._bases: list[_Basis] = []

    def toward(
        self, z: Floats, start: Floats, *, warm: bool = True, rim: int = NO_RIM
    ) -> Subproblem:
        """For the point of the start's slice that lies on the diagonal through z.

        For a point on a `rim`, that objective gets no limit.
        """
        place = self._pool.values_at(z)
        values = RAY.pack(
            origin=place,
            scale=1 / self._pool.scale_at(place),
            weight=tolerances.CLASSICAL_AUGMENTATION,
            reference=np.where(np.arange(len(z)) == rim, np.inf, 0.0),
            direction=1.0,
        )
        return self.fixed(Subproblem(scalarization=RAY.name, values=values), start, warm=warm)

    def weighted(
        self, weights: Floats, start: Floats, near: Floats, *, warm: bool = True
    ) -> Subproblem:
        """For the least weighted sum on the start's slice, at the scale of the values `near`."""
        values = WEIGHTED_SUM.pack(
            origin=near,
            scale=1 / self._pool.scale_at(near),
            weight=weights + tolerances.CLASSICAL_AUGMENTATION,
        )
        return self.fixed(
            Subproblem(scalarization=WEIGHTED_SUM.name, values=values), start, warm=warm
        )

    def fixed(self, subproblem: Subproblem, start: Floats, *, warm: bool = True) -> Subproblem:
        basis = self._nearest_basis(subproblem, start)
        return Subproblem(
            scalarization=subproblem.scalarization,
            values=subproblem.values,
            integers="fixed",
            start=Start(within_domains(self._task.problem, start), warm=warm, basis=basis),
            stop=Stop(most_evaluations=_MOST_EVALUATIONS),
            label=Label("fixed integers"),
        )

    def keep_basis(self, subproblem: Subproblem, outcome: Outcome) -> None:
        if outcome.basis and outcome.design and subproblem.scalarization == WEIGHTED_SUM.name:
            costs, key = subproblem.weight * subproblem.values[1], self._pool.key(outcome.design.x)
            self._bases = [*self._bases[-_MOST_BASES:], _Basis(costs, key, outcome.basis)]

    def _nearest_basis(self, subproblem: Subproblem, start: Floats) -> bytes | None:
        """That of the most alike weighted sum. All slices have the same rows and columns."""
        if not (self._has_bases and subproblem.scalarization == WEIGHTED_SUM.name):
            return None
        span, key = self._pool.span, self._pool.key(start)
        wanted = subproblem.weight * subproblem.values[1] * span

        def distance(basis: _Basis) -> float:
            costs = basis.costs * span
            change = np.abs(costs / costs.sum() - wanted / wanted.sum()).max()
            return change + _OTHER_SLICE * (basis.key != key)

        return min(self._bases, key=distance).codes if self._bases else b""

    def solve(self, batch: Sequence[Subproblem]) -> Search[list[float]]:
        """Add the designs to the pool, and return by how much each advanced the front."""
        designs = yield from self.designs_of(batch)
        gains = [self._pool.gain(design) if design else -np.inf for design in designs]
        self._pool.add([design for design in designs if design])
        return gains

    def designs_of(self, batch: Sequence[Subproblem]) -> Search[list[Design | None]]:
        if self._is_all_integer and batch:
            starts = np.array([subproblem.start.x for subproblem in batch])
            found = self._task.assess(starts)
            self._task.evidence.found.add_efficient(
                starts[found.feasible], found.objectives[found.feasible]
            )
            triples = zip(starts, found.objectives, found.feasible, strict=True)
            return [
                Design(x, values) if is_feasible else None for x, values, is_feasible in triples
            ]
        outcomes = (yield list(batch)) if batch else []
        self.work += sum(outcome.work for outcome in outcomes)
        self.solves += len(outcomes)
        for subproblem, outcome in zip(batch, outcomes, strict=True):
            require_bounded_sum(self._task, subproblem, outcome)
            self.keep_basis(subproblem, outcome)
        return [o.design and replace(o.design, within_gap=False) for o in outcomes]

    def trace(self, resolution: float, most_work: float) -> Search[None]:
        """Until no link that may reach the front is longer than `resolution`."""
        most_work += self.work
        for _ in range(_MOST_ROUNDS if self.has_trades and self._pool.front else 0):
            ends = self._ends()
            if not (batch := ends or self._inside_links(resolution)):
                return
            yield from self.solve(batch)
            if self.work > most_work and not ends:
                return

    def _ends(self) -> list[Subproblem]:
        """For each promising slice, its best in each objective, and on a surface its corners."""
        pool, outline = self._pool, self._pool.outline
        axes = np.eye(len(pool.span))[pool.steps == 0]
        weights = np.vstack([axes, axes.sum(axis=0) - axes]) if len(axes) > 2 else axes
        lags, batch = outline.lag(outline.z), list[Subproblem]()
        for k in np.argsort(lags, kind="stable")[: (lags < _PROMISING).sum()]:
            design = outline.designs[k]
            if not (own := pool.slice_of(design)).has_ends:
                own.has_ends = True
                batch += [self.weighted(row, design.x, design.objectives) for row in weights]
        return batch

    def _inside_links(self, resolution: float) -> list[Subproblem]:
        """On each long link, a solve where its slice may reach beyond the front."""
        outline = self._pool.outline
        ends = outline.z[outline.links]
        lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
        pairs = [frozenset(outline.designs[k] for k in link) for link in outline.links]
        lengths[[pair in self._pool.slice_of(next(iter(pair))).tried for pair in pairs]] = 0.0
        long = np.argsort(-lengths, kind="stable")[: (lengths > resolution).sum()]
        places = ends[long, :1] + _PLACES[:, None] * (ends[long, 1:] - ends[long, :1])
        bulge = np.minimum(_BULGE * lengths[long], _CURVATURE * lengths[long] ** 2)
        lags = outline.lag(places.reshape(-1, ends.shape[2])).reshape(-1, len(_PLACES)).clip(0)
        hopes = bulge[:, None] * 4 * _PLACES * (1 - _PLACES) - lags
        batch = []
        for row in np.flatnonzero(hopes.max(axis=1, initial=0.0) > 0)[:_MOST_AT_ONCE]:
            a, b = (outline.designs[k] for k in outline.links[long[row]])
            self._pool.slice_of(a).tried.add(frozenset((a, b)))
            best = hopes[row].argmax()
            start = a.x + _PLACES[best] * (b.x - a.x)
            if self._has_bases and len(a.objectives) == 2:  # a ray could use no basis
                near = self._pool.values_at(places[row, best])
                normal = np.abs(b.objectives - a.objectives)[::-1] * self._pool.scale_at(near)
                batch.append(self.weighted(normal / normal.sum(), start, near))
            else:
                batch.append(self.toward(places[row, best], start, rim=outline.rims[long[row]]))
        return batch
