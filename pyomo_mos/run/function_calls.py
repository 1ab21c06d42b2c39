"""Makes the calls of a model's Python functions: on the workers, in time, and into the checkpoint.

Such a model is solved in the calling process, so that one table knows every input so far, and the
front is the same on any number of workers.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from pyomo_mos.problem.graph.python_functions import Query, Response
from pyomo_mos.run.budget import Budget
from pyomo_mos.run.checkpoint.file import Checkpoint
from pyomo_mos.run.pools.base import Lost
from pyomo_mos.run.pools.mapping import TOO_SLOW, Mapper
from pyomo_mos.run.signals import CtrlC
from pyomo_mos.search.simulations import Simulations

# Without a timeout, a call hangs if it takes this many times the longest so far, and so long.
_HANGS_AFTER, _LEAST_SECONDS = 20, 10.0
_ENOUGH_TO_JUDGE, _DOUBT = 3, 6  # with fewer calls ended, one gets this many times as long
_SHARE_OF_LIMIT = 0.05  # of a time limit, if that is less than the least seconds
_HUNG = "it did not end within the timeout"
_CRASHED = "its process crashed, or was killed"


class Calls:
    """What carries out the table's calls during one run. None is started once the run is over."""

    def __init__(
        self, simulations: Simulations, budget: Budget, ctrl_c: CtrlC, checkpoint: Checkpoint | None
    ) -> None:
        self._simulations, self._table = simulations, simulations.table
        self._budget, self._ctrl_c, self._checkpoint = budget, ctrl_c, checkpoint

    @contextmanager
    def on(self, workers: Any) -> Iterator[None]:
        simulations, table = self._simulations, self._table
        if self._checkpoint:
            simulations.log(self._checkpoint.restore_calls(table))
            simulations.on_new = self._checkpoint.record_designs
        with closing(Mapper(table.call_all, workers)) as self._mapper, simulations.listening():
            # A solver's job has the clock and Ctrl-C watched already.
            is_plain = workers == 1 and not simulations.budget
            table.carry_out = self._in_turn if is_plain else self._shared_out
            try:
                yield
            finally:
                table.carry_out = simulations.on_new = None

    def _seconds_left(self) -> float:
        return 0.0 if self._ctrl_c.pressed else self._budget.remaining

    def _in_turn(self, queries: list[Query]) -> None:
        for query in queries:
            if self._seconds_left() > 0:
                self._keep([query], self._table.call_all([query]))

    def _shared_out(self, queries: list[Query]) -> None:
        # Functions often share one cached simulation, so all calls for one input stay together.
        groups = defaultdict(list)
        for query in queries:
            groups[query.numbers].append(query)
        items = ((group, group) for group in groups.values())
        for group, found in self._mapper.results(items, self._seconds_left, self._patience):
            if isinstance(found, Lost):
                found = [Response(error=_HUNG if found.cause == TOO_SLOW else _CRASHED)] * len(
                    group
                )
            self._keep(group, found)

    def _keep(self, queries: list[Query], responses: list[Response]) -> None:
        pairs = list(zip(queries, responses, strict=True))
        for pair in pairs:
            self._table.store(*pair)
        if self._checkpoint:
            self._checkpoint.record_calls(self._table, pairs)

    def _patience(self) -> float:
        if not (budget := self._simulations.budget):
            return math.inf
        if budget.timeout:
            return budget.timeout
        ended, left = self._table.durations.values(), self._budget.remaining
        if not ended:
            return left / 2
        least = min(_LEAST_SECONDS, _SHARE_OF_LIMIT * (left + self._budget.elapsed))
        return max(_HANGS_AFTER * max(ended), least) * (
            _DOUBT if len(ended) < _ENOUGH_TO_JUDGE else 1
        )
