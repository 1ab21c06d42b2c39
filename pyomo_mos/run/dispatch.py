"""Gets one batch answered: from the checkpoint where it can, and otherwise from the pool."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from pyomo_mos.errors import MosError, SolverError
from pyomo_mos.run.budget import Budget
from pyomo_mos.run.checkpoint.file import Checkpoint, Entry
from pyomo_mos.run.jobs import Job, Reply
from pyomo_mos.run.pools.base import Lost, Pool
from pyomo_mos.run.progress import Progress
from pyomo_mos.run.signals import CtrlC
from pyomo_mos.solvers.base import Solver
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem

_TRIES = 3  # of a job whose worker dies
_MOST_LOST = 6  # jobs given up in a row, before the pool itself is


class _Piece(NamedTuple):
    """Subproblems for one job, and their places in the batch."""

    places: Sequence[int]
    subproblems: Sequence[Subproblem]
    tries: int = 1


class Dispatcher:
    """The scheduler of one batch at a time, in chunks.

    Chunks depend on the batch alone, so neither workers nor resuming change a digit. `breakdown` is
    the error after which nothing more can be solved, if there was one.
    """

    def __init__(
        self,
        solver: Solver,
        pool: Pool,
        budget: Budget,
        checkpoint: Checkpoint | None,
        ctrl_c: CtrlC,
        progress: Progress,
        planned: Callable[[], int | None],
    ) -> None:
        self.breakdown: MosError | None = None
        self._solver, self._pool, self._budget = solver, pool, budget
        self._checkpoint, self._ctrl_c, self._progress = checkpoint, ctrl_c, progress
        self._planned = planned
        self._lost_in_a_row = 0
        self._keys: list[str] = []
        self._entries: dict[int, Entry] = {}
        self._queue: deque[_Piece] = deque()

    def answer(self, batch: Sequence[Subproblem], all_the_time: bool = False) -> list[Entry]:
        """`all_the_time` lets any one solve use all the time that is left."""
        self._entries = {}
        if self._checkpoint is not None:
            self._replay(self._checkpoint, batch, all_the_time)
        size = self._solver.chunk_size
        chunks = [range(k, min(k + size, len(batch))) for k in range(0, len(batch), size)]
        self._queue = deque(
            _Piece(places, batch[places.start : places.stop])
            for places in chunks
            if any(place not in self._entries for place in places)
        )
        try:
            self._work_off(len(batch), all_the_time)
        except KeyboardInterrupt:
            self._ctrl_c.notice()
        except MosError as error:
            self.breakdown = error
        skipped = Entry(Outcome(Status.SKIPPED))
        return [self._entries.get(place, skipped) for place in range(len(batch))]

    @contextmanager
    def unrecorded(self) -> Iterator[None]:
        """Meanwhile, batches are answered without the checkpoint."""
        checkpoint, self._checkpoint = self._checkpoint, None
        try:
            yield
        finally:
            self._checkpoint = checkpoint

    def _replay(self, checkpoint: Checkpoint, batch: Sequence[Subproblem], all_in: bool) -> None:
        self._keys = checkpoint.keys(batch)
        for place, key in enumerate(self._keys):
            entry = checkpoint.recall(key)
            # A solve that the clock cut short is repeated if it can now have twice as long.
            if entry and not (
                entry.cut_at is not None
                and self._share([batch[place]], len(batch), all_in) >= 2 * entry.cut_at
            ):
                self._accept(place, entry)
        self._progress.advance(len(self._entries))

    def _work_off(self, count: int, all_the_time: bool) -> None:
        pool, budget = self._pool, self._budget
        running: dict[Job, _Piece] = {}
        while not (self._ctrl_c.pressed or budget.is_overrun):
            while self._queue and budget.remaining > 0 and pool.has_room():
                piece = self._queue.popleft()
                seconds = self._share(piece.subproblems, count, all_the_time)
                job = Job(piece.subproblems, seconds, budget.patience(seconds))
                pool.start(job)
                running[job] = piece
            if not running and not (self._queue and budget.remaining > 0):
                return
            before = len(self._entries)
            for job, result in pool.collect():
                if isinstance(result, Lost):
                    self._retry(running.pop(job), result)
                else:
                    self._take(running.pop(job), job, result)
            self._progress.advance(len(self._entries) - before)
            if self._lost_in_a_row >= _MOST_LOST:
                raise SolverError(
                    f"Workers died on {_MOST_LOST} subproblems in a row. Check that they have "
                    "enough memory and the same packages, or try another solver."
                )

    def _share(self, subproblems: Sequence[Subproblem], count: int, all_the_time: bool) -> float:
        if all_the_time or all(subproblem.stop.uncut for subproblem in subproblems):
            return self._budget.remaining
        exploratory = all(subproblem.stop.exploratory for subproblem in subproblems)
        unanswered = count - len(self._entries)
        share = self._budget.share(unanswered, self._planned(), self._pool.size, exploratory)
        return min(max(share, self._solver.least_seconds), self._budget.remaining)

    def _take(self, piece: _Piece, job: Job, reply: Reply) -> None:
        self._lost_in_a_row = 0
        # Solvers keep a margin, so a limit that strikes in the second half is the clock's.
        late = reply.seconds >= job.seconds / 2
        interrupted = self._ctrl_c.pressed
        new: dict[int, Entry] = {}
        for place, answer in zip(piece.places, reply.answers, strict=True):
            if place in self._entries:
                continue
            if isinstance(answer, Subproblem):
                self._queue.append(_Piece([place], [answer]))
            elif answer.status is Status.SKIPPED:
                if self._budget.remaining > 0:
                    new[place] = Entry(Outcome(Status.LIMIT, message="Out of time"), job.seconds)
            elif answer.status.converged or not interrupted:
                is_short = answer.status in (Status.LIMIT, Status.FAILED) and not answer.within_gap
                cut = answer.is_unpolished or (late and is_short)
                new[place] = Entry(answer, job.seconds if cut else None)
        if new and self._checkpoint is not None:
            self._checkpoint.record({self._keys[place]: entry for place, entry in new.items()})
        for place, entry in new.items():
            self._accept(place, entry)

    def _retry(self, piece: _Piece, lost: Lost) -> None:
        if piece.tries < _TRIES:
            self._queue.appendleft(piece._replace(tries=piece.tries + 1))
            return
        self._lost_in_a_row += 1
        # Not for the checkpoint: the cause, such as too little memory, may be gone next time.
        failure = Outcome(Status.FAILED, message=f"Its worker died {_TRIES} times: {lost.cause}")
        for place in piece.places:
            self._entries.setdefault(place, Entry(failure))

    def _accept(self, place: int, entry: Entry) -> None:
        self._entries[place] = entry
        # A global solver's best design so far is of use; a local solver's last iterate is not.
        useful = self._solver.capabilities.proves and entry.outcome.x is not None
        self._budget.count(entry.outcome.seconds, entry.cut_at, useful)
