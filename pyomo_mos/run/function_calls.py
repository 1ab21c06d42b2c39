"""Makes the calls of a model's Python functions, on the run's workers and within its time.

Such a model is solved in the calling process, so that one table knows every input so far, and the
front is the same on any number of workers.
"""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_mos.problem.graph.python_functions import FunctionTable, Query, Response
from pyomo_mos.problem.problem import Problem
from pyomo_mos.run.jobs import Job
from pyomo_mos.run.pools.base import InProcess, Lost, Pool
from pyomo_mos.run.pools.registry import choose_pool
from pyomo_mos.solvers.base import Solver
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem

_JOBS_PER_WORKER = 4  # for one batch of calls, so that slow and quick ones even out


@contextmanager
def calls_on_workers(problem: Problem, workers: Any, is_over: Callable[[], bool]) -> Iterator[None]:
    """Once `is_over`, no further call is started."""
    table = problem.python_functions
    assert table is not None
    with closing(choose_pool(workers, _Caller(problem, {}))) as pool:
        if isinstance(pool, InProcess):
            table.carry_out = lambda queries: [
                None if is_over() else table.call(query) for query in queries
            ]
        else:
            table.carry_out = lambda queries: _shared_out(queries, pool, is_over)
        try:
            yield
        finally:
            table.carry_out = None


@dataclass(frozen=True, eq=False, kw_only=True)
class _Asked(Subproblem):
    """A query in the form that pools carry."""

    query: Query


@dataclass(frozen=True, eq=False, kw_only=True)
class _Answered(Outcome):
    """A response in the form that pools carry."""

    response: Response


class _Caller(Solver):
    """What a worker holds in place of a solver."""

    name = "ipopt"

    def solve(self, subproblem: Subproblem, seconds: float) -> Outcome:
        table = self.problem.python_functions
        assert isinstance(subproblem, _Asked) and isinstance(table, FunctionTable)
        return _Answered(Status.LOCAL, response=table.call(subproblem.query))


def _shared_out(
    queries: list[Query], pool: Pool, is_over: Callable[[], bool]
) -> Sequence[Response | None]:
    # Functions often share one cached simulation, so all calls for one input stay together.
    by_input = defaultdict(list)
    for place, query in enumerate(queries):
        by_input[query.numbers].append(place)
    groups = list(by_input.values())
    size = math.ceil(len(groups) / (_JOBS_PER_WORKER * pool.size))
    waiting = deque(groups[k : k + size] for k in range(0, len(groups), size))
    found: list[Response | None] = [None] * len(queries)
    running: dict[Job, list[list[int]]] = {}
    while (waiting or running) and not is_over():
        while waiting and pool.has_room():
            piece = waiting.popleft()
            asked = [
                _Asked(scalarization="call", values=np.empty(0), query=queries[k])
                for g in piece
                for k in g
            ]
            pool.start(job := Job(asked, math.inf, math.inf))
            running[job] = piece
        for job, reply in pool.collect():
            if not (piece := running.pop(job, [])):
                continue  # left behind by an interrupted batch
            places = [place for group in piece for place in group]
            if not isinstance(reply, Lost):
                for place, answer in zip(places, reply.answers, strict=True):
                    found[place] = getattr(answer, "response", None)
            elif len(piece) > 1:
                waiting.extend([group] for group in piece)
            else:
                for place in places:
                    found[place] = Response(error="its process crashed, or was killed")
    return found
