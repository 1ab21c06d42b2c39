"""Answers a method's batches until it is done or the run must stop."""

import math
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from typing import Any

from pyomo_mos.errors import InfeasibleError, SolverError
from pyomo_mos.evidence.shortcomings import Remark, Shortcoming, Stopped, Unfinished
from pyomo_mos.methods.base import Method
from pyomo_mos.problem.transforms.presolve import Presolved
from pyomo_mos.run.budget import Budget
from pyomo_mos.run.check import AT_ONCE, checked, rechecked
from pyomo_mos.run.checkpoint.file import Checkpoint, Entry
from pyomo_mos.run.dispatch import Dispatcher
from pyomo_mos.run.forecast import Forecast
from pyomo_mos.run.function_calls import Calls
from pyomo_mos.run.pools.registry import choose_pool
from pyomo_mos.run.signals import CtrlC, Overdue, within
from pyomo_mos.run.threads import one_thread
from pyomo_mos.run.watcher import Watcher
from pyomo_mos.search.metering import metered
from pyomo_mos.search.task import Task
from pyomo_mos.solvers.base import Solver
from pyomo_mos.subproblems.exchange import Outcome, Search, Status, Subproblem
from pyomo_mos.subproblems.work import size_of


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
        self.stopped: Shortcoming | None = None
        self._budget, self._workers, self._checkpoint = budget, workers, checkpoint
        self.ctrl_c, self._size = CtrlC(), size_of(presolved.original)
        self._has_design = False
        self._cut_count = 0
        self._stored = self._reused = 0

    @property
    def affordable_designs(self) -> float:
        return self._budget.affordable_designs(self._size)

    def drive(self, method: Method, task: Task, watcher: Watcher) -> None:
        """Run the method's search, and release the solver, the workers and the checkpoint."""
        self._watcher = watcher
        evidence = self._evidence = task.evidence

        def planned() -> int | None:
            return task.effort.planned_solves

        with self.ctrl_c, one_thread(), ExitStack() as stack:
            if checkpoint := self._checkpoint:
                stack.callback(checkpoint.close)
            stack.callback(self.solver.close)
            workers = self._workers
            if task.simulations:
                calls = Calls(task.simulations, self._budget, self.ctrl_c, checkpoint)
                stack.enter_context(calls.on(workers))
                workers = 1
            pool = stack.enter_context(closing(choose_pool(workers, self.solver)))
            dispatcher = Dispatcher(
                self.solver, pool, self._budget, checkpoint, self.ctrl_c, watcher.bar, planned
            )
            try:
                self._reuse(task)
                self._search(method, task, dispatcher)
                # Time that is left over belongs to the solves that were cut short.
                while self._is_starved(task) and self._budget.lengthen():
                    evidence.begin_again()
                    self._cut_count = 0
                    self._search(method, task, dispatcher)
            except (InfeasibleError, SolverError):
                # A method that was denied its answers can conclude nothing from their absence.
                if not (self.stopped or (self._cut_count and not self._has_design)):
                    raise
                self.stopped = self.stopped or Stopped.OUT_OF_TIME()
        if dispatcher.breakdown and not self._has_design:
            raise dispatcher.breakdown
        if self.stopped:
            evidence.note(self.stopped)
        if checkpoint and checkpoint.fault:
            evidence.note(Remark.NOT_RECORDED(path=checkpoint.path, fault=checkpoint.fault))
        if checkpoint and self._stored:
            evidence.note(
                Remark.NOT_REPLAYED(path=checkpoint.path, total=self._stored, count=self._reused)
            )
        if self._cut_count:
            evidence.note(Unfinished.CUT_SOLVES(count=self._cut_count))

    def _search(self, method: Method, task: Task, dispatcher: Dispatcher) -> None:
        with closing(metered(method.search(task), task)) as search, suppress(StopIteration):
            self._exchange(search, dispatcher, task)
        is_whole = not (self.stopped or task.evidence.noted(Unfinished))
        if is_whole and method.needs_proof(task.points, task.gap):
            self._cut_count = 0  # other solves have proven what those would have

    def _is_starved(self, task: Task) -> bool:
        """Whether to search again. That might lose an answer that is no front."""
        may_repeat = task.evidence.admits_known and task.evaluations_left == math.inf
        return bool(self._cut_count and not self.stopped and may_repeat)

    def _reuse(self, task: Task) -> None:
        """Hand the search those designs of the checkpoint that no replay will bring."""
        if self._checkpoint and len(stored := self._checkpoint.unreplayed_designs()):
            designs = rechecked(self.presolved, stored)
            self._stored, self._reused = self._stored + len(stored), self._reused + len(designs)
            task.evidence.inherit(designs)

    def _exchange(self, search: Search[None], dispatcher: Dispatcher, task: Task) -> None:
        """When cut short within a batch, the search still gets its partly skipped outcomes."""
        batch, forecast = self._next_batch(search, None), Forecast(self._budget)
        while self.stopped is None:
            self._budget.reserve(len(batch) + len(task.nominees), self._size)
            self.stopped = self._reason_to_stop(dispatcher)
            if self.stopped is not None:
                return
            if task.effort.unreached and forecast.wants_fill(task.effort.unreached.share):
                # A run that resumes does not ask for it, and must find its replay whole.
                with dispatcher.unrecorded(), suppress(StopIteration):
                    fill = task.effort.unreached.fill()
                    fill.send(self._run(next(fill), dispatcher))
            else:
                outcomes = self._run(batch, dispatcher) if batch else []
                if task.effort.unreached:
                    forecast.count(sum(outcome.seconds for outcome in outcomes))
                self._reuse(task)
                batch = self._next_batch(search, outcomes)
            try:
                self._watcher.look(task.nominees)
            except KeyboardInterrupt:  # how a callback ends the run
                self.ctrl_c.notice()

    def _next_batch(self, search: Search[None], outcomes: Any) -> list[Subproblem]:
        try:
            return within(lambda: search.send(outcomes), self._budget.method_patience)
        except Overdue:
            self.stopped = Stopped.OUT_OF_TIME()
        except KeyboardInterrupt:  # within a call of a Python function
            self.ctrl_c.notice()
            self.stopped = Stopped.INTERRUPTED() if self.ctrl_c.pressed else None
        return []

    def _run(self, batch: Sequence[Subproblem], dispatcher: Dispatcher) -> list[Outcome]:
        self._watcher.solving(batch[0].label.purpose)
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

    def is_over(self) -> bool:
        return self.ctrl_c.pressed or self._budget.remaining <= 0

    def _reason_to_stop(self, dispatcher: Dispatcher) -> Shortcoming | None:
        if self.ctrl_c.pressed:
            return Stopped.INTERRUPTED()
        if dispatcher.breakdown:
            return Stopped.FAULT(error=dispatcher.breakdown)
        return Stopped.OUT_OF_TIME() if self._budget.remaining <= 0 else None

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
        before = len(self._evidence.solves)
        self._evidence.record(batch, outcomes, self.solver.name)
        for record in self._evidence.solves[before:]:
            self._watcher.solved(record)
        return outcomes
