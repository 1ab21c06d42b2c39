"""Answers a method's batches until it is done or the run must stop."""

from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from typing import Any

import numpy as np

from pyomo_mos.errors import InfeasibleError, SolverError
from pyomo_mos.front import SolveRecord
from pyomo_mos.methods.base import Method, Task
from pyomo_mos.problem.transforms.presolve import Presolved
from pyomo_mos.run.budget import Budget
from pyomo_mos.run.check import AT_ONCE, checked, rechecked
from pyomo_mos.run.checkpoint.file import Checkpoint, Entry
from pyomo_mos.run.dispatch import Dispatcher
from pyomo_mos.run.forecast import Forecast
from pyomo_mos.run.function_calls import calls_on_workers
from pyomo_mos.run.pools.registry import choose_pool
from pyomo_mos.run.signals import CtrlC, Overdue, within
from pyomo_mos.run.threads import one_thread
from pyomo_mos.run.watcher import Watcher
from pyomo_mos.search.metering import metered_search
from pyomo_mos.solvers.base import Solver
from pyomo_mos.subproblems.exchange import Outcome, Search, Status, Subproblem
from pyomo_mos.subproblems.work import size_of

_OUT_OF_TIME = "The time limit ended the run."
_INTERRUPTED = "An interrupt ended the run."
_LARGE_BLOCK = 16_000_000  # bytes


