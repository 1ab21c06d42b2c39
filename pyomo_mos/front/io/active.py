"""The points' active constraints and bounds as runs of numbers, in place of their names.

The numbers count through a list of names, then through the variables' lower bounds, then through
their upper ones. A run is one number, or the first and last of several.
"""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

Runs = list[int | list[int]]


def as_runs(
    active: Sequence[Sequence[str]], variables: Sequence[str]
) -> tuple[list[str], list[Runs]]:
    """The names that are no variable's bound, and the runs of each point."""
    bounds = _bound_names(variables)
    is_bound = set(bounds)
    names = [name for name in dict.fromkeys(chain.from_iterable(active)) if name not in is_bound]
    number = {name: k for k, name in enumerate(names + bounds)}
    found: list[Runs] = []
    for own in active:
        numbers = np.fromiter(map(number.__getitem__, own), dtype=np.intp, count=len(own))
        firsts = numbers[np.diff(numbers, prepend=-2) != 1].tolist()
        lasts = numbers[np.diff(numbers, append=-2) != 1].tolist()
        found.append([a if a == b else [a, b] for a, b in zip(firsts, lasts, strict=True)])
    return names, found


def from_runs(runs: list[list[Any]], names: list[str], variables: list[str]) -> list[list[str]]:
    labels, found = names + _bound_names(variables), []
    for own in runs:
        active: list[str] = []
        for run in own:
            first, last = run if isinstance(run, list) else (run, run)
            if not (type(first) is type(last) is int and 0 <= first <= last < len(labels)):
                raise ValueError(f"No constraint or bound has the number {run!r:.60}.")
            active += labels[first : last + 1]
        found.append(active)
    return found


def _bound_names(variables: Sequence[str]) -> list[str]:
    return [f"{name} at its {side} bound" for side in ("lower", "upper") for name in variables]
