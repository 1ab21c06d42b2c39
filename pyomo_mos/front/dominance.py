"""Which points are worth keeping. Every objective here is minimised."""

import moocore
import numpy as np
from numpy.typing import ArrayLike

from pyomo_mos.errors import UsageError

_ROUNDING = 2e-15  # of a value: some ten units in the last place


def nondominated(
    values: ArrayLike, tolerance: float = 1e-6, scale: ArrayLike | None = None
) -> np.ndarray:
    """The ascending indices of the rows that are neither dominated nor duplicates.

    A row covers another if it is worse by at most `tolerance * scale` in every objective. Each
    removed row is covered by a kept one, so removal cannot cascade along a dense front. Among
    duplicates the earliest row wins. `scale` defaults to each objective's range over the exactly
    non-dominated rows, so that a wild dominated point does not coarsen the front.

    >>> nondominated([[0, 9], [1e-9, 1], [1, 0], [1, 0], [2, 2]]).tolist()
    [1, 2]
    """
    table = np.asarray(values, dtype=float)
    if table.size == 0:
        return np.empty(0, dtype=np.intp)
    if table.ndim != 2 or not np.isfinite(table).all():
        raise UsageError("Dominance needs a table of finite numbers with a row for each point.")
    distinct = _first_occurrences(table)
    table = table[distinct]
    keep = np.array(moocore.is_nondominated(table), dtype=bool)
    if tolerance > 0:
        width = np.ptp(table[keep], axis=0) if scale is None else np.abs(np.asarray(scale, float))
        rounding = _ROUNDING * np.abs(table[keep]).min(axis=0)  # a range may be nothing else
        _thin(table, keep, np.maximum(tolerance * width, rounding))
    return distinct[keep]


def _first_occurrences(table: np.ndarray) -> np.ndarray:
    order = np.lexsort(table.T)
    ranked = table[order]
    return np.sort(order[np.r_[True, (ranked[1:] != ranked[:-1]).any(axis=1)]])


def _has_close_neighbour(table: np.ndarray, slack: np.ndarray) -> np.ndarray:
    """For each entry, whether another row comes within the slack of it in that objective."""
    close = np.zeros(table.shape, dtype=bool)
    for objective, column in enumerate(table.T):
        order = np.argsort(column)
        tight = column[order[1:]] - slack[objective] <= column[order[:-1]]
        close[order[1:][tight], objective] = close[order[:-1][tight], objective] = True
    return close


def _thin(table: np.ndarray, keep: np.ndarray, slack: np.ndarray) -> None:
    """Update `keep`, the exactly non-dominated rows, to allow for the slack."""
    close = _has_close_neighbour(table, slack)
    # To cover without dominating takes a near tie, so most rows of most fronts are not contested.
    # A dominated row takes part only because it may be the earliest of a group of duplicates.
    contested = np.flatnonzero(np.where(keep, close[:, slack > 0].any(axis=1), close.all(axis=1)))
    if not contested.size:
        return
    everything = np.ascontiguousarray(table.T)
    columns = np.ascontiguousarray(table[contested].T)
    margin = slack[:, None]
    total = ((columns - columns.min(axis=1, keepdims=True)) / np.where(margin, margin, 1)).sum(0)
    undominated = keep[contested]
    leaders = np.flatnonzero(undominated)
    keep[contested] = False
    undecided = np.ones(len(contested), dtype=bool)

    def covered_by(row: int) -> np.ndarray:
        return np.flatnonzero((columns >= columns[:, row, None] - margin).all(axis=0) & undecided)

    def only_duplicates_dominate(row: int) -> bool:
        if undominated[row]:
            return True
        own = columns[:, row, None]
        return bool((everything[:, (everything <= own).all(axis=0)] >= own - margin).all())

    # Best total first: a row that is slightly worse here and far better there is kept.
    for leader in leaders[np.argsort(total[leaders], kind="stable")].tolist():
        if not undecided[leader]:
            continue
        winner, covered = leader, covered_by(leader)
        if covered[0] < leader:
            earlier = covered[covered < leader]
            twins = earlier[(columns[:, earlier] - margin <= columns[:, leader, None]).all(axis=0)]
            winner = next(filter(only_duplicates_dominate, twins), leader)
            if winner != leader:
                covered = covered_by(winner)
        undecided[covered] = False
        keep[contested[winner]] = True
