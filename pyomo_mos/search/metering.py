"""Counts a search's evaluations, and ends the search at the user's cap."""

import math
from dataclasses import replace

from pyomo_mos.methods.base import Method, OutOfEvaluations, Task
from pyomo_mos.search.reuse import with_known_starts
from pyomo_mos.search.simulation import Simulation
from pyomo_mos.subproblems.exchange import Outcome, Search, Status, Subproblem

# Evaluations: too few to converge, and enough for nearly any small solve.
_FEWEST_FOR_A_SOLVE, _PLENTY_FOR_A_SOLVE = 30, 400


def metered_search(method: Method, task: Task) -> Search[None]:
    task.max_evaluations = method.max_evaluations or math.inf
    search, simulation = method.search(task), Simulation(task)
    try:
        batch = next(search)
        while True:
            batch = list(with_known_starts(task, batch))
            if wanted := simulation.wanted(batch):
                results = yield from _within_cap(task, list(wanted.values()))
                for k, result in zip(wanted, results, strict=False):
                    batch[k] = simulation.started(batch[k], wanted[k], result)
            outcomes = yield from _within_cap(task, batch)
            unpaid = len(batch) - len(outcomes)
            batch = search.send(outcomes + [Outcome(Status.SKIPPED)] * unpaid)
            if unpaid:
                raise OutOfEvaluations
    except StopIteration:
        pass
    except OutOfEvaluations:
        task.undone.append(f"The cap of {method.max_evaluations:,} evaluations ended the run.")
    finally:
        search.close()


def _within_cap(task: Task, batch: list[Subproblem]) -> Search[list[Outcome]]:
    """The outcomes of as much of the batch as the cap allows, in pieces that cannot overspend."""
    outcomes: list[Outcome] = []
    while (left := task.evaluations_left) >= _FEWEST_FOR_A_SOLVE:
        piece = batch[len(outcomes) :]
        if left < math.inf:
            piece = piece[: max(1, int(left) // _PLENTY_FOR_A_SOLVE)]
            piece = [
                replace(item, most_evaluations=min(item.most_evaluations, left // len(piece)))
                for item in piece
            ]
        answers = yield piece
        task.solver_evaluations += sum(sum(outcome.evaluations) for outcome in answers)
        outcomes += answers
        if len(outcomes) == len(batch) or any(o.status is Status.SKIPPED for o in answers):
            return outcomes + [Outcome(Status.SKIPPED)] * (len(batch) - len(outcomes))
    return outcomes
