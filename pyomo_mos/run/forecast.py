"""Tells when a search along the front will not get through in time."""

from pyomo_mos.run.budget import Budget

# In times of the longest solve so far, which a fill is expected to take too.
_EVIDENCE = 0.25  # that the search has had, before its pace is trusted
_CHANCE = 0.75  # with less left, a fill would most likely be cut short
_LAST_FILLS = 3.0  # with more left, the search goes on, and may yet speed up

_FILLS_SHARE = 0.3  # of the search's time, which the fills get if that is more
_OVERRUN = 1.5  # by which the search must be too slow; later steps can be that much quicker


class Forecast:
    """The pace of a search that sets `Effort.unreached`.

    It goes by the solves' own seconds, which also count those that a checkpoint replays.
    """

    def __init__(self, budget: Budget) -> None:
        self._budget, self._spent = budget, 0.0
        self._has_filled = False

    def count(self, seconds: float) -> None:
        self._spent += seconds

    def wants_fill(self, unreached: float) -> bool:
        """Whether the next solve is better spent in the share of the front that is `unreached`."""
        left, longest, spent = self._budget.remaining, self._budget.longest_solve, self._spent
        is_too_slow = spent * unreached > _OVERRUN * left * (1 - unreached)
        is_time = _CHANCE * longest <= left <= max(_LAST_FILLS * longest, _FILLS_SHARE * spent)
        # Until the pace is known, only the far end is worth a solve.
        is_behind = is_too_slow if spent >= _EVIDENCE * longest else not self._has_filled
        self._has_filled |= is_behind and is_time
        return is_behind and is_time
