"""The user's own executor or Dask client, which is borrowed and never shut down."""

import math
import os
import time
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import suppress
from typing import Any

from pyomo_mos.errors import MosError
from pyomo_mos.run.jobs import OVERDUE
from pyomo_mos.run.pools.base import POLL_SECONDS, Lost, Pool, Tool, Work, broken, last_words
from pyomo_mos.run.pools.worker import Parcel, forget, work
from pyomo_mos.subproblems.exchange import Status

_TRAVEL_SECONDS = 1.0  # allowed for a job and its reply to cross the network
# Between counts of a cluster's workers, and the wait for each count.
_RECOUNT_SECONDS, _ANSWER_SECONDS = 2.0, 0.5


class Borrowed(Pool):
    """A pool on the user's executor.

    An executor does not say which worker gets a job, so a worker that lacks the solver asks for it.
    """

    def __init__(self, tool: Tool, executor: Executor) -> None:
        self.size = _worker_count(executor)
        self._executor = executor
        self._parcel = Parcel.of(tool)
        self._running: dict[Future[Any], tuple[Work, float]] = {}
        self._given_up: list[Future[Any]] = []  # each still holds a worker
        self._first_reply = math.inf  # until then, jobs may be waiting for the workers to start

    def has_room(self) -> bool:
        self._given_up = [future for future in self._given_up if not future.done()]
        return len(self._running) + len(self._given_up) < self.size

    def start(self, job: Work, parcel: Parcel | None = None) -> None:
        try:
            future = self._executor.submit(work, self._parcel.token, job, parcel)
        except Exception as error:
            raise broken("The executor takes no more work", error) from error
        self._running[future] = job, time.monotonic()

    def collect(self) -> list[tuple[Work, Any]]:
        wait([*self._running, *self._given_up], POLL_SECONDS, FIRST_COMPLETED)
        ended: list[tuple[Work, Any]] = []
        for future, (job, since) in list(self._running.items()):
            seconds = time.monotonic() - max(since, self._first_reply)
            if future.done():
                del self._running[future]
                if (result := self._result(future, job)) is not None:
                    ended.append((job, result))
            elif seconds > job.patience + _TRAVEL_SECONDS:
                del self._running[future]
                self._given_up.append(future)
                ended.append((job, job.ended(Status.LIMIT, OVERDUE, seconds)))
        return ended

    def close(self) -> None:
        with suppress(Exception):
            for future in [*self._running, *self._given_up]:
                future.cancel()
            if self._first_reply < math.inf:
                self._send_everywhere(forget, self._parcel.token)

    def _send_everywhere(self, *call: Any) -> None:
        for _ in range(self.size):
            self._executor.submit(*call)

    def _result(self, future: Future[Any], job: Work) -> Any:
        if future.cancelled():
            return Lost("the job was cancelled")
        error = future.exception()
        if isinstance(error, MosError):
            raise error
        if error is not None:
            return Lost(last_words(error))
        self._first_reply = min(self._first_reply, time.monotonic())
        if future.result() is None:
            self.start(job, self._parcel)
        return future.result()


class Cluster(Borrowed):
    """A Dask client. Each worker process takes one job at a time, and may join at any moment."""

    def __init__(self, tool: Tool, client: Any) -> None:
        super().__init__(tool, client.get_executor(pure=False))
        self._client = client
        self._addresses: list[str] = []
        self._counted = -math.inf

    def has_room(self) -> bool:
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            try:
                # A client that has lost its scheduler would wait far beyond a time limit.
                self._addresses = list(self._client.nthreads(callback_timeout=_ANSWER_SECONDS))
            except TimeoutError:
                pass
            except Exception as error:
                raise broken("The Dask scheduler is gone", error) from error
            self._counted = time.monotonic()
        self.size = max(len(self._addresses), 1)
        return super().has_room()

    def _send_everywhere(self, *call: Any) -> None:
        from distributed import fire_and_forget

        for address in self._addresses:
            fire_and_forget(
                self._client.submit(*call, workers=[address], allow_other_workers=True, pure=False)
            )


def _worker_count(executor: Executor) -> int:
    """The interface has no such number, but the common executors keep it under these names."""
    for name in ("_max_workers", "max_workers", "num_workers"):
        if isinstance(count := getattr(executor, name, None), int):
            return count
    return os.cpu_count() or 1
