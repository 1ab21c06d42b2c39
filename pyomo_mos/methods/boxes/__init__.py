"""The `boxes` method, which "auto" uses for proofs and for integer models."""

from dataclasses import dataclass, replace

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import UsageError
from pyomo_mos.evidence.shortcomings import Doubt, Remark, Unfinished
from pyomo_mos.geometry.planes import widths
from pyomo_mos.geometry.point_sets import farthest_first
from pyomo_mos.geometry.upper_bounds import local_upper_bounds
from pyomo_mos.methods.base import Method
from pyomo_mos.methods.boxes import dynamic_programme
from pyomo_mos.methods.boxes.allowance import WorkAllowance
from pyomo_mos.methods.boxes.decomposition import cover_surfaces, search_hard_model
from pyomo_mos.methods.boxes.search import BoxSearch, is_whole_and_linear
from pyomo_mos.methods.boxes.segments import by_segments
from pyomo_mos.methods.boxes.subproblems import Grid
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.granularity import granularities
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.anchors import Anchors, find_anchors
from pyomo_mos.search.starts import start_count
from pyomo_mos.search.task import Points, Task
from pyomo_mos.subproblems.design import Design, objectives_of
from pyomo_mos.subproblems.exchange import Outcome, Search, Subproblem, wrapped
from pyomo_mos.subproblems.scalarizations import BOUNDED_SUM, RAY, Scalarization

_LINEAR_GROWTH = 1e-5  # a vertex is exact enough to tell 1e9 + 40 from 1e9 + 50
_LEAST_OUTLINE = 20  # points, which show the integer assignments that make up a surface
_POINTS_PER_GAP = 2.0  # along a range, so that their spacing takes up about a third of the gap
_MOST_ON_A_CURVE, _MOST_ON_A_SURFACE = 2000, 300  # points before a box search has asked for more
_USUAL_POINTS = 100  # a model is hard for a gap if it is hard for this many
_COARSE_GAP = 0.03  # it takes so few boxes that each may as well give a proven point
_ANCHOR_SHARE = 10  # the anchors are solved this many times more tightly than the gap


@dataclass(frozen=True, kw_only=True)
class Boxes(Method):
    """A search of the boxes that the known points leave open, until each is empty or thin.

    The boxes are those of Klamroth, Lacour and Vanderpooten (2015). For any model that a global
    solver takes. The front is finite, and can be found whole, if every objective but at most one
    moves in steps. In two objectives, a linear or convex integer model's front is found as
    `segments` instead.

    An integer model whose solves take much work gets good designs and a gap from `decomposition`
    instead. The boxes are then searched only as far as `gap` asks.
    """

    name = "boxes"

    def scalarizations(self, problem: Problem) -> tuple[Scalarization, ...]:
        return (BOUNDED_SUM, RAY)

    def needs_proof(self, points: Points, gap: float | None) -> bool:
        return points == "all" or gap is not None

    def gives_gap(self, task: Task) -> bool:
        return task.solver_proves and bool(task.evidence.solves)

    def check(self, problem: Problem, points: Points, gap: float | None) -> None:
        if gap or not self.needs_proof(points, gap):
            return
        stepless = np.flatnonzero(granularities(problem) == 0)
        if len(stepless) < 2 or (_has_segments(problem) and problem.is_linear and points == "all"):
            return
        names = " and ".join(problem.objectives.names[k] for k in stepless)
        if problem.variables.integer.all():
            cause = f"the step between the values of {names} cannot be inferred"
            cure = "Round their coefficients to a few decimals, or pass gap=0.0001"
        else:
            cause = f"{names} can vary continuously, so the front need not be finite"
            cure = "Pass points=100 for a sample, or gap=0.01"
        asked = 'points="all"' if gap is None else "gap=0"
        raise UsageError(f"{asked} cannot be met: {cause}. {cure} for a front proven that close.")

    def search(self, task: Task) -> Search[None]:
        problem = task.problem
        if task.points != "all":
            task.effort.planned_solves = task.points + problem.objective_count**2
        if problem.has_integers and task.gap and task.points == "all":
            yield from _reach_gap(task, task.gap)
        elif problem.has_integers and not self.needs_proof(task.points, task.gap):
            yield from _spread_points(task)
        elif task.points == "all" and is_whole_and_linear(problem):
            yield from wrapped(_from_anchors(task, np.inf), _as_proofs)
        else:
            yield from _from_anchors(task, np.inf if task.points == "all" else task.points)


def _has_segments(problem: Problem) -> bool:
    """Whether the front is made of convex curves, one for each of some values of the integers."""
    is_curve = problem.objective_count == 2 and not granularities(problem).any()
    return is_curve and problem.has_integers and problem.is_convex


def _as_proofs(batch: list[Subproblem]) -> Search[list[Outcome]]:
    """Every solve of a listing must close, and heuristics then cost more than they save."""
    return (yield [item if item.independent else item.starting(warm=True) for item in batch])


