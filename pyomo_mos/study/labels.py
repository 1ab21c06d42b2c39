"""Reads "one item, a list, or a dict of labels" into items with distinct labels."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from pyomo_mos.errors import UsageError


def labelled(
    what: str,
    given: Any,
    label_of: Callable[[Any], str],
    is_one: Callable[[Any], bool] = lambda _: False,
) -> dict[str, Any]:
    """`is_one` recognises a single item that happens to be iterable."""
    if is_one(given) or isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    if isinstance(given, Mapping):
        pairs = [(str(label), item) for label, item in given.items()]
    else:
        pairs = [(label_of(item), item) for item in given]
    if not pairs:
        raise UsageError(f"A comparison needs at least one of {what}.")
    for label, count in Counter(label for label, _ in pairs).items():
        if count > 1:
            raise UsageError(
                f"{count} of the {what} are called {label!r}. "
                "Give each once, or label them with a dict."
            )
    return dict(pairs)
