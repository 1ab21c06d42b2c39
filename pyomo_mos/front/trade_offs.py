"""What one objective costs in another, at a point of a front."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_mos.errors import UsageError
from pyomo_mos.front import checks, selection
from pyomo_mos.front.table import PointTable
from pyomo_mos.front.wording import html_summary, some_of

# Neighbours thinner than this, relative to their length, lie along a curve and fix no plane.
_LEAST_BREADTH = 0.05
# Under this share of the largest, in units of the ranges, a multiplier is a solver's zero.
_LEAST_WEIGHT = 1e-5
_NEGATIVE = -1e-9  # a weight under it is more than rounding


@dataclass(frozen=True)
class TradeOff:
    """A trade-off rate: worsening `give` by one unit improves `gain` by `rate`, to first order.

    Attributes:
        give: the name of the objective that worsens.
        gain: the name of the objective that improves.
        rate: units of `gain` for one unit of `give`.
        source: "multipliers" (the solver's, at this very point), "neighbours" (an estimate from
            nearby points) or "unknown" (`rate` is NaN).
        active: the constraints and bounds that hold the design back there.
    """

    give: str
    gain: str
    rate: float
    source: str
    active: tuple[str, ...]

    @property
    def sentence(self) -> str:
        """The rate in words."""
        if self.source == "unknown":
            return f"The front does not fix a rate between {self.give} and {self.gain} here."
        origin = {
            "multipliers": "from the solver's multipliers",
            "neighbours": "estimated from neighbouring points",
        }[self.source]
        return f"One unit of {self.give} buys {self.rate:.4g} of {self.gain} ({origin})."

    def __str__(self) -> str:
        return self.sentence + (f" Active: {some_of(self.active, 12)}." if self.active else "")

    def _repr_html_(self) -> str:
        active = [f"Active: {some_of(self.active, 12)}"] * bool(self.active)
        return html_summary("Trade-off", [self.sentence, *active])


def at(front: PointTable, row: int, give: str | None, gain: str | None) -> TradeOff:
    names = front.objective_names
    pair = [None if name is None else checks.objective_column(name, names) for name in (give, gain)]
    spare = (column for column in range(len(names)) if column not in pair)
    given, gained = (next(spare, None) if column is None else column for column in pair)
    if given is None or gained is None or given == gained:
        raise UsageError("A trade-off is between two different objectives.")
    return between(front, [row], given, gained)[0]


def between(front: PointTable, rows: list[int], give: int, gain: int) -> list[TradeOff]:
    """Along the front w·df = 0, so with the other objectives held the rate is w[give] / w[gain]."""
    if not rows:
        return []
    normals = np.full(front.F.shape, np.nan)[rows] if front.normals is None else front.normals[rows]
    # A zero multiplier marks an edge of the front, where any slope beyond the true one fits too.
    weights = normals * selection.ranges(front)
    estimated = ~(weights[:, [give, gain]].min(axis=1) > _LEAST_WEIGHT * weights.max(axis=1))
    # A weight that was the point's own λ is exact, however small.
    for k in np.flatnonzero(estimated & (normals[:, [give, gain]] > 0).all(axis=1)):
        estimated[k] = front.parameters[rows[k]] != tuple(normals[k].tolist())
    if estimated.any():
        normals[estimated] = _normals_from_neighbours(front, np.array(rows)[estimated])
    rates = np.abs(normals[:, give]) / np.where(normals[:, gain] > 0, normals[:, gain], np.nan)
    sources = np.where(np.isnan(rates), "unknown", np.where(estimated, "neighbours", "multipliers"))
    names = front.objective_names
    return [
        TradeOff(names[give], names[gain], float(rate), str(source), front.active[row])
        for row, rate, source in zip(rows, rates, sources, strict=True)
    ]


def _normals_from_neighbours(front: PointTable, rows: np.ndarray) -> np.ndarray:
    scaled = selection.shortfalls(front)
    count, width = scaled.shape
    if count < width:
        return np.full((len(rows), width), np.nan)
    normals = _across_chords(scaled, rows) if width == 2 else _across_planes(scaled, rows)
    normals *= np.sign(normals.sum(axis=1, keepdims=True))
    # A negative weight would mean that two objectives improve together, which is no trade-off.
    normals[(normals < _NEGATIVE).any(axis=1)] = np.nan
    return normals / selection.ranges(front)


def _across_chords(scaled: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The nearer neighbour counts for more, so a jump in the front barely tilts the tangent."""
    tangents = np.zeros((len(rows), 2))
    for step in (-1, 1):
        chords = step * (scaled[np.clip(rows + step, 0, len(scaled) - 1)] - scaled[rows])
        squares = np.square(chords).sum(axis=1, keepdims=True)
        tangents += chords / np.where(squares > 0, squares, 1)
    return tangents[:, ::-1] * [-1, 1]


def _across_planes(scaled: np.ndarray, rows: np.ndarray) -> np.ndarray:
    from scipy.spatial import KDTree

    count, width = scaled.shape
    _, nearest = KDTree(scaled).query(scaled[rows], k=min(count, 2 * width + 1))
    patches = scaled[nearest] - scaled[nearest].mean(axis=1, keepdims=True)
    _, extents, directions = np.linalg.svd(patches, full_matrices=False)
    normals = directions[:, -1].copy()
    normals[extents[:, -2] <= np.maximum(_LEAST_BREADTH * extents[:, 0], extents[:, -1])] = np.nan
    return normals
