"""Good designs first, for an integer model whose subproblems are hard to close.

Solves of the whole model, each with little work, suggest values for the integers and give bounds.
With the integers fixed, what remains is a continuous model whose whole front is cheap.
"""

import math
from contextlib import suppress

from pyomo_mos.arrays import Floats
from pyomo_mos.evidence.shortcomings import Remark
from pyomo_mos.methods.boxes.allowance import Answer, WorkAllowance
from pyomo_mos.methods.boxes.decomposition.master import Master
from pyomo_mos.methods.boxes.decomposition.neighbours import Neighbourhood
from pyomo_mos.methods.boxes.decomposition.placement import (
    place_blends,
    place_points,
    replace_near_copies,
)
from pyomo_mos.methods.boxes.decomposition.pool import SolutionPool
from pyomo_mos.methods.boxes.decomposition.slices import SliceSolver
from pyomo_mos.problem import tolerances
from pyomo_mos.search.diagnosis import no_design_error
from pyomo_mos.search.task import OutOfEvaluations, Task
from pyomo_mos.subproblems.exchange import Search, Status

# Counts of solves of the whole model, for each objective beyond the first.
_MOST_SUMS, _USUAL_BOXES = 12, 12
_SOLVES_PER_POINT, _SUMS_SHARE = 1 / 3, 0.7  # unless all of them take little work
_FEW_POINTS = 10  # while there are fewer, the boxes are searched as long as they find some
# In units of work, which are about seconds.
_FIRST_DESIGN = (4.0, 16.0, 64.0, math.inf)  # for one solve after another, until there is one
_MORE_BOXES = 40.0  # while the front has fewer points than were asked for
_ALWAYS_PAID = 80.0  # for solves of the whole model, however few the points
_LOCAL_SEARCH = 25.0
_TRACE = 4.0  # after each batch of solves of the whole model
_LAST_TRACE = 3  # times the work of one such solve
_RESOLUTION = 0.06  # of the ranges; a link this long lies within about 0.002 of its slice's front
_PROOFS_AT_ONCE = 16
_MOST_LATE_BLENDS = 1000  # after the run has been ended; more would keep the user waiting


def search_hard_model(task: Task, answers: list[Answer], point_count: int) -> Search[Floats]:
    """Go on from the `answers` of a box search that was given up. Returns a span for the front."""
    task.effort.planned_solves = None
    if not task.gap:
        task.evidence.note(
            Remark.HARD_MODEL() if task.solver_proves else Remark.HARD_WITHOUT_BOUND()
        )
    pool, slices, master = _taken_over(task, point_count)
    try:
        yield from master.learn(answers)
        yield from _search(pool, slices, master, max((o.work for _, o in answers), default=0.0))
        yield from place_points(pool, slices)
    except GeneratorExit:  # the run is over, but blends need no solve
        if pool.front and task.problem.is_convex and slices.has_trades:
            pool.point_count = min(pool.point_count, _MOST_LATE_BLENDS)
            with suppress(OutOfEvaluations):
                place_blends(pool)
        raise
    finally:
        master.drop_refuted()
    return pool.span


def cover_surfaces(task: Task, allowance: WorkAllowance) -> Search[None]:
    """Spread the points over the slices that a box search has found, and prove each."""
    pool, slices, master = _taken_over(task, task.point_count)
    yield from master.learn(allowance.answers)
    if task.solver_proves:  # for their bounds
        yield from _whole_solves(pool, slices, master, 0.0)
    if not task.problem.is_linear:  # boxes pass over slices that gain little for much
        yield from Neighbourhood(pool, slices).improve(_TRACE)
    yield from slices.trace(_resolution(pool), math.inf)
    yield from place_points(pool, slices)
    if task.solver_proves and not (yield from allowance.run(_prove_points(pool, master))):
        task.evidence.note(Remark.HARD_MODEL())


def _prove_points(pool: SolutionPool, master: Master) -> Search[None]:
    waiting = [design for design in pool.task.nominees if not design.proof]
    for first in range(0, len(waiting), _PROOFS_AT_ONCE):
        yield from master.prove(waiting[first : first + _PROOFS_AT_ONCE])
    replace_near_copies(pool)


def _taken_over(task: Task, point_count: int) -> tuple[SolutionPool, SliceSolver, Master]:
    task.evidence.tolerance = tolerances.DOMINANCE
    task.evidence.dissolve_enclosure()
    pool = SolutionPool(task, point_count)
    slices = SliceSolver(pool)
    master = Master(pool, slices)
    pool.add(task.nominees + task.evidence.known)
    return pool, slices, master


def _search(
    pool: SolutionPool, slices: SliceSolver, master: Master, one_solve: float
) -> Search[None]:
    """`one_solve` is the work that a solve of the whole model has been seen to take."""
    problem = pool.task.problem
    neighbours = None if problem.is_linear else Neighbourhood(pool, slices)
    yield from _first_design(pool, master, neighbours)
    yield from slices.trace(_resolution(pool), _TRACE)
    if neighbours:
        yield from neighbours.improve(_LOCAL_SEARCH)
    # On a linear model, even solves that advance nothing at first give the bounds.
    if (yield from master.anchors()) or not neighbours:
        yield from _whole_solves(pool, slices, master, one_solve)
    yield from slices.trace(_resolution(pool), max(_TRACE, _LAST_TRACE * one_solve))


def _whole_solves(
    pool: SolutionPool, slices: SliceSolver, master: Master, one_solve: float
) -> Search[None]:
    """Weighted sums, then boxes. Where each is costly, they are fewer than a loop's would be."""
    curves = len(pool.span) - 1
    most = curves * round(
        max(pool.point_count * _SOLVES_PER_POINT, _ALWAYS_PAID / (one_solve or 1))
    )
    yield from slices.trace(_resolution(pool), _TRACE)
    sums = min(_MOST_SUMS * curves, math.ceil(most * _SUMS_SHARE))
    while master.solves < sums and (yield from master.weighted_sums(most - master.solves)):
        yield from slices.trace(_resolution(pool), _TRACE)
    most, most_work = min(most, master.solves + _USUAL_BOXES * curves), master.work + _MORE_BOXES
    while True:
        count = len(pool.outline.places)
        is_short = count < pool.point_count and (count < _FEW_POINTS or master.work < most_work)
        left = pool.point_count if is_short else most - master.solves
        if left <= 0 or not (yield from master.boxes(left)):
            return
        yield from slices.trace(_resolution(pool), _TRACE)


def _first_design(
    pool: SolutionPool, master: Master, neighbours: Neighbourhood | None
) -> Search[None]:
    for most_work in _FIRST_DESIGN:
        if neighbours:
            yield from neighbours.seed()
        if pool.front:
            return
        outcome = yield from master.any_design(most_work)
        if not pool.front and (outcome.status is not Status.LIMIT or most_work == math.inf):
            yield []  # a run that is out of time ends here, and is not called infeasible
            raise no_design_error(pool.task, [outcome], pool.sample)


def _resolution(pool: SolutionPool) -> float:
    dimension = len(pool.span) - 1
    return _RESOLUTION if dimension == 1 else max(_RESOLUTION, pool.point_count ** (-1 / dimension))
