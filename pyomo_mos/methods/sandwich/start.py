"""The first vertices of a sandwich: each objective's best design, and a walk between two."""

import math

import numpy as np

from pyomo_mos.methods.base import Task
from pyomo_mos.methods.common.anchors import find_anchors
from pyomo_mos.methods.common.diagnosis import no_design_error, require_bounded
from pyomo_mos.methods.common.planes import Plane, noting_planes
from pyomo_mos.methods.common.starts import draw_sample, has_costly_solves
from pyomo_mos.methods.sandwich.approximation import Approximation, Support, Vertex
from pyomo_mos.methods.sandwich.solves import Solves, coefficient_sizes
from pyomo_mos.subproblems.exchange import Outcome, Search, Status

# Prices of the second objective, as multiples of the one that makes both objectives equally large.
_FIRST_PRICE = 0.02
# Factors between one price and the next. Finer steps take more calls, but hardly more pivots.
_LEAST_STEP, _MOST_STEP = 1.005, 1.6
_SHRINK, _GROW = 0.2, 3.0  # the most by which the logarithm of that factor changes at once
_IDLE = 100.0  # a rise of the price that moves nothing, after which the end is tried
_DAMPING = 0.7  # of that change, since one step says little of the next
_STEP_LENGTH = 1.4  # in ranges, over the count of points: most places then have a vertex near
_FEWEST_STEPS = 24  # however few the points, since each point's own solve starts from the nearest


def first_vertices(task: Task, points: int) -> Search[Solves | None]:
    """The solves, with an approximation that has each objective's minimum; None if no conflict.

    `points` is about how many will be placed.
    """
    if not (task.problem.is_linear and task.solver_proves):
        return (yield from _from_anchors(task, None))
    usual, _ = coefficient_sizes(task.problem)
    solves = Solves(task, Approximation(task, True, usual))
    known, count = solves.known, task.problem.objective_count
    [outcome] = yield from _minimise(solves, [0], None)
    if outcome.status is Status.INFEASIBLE:
        raise no_design_error(task, [outcome], draw_sample(task))
    if known.vertices:
        start = known.vertices[0]
        if count == 2 and has_costly_solves(task.problem):
            start = yield from _walk(solves, start, points)
        yield from _minimise(solves, list(range(1, count)), start)
    if len(known.vertices) > 1 and all(v.design.optimality != "global" for v in known.vertices):
        # If one design were best in all objectives, any positive weights would find it.
        span = known.span
        yield from solves.solve([solves.weighted_sum(1 / span, span, known.vertices[0], "facet")])
    if len(known.vertices) < 2:
        # A failure and "no conflict" both end the search, so they get the anchors' second looks.
        yield []
        return (yield from _from_anchors(task, solves))
    for design in task.known:
        if (normal := design.multipliers) is not None:
            normal = normal / normal.sum()
            assert task.planes is not None
            task.planes.append(Plane(normal, float(normal @ design.objectives)))
            known.add_support(Support(*task.planes[-1], normal))
    known.add([(design, b"") for design in task.known])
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
            name = task.problem.objectives.names[i]
            task.undone.append(f"The solver did not reach the best value of {name}.")
    return outcomes


def _walk(solves: Solves, first: Vertex, points: int) -> Search[Vertex]:
    """Raise the price of the second objective step by step, and return the last vertex.

    Each step starts from the last basis, so the pivots along the front are made once. Halving
    intervals would make half of them again at every level.
    """
    problem = solves.task.problem
    sizes, begin = first.noise / solves.task.precision, first.design.objectives
    least = problem.ranges[0, problem.graph.outputs[1]]
    wanted = _STEP_LENGTH / max(points, _FEWEST_STEPS)
    price, step, idle, last = _FIRST_PRICE, math.log(_MOST_STEP), 0.0, first
    while last.design.objectives[1] > least + last.noise[1]:
        normal = np.array([1.0, price]) / sizes
        [outcome] = yield from solves.solve(
            [solves.weighted_sum(normal, sizes, last, "walk")], True
        )
        if outcome.design is None:
            break
        loss, gain = (outcome.design.objectives - last.design.objectives) * [1, -1]
        last = Vertex(outcome.design, outcome.basis or last.basis, first.noise)
        if gain > last.noise[1]:
            # The ranges are not known yet, so the objectives' own sizes stand in for them.
            rise = max(sizes[0], last.design.objectives[0] - begin[0])
            length = math.hypot(loss / (2 * rise), gain / min(begin[1] - least, sizes[1]))
            step *= float(np.clip((wanted / length) ** _DAMPING, _SHRINK, _GROW))
            step, idle = float(np.clip(step, math.log(_LEAST_STEP), math.log(_MOST_STEP))), 0.0
        else:
            step, idle = _GROW * step, idle + step
            if idle > math.log(_IDLE) and price > 1:
                break
        price *= math.exp(min(step, math.log(_IDLE) / 2))
    return last


def _from_anchors(task: Task, solves: Solves | None) -> Search[Solves | None]:
    assert task.planes is not None
    anchors = yield from noting_planes(find_anchors(task, 1), task.problem, task.planes)
    if not anchors.conflict:
        task.is_complete = anchors.proven
        return None
    if solves is None:
        solves = Solves(task, Approximation(task, False, task.tails.finest(anchors.span)))
        for normal, offset in task.planes:
            solves.known.add_support(Support(normal, offset, normal))
    solves.known.add([(design, b"") for design in anchors.designs + task.known])
    return solves
