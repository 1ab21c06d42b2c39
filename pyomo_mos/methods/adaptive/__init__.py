"""The adaptive method: an evenly covered front with no tuning."""

from dataclasses import dataclass, replace

import numpy as np

from pyomo_mos.geometry.planes import MOST_OBJECTIVES
from pyomo_mos.geometry.point_sets import farthest_first
from pyomo_mos.methods.adaptive.placement import place_evenly
from pyomo_mos.methods.adaptive.shortcomings import note_shortcomings
from pyomo_mos.methods.base import Method
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.anchors import find_anchors
from pyomo_mos.search.line_scan import LineScanner
from pyomo_mos.search.outline.archive import Archive
from pyomo_mos.search.outline.coverage import Coverage
from pyomo_mos.search.outline.multistart import Multistart
from pyomo_mos.search.outline.targets import TargetSolver
from pyomo_mos.search.starts import has_costly_solves, is_system, start_count
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import objectives_of
from pyomo_mos.subproblems.exchange import Search
from pyomo_mos.subproblems.scalarizations import RAY, WEIGHTED_SUM, Scalarization

# Designs in the outline, which is a third to a half of the points within these limits.
_LARGE_OUTLINE = 60  # the most on a large model, where every solve counts
_MOST_PLACEMENTS = 3  # each later one takes in the discontinuities that the last one met
_CURVE_OUTLINE = 300  # the most in two objectives; the archive's upkeep is quadratic
_SURFACE_OUTLINE = 600  # the same in more
_LEAST_OUTLINE = 30  # for each dimension of the front, up to two; fewer miss small pieces
_GLOBAL_OUTLINE = 4  # for each objective, where every solve is a global one


@dataclass(frozen=True, kw_only=True)
class Adaptive(Method):
    """A method that aims at the largest uncovered regions, then spaces the points evenly.

    Each subproblem is min t + ρ Σ zᵢ subject to z ≤ θ + t (Pascoletti and Serafini, 1984), on the
    scaled objectives z, with the reference point θ where a point is missing. With a local solver
    on a model not proven convex, a multistart looks for better basins and separate pieces. For
    continuous models with any number of objectives.

    Args:
        max_evaluations: a cap on value, Jacobian and Hessian calls together.
    """

    name = "adaptive"

    def scalarizations(self, problem: Problem) -> tuple[Scalarization, ...]:
        # Weighted sums reach all of a convex front, and are all that a QP solver takes.
        is_qp = problem.degrees.max() == 2 and not problem.has_integers and problem.is_convex
        return (WEIGHTED_SUM,) if is_qp else (RAY,)

    def gives_gap(self, task: Task) -> bool:
        problem = task.problem
        has_few = problem.objective_count <= MOST_OBJECTIVES
        return has_few and not problem.has_integers and problem.is_convex

    def search(self, task: Task) -> Search[None]:
        starts = start_count(task, None)
        anchors = yield from find_anchors(task, starts)
        if not anchors.conflict and starts == 1:
            return anchors.report(task)
        archive = Archive.of(anchors, task.evidence.tails)
        outline = _outline_size(task)
        if task.evidence.known:
            z = archive.scaled(objectives_of(task.evidence.known))
            for k in farthest_first(z, min(len(z), 2 * outline), z.argmin(axis=0)):
                archive.add(task.evidence.known[k], 0.0)
        target_solver = TargetSolver(task, archive)
        coverage = Coverage(target_solver)
        multistart = None
        # Where solves are costly and every start agreed, one basin is likely.
        is_costly = has_costly_solves(task.problem) and is_system(task.problem)
        if starts > 1 and (anchors.scanner or not is_costly):
            multistart = Multistart(target_solver, coverage, anchors.scanner or LineScanner(task))
            yield from multistart.search(anchors, starts, outline)
            multistart.note_budget()
        else:
            yield from coverage.seed(anchors, starts, outline)
        if multistart is None or len(archive) == 1:
            anchors.report(task)
        else:  # it has looked for the ends itself
            replace(anchors, designs=archive.ends()).report_missed(task)

        for _ in range(_MOST_PLACEMENTS):
            yield from coverage.fill(outline)
            if (yield from place_evenly(target_solver, coverage, multistart)):
                break
        note_shortcomings(target_solver)


def _outline_size(task: Task) -> int:
    """How many designs outline the front before the final points are placed."""
    dimension, points = task.problem.objective_count, task.point_count
    if has_costly_solves(task.problem):
        return int(np.clip(points // 3, 2 * dimension, _LARGE_OUTLINE))
    # A global solve of a nonconvex model costs too much to outline more than is asked for.
    fewest = (
        _GLOBAL_OUTLINE * dimension
        if task.solver_proves and not task.problem.is_convex
        else _LEAST_OUTLINE * min(dimension - 1, 2)
    )
    if dimension == 2:
        return int(np.clip(points // 2, fewest, _CURVE_OUTLINE))
    return int(np.clip(points * (dimension - 1) // 3, fewest, _SURFACE_OUTLINE))
