"""Adds numbers as they were meant: 0.1 + 0.2 − 0.3 is 0, and 50000032.26 − 5e7 is 32.26."""

import math
from collections.abc import Callable

from pyomo_mos.problem import tolerances

Addition = Callable[[float, float], float]

_CANCELLING = 1e-2  # a sum under this share of its parts has lost digits
_DIGITS = 15  # that a float holds of any decimal


def added(first: float, second: float) -> float:
    """The sum, without the digits that only the rounding of its parts put there."""
    total, size = first + second, abs(second)
    if not abs(total) < _CANCELLING * size or not (first % 1 or second % 1):
        return total
    if abs(total) <= tolerances.ROUNDING * size:
        return 0.0
    return round(total, _DIGITS - 1 - math.floor(math.log10(size)))
