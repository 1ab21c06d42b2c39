"""Applies one function to many items, on any kind of pool."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from pyomo_mos.run.pools.base import Lost
from pyomo_mos.run.pools.registry import choose_pool
from pyomo_mos.run.signals import Overdue, interruptible
from pyomo_mos.subproblems.exchange import Status

Key = TypeVar("Key")
TOO_SLOW = "it did not end in time"


@dataclass(frozen=True)
class _Function:
    """What a worker keeps."""

    apply: Callable[[Any], Any]
    name: str = "function"

    def close(self) -> None:
        pass


@dataclass(frozen=True, eq=False)
class _Application:
    """The job for one item."""

    item: Any
    patience: float

    def run(self, function: _Function) -> Any:
        try:
            return interruptible(lambda: function.apply(self.item), self.patience)
        except Overdue:
            return Lost(TOO_SLOW)

    def ended(self, status: Status, message: str, seconds: float) -> Lost:
        return Lost(TOO_SLOW)


class Mapper:
    """A function on the `workers`, each of which gets it once. It must not return None."""

    def __init__(self, function: Callable[[Any], Any], workers: Any) -> None:
        self._pool = choose_pool(workers, _Function(function))

    def results(
        self,
        items: Iterable[tuple[Key, Any]],
        seconds_left: Callable[[], float],
        patience: Callable[[], float] = lambda: math.inf,
    ) -> Iterator[tuple[Key, Any]]:
        """Each key with its result as it ends, or with `Lost` if it crashed or overran `patience`.

        An item is taken only when a worker is free, and none once no time is left.
        """
        pool, waiting, running = self._pool, iter(items), dict[Any, Key]()
        is_drained = False
        while (running or not is_drained) and seconds_left() > 0:
            while not is_drained and pool.has_room():
                if (pair := next(waiting, None)) is None:
                    is_drained = True
                else:
                    job = _Application(pair[1], min(patience(), max(seconds_left(), 1e-3)))
                    running[job] = pair[0]
                    pool.start(job)
            for ended, result in pool.collect():
                # Any other was left behind by an interrupted call, or stopped with the run.
                if ended in running and (seconds_left() > 0 or not isinstance(result, Lost)):
                    yield running.pop(ended), result

    def close(self) -> None:
        self._pool.close()