class Runner:
    """The loop between a method and a solver. `stopped` says why it was cut short, if it was."""

    def __init__(
        self,
        presolved: Presolved,
        solver: Solver,
        budget: Budget,
        workers: Any,
        checkpoint: Checkpoint | None,
    ) -> None:
        self.presolved, self.solver = presolved, solver
        self.records: list[SolveRecord] = []
        self.evaluations = np.zeros(3, dtype=int)
        self.stopped: str | None = None
        self._budget, self._workers, self._checkpoint = budget, workers, checkpoint
        self._ctrl_c, self._size = CtrlC(), size_of(presolved.original)
        self._has_design = False
        self._cut_count = 0
        self._stored = self._reused = 0

    @property
    def affordable_designs(self) -> float:
        return self._budget.affordable_designs(self._size)

    def drive(self, method: Method, task: Task, watcher: Watcher) -> None:
        """Run the method's search, and release the solver, the workers and the checkpoint."""
        self._watcher = watcher
        # Once it has freed a large block, glibc no longer returns memory to the system after each
        # solve, only to fetch it again page by page. See M_MMAP_THRESHOLD in mallopt(3).
        np.empty(_LARGE_BLOCK, dtype=np.uint8)

        def planned() -> int | None:
            return task.planned_solves

        with self._ctrl_c, one_thread(), ExitStack() as stack:
            if checkpoint := self._checkpoint:
                stack.callback(lambda: task.notes.extend(checkpoint.close()))
            stack.callback(self.solver.close)
            workers = self._workers
            if task.problem.python_functions:
                stack.enter_context(calls_on_workers(task.problem, workers, self._is_over))
                workers = 1
            pool = stack.enter_context(closing(choose_pool(workers, self.solver)))
            dispatcher = Dispatcher(
                self.solver, pool, self._budget, checkpoint, self._ctrl_c, watcher.bar, planned
            )
            try:
                self._reuse(task)
                with closing(metered_search(method, task)) as search, suppress(StopIteration):
                    self._exchange(search, dispatcher, task)
            except (InfeasibleError, SolverError):
                # A method that was denied its answers can conclude nothing from their absence.
                if not (self.stopped or (self._cut_count and not self._has_design)):
                    raise
                self.stopped = self.stopped or _OUT_OF_TIME
        if dispatcher.breakdown and not self._has_design:
            raise dispatcher.breakdown
        if self._checkpoint and self._stored:
            task.notes.append(
                f"The checkpoint '{self._checkpoint.path}' could not be replayed exactly, as after "
                "an upgrade, a change of initial values or a solve that a time limit cut short. "
                f"Of its {self._stored:,} designs, {self._reused:,} passed the check against the "
                "model and were reused; its bounds and statuses were not."
            )
        if self._cut_count:
            task.notes.append(
                f"Solves cut short at their share of the time limit: {self._cut_count}."
            )

    def _reuse(self, task: Task) -> None:
        """Hand the search those designs of the checkpoint that no replay will bring."""
        if self._checkpoint and len(stored := self._checkpoint.unreplayed_designs()):
            designs = rechecked(self.presolved, stored)
            self._stored, self._reused = self._stored + len(stored), self._reused + len(designs)
            task.remember(designs)

    def _exchange(self, search: Search[None], dispatcher: Dispatcher, task: Task) -> None:
        """When cut short within a batch, the search still gets its partly skipped outcomes."""
        batch, forecast = self._next_batch(search, None), Forecast(self._budget)
        while self.stopped is None:
            self._budget.reserve(len(batch) + len(task.designs), self._size)
            self.stopped = self._reason_to_stop(dispatcher)
            if self.stopped is not None:
                return
            if task.unreached and forecast.wants_fill(task.unreached.share):
                # A run that resumes does not ask for it, and must find its replay whole.
                with dispatcher.unrecorded(), suppress(StopIteration):
                    fill = task.unreached.fill()
                    fill.send(self._run(next(fill), dispatcher))
            else:
                outcomes = self._run(batch, dispatcher) if batch else []
                if task.unreached:
                    forecast.count(sum(outcome.seconds for outcome in outcomes))
                self._reuse(task)
                batch = self._next_batch(search, outcomes)
            try:
                self._watcher.look(task.designs)
            except KeyboardInterrupt:  # how a callback ends the run
                self._ctrl_c.notice()

    def _next_batch(self, search: Search[None], outcomes: Any) -> list[Subproblem]:
        try:
            return within(lambda: search.send(outcomes), self._budget.method_patience)
        except Overdue:
            self.stopped = _OUT_OF_TIME
            return []

    def _run(self, batch: Sequence[Subproblem], dispatcher: Dispatcher) -> list[Outcome]:
        self._watcher.solving(batch[0].purpose)
        entries = dispatcher.answer(batch)
        outcomes = self._check_and_record(batch, entries)
        cut = [k for k, entry in enumerate(entries) if entry.cut_at is not None]
        if cut and not self._has_design and not self._reason_to_stop(dispatcher):
            # Without a design there is nothing to save time for.
            for k in cut:
                entries[k] = dispatcher.answer([batch[k]], all_the_time=True)[0]
                outcomes[k] = self._check_and_record([batch[k]], [entries[k]])[0]
                if self._has_design:
                    break
        if any(entry.cut_at or entry.outcome.status is Status.SKIPPED for entry in entries):
            self.stopped = self._reason_to_stop(dispatcher)
        return outcomes

    def _is_over(self) -> bool:
        return bool(self._ctrl_c.pressed) or self._budget.remaining <= 0

    def _reason_to_stop(self, dispatcher: Dispatcher) -> str | None:
        if self._ctrl_c.pressed:
            return _INTERRUPTED
        if dispatcher.breakdown:
            return f"A fault ended the run. {dispatcher.breakdown}"
        return _OUT_OF_TIME if self._budget.remaining <= 0 else None

    def _check_and_record(
        self, batch: Sequence[Subproblem], entries: Sequence[Entry]
    ) -> list[Outcome]:
        answers, step = [entry.outcome for entry in entries], max(AT_ONCE // self._size, 1)
        outcomes = [
            outcome
            for k in range(0, len(batch), step)
            for outcome in checked(self.presolved, batch[k : k + step], answers[k : k + step])
        ]
        self._cut_count += sum(entry.cut_at is not None for entry in entries)
        self._has_design = self._has_design or any(outcome.design for outcome in outcomes)
        for subproblem, outcome in zip(batch, outcomes, strict=True):
            if outcome.status is not Status.SKIPPED:
                self.evaluations += outcome.evaluations
                self.records.append(
                    SolveRecord(
                        subproblem.parameter,
                        outcome.solver or self.solver.name,
                        outcome.status.value,
                        outcome.seconds,
                        outcome.message,
                        subproblem.purpose,
                    )
                )
                self._watcher.solved(self.records[-1])
        return outcomes
