"""Names and numbers as they appear in messages and summaries."""

from collections.abc import Mapping, Sequence
from itertools import islice


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some_of(names: Sequence[str], most: int = 5) -> str:
    return _with_remainder(names[:most], len(names))


def assignments(values: Mapping[str, float], most: int = 12) -> str:
    shown = [f"{name} = {value:.6g}" for name, value in islice(values.items(), most)]
    return _with_remainder(shown, len(values))


def _with_remainder(shown: Sequence[str], total: int) -> str:
    return ", ".join(shown) + (f" and {total - len(shown):,} more" if total > len(shown) else "")
