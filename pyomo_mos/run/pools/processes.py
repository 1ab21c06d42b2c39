"""Local worker processes, started afresh and without importing the user's script."""

import math
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any

import psutil
from loky import ProcessPoolExecutor

from pyomo_mos.run.jobs import OVERDUE
from pyomo_mos.run.pools.base import POLL_SECONDS, Lost, Pool, Tool, Work, broken
from pyomo_mos.run.pools.worker import Parcel, receive, work
from pyomo_mos.subproblems.exchange import Status

_THREAD_SETTINGS = ("OMP", "OPENBLAS", "MKL", "BLIS")
_WORKER_ENVIRONMENT = {
    **{f"{library}_NUM_THREADS": "1" for library in _THREAD_SETTINGS},
    "VECLIB_MAXIMUM_THREADS": "1",
    # Otherwise loky takes a large translated model for a leak, and restarts the worker.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",
    "PYTHONFAULTHANDLER": "",
}
_MOST_FAILED_STARTS = 3  # in a row for each worker, before the pool is given up
_CLEAN_UP_SECONDS = 0.3  # for a worker to stop its own overdue solver
_WATCH_SECONDS = 0.2  # between looks at whether the parent process still runs


class Processes(Pool):
    """A pool of local processes. Each is its own executor, so one can be killed alone."""

    def __init__(self, tool: Tool, size: int) -> None:
        self.size = size
        self._tool = tool
        self._parcel: Parcel | None = None
        self._workers: list[_Worker] = []
        self._failed_starts = 0

    def has_room(self) -> bool:
        self._parcel = self._parcel or Parcel.of(self._tool)
        while len(self._workers) < self.size:
            try:
                self._workers.append(_Worker(self._parcel))
            except OSError as error:
                raise broken("A worker process cannot start", error) from error
        return any(worker.future is None for worker in self._workers)

    def start(self, job: Work) -> None:
        next(worker for worker in self._workers if worker.future is None).start(job)

    def collect(self) -> list[tuple[Work, Any]]:
        wait([w.future for w in self._workers if w.future], POLL_SECONDS, FIRST_COMPLETED)
        ended = [(worker.job, self._result(worker)) for worker in list(self._workers)]
        return [(job, result) for job, result in ended if job and result is not None]

    def close(self) -> None:
        while self._workers:
            self._workers.pop().close()

    def _result(self, worker: "_Worker") -> Any:
        future, job = worker.future, worker.job
        if future is None:
            return None
        if not future.done():
            seconds = time.monotonic() - worker.since
            if job is None or seconds < job.patience + _CLEAN_UP_SECONDS:
                return None
            self._dismiss(worker)
            return job.ended(Status.LIMIT, OVERDUE, seconds)
        if isinstance(error := future.exception(), BrokenExecutor):
            self._dismiss(worker)
            self._failed_starts += job is None
            if self._failed_starts > _MOST_FAILED_STARTS * self.size:
                raise broken("The worker processes die as they start", error)
            return Lost("the solver crashed, or the process was killed")
        worker.future = worker.job = None
        self._failed_starts = 0
        return future.result()

    def _dismiss(self, worker: "_Worker") -> None:
        self._workers.remove(worker)
        worker.close()


class _Worker:
    """One process. `future` is that of its start-up or of its `job`, and None while it is free."""

    def __init__(self, parcel: Parcel) -> None:
        self.job: Work | None = None
        self.since = math.inf
        self._token = parcel.token
        self._resources = ExitStack()
        self._executor, first = start_process(self._resources, receive, parcel)
        self.future: Future[Any] | None = first

    def start(self, job: Work) -> None:
        self.job, self.since = job, time.monotonic()
        try:
            self.future = self._executor.submit(work, self._token, job)
        except BrokenExecutor as error:  # it died while it was free
            self.future = Future()
            self.future.set_exception(error)

    def close(self) -> None:
        self._resources.close()


def start_process(resources: ExitStack, *call: Any) -> tuple[Executor, Future[Any]]:
    """An executor of one new process, which ends with `resources`, and a first call's future."""
    # A killed solver cannot remove its temporary files, so they are kept in one place.
    folder = resources.enter_context(
        tempfile.TemporaryDirectory(prefix="pyomo-mos-", ignore_cleanup_errors=True)
    )
    with _ctrl_c_held_back():
        executor = ProcessPoolExecutor(
            max_workers=1,
            initializer=_settle_in,
            initargs=(os.getpid(), folder),
            env={**_WORKER_ENVIRONMENT, "TMPDIR": folder},
        )
        resources.callback(executor.shutdown, kill_workers=True)
        return executor, executor.submit(*call)


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """A process started meanwhile does not receive a terminal's Ctrl-C while it starts."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # its launch would lift the block
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _settle_in(parent: int, folder: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        # Out of the terminal's reach, SIGINT can work as usual: executables are stopped by it.
        os.setpgid(0, 0)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_die_with, args=(parent, folder), daemon=True).start()


def _die_with(pid: int, folder: str) -> None:
    """After a `kill -9` of the run, leave no worker, solver or temporary file behind."""
    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_SECONDS)
    for descendant in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            descendant.kill()
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)
