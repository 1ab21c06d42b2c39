"""Finds the pool that `workers` means."""

from concurrent.futures import Executor, ThreadPoolExecutor
from numbers import Integral
from typing import Any

from pyomo_mos.errors import UsageError
from pyomo_mos.run.pools.base import InProcess, Pool, Tool

MOST_PROCESSES = 1024  # more is taken for a typing error


def check_workers(workers: Any) -> None:
    if isinstance(workers, ThreadPoolExecutor):
        raise UsageError(
            "A thread pool cannot run solves side by side, because Pyomo and the solvers are not "
            "thread-safe. Give workers a count of processes, or a process pool."
        )
    if _is_dask_client(workers):
        if workers.asynchronous or workers.status != "running":
            raise UsageError("workers needs a Dask client that is open and not asynchronous.")
    elif not isinstance(workers, Executor) and (
        isinstance(workers, bool)
        or not (isinstance(workers, Integral) and 1 <= int(workers) <= MOST_PROCESSES)
    ):
        raise UsageError(
            f"workers must be a count of processes from 1 to {MOST_PROCESSES}, a "
            f"concurrent.futures.Executor or a Dask client, not {workers!r}."
        )


def choose_pool(workers: Any, tool: Tool) -> Pool:
    if not isinstance(workers, Integral):
        from pyomo_mos.run.pools.executors import Borrowed, Cluster

        return (Cluster if _is_dask_client(workers) else Borrowed)(tool, workers)
    if workers == 1:
        return InProcess(tool)

    from pyomo_mos.run.pools.processes import Processes

    return Processes(tool, int(workers))


def _is_dask_client(workers: Any) -> bool:
    return hasattr(workers, "get_executor") and hasattr(workers, "nthreads")
