"""Shares the time limit among the solves."""

import math
import time

_UNPLANNED_SOLVES = 20  # assumed still to come when no plan reaches beyond the batch
_SOLVES_TO_JUDGE = 5  # before their mean time is trusted
_MOST_SHARES = 30  # with too little time for all, some good solves beat many useless ones
_LEAST_SECONDS = 0.1  # a shorter limit is spent on setting a solver up
_LEAST_GRACE = 0.6  # seconds past the limit, for a solver to hand in its design
_GRACE_SHARE = 0.04  # or this share of the limit, if that is more
_REPLY_SECONDS = 0.2  # for that design to arrive from a worker
_OVER_LONGEST = 3  # a solve may always take this many times the longest so far
_OVERRUN = 1.25  # some solvers stop a quarter late
_START_SECONDS = 0.5  # and need this long to start and to answer
_SPARE_PARTS = 4  # of the spare time, a solve gets one part; two if the rest of the run is foreseen
_PER_DESIGN, _PER_ENTRY = 2e-5, 1e-7  # seconds; the second for each variable and constraint
_ALWAYS_AFFORDABLE = 2000  # designs: a front of a usual size is never thinned


def _finishing_seconds(size: int) -> float:
    return _PER_DESIGN + _PER_ENTRY * size


class Budget:
    """The clock of one call. Without a time limit, every span that it gives is infinite."""

    def __init__(self, time_limit: float | None) -> None:
        self._started = time.monotonic()
        self._limit = math.inf if time_limit is None else float(time_limit)
        self._grace = max(_LEAST_GRACE, _GRACE_SHARE * self._limit)
        self._reserved = 0.0
        self._solves = 0
        self._spent = 0.0
        self._longest = 0.0  # of the solves that ended by themselves
        self._least, self._longest_cut = _LEAST_SECONDS, 0.0
        self._too_short = 0.0  # the last solve's time, if that led to nothing

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        return self._limit - self._reserved - self.elapsed

    @property
    def longest_solve(self) -> float:
        return self._longest

    def reserve(self, designs: int, size: int) -> None:
        """Keep time back to check and hand over this many designs of a model of this size."""
        self._reserved = min(designs * _finishing_seconds(size), self._limit / 2)

    def affordable_designs(self, size: int) -> float:
        """How many can still be handed over."""
        left = self._limit + self._grace - self.elapsed
        return max(left / _finishing_seconds(size), _ALWAYS_AFFORDABLE)

    @property
    def method_patience(self) -> float:
        """When to use force on a method's own arithmetic. It may still take in the last solves."""
        return max(self._limit - self.elapsed, 0.0) + self._grace

    @property
    def is_overrun(self) -> bool:
        """Whether even the solves under way can be awaited no longer."""
        return self.remaining < -self._grace - _REPLY_SECONDS

    def share(self, in_batch: int, planned: int | None, workers: int, exploratory: bool) -> float:
        """Seconds for the next solve, with `in_batch` still to start and `planned` for the run.

        It gets an even share or, if that is more, part of what the others are not expected to need.
        """
        remaining = self.remaining
        if remaining == math.inf:
            return remaining
        later = (planned or 0) - self._solves - in_batch
        is_foreseen = later > 0 and self._solves >= _SOLVES_TO_JUDGE
        turns = max((in_batch + (later if later > 0 else _UNPLANNED_SOLVES)) / workers, 2.0)
        spare = remaining - turns * self._spent / max(self._solves, 1)
        return min(
            remaining,
            max(
                remaining / min(turns + 1, _MOST_SHARES),
                spare / (_SPARE_PARTS / 2 if is_foreseen and not exploratory else _SPARE_PARTS),
                0.0 if exploratory else min(2 * self._too_short, remaining / 2),
                _OVER_LONGEST * self._longest,
                self._least,
            ),
        )

    def patience(self, seconds: float) -> float:
        """When to use force on a solver that was given `seconds`."""
        return min(_OVERRUN * seconds + _START_SECONDS, self.remaining + self._grace)

    def lengthen(self) -> bool:
        """Give each solve twice the longest share that cut one; say if more than that is left."""
        self._least = max(self._least, 2 * self._longest_cut)
        return self.remaining > max(self._longest_cut, _LEAST_SECONDS)

    def count(self, seconds: float, cut_at: float | None, useful: bool) -> None:
        """Learn from a solve, which the clock may have cut short at a share of `cut_at`."""
        self._solves += 1
        self._spent += seconds
        self._too_short = seconds if cut_at is not None and not useful else 0.0
        if cut_at is None:
            self._longest = max(self._longest, seconds)
        else:
            self._longest_cut = max(self._longest_cut, cut_at)
