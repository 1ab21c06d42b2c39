"""The least and the most of each quantity: one solve for each end."""

import numpy as np

from pyomo_mos.evidence.shortcomings import Unfinished
from pyomo_mos.methods.alternatives.region import NearRegion, second_looks
from pyomo_mos.problem import tolerances
from pyomo_mos.search.starts import Sample, start_count
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.exchange import Outcome, Search, Start, Status, Subproblem

_AT_ONCE = 16  # ends; the designs of earlier solves often reach the bounds of later quantities
_RUNAWAY = 1e9  # times its size: where a local solver has let a quantity run, it has no limit


def find_ranges(task: Task, region: NearRegion, sample: Sample, basis: bytes) -> Search[bytes]:
    """Returns a simplex basis within the region, or none. `basis` is that of the last region."""
    problem, count = task.problem, len(region.ends)
    bounds = problem.ranges[0, list(problem.graph.outputs[len(region.caps) : region.width])]
    bounds = bounds.reshape(2, -1).T
    # A small LP's solves are made in a series. A large one's each start from the last basis.
    is_large_lp = _is_lp(task) and problem.variable_count > tolerances.MOST_FOR_PLAIN_LP
    others = sample.x[task.rng.integers(len(sample.x), size=start_count(task, None) - 1)]
    waiting, size = (
        [(k, side) for side in (1, 0) for k in range(count)],
        1 if is_large_lp else _AT_ONCE,
    )
    while True:
        region.show(list(dict.fromkeys(region.best.values())))
        region.is_proven |= region.ends <= bounds
        if not (waiting := [end for end in waiting if not region.is_proven[end]]):
            return basis
        ends, waiting = waiting[:size], waiting[size:]
        starts = [Start(region.start, basis=basis if is_large_lp else None), *map(Start, others)]
        groups = [[_toward(task, region, end, start) for start in starts] for end in ends]
        groups = [group + second_looks(task, group) for group in groups]
        outcomes, each = (yield [one for group in groups for one in group]), len(groups[0])
        for k, end in enumerate(ends):
            _learn(task, region, end, outcomes[k * each : (k + 1) * each])
        if region.is_empty:
            return basis
        basis = outcomes[-1].basis or basis


def _is_lp(task: Task) -> bool:
    return task.problem.is_linear and not task.problem.has_integers


def _toward(task: Task, region: NearRegion, end: tuple[int, int], start: Start) -> Subproblem:
    weight = np.eye(1, region.width, region.objective(*end))[0]
    return region.weighted_sum(weight, start, "range").stopping(uncut=_is_lp(task))


def _learn(task: Task, region: NearRegion, end: tuple[int, int], outcomes: list[Outcome]) -> None:
    k, statuses = region.objective(*end), {outcome.status for outcome in outcomes}
    values = [outcome.design.objectives[k] for outcome in outcomes if outcome.design]
    has_run_away = not task.solver_proves and min(values, default=0.0) < -_RUNAWAY * region.unit[k]
    if Status.UNBOUNDED in statuses or has_run_away:
        region.ends[end], region.is_proven[end] = -np.inf, any(o.confirmed for o in outcomes)
        region.best.pop(k, None)
        return
    region.learn(outcomes)
    reached = region.ends[end] + tolerances.PROVEN * region.unit[k]
    region.is_proven[end] = any(
        outcome.status is Status.OPTIMAL
        and outcome.design
        and outcome.design.objectives[k] <= reached
        for outcome in outcomes
    )
    region.is_empty = statuses == {Status.INFEASIBLE} and not region.found
    if not (any(o.is_as_asked for o in outcomes) or region.is_empty or Status.SKIPPED in statuses):
        task.evidence.note(Unfinished.RANGE_OPEN())
