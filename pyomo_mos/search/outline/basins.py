"""Gives the methods with fixed parameters the basins that the multistart finds."""

from dataclasses import replace

from pyomo_mos.search.anchors import Anchors, anchors_of
from pyomo_mos.search.line_scan import LineScanner
from pyomo_mos.search.outline.archive import Archive
from pyomo_mos.search.outline.coverage import Coverage
from pyomo_mos.search.outline.multistart import Multistart
from pyomo_mos.search.outline.targets import TargetSolver
from pyomo_mos.search.payoff import PayoffTable
from pyomo_mos.search.starts import draw_sample, has_costly_solves
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.exchange import Search
from pyomo_mos.subproblems.scalarizations import RAY

_OUTLINE = 50  # designs; with fewer, a start between two may lie in another basin
_BETTER_END = 1e-4  # of a range


def anchors_with_basins(task: Task, starts: int, is_thorough: bool = False) -> Search[Anchors]:
    """The anchors. On a model with many basins, the designs found outline the best front.

    If `is_thorough`, so they do on any small model that a local solver may get wrong.
    """
    table = PayoffTable(task, draw_sample(task))
    yield from table.minimise_each(starts)
    anchors = yield from anchors_of(table)
    is_wanted = is_thorough and starts > 1 and not has_costly_solves(task.problem)
    is_wanted |= bool(table.scanner and table.scanner.is_rugged)
    if not is_wanted or task.problem.has_integers or RAY.name not in task.solver_takes:
        return anchors
    archive = Archive.of(anchors, task.evidence.tails)
    target_solver = TargetSolver(task, archive)
    multistart = Multistart(
        target_solver, Coverage(target_solver), table.scanner or LineScanner(task)
    )
    yield from multistart.search(anchors, starts, _OUTLINE)

    # The parameters are placed from the anchors, so these must be in the best basins too.
    for i, k in enumerate(archive.z.argmin(axis=0)):
        held = archive.scaled(table.rows[i].objectives)
        if held[i] - archive.z[k, i] > _BETTER_END or archive.lag(held[None])[0] > _BETTER_END:
            table.rows[i] = replace(archive.designs[k], isolated=False, normal=None, parameter=None)
    multistart.note_budget()
    return (yield from anchors_of(table))
