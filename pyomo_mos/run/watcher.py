"""Tells the user how a run goes: by the progress bar, the log and the callback."""

import logging
import time
from collections.abc import Callable, Sequence
from typing import Any

from pyomo_mos.front import Front, SolveRecord
from pyomo_mos.front.wording import counted
from pyomo_mos.run.progress import Progress
from pyomo_mos.subproblems.design import Design

log = logging.getLogger("pyomo_mos")
Callback = Callable[[Front], Any]

_LEAST_PAUSE = 0.2  # seconds between two looks at the front, unless a callback wants every one
_PAUSE_PER_COST = 20  # and this many times what a look takes


class Watcher:
    """The reporter of one run. `so_far` gives the front that would be returned now."""

    def __init__(
        self,
        method: str,
        progress: bool | None,
        callback: Callback | None,
        so_far: Callable[[], Front],
    ) -> None:
        self.bar = Progress(progress, method)
        self._method, self._callback, self._so_far = method, callback, so_far
        self._phase, self._found = "", "no points yet"
        self._designs: list[Design] = []
        self._reported: set[bytes] = set()
        self._next_look = 0.0

    def solving(self, purpose: str) -> None:
        if purpose != self._phase:
            self._phase = purpose
            log.info("%s: %s", purpose, self._found)
        self.bar.describe(f"{self._method}: {purpose}, {self._found}")

    def solved(self, record: SolveRecord) -> None:
        log.debug(
            "%s solve by %s: %s in %.3f s (%s)",
            *(record.purpose, record.solver, record.status, record.seconds, record.message),
        )

    def look(self, designs: Sequence[Design]) -> None:
        """After a batch, with the method's present designs."""
        started = time.monotonic()
        is_due = started >= self._next_look and (
            self.bar.is_shown or log.isEnabledFor(logging.INFO)
        )
        if not designs or not (is_due or (self._callback and list(designs) != self._designs)):
            return
        self._designs, front = list(designs), self._so_far()
        gap = "" if front.gap is None else f", gap {front.gap:.2%}"
        self._found = counted(len(front), "point") + gap
        now = time.monotonic()
        self._next_look = now + max(_LEAST_PAUSE, _PAUSE_PER_COST * (now - started))
        self.report(front)

    def report(self, front: Front) -> None:
        """Call back if the front has a new point, and is no smaller than when last reported."""
        points = {row.tobytes() for row in front.F} if self._callback else set()
        if self._callback and len(points) >= len(self._reported) and points - self._reported:
            self._reported = points
            self._callback(front)

    def close(self) -> None:
        self.bar.close()
