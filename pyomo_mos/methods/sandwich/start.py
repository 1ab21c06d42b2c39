"""The first vertices of a sandwich: each objective's best design, and those of a walk."""

import numpy as np

from pyomo_mos.evidence.shortcomings import Unfinished
from pyomo_mos.methods.sandwich.approximation import Approximation, Support, Vertex
from pyomo_mos.methods.sandwich.solves import Solves, coefficient_sizes
from pyomo_mos.methods.sandwich.walk import walk
from pyomo_mos.search.anchors import find_anchors
from pyomo_mos.search.diagnosis import no_design_error, require_bounded
from pyomo_mos.search.starts import draw_sample, has_costly_solves
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.exchange import Outcome, Search, Status


def first_vertices(task: Task, points: int) -> Search[Solves | None]:
    """The solves, with an approximation that has each objective's minimum; None if no conflict.

    `points` is about how many places on the front will be needed.
    """
    if not (task.problem.is_linear and task.solver_proves):
        return (yield from _from_anchors(task, None))
    usual, _ = coefficient_sizes(task.problem)
    solves = Solves(task, Approximation(task, usual, is_exact=True))
    known, count = solves.known, task.problem.objective_count
    [outcome] = yield from _minimise(solves, [0], None)
    if outcome.status is Status.INFEASIBLE:
        raise no_design_error(task, [outcome], draw_sample(task))
    if known.vertices:
        first = known.vertices[0]
        is_walk = count == 2 and has_costly_solves(task.problem)
        # From no basis, presolve removes most of a model for an objective such as emissions.
        yield from _minimise(solves, list(range(1, count)), None if is_walk else first)
        if solves.are_cold and len(known.vertices) > 1:
            return _with_known(solves)
        if is_walk:
            yield from walk(solves, first, points)
    if len(known.vertices) > 1 and not any(v.design.proof for v in known.vertices):
        # If one design were best in all objectives, any positive weights would find it.
        span = known.span
        yield from solves.solve([solves.weighted_sum(1 / span, span, known.vertices[0], "facet")])
    if len(known.vertices) < 2:
        # A failure and "no conflict" both end the search, so the anchors try at other scales.
        yield []
        return (yield from _from_anchors(task, solves))
    return _with_known(solves)


def _with_known(solves: Solves) -> Solves:
    task, known = solves.task, solves.known
    for design in task.evidence.known:
        if design.normal is not None:
            known.add_support(Support(design.normal, float(design.normal @ design.objectives)))
    known.add([(design, b"") for design in task.evidence.known])
    return solves


def _minimise(solves: Solves, objectives: list[int], start: Vertex | None) -> Search[list[Outcome]]:
    task, usual = solves.task, solves.known.scale
    axes = np.eye(len(usual))
    outcomes = yield from solves.solve(
        [solves.weighted_sum(axes[i], usual, start, "anchor") for i in objectives]
    )
    for i, outcome in zip(objectives, outcomes, strict=True):
        if outcome.status is Status.UNBOUNDED:
            require_bounded(task, i, outcome, task.problem.start, float(usual[i]))
        if outcome.status is not Status.OPTIMAL and outcome.design:
            task.evidence.note(Unfinished.END_MISSED(names=task.problem.objectives.names[i]))
    return outcomes


def _from_anchors(task: Task, solves: Solves | None) -> Search[Solves | None]:
    anchors = yield from find_anchors(task, 1)
    anchors.report(task)
    if not anchors.conflict:
        task.evidence.is_whole = anchors.proven
        return None
    if solves is None:
        solves = Solves(
            task, Approximation(task, task.evidence.tails.finest(anchors.span), is_exact=False)
        )
        for normal, offset, margin in task.evidence.planes:
            solves.known.add_support(Support(normal, offset + margin))
    solves.known.add([(design, b"") for design in anchors.designs + task.evidence.known])
    return solves
