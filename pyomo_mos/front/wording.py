"""Names and numbers as they appear in messages and summaries."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import islice


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some_of(names: Sequence[str], most: int = 5) -> str:
    return _with_remainder(names[:most], len(names))


def assignments(values: Mapping[str, float], most: int = 12) -> str:
    shown = [f"{name} = {value:.6g}" for name, value in islice(values.items(), most)]
    return _with_remainder(shown, len(values))


def told_apart(values: Collection[float]) -> list[str]:
    """Six digits each, or as many more as it takes to see values differ beside a large constant."""
    size, spread = max(map(abs, values)), max(values) - min(values)
    digits = 6 if spread == 0 else min(15, max(6, 3 + math.ceil(math.log10(size / spread))))
    # Writing out a whole number of moderate length reads better than an exponent.
    return [
        f"{value:.0f}" if 10**digits <= abs(value) < 1e12 else f"{value + 0.0:.{digits}g}"
        for value in values
    ]


def _with_remainder(shown: Sequence[str], total: int) -> str:
    return ", ".join(shown) + (f" and {total - len(shown):,} more" if total > len(shown) else "")
