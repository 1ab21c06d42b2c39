"""Spreads whole runs over processes."""

import pickle
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    as_completed,
    wait,
)
from contextlib import ExitStack, closing
from numbers import Integral
from typing import Any

from pyomo_mos.run.pools.base import last_words
from pyomo_mos.study.plan import Result, Run
from pyomo_mos.study.trial import attempt

# None in place of a Result: the run could not travel.
_Replies = Generator[tuple[Run, Result | None], None, None]


def results_of(runs: Sequence[Run], workers: Any) -> Generator[tuple[Run, Result], None, None]:
    """Each result as it arrives. What cannot be pickled, such as a flowsheet, runs here, last."""
    at_home = list(runs)
    if not isinstance(workers, Integral) or min(int(workers), len(runs)) > 1:
        parcels = _parcels(runs)
        spread = _on_processes if isinstance(workers, Integral) else _on_executor
        with closing(spread(parcels, workers)) as replies:
            for run, result in replies:
                if result is not None:
                    at_home.remove(run)
                    yield run, result
    for run in at_home:
        yield run, attempt(run.case.model, run.keywords)


def _parcels(runs: Sequence[Run]) -> dict[Run, tuple[bytes, bytes]]:
    import cloudpickle

    def pickled(value: Any) -> bytes:
        try:
            return cloudpickle.dumps(value)
        except Exception:
            return b""

    models = {case: pickled(case.model) for case in {run.case for run in runs}}
    parcels = {run: (models[run.case], pickled(run.keywords)) for run in runs}
    return {run: parcel for run, parcel in parcels.items() if all(parcel)}


def _unpack_and_attempt(model: bytes, keywords: bytes) -> Result | None:
    try:
        arguments = pickle.loads(model), pickle.loads(keywords)
    except Exception:
        return None
    return attempt(*arguments)


def _reply(future: Future[Result | None]) -> Result | None:
    try:
        return future.result()
    except (Exception, CancelledError) as error:
        return Result(fault=f"The worker was lost ({last_words(error)}).")


def _on_executor(parcels: dict[Run, tuple[bytes, bytes]], workers: Any) -> _Replies:
    executor = workers if isinstance(workers, Executor) else workers.get_executor(pure=False)
    running = {}
    try:
        for run, parcel in parcels.items():
            try:
                running[executor.submit(_unpack_and_attempt, *parcel)] = run
            except RuntimeError as error:
                yield run, Result(fault=f"The executor takes no more work ({last_words(error)}).")
        for future in as_completed(running):
            yield running[future], _reply(future)
    finally:
        for future in running:
            future.cancel()


def _on_processes(parcels: dict[Run, tuple[bytes, bytes]], count: int) -> _Replies:
    """Each process is an executor of its own, so that a crash costs one run."""
    from pyomo_mos.run.pools.processes import start_process

    waiting = deque(parcels)
    idle: list[Executor] = []
    running: dict[Future[Any], tuple[Run, Executor]] = {}
    with ExitStack() as stack:
        while waiting or running:
            while waiting and len(running) < count:
                process = idle.pop() if idle else start_process(stack, int)[0]
                run = waiting.popleft()
                running[process.submit(_unpack_and_attempt, *parcels[run])] = run, process
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                run, process = running.pop(future)
                if not isinstance(future.exception(), BrokenExecutor):
                    idle.append(process)
                yield run, _reply(future)
