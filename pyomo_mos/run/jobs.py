"""One call of the solver, wherever it runs."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pyomo_mos.errors import MosError
from pyomo_mos.run.signals import Overdue, interruptible
from pyomo_mos.solvers.base import Solver
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem

OVERDUE = "Stopped: the solver overran its share of the time limit"


class Reply(NamedTuple):
    """An answer for each subproblem, as from `Solver.advance`, and the wall time of them all."""

    answers: Sequence[Outcome | Subproblem]
    seconds: float


@dataclass(frozen=True, eq=False)
class Job:
    """One call of the solver. It is told to take `seconds`, and is stopped after `patience`."""

    subproblems: Sequence[Subproblem]
    seconds: float
    patience: float

    def run(self, solver: Solver) -> Reply:
        """Raises only `MosError` and `KeyboardInterrupt`."""
        started = time.monotonic()
        try:
            answers = interruptible(
                lambda: solver.advance(self.subproblems, self.seconds), self.patience
            )
        except Overdue:
            return self.ended(Status.LIMIT, OVERDUE, time.monotonic() - started)
        except MosError:
            raise
        except Exception as error:
            message = f"{type(error).__name__}: {error}"
            return self.ended(Status.FAILED, message, time.monotonic() - started)
        return Reply(answers, time.monotonic() - started)

    def ended(self, status: Status, message: str, seconds: float) -> Reply:
        """The reply when the solver gave none."""
        count = len(self.subproblems)
        return Reply([Outcome(status, message=message, seconds=seconds / count)] * count, seconds)
