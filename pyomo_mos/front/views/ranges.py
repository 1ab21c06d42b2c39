"""The ranges of near-optimal alternatives, in words and as a table."""

import numpy as np

from pyomo_mos.front.near import NearRanges
from pyomo_mos.front.table import PointTable
from pyomo_mos.front.wording import number, some_of

_MOST_NAMES, _MOST_ROWS, _MOST_POINTS = 12, 40, 4
_ROLES = {
    "needed": ("Needed", "in every alternative"),
    "never used": ("Unused", "in every alternative"),
    "free": ("Free", "to use or to leave out"),
    "open": ("Open", "since the run did not come to their ranges"),
}
NOT_PROVEN = "* the farthest found; it is not proven that no design lies beyond"


def findings(near: NearRanges) -> list[tuple[str, str]]:
    """Labelled lines. A design shows that a quantity is free, but the other roles need proof."""
    roles, lines = near._roles(), []
    is_proven = near.proven.all(axis=(0, 2)) | (near.proven[..., 0] & (near.ends[..., 0] > 0)).all(
        axis=0
    )
    for role, (label, words) in _ROLES.items():
        for is_sure in (True, False):
            names = [
                name
                for name, own, proven in zip(near.names, roles, np.array(is_proven), strict=True)
                if own == role and is_sure == (proven or role in ("free", "open"))
            ]
            if names:
                lines.append(
                    (label, f"{words}{'' if is_sure else ' found'}: {some_of(names, _MOST_NAMES)}")
                )
    return lines


def rows(front: PointTable, near: NearRanges) -> list[list[str]]:
    """A heading, and a row for each quantity. Along a front, a column for each of a few points."""
    sizes = np.abs(np.where(np.isfinite(near.ends), near.ends, 0.0)).max(axis=(0, 2))

    def text(value: float, k: int, digits: int) -> str:
        return "" if np.isnan(value) else number(value * (abs(value) > 1e-9 * sizes[k]), digits)

    def end(point: int, k: int, side: int, digits: int = 6) -> str:
        return (text(near.ends[point, k, side], k, digits) or "?") + "*" * (
            not near.proven[point, k, side]
        )

    shown = list(enumerate(near.names))[:_MOST_ROWS]
    if len(near.objectives) == 1:
        table = [["quantity", "chosen", "least", "most"]]
        table += [
            [name, text(near.chosen[0, k], k, 6), end(0, k, 0), end(0, k, 1)] for k, name in shown
        ]
    else:
        points = np.unique(
            np.linspace(0, len(near.objectives) - 1, _MOST_POINTS).round().astype(int)
        )
        table = [
            [
                f"near {front.objective_names[0]}",
                *(number(near.objectives[j, 0], 4) for j in points),
            ]
        ]
        table += [
            [name, *(f"{end(j, k, 0, 3)} to {end(j, k, 1, 3)}" for j in points)]
            for k, name in shown
        ]
    if (more := len(near.names) - len(shown)) > 0:
        table.append([f"and {more:,} more", *[""] * (len(table[0]) - 1)])
    return table
