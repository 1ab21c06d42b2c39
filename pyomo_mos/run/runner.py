"""Answers a method's batches until it is done or the run must stop."""

import math
import time
from collections.abc import Sequence

import numpy as np

from pyomo_mos.front import SolveRecord
from pyomo_mos.run.check import checked
from pyomo_mos.run.progress import Progress
from pyomo_mos.solvers.base import Solver
from pyomo_mos.subproblems import Outcome, Search, Status, Subproblem


class Runner:
    """`stopped` says why the search was cut short, if it was."""

    def __init__(self, solver: Solver, deadline: float, progress: Progress) -> None:
        self.solver = solver
        self.records: list[SolveRecord] = []
        self.evaluations = np.zeros(3, dtype=int)
        self.stopped: str | None = None
        self._deadline = deadline
        self._progress = progress

    def drive(self, search: Search[None]) -> None:
        """Run the search. When cut short it still gets the last, partly skipped, outcomes."""
        try:
            batch = next(search)
            while self.stopped is None:
                batch = search.send(self._run(batch))
        except StopIteration:
            pass
        finally:
            search.close()
            self.solver.close()
            self._progress.close()

    def _run(self, batch: Sequence[Subproblem]) -> list[Outcome]:
        outcomes: list[Outcome] = []
        size = self.solver.chunk_size
        for start in range(0, len(batch), size):
            chunk = batch[start : start + size]
            seconds = self._deadline - time.monotonic() if self._deadline < math.inf else math.inf
            outcomes += self.solver.solve_all(chunk, seconds)
            self._progress.advance(chunk)
        if time.monotonic() >= self._deadline:
            self.stopped = "The time limit ended the run."
        outcomes = checked(self.solver.problem, batch, outcomes)
        for subproblem, outcome in zip(batch, outcomes, strict=True):
            if outcome.status is not Status.SKIPPED:
                self._record(subproblem, outcome)
        return outcomes

    def _record(self, subproblem: Subproblem, outcome: Outcome) -> None:
        self.evaluations += outcome.evaluations
        self.records.append(
            SolveRecord(
                subproblem.parameter,
                self.solver.name,
                outcome.status.value,
                outcome.seconds,
                outcome.message,
                subproblem.purpose,
            )
        )
