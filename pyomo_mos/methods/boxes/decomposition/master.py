"""The solves of the whole integer model, each stopped at a MIP gap or a limit on its work."""

from collections.abc import Sequence
from dataclasses import replace

import moocore
import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.evidence.shortcomings import Remark
from pyomo_mos.geometry.hull import hull
from pyomo_mos.geometry.planes import Plane
from pyomo_mos.geometry.point_sets import farthest_first
from pyomo_mos.geometry.upper_bounds import local_upper_bounds
from pyomo_mos.methods.boxes.allowance import Answer
from pyomo_mos.methods.boxes.decomposition.pool import SolutionPool
from pyomo_mos.methods.boxes.decomposition.slices import SliceSolver
from pyomo_mos.methods.boxes.incumbents import Incumbents
from pyomo_mos.methods.boxes.subproblems import MIP_GAPS_PER_WIDTH, Grid, Ray
from pyomo_mos.problem import tolerances
from pyomo_mos.search.diagnosis import require_bounded_sum
from pyomo_mos.subproblems.design import Design, objectives_of
from pyomo_mos.subproblems.exchange import Label, Outcome, Search, Start, Subproblem
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM

_LEAST_MIP_GAP = 0.005  # of the ranges; the last half per cent takes most of a solve's time
_MOST_WORK = 1.0  # for one solve, beyond its root node
_END_GAP, _END_WORK = 5e-4, 60.0  # the same for each objective's own best value
# Of the ranges. On a nonconvex model a bound this far off is too weak to steer a long search.
_WEAK_BOUND, _WEAK_END_WORK = 0.25, 6.0
_BATCH = 4  # fixed, so that the front does not depend on the workers
# In MIP gaps: the least that a ray must be able to gain, and the bound that ends its solve.
_WORTH_A_RAY, _ENOUGH = 3, 2
_GAIN = 1e-3  # by less, a design does not count as advancing the front
# Until this much is spent, the boxes inside one that gave a better design get rays of their own.
# They narrow the gap, but on the hardest models they cost half as much again and add little.
_LITTLE_WORK = 4.0
_MOST_PLACES = {2: 400, 3: 150}  # from which facets and boxes are made, by objectives
_MOST_PLACES_IN_MORE = 30  # since their number grows steeply with the objectives


