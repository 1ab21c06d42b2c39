"""What every search gets: better starts, and an end at the user's cap on evaluations."""

import math

from pyomo_mos.evidence.shortcomings import Unfinished
from pyomo_mos.search.reuse import with_known_starts
from pyomo_mos.search.simulation import Simulation
from pyomo_mos.search.task import OutOfEvaluations, Task
from pyomo_mos.subproblems.exchange import Outcome, Search, Status, Subproblem, wrapped

# Evaluations: too few to converge, and enough for nearly any small solve.
_FEWEST_FOR_A_SOLVE, _PLENTY_FOR_A_SOLVE = 30, 400


def metered(search: Search[None], task: Task) -> Search[None]:
    simulation, unpaid = Simulation(task), 0

    def answer(batch: list[Subproblem]) -> Search[list[Outcome]]:
        nonlocal unpaid
        if unpaid:  # the search has taken in the last outcomes
            raise OutOfEvaluations
        batch = list(with_known_starts(task, batch))
        if wanted := simulation.wanted(batch):
            results = yield from _within_cap(task, list(wanted.values()))
            for k, result in zip(wanted, results, strict=False):
                batch[k] = simulation.started(batch[k], wanted[k], result)
        outcomes = yield from _within_cap(task, batch)
        unpaid = len(batch) - len(outcomes)
        return outcomes + [Outcome(Status.SKIPPED)] * unpaid

    try:
        yield from wrapped(search, answer)
    except OutOfEvaluations:
        task.evidence.note(Unfinished.EVALUATION_CAP(cap=task.max_evaluations))


def _within_cap(task: Task, batch: list[Subproblem]) -> Search[list[Outcome]]:
    """The outcomes of as much of the batch as the cap allows, in pieces that cannot overspend."""
    outcomes: list[Outcome] = []
    while (left := task.evaluations_left) >= _FEWEST_FOR_A_SOLVE:
        piece = batch[len(outcomes) :]
        if left < math.inf:
            piece = piece[: max(1, int(left) // _PLENTY_FOR_A_SOLVE)]
            piece = [
                item.stopping(most_evaluations=min(item.stop.most_evaluations, left // len(piece)))
                for item in piece
            ]
        answers = yield piece
        outcomes += answers
        if len(outcomes) == len(batch) or any(o.status is Status.SKIPPED for o in answers):
            return outcomes + [Outcome(Status.SKIPPED)] * (len(batch) - len(outcomes))
    return outcomes
