"""The adaptive method: an evenly covered front with no tuning."""

from dataclasses import dataclass

import numpy as np

from pyomo_mos.front.dominance import nondominated
from pyomo_mos.methods.adaptive.archive import Archive
from pyomo_mos.methods.adaptive.escape import Escape
from pyomo_mos.methods.adaptive.holes import Holes
from pyomo_mos.methods.adaptive.probes import Probe, Prober
from pyomo_mos.methods.adaptive.spacing import even_targets
from pyomo_mos.methods.anchors import Anchors, find_anchors
from pyomo_mos.methods.base import Design, Method, Task
from pyomo_mos.methods.line_scan import LineScanner
from pyomo_mos.methods.placement import coarse_to_fine, farthest_first, lattice, nearest
from pyomo_mos.methods.settings import require_count
from pyomo_mos.methods.starts import Start, start_count
from pyomo_mos.problem.problem import Problem
from pyomo_mos.scalarizations import RAY, WEIGHTED_SUM, Scalarization
from pyomo_mos.subproblems import Search

_SEARCH_BUDGET = 240_000  # evaluations after which the search for better basins stops
_MOST_ESCAPES = 40
_MOST_PLACEMENTS = 3
_LARGE = 200  # variables; each solve of such a model is worth saving


@dataclass(frozen=True, kw_only=True)
class Adaptive(Method):
    name = "adaptive"
    max_evaluations: int | None = None

    def __post_init__(self) -> None:
        require_count("max_evaluations", self.max_evaluations)

    def scalarizations(self, problem: Problem) -> tuple[Scalarization, ...]:
        # Weighted sums reach all of a convex front, and are all that a QP solver takes.
        is_qp = problem.degrees.max() == 2 and not problem.has_integers and problem.is_convex
        return (WEIGHTED_SUM,) if is_qp else (RAY,)

    def search(self, task: Task) -> Search[None]:
        starts = start_count(task, None)
        anchors = yield from find_anchors(task, starts)
        if anchors.conflict or starts > 1:
            yield from _Run(task, anchors, starts > 1, _SEARCH_BUDGET).search()


class _Run:
    def __init__(self, task: Task, anchors: Anchors, escapes: bool, budget: int) -> None:
        self.task, self.anchors = task, anchors
        task.tolerance = min(task.tolerance, 0.01 / task.point_count**2)
        self.archive = Archive(anchors.utopia, anchors.span, 1e-6)
        self.prober = Prober(task, self.archive)
        self.holes = Holes(self.prober)
        self.escape = (
            Escape(self.prober, self.holes, anchors.scanner or LineScanner(task), budget)
            if escapes
            else None
        )
        for design in anchors.designs:
            self.archive.add(design, 0.0)

    def search(self) -> Search[None]:
        task = self.task
        dimension, points = task.problem.objective_count, task.point_count
        if task.problem.variable_count > _LARGE:
            fine = min(max(points // 3, 2 * dimension), 60)
        else:
            fine = int(np.clip(0.6 * points, 20 * dimension, 150 * dimension))
        if dimension > 2:
            yield from self._seed_surface(fine // 3 if dimension == 3 else fine)
        if self.escape:
            yield from self._explore(min(8 * dimension, fine), patience=2)
        yield from self._explore(fine, patience=3)
        for _ in range(_MOST_PLACEMENTS):
            if (yield from self._place()):
                break
            chosen = task.designs
            yield from self.holes.fill(fine)
            task.designs = chosen

    def _seed_surface(self, count: int) -> Search[None]:
        """Aim at the inside of the anchors' simplex, which no edge between them crosses."""
        archive, dimension = self.archive, len(self.archive.span)
        shares = np.vstack(
            [
                np.full(dimension, 1 / dimension),
                lattice(dimension, min(count, 15))[:0],
                self.task.rng.dirichlet(np.ones(dimension), count // 2),
            ]
        )
        corners, x = (
            archive.scaled(self.anchors.objectives),
            np.array([d.x for d in self.anchors.designs]),
        )
        yield from self.prober.run(
            [Probe(row @ corners, Start(row @ x), self.holes.finest) for row in shares], "explore"
        )

    def _explore(self, count: int, patience: int) -> Search[None]:
        escape, quiet = self.escape, 0
        yield from self.holes.fill(count)
        for _ in range(_MOST_ESCAPES if escape else 0):
            assert escape
            if escape.many_basins:
                yield from escape.spread_gains()
                yield from self.holes.fill(count)
            if escape.remaining <= 0 or quiet >= (patience if escape.many_basins else 1):
                return
            if patience == 3 and not escape.many_basins and not self.holes.gaps().any():
                return
            quiet = 0 if (yield from escape.round()) else quiet + 1

    def _place(self) -> Search[bool]:
        """Solve for evenly spread targets, and say whether the results are even."""
        task, archive = self.task, self.archive
        pairs, _ = archive.edges()
        targets = even_targets(archive.z, pairs[~self.holes.gaps()], task.point_count, task.rng)
        origin, span, places = archive.origin, archive.span, targets.places(archive.z)
        order = coarse_to_fine(places, task.rng)
        order = order[targets.shares[order].max(axis=1) < 1 - 1e-3]
        probes = [
            Probe(places[k], self.prober.blend(targets.members[k], targets.shares[k]), 1e-4)
            for k in order
        ]
        task.planned_solves = self.prober.solves + len(probes)
        if task.point_count <= 1000:
            results = yield from self.prober.run(probes, "point")
            if self.escape and self.escape.many_basins:
                yield from self.escape.spread_gains()
            pool = list(archive.designs)
        else:
            found = yield from self.prober.solve(probes, "point")
            pool = archive.designs + [design for design in found if design]
        z = (np.array([design.objectives for design in pool]) - origin) / span
        kept = nondominated(z, task.tolerance)
        pool, z = [pool[k] for k in kept], z[kept]
        picks = nearest(z, places, 1)[:, 0]
        task.designs = [pool[k] for k in np.unique(picks)]
        if len(places) < 2:
            return True
        spacing = np.median(
            np.linalg.norm(places - places[nearest(places, places, 2)[:, 1]], axis=1)
        )
        errors = np.linalg.norm(z[picks] - places, axis=1) / spacing
        self.holes.mark_gaps(archive.scaled(origin + span * places[errors > 0.4]))
        moved = np.abs(archive.span / span - 1).max()
        limit = 0.15 if places.shape[1] == 2 else 0.4
        return bool(
            task.point_count > 1000 or (np.sqrt((errors**2).mean()) < limit / 2 and moved < 0.02)
        )
