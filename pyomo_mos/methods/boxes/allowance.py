"""Tells an easy integer model from a hard one, by the work that its solves take."""

from pyomo_mos.problem.analysis.granularity import granularities
from pyomo_mos.search.task import Task, TooHard
from pyomo_mos.subproblems.exchange import Outcome, Search, Status, Subproblem, wrapped

Answer = tuple[Subproblem, Outcome]

# In units of work, which are about seconds.
_FOR_ALL_POINTS = 25.0  # what proving every point may take
_FEWEST_POINTS = 25  # among which that is shared, so that a few points are not slow either
_FOR_A_FINITE_FRONT = 4.0  # times as much: it may be proven complete, and each point needs a solve
_ADVANCE = 4  # solves' worth that may be spent ahead; anchors are far easier than what follows
# Where every variable is integer, the first solves are the slowest, for want of good starts.
_ADVANCE_IF_ALL_INTEGER, _MOST_IF_ALL_INTEGER = 20.0, 10.0
_ADVANCE_IF_NONLINEAR, _MOST = 3.0, 3.0
_EXPLORATORY_SHARE = 0.25  # on a nonlinear model even an easy tie-break may never end


class WorkAllowance:
    """A balance of work that each solve adds to and draws on. `answers` has the solves so far."""

    def __init__(self, task: Task, point_count: int) -> None:
        problem = task.problem
        self.answers: list[Answer] = []
        self._is_linear = problem.is_linear
        self._per_solve = _FOR_ALL_POINTS / max(point_count, _FEWEST_POINTS)
        if (granularities(problem) == 0).sum() < 2:
            self._per_solve = max(self._per_solve, _FOR_A_FINITE_FRONT * _FOR_ALL_POINTS / 100)
        self._balance, self._most = _ADVANCE * self._per_solve, _MOST
        if problem.variables.integer.all():
            self._balance, self._most = _ADVANCE_IF_ALL_INTEGER, _MOST_IF_ALL_INTEGER
        elif not problem.is_linear:
            self._balance = max(self._balance, _ADVANCE_IF_NONLINEAR)

    def run(self, search: Search[None]) -> Search[bool]:
        """Run the search while its solves close within the balance; say whether it ended."""
        try:
            yield from wrapped(search, self._answer)
        except TooHard:
            return False
        return True

    def _answer(self, batch: list[Subproblem]) -> Search[list[Outcome]]:
        outcomes = yield [item.stopping(most_work=self._limit(item)) for item in batch]
        if not self._is_paid(list(zip(batch, outcomes, strict=True))):
            raise TooHard
        return outcomes

    def _limit(self, subproblem: Subproblem) -> float:
        share = _EXPLORATORY_SHARE if subproblem.stop.exploratory and not self._is_linear else 1.0
        return share * min(self._balance + self._per_solve, self._most)

    def _is_paid(self, answers: list[Answer]) -> bool:
        self.answers += answers
        answers = [answer for answer in answers if answer[0].integers == "free"]
        self._balance += sum(self._per_solve - outcome.work for _, outcome in answers)
        return self._balance >= 0 and not any(
            outcome.status is Status.LIMIT
            and not outcome.within_gap
            and (self._is_linear or not subproblem.stop.exploratory)
            for subproblem, outcome in answers
        )
