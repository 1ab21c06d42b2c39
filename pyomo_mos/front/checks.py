"""Turn what a caller passes into tables and names of the right shape, or say what is wrong."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyomo_mos.errors import UsageError
from pyomo_mos.front.wording import counted, some_of

PathLike = str | os.PathLike[str]


def table(
    label: str, given: ArrayLike, columns: int | None = None, rows: int | None = None
) -> np.ndarray:
    """A new two-dimensional array of floats."""
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise UsageError(f"{label} must be a table of numbers with rows of one length.") from error
    if values.shape == (0,):
        values = np.empty((0, columns) if columns else (rows or 0, 0))
    if values.ndim != 2:
        raise UsageError(f"{label} must have a row for each point, not the shape {values.shape}.")
    for wanted, actual, noun in zip((rows, columns), values.shape, ("row", "column"), strict=True):
        if wanted is not None and actual != wanted:
            raise UsageError(f"{label} has {counted(actual, noun)} and needs {wanted}.")
    return values


def objective_table(label: str, given: ArrayLike, columns: int | None = None) -> np.ndarray:
    values = table(label, given, columns)
    if len(values) and not values.size:
        raise UsageError(f"{label} has no objectives.")
    if (broken := np.flatnonzero(~np.isfinite(values).all(axis=1))).size:
        raise UsageError(f"Row {broken[0]} of {label} is not finite: {values[broken[0]].tolist()}.")
    return values


def frozen(values: np.ndarray) -> np.ndarray:
    values.setflags(write=False)
    return values


def one_each(
    label: str, given: Sequence[Any] | None, count: int, owner: str, default: Any
) -> Sequence[Any]:
    if given is None:
        return [default] * count
    if isinstance(given, str) or len(given) != count:
        raise UsageError(f"{label} must be a list with one entry for each {owner}: {count} in all.")
    return given


def faces(given: Iterable[Iterable[int]], order: np.ndarray) -> tuple[tuple[int, ...], ...]:
    """Faces by the rows as given, renumbered for the rows in `order`."""
    place = {row: k for k, row in enumerate(order.tolist())}
    try:
        return tuple(sorted({tuple(sorted(place[row] for row in face)) for face in given}))
    except (KeyError, TypeError):
        raise UsageError("faces must be lists of the points' positions, counted from 0.") from None


def texts(given: Iterable[Any]) -> tuple[str, ...]:
    names = tuple(given)
    # A large model's points have millions in all, and str() of each takes five times as long.
    return names if set(map(type, names)) <= {str} else tuple(map(str, names))


def among(label: str, given: Sequence[str], allowed: tuple[str, ...]) -> tuple[str, ...]:
    for word in given:
        if word not in allowed:
            raise UsageError(f"{label} holds {word!r}. Choose from {', '.join(allowed)}.")
    return tuple(map(str, given))


def names(kind: str, given: Sequence[str] | None, count: int, prefix: str) -> tuple[str, ...]:
    if given is None or not len(given):
        return tuple(f"{prefix}{column + 1}" for column in range(count))
    texts = tuple(map(str, one_each(f"{kind}_names", given, count, kind, "")))
    if repeated := [name for name, uses in Counter(texts).items() if uses > 1]:
        raise UsageError(f"Each {kind} needs a name of its own, but {some_of(repeated)} repeats.")
    return texts


def objective_column(name: object, known: Sequence[str]) -> int:
    """The column of an objective, given its name or the Pyomo Objective itself."""
    text = getattr(name, "name", name)
    if text not in known:
        raise UsageError(f"There is no objective {text!r}. Choose from {some_of(known, 12)}.")
    return known.index(text)
