"""Checks the settings of a method, and says what is wrong with one."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import UsageError


def require_choice(name: str, value: Any, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise UsageError(f"{name}={value!r} is unknown. Choose from: {', '.join(choices)}.")


def require_count(name: str, value: Any, least: int = 1) -> None:
    """None stands for the default."""
    if value is not None and (
        isinstance(value, bool) or not isinstance(value, Integral) or value < least
    ):
        raise UsageError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def per_objective(name: str, value: Any, count: int) -> Floats:
    """One number for each objective; a single number serves all."""
    numbers = _finite(name, value)
    if numbers.shape not in ((), (count,)):
        raise UsageError(f"{name} needs one number, or one for each of the {count} objectives.")
    return np.broadcast_to(numbers, count)


def rows_per_objective(name: str, value: Any, count: int) -> Floats:
    table = np.atleast_2d(_finite(name, value))
    if table.ndim != 2 or table.shape[1] != count or not len(table):
        raise UsageError(f"{name} needs rows of {count} numbers, one for each objective.")
    return table


def _finite(name: str, value: Any) -> Floats:
    try:
        numbers = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise UsageError(
            f"{name} must be numbers in rows of equal length, not {value!r}."
        ) from None
    if not np.isfinite(numbers).all():
        raise UsageError(f"{name} must hold finite numbers only.")
    return numbers