class Master:
    """The source of weighted sums and capped solves on the whole model.

    Each solve gives a bound, and each of its incumbents a slice. The searches return whether a
    solve was of use: it advanced the front, or closed its MIP gap.
    """

    def __init__(self, pool: SolutionPool, slices: SliceSolver) -> None:
        self._pool, self._slices, self._task = pool, slices, pool.task
        self._evidence = pool.task.evidence
        self.work = 0.0
        self.solves = 0
        self._mip_gap = max(_LEAST_MIP_GAP, min(pool.task.gap or 0.0, 1.0) / MIP_GAPS_PER_WIDTH)
        self._incumbents = Incumbents(pool.task)
        self._normals = list(np.eye(len(pool.span)))
        self._aimed_at = np.empty((0, len(pool.span)))
        self._closed_ends: set[int] = set()  # by a solve that met the user's own MIP gap

    def learn(self, answers: list[Answer]) -> Search[bool]:
        """Take in the bounds and designs, and solve on each new slice; say if any gained."""
        pool, batch, designs = self._pool, [], []
        seen = set(pool.slices)
        for subproblem, outcome in answers:
            require_bounded_sum(self._task, subproblem, outcome)
            is_sum = subproblem.scalarization == WEIGHTED_SUM.name and not subproblem.stop.mip_gap
            is_sum &= subproblem.integers == "free"
            if is_sum and outcome.is_as_asked and np.count_nonzero(subproblem.weight) == 1:
                self._closed_ends.add(int(subproblem.weight.argmax()))
            if outcome.design:
                designs.append(outcome.design)
                self._slices.keep_basis(subproblem, outcome)
            best = [] if outcome.x is None else [outcome.x]
            for x in [*best, *(() if outcome.incumbents is None else outcome.incumbents)]:
                if pool.key(x) not in seen and np.isfinite(x).all():
                    seen.add(pool.key(x))
                    batch.append(self._slices.fixed(subproblem, x))
        gains = [pool.gain(design) for design in designs]
        if self._task.problem.variables.integer.all():
            for design in designs:
                self._incumbents.add(design)
            designs += self._evidence.found.efficient()
        pool.add(designs)
        self.drop_refuted()
        gains += yield from self._slices.solve(batch)
        pool.look_for_tails()
        self.drop_refuted()
        return max(gains, default=0.0) > _GAIN

    def drop_refuted(self) -> None:
        self._evidence.drop_refuted(self._pool.values, self._pool.scale_at(self._pool.values))

    def any_design(self, most_work: float) -> Search[Outcome]:
        """Minimise the first objective, but stop soon after there is a design."""
        asked = self._weighted_sum(np.eye(len(self._pool.span))[0], self._pool.origin, "anchor")
        [outcome] = yield [asked.stopping(most_work=most_work, mip_gap=1.0, uncut=True)]
        yield from self.learn([(asked, outcome)])
        return outcome

    def anchors(self) -> Search[bool]:
        """Minimise each objective whose best known value is not near its bound.

        These solves get far more work than the others, since users compare the ends with their own.
        """
        pool, axes = self._pool, np.eye(len(self._pool.span))
        sides = np.where(axes > 0, pool.origin, np.inf)
        scales = np.tile(pool.scale_at(pool.origin), (len(axes), 1))
        mip_gap = max(_END_GAP, min(self._task.gap or 0.0, 1.0) / MIP_GAPS_PER_WIDTH)
        depths = _depths(sides, scales, self._evidence.planes, self._evidence.lower_bounds)
        ends = [i for i in np.flatnonzero(depths > mip_gap).tolist() if i not in self._closed_ends]
        is_weak = (depths > _WEAK_BOUND) & (not self._task.problem.is_convex)
        batch = [
            self._started(self._weighted_sum(axes[i], pool.origin, "anchor")).stopping(
                mip_gap=mip_gap, most_work=_WEAK_END_WORK if is_weak[i] else _END_WORK
            )
            for i in ends
        ]
        outcomes = yield batch
        names = self._task.problem.objectives.names
        if left := [names[i] for i, o in zip(ends, outcomes, strict=True) if not o.is_as_asked]:
            self._evidence.note(Remark.END_OPEN(names=" and ".join(left)))
        return (yield from self.learn(list(zip(batch, outcomes, strict=True))))

    def weighted_sums(self, most: int) -> Search[bool]:
        """Normal to the facets of the hull that lie farthest from those asked for before."""
        pool, values = self._pool, self._thinned(self._pool.values)
        noise = tolerances.DOMINANCE * pool.scale_at(values)
        corners, facets = hull(values, noise)
        normals = np.array([facet.normal for facet in facets] + [1 / pool.span])
        centres = [values[corners][list(facet.members)].mean(axis=0) for facet in facets]
        places = np.array([*centres, values[(values @ normals[-1]).argmin()]])
        scales, batch = pool.scale_at(places), list[Subproblem]()
        # Between the ends alone, one solve shows better than several where the front bends.
        while len(batch) < min(_BATCH, most, len(self._normals) - len(pool.span) + 1 - len(batch)):
            assumed = [Plane(normal, (values @ normal).min()) for normal in self._normals]
            found = _depths(places, scales, assumed, places[:0]) * normals.all(axis=1)
            if found.max() <= self._mip_gap and len(self._normals) > len(pool.span):
                break
            k = int(found.argmax()) if found.max() > self._mip_gap else -1
            self._normals.append(normals[k])
            batch.append(self._weighted_sum(normals[k], places[k], "weighted sum"))
        return (yield from self._solve(batch))

    def boxes(self, most: int) -> Search[bool]:
        """Into the widest boxes, where unsupported points may lie."""
        pool = self._pool
        values = self._thinned(pool.values_at(pool.outline.places))
        uppers = local_upper_bounds(values)
        # In two objectives, the open-sided boxes are the anchors' own.
        uppers = uppers[np.isfinite(uppers).sum(axis=1) > 1]
        centres = np.array([values[(values <= upper).all(axis=1)].mean(axis=0) for upper in uppers])
        scales = pool.scale_at(np.where(np.isfinite(uppers), uppers, centres.reshape(uppers.shape)))
        if self.work < _LITTLE_WORK:
            gained = values + _WORTH_A_RAY * self._mip_gap * pool.scale_at(values)
            is_split = (gained[:, None] < self._aimed_at).all(axis=2).any(axis=0)
            self._aimed_at = self._aimed_at[~is_split]
        found = _depths(
            uppers,
            scales,
            self._evidence.planes,
            np.vstack([self._evidence.lower_bounds, self._aimed_at]),
        )
        rays: list[Ray] = []
        while (
            len(rays) < min(_BATCH, most) and found.max(initial=0.0) > _WORTH_A_RAY * self._mip_gap
        ):
            k = int(found.argmax())
            rays.append(self._ray(uppers[k], centres[k], scales[k], augmented=False))
            self._aimed_at = np.vstack([self._aimed_at, uppers[k]])
            found = np.minimum(found, _depths(uppers, scales, [], uppers[k : k + 1]))
        batch = [ray.subproblem().stopping(bound_target=-_ENOUGH * self._mip_gap) for ray in rays]
        return (yield from self._solve(batch, rays))

    def prove(self, designs: list[Design]) -> Search[None]:
        """Put an efficient design in the place of each nominee that is among `designs`."""
        task, pool = self._task, self._pool
        rays = [
            self._ray(d.objectives, d.objectives, pool.scale_at(d.objectives), augmented=True)
            for d in designs
        ]
        outcomes = yield [
            replace(ray.subproblem(), start=Start(design.x), label=Label("efficiency"))
            for ray, design in zip(rays, designs, strict=True)
        ]
        self._learn_bounds(rays, outcomes)
        pairs = zip(designs, outcomes, strict=True)
        proven = {old: new.design for old, new in pairs if new.design and new.is_as_asked}
        task.nominate([proven.get(design, design) for design in task.nominees])
        values = objectives_of(task.nominees)
        self._evidence.drop_refuted(values, pool.scale_at(values))

    def _solve(self, batch: list[Subproblem], rays: Sequence[Ray] = ()) -> Search[bool]:
        if not batch:
            return False
        batch = [self._started(subproblem) for subproblem in batch]
        outcomes = yield batch
        self.work += sum(outcome.work for outcome in outcomes)
        self.solves += len(batch)
        if rays:
            self._learn_bounds(rays, outcomes)
        advanced = yield from self.learn(list(zip(batch, outcomes, strict=True)))
        return advanced or any(outcome.is_as_asked for outcome in outcomes)

    def _learn_bounds(self, rays: Sequence[Ray], outcomes: list[Outcome]) -> None:
        for ray, outcome in zip(rays, outcomes, strict=True):
            if (lower_bound := ray.lower_bound(outcome)) is not None:
                rows = [self._evidence.lower_bounds, lower_bound * ray.grid.unit]
                self._evidence.lower_bounds = np.vstack(rows)

    def _started(self, subproblem: Subproblem) -> Subproblem:
        best = self._evidence.found.best_for(subproblem.form)
        started = subproblem.starting(x=best and best.x)
        return started.stopping(mip_gap=self._mip_gap, most_work=_MOST_WORK)

    def _weighted_sum(self, normal: Floats, near: Floats, purpose: str) -> Subproblem:
        scale = self._pool.scale_at(near)
        weight = normal * scale / (normal @ scale)
        values = WEIGHTED_SUM.pack(origin=near, scale=1 / scale, weight=weight)
        return Subproblem(scalarization=WEIGHTED_SUM.name, values=values, label=Label(purpose))

    def _ray(self, upper: Floats, centre: Floats, scale: Floats, *, augmented: bool) -> Ray:
        grid = Grid(self._pool.steps, self._pool.span, tolerances.DOMINANCE)
        ones = np.ones(len(upper))
        return Ray(grid, upper / grid.unit, centre / grid.unit, ones, scale, augmented, width=None)

    def _thinned(self, values: Floats) -> Floats:
        values = values[np.array(moocore.is_nondominated(values), dtype=bool)]
        most, z = _MOST_PLACES.get(values.shape[1], _MOST_PLACES_IN_MORE), self._pool.z(values)
        return values[farthest_first(z, min(most, len(z)), z.argmin(axis=0))]


def _depths(places: Floats, scales: Floats, planes: list[Plane], lower: Floats) -> Floats:
    """For each place, the greatest t at which place − t·scale may be feasible.

    `places` may hold inf, and has a row of `scales` for each of its own.
    """
    found, is_open = np.full(len(places), np.inf), np.isinf(places)
    for normal, offset, _ in planes:
        depth = (np.where(is_open, 0.0, places) @ normal - offset) / (scales @ normal)
        found = np.where(is_open[:, normal > 0].any(axis=1), found, np.minimum(found, depth))
    with np.errstate(invalid="ignore"):  # fmax skips inf − inf
        for row in lower:
            found = np.minimum(found, np.fmax.reduce((places - row) / scales, axis=1, initial=0.0))
    return found