def _spread_points(task: Task) -> Search[None]:
    problem, count = task.problem, task.point_count
    # Boxes between the pieces of a surface all yield points at those pieces' rims.
    has_surfaces = (granularities(problem) == 0).sum() > 2 and not problem.variables.integer.all()
    most = min(count, max(count // 2, _LEAST_OUTLINE)) if has_surfaces else count
    allowance = WorkAllowance(task, count)
    if not (yield from allowance.run(_from_anchors(task, most))):
        yield from search_hard_model(task, allowance.answers, count)
    elif has_surfaces and len(task.nominees) >= most:
        yield from cover_surfaces(task, allowance)


def _reach_gap(task: Task, gap: float) -> Search[None]:
    """On a hard model, limited solves close most boxes for far less than one solve for each."""
    dimension = task.problem.objective_count - 1
    most = _MOST_ON_A_CURVE if dimension == 1 else _MOST_ON_A_SURFACE
    count = int(np.clip(min(_POINTS_PER_GAP / gap, most) ** dimension, _LEAST_OUTLINE, most))
    allowance = WorkAllowance(task, _USUAL_POINTS)
    if (yield from allowance.run(_from_anchors(task, np.inf))):
        return
    span = yield from search_hard_model(task, allowance.answers, count)
    uppers = local_upper_bounds(objectives_of(task.nominees))
    depths = widths(uppers, task.evidence.planes, span)
    rows = [
        *(uppers[depths < np.inf] - depths[depths < np.inf, None] * span),
        *task.evidence.lower_bounds,
    ]
    grid = _grid(task, span)
    yield from _close_boxes(task, grid, np.inf, None, [grid.lower_bound(row, span) for row in rows])


def _from_anchors(task: Task, most: float) -> Search[None]:
    loose = min(task.gap or 0.0, 1.0) / _ANCHOR_SHARE

    def no_tighter_than_needed(batch: list[Subproblem]) -> Search[list[Outcome]]:
        return (yield [item.stopping(mip_gap=max(item.stop.mip_gap, loose)) for item in batch])

    anchors = yield from wrapped(
        find_anchors(task, start_count(task, None)), no_tighter_than_needed
    )
    is_ours = not (task.solver_is_named or task.evidence.noted(Remark)) and not task.gap
    is_listed = is_ours and most == np.inf and dynamic_programme.suits(task.problem)
    if is_listed and anchors.conflict and (yield from dynamic_programme.list_by_labels(task)):
        return
    is_fine = most == np.inf and (not task.gap or (task.gap < _COARSE_GAP and anchors.conflict))
    if is_fine and task.solver_proves and _has_segments(task.problem):
        return (yield from by_segments(task, anchors))
    grid = _grid(task, anchors.span)
    proven_bounds = [grid.bound_from(plane) for plane in task.evidence.planes]
    yield from _close_boxes(task, grid, most, anchors, proven_bounds)


def _grid(task: Task, span: Floats) -> Grid:
    steps, is_curved = granularities(task.problem), (task.problem.degrees > 1).any()
    tolerance = tolerances.CURVED_DOMINANCE if is_curved else tolerances.DOMINANCE
    growth = 1.0 if is_curved else _LINEAR_GROWTH
    return Grid(steps, np.maximum(span, steps), tolerance, task.evidence.tails, growth)


def _close_boxes(
    task: Task, grid: Grid, most: float, anchors: Anchors | None, proven_bounds: list[Floats | None]
) -> Search[None]:
    """From the task's designs, until there are `most` points or no box is open."""
    needs_proof = task.points == "all" or task.gap is not None
    gap = task.gap or 0.0
    # Levelling near ties moves points by up to the tolerance, which the gap must cover.
    target = max(gap - 2 * grid.tolerance, gap / 2) if needs_proof else None
    finite = int((grid.steps == 0).sum()) < 2
    # In an enumeration, each design from an earlier run is proven or else replaced.
    designs = task.nominees + (
        task.evidence.known
        if target == 0 and task.points == "all"
        else _proven_before(task, grid, most)
    )
    task.evidence.tolerance = 0.0  # the record has told ties from differences already
    while True:
        search = BoxSearch(task, grid, finite, target, most)
        for design in designs:
            search.record.add_design(design)
        for lower_bound in proven_bounds:
            search.record.add_lower_bound(lower_bound)
        yield from search.run()
        if (span := search.record.revised_span()) is None:
            break
        # The coarser tolerance may have cost an anchor its place.
        grid, designs = (
            replace(grid, span=span),
            search.record.designs + (anchors.designs if anchors else []),
        )
        proven_bounds = list(search.record.region.proven_bounds)

    if search.unconfirmed:
        task.evidence.note(Doubt.EMPTY_UNCONFIRMED(count=search.unconfirmed))
    left = [upper.tobytes() for upper in search.open_upper_bounds]
    ends = anchors.designs if anchors and not anchors.conflict else []
    if len(task.nominees) == 1 and (not left or all(design.is_as_asked for design in ends)):
        task.evidence.agreeing_ends = ends
    if left and needs_proof and search.room <= 0:
        task.evidence.note(
            Unfinished.FEW_POINTS(points=task.points, cure="raise it or leave it out")
        )
    elif left and needs_proof:
        task.evidence.note(Unfinished.OPEN_REGIONS(count=len(left)))
    elif left:
        if anchors:  # what they left open, no box has settled
            anchors.report_missed(task)
        if search.room > 0 and (failed := len(search.failed.intersection(left))):
            task.evidence.note(Unfinished.UNSEARCHED(count=failed))


def _proven_before(task: Task, grid: Grid, most: float) -> list[Design]:
    """The known efficient designs, but none so near another that the points would be uneven."""
    proven = [design for design in task.evidence.known if design.proof]
    if most == np.inf or not proven:
        return proven
    designs, first = task.nominees + proven, len(task.nominees)
    z = objectives_of(designs) / grid.span
    order = farthest_first(z, int(min(most, len(z))), np.arange(first))
    spacing = most ** (-1 / (z.shape[1] - 1))
    return [
        designs[k]
        for position, k in enumerate(order[first:], first)
        if np.linalg.norm(z[order[:position]] - z[k], axis=1).min() > spacing
    ]
