"""What runs in a worker: it keeps a run's solver, so that the model is translated once."""

import math
import pickle
import secrets
import threading
from typing import Any, NamedTuple

from pyomo_mos.errors import SolverError
from pyomo_mos.run.jobs import OVERDUE
from pyomo_mos.run.pools.base import Tool, Work
from pyomo_mos.run.threads import one_thread
from pyomo_mos.subproblems.exchange import Status

_MOST_KEPT = 4  # a shared worker may serve several runs, and never hear that one has ended

_kept: dict[str, Tool] = {}
# A Dask worker may have several threads, but Pyomo and the solvers bear only one.
_turn = threading.Lock()


class Parcel(NamedTuple):
    """A run's pickled solver, and the name under which workers keep it."""

    token: str
    content: bytes

    @classmethod
    def of(cls, tool: Tool) -> "Parcel":
        import cloudpickle

        try:
            return cls(secrets.token_hex(8), cloudpickle.dumps(tool))
        except Exception as error:
            raise SolverError(
                f"The solver {tool.name}, its options or an external function of the model "
                f"cannot be sent to workers ({error}). Give the solver by name, or use workers=1."
            ) from error


def receive(parcel: Parcel) -> None:
    if parcel.token not in _kept:
        try:
            tool = pickle.loads(parcel.content)
        except Exception as error:
            raise SolverError(
                f"A worker cannot load the solver or the model ({error}). "
                "Install the same packages on every worker, or use workers=1."
            ) from error
        _kept[parcel.token] = tool
        if len(_kept) > _MOST_KEPT:
            _kept.pop(next(iter(_kept))).close()


def work(token: str, job: Work, parcel: Parcel | None = None) -> Any:
    """The reply, or None to ask for the parcel."""
    if not _turn.acquire(timeout=-1 if job.patience == math.inf else min(job.patience, 1e6)):
        return job.ended(Status.LIMIT, OVERDUE, job.patience)
    try:
        if parcel is not None:
            receive(parcel)
        if token not in _kept:
            return None
        tool = _kept[token] = _kept.pop(token)  # now the last to be dropped
        with one_thread():
            return job.run(tool)
    finally:
        _turn.release()


def forget(token: str) -> None:
    if _turn.acquire(blocking=False):
        try:
            if token in _kept:
                _kept.pop(token).close()
        finally:
            _turn.release()
