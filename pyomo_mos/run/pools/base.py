"""Where jobs run: what every kind of pool offers, and the plain one in this process."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Protocol

from pyomo_mos.errors import SolverError
from pyomo_mos.subproblems.exchange import Status

POLL_SECONDS = 0.05  # so that Ctrl-C and the deadline are noticed at once


class Tool(Protocol):
    """What each worker gets once, and keeps: a solver or a function."""

    @property
    def name(self) -> str: ...

    def close(self) -> None: ...


class Work(Protocol):
    """A job for the tool. If it takes over `patience` seconds, `ended` gives its reply."""

    @property
    def patience(self) -> float: ...

    def run(self, tool: Any, /) -> Any: ...

    def ended(self, status: Status, message: str, seconds: float) -> Any: ...


class Lost(NamedTuple):
    """The stand-in for a reply, when the worker died."""

    cause: str


class Pool(ABC):
    """A set of workers. It starts none until its first job, and gives each one job at a time."""

    size: int

    @abstractmethod
    def has_room(self) -> bool:
        """Whether a worker is free."""

    @abstractmethod
    def start(self, job: Work) -> None:
        """Give the job to a free worker."""

    @abstractmethod
    def collect(self) -> list[tuple[Any, Any]]:
        """The jobs that have ended, after waiting at most `POLL_SECONDS` for one."""

    def close(self) -> None:  # noqa: B027
        """Drop the jobs under way, and end whatever this pool itself started."""


class InProcess(Pool):
    """The pool of this process alone."""

    size = 1

    def __init__(self, tool: Tool) -> None:
        self._tool = tool
        self._job: Work | None = None

    def has_room(self) -> bool:
        return self._job is None

    def start(self, job: Work) -> None:
        self._job = job

    def collect(self) -> list[tuple[Work, Any]]:
        job, self._job = self._job, None
        return [(job, job.run(self._tool))] if job else []


def broken(what: str, error: BaseException) -> SolverError:
    """For a pool that can run nothing more."""
    return SolverError(f"{what} ({last_words(error)}). Use other workers, or workers=1.")


def last_words(error: BaseException) -> str:
    """The first sentence of an error, for a solve's record."""
    return f"{type(error).__name__}: {' '.join(str(error).split()).split('. ')[0]}"
