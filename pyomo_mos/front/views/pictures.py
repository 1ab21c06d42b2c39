"""What is known about pictures of a front without loading Matplotlib."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_mos.front import selection
from pyomo_mos.front.table import PointTable

SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".webp", ".tif", ".tiff", ".eps")
# A name such as cost_$ or $x$ is not a formula.
PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
MARK_COLOUR = "#d1560b"
DECISIONS_CHANGE = "the integer decisions change"

_MARGIN = 0.05  # of a range, by which the shaded area reaches past the points


def axis_label(front: PointTable, name: str, sense: str | None) -> str:
    unit = f" [{front.units[name]}]" if name in front.units else ""
    return name + unit + (f" ({sense})" if sense else "")


def face_outlines(front: PointTable) -> list[list[int]]:
    """The rows of each face in the order of its outline, for two or three objectives.

    On a convex front, a blend of two neighbours is at least as good as the line between them.
    """
    if front.planes is not None and not front.faces:
        return [[row, row + 1] for row in range(len(front) - 1)]
    if len(front.objective_names) > 3 or not front.faces:
        return []
    scaled, outlines = selection.shortfalls(front), []
    for rows in (np.array(face) for face in front.faces if len(face) > 1):
        offsets = scaled[rows] - scaled[rows].mean(axis=0)
        along, across = np.linalg.svd(offsets, full_matrices=False)[2][:2] @ offsets.T
        outlines.append(rows[np.argsort(np.arctan2(across, along))].tolist())
    return outlines


def edge_rates(front: PointTable, give: int, gain: int) -> list[tuple[int, int, float]]:
    """The rows at the ends of each edge of a two-objective front, and the rate between them."""
    edges = _edges(front)
    steps = [np.abs(front.F[first] - front.F[last]) for first, last in edges]
    return [
        (first, last, float(step[gain] / step[give]))
        for (first, last), step in zip(edges, steps, strict=True)
        if step[give]
    ]


def rated_points(front: PointTable) -> list[int]:
    """The rows that get a rate of their own: those on no edge.

    A complete front with edges has none, since no small trade is possible at its lone points.
    """
    on_edges = {row for edge in _edges(front) for row in edge}
    if on_edges and front.gap == 0:
        return []
    return [row for row in range(len(front)) if row not in on_edges]


def _edges(front: PointTable) -> list[tuple[int, ...]]:
    return [face for face in front.faces if len(face) == 2 == len(front.objective_names)]


def decision_changes(front: PointTable) -> list[int]:
    """On a mixed-integer model's exact front, the rows whose integers differ from the last's."""
    if front.method != "boxes" or front.gap != 0 or not front.faces:
        return []
    joined = {max(face) for face in front.faces if len(face) > 1}
    return [row for row in range(1, len(front)) if row not in joined]


def unproven_outline(front: PointTable) -> np.ndarray:
    """The corners of the polygon that holds every design a two-objective front may have missed.

    It lies between two staircases: what the bounds allow, and what the points dominate. Where it
    is infinite it is cut off a little beyond the finite values.
    """
    if front.planes is not None and len(front) > 1:
        return _under_chords(front, front.planes)
    bounds = front.frontier_bounds
    if bounds is None or bounds.shape[1] != 2 or not len(bounds) or not len(front):
        return np.empty((0, 2))
    points, bounds = front.F * front.signs, bounds * front.signs
    finite = np.vstack([points, np.where(np.isfinite(bounds), bounds, points[0])])
    unit = selection.ranges(front)
    # A very loose bound must not shrink the front to a dot.
    low = np.maximum(finite.min(axis=0), points.min(axis=0) - unit) - _MARGIN * unit
    high = points.max(axis=0) + _MARGIN * unit
    bounds = np.clip(bounds, low, high)
    edges = np.unique(np.concatenate([points[:, 0], bounds[:, 0], high[:1]]))

    def staircase(corners: np.ndarray) -> np.ndarray:
        corners = corners[np.argsort(corners[:, 0])]
        heights = np.minimum.accumulate(np.r_[high[1], corners[:, 1]])
        return heights[np.searchsorted(corners[:, 0], edges[:-1], side="right")]

    dominated = staircase(points)
    allowed = np.minimum(staircase(bounds), dominated)
    if (allowed == dominated).all():
        return np.empty((0, 2))
    x = np.repeat(edges, 2)[1:-1]
    y = np.r_[np.repeat(allowed, 2), np.repeat(dominated, 2)[::-1]]
    return np.column_stack([np.r_[x, x[::-1]], y]) * front.signs


def _under_chords(front: PointTable, planes: np.ndarray) -> np.ndarray:
    """A convex front lies between its points' chords and its planes."""
    points, unit = front.F * front.signs, selection.ranges(front)
    points = points[np.argsort(points[:, 0])]
    low, high = points.min(axis=0) - unit, points.max(axis=0) + _MARGIN * unit
    (across, up), levels = (planes[:, :2] * front.signs).T, planes[:, 2]
    is_upright = up * unit[1] <= 1e-9 * across * unit[0]
    left = min(
        (levels / np.where(is_upright, across, np.nan))[is_upright].max(initial=low[0]),
        points[0, 0],
    )
    slopes, heights = -across[~is_upright] / up[~is_upright], levels[~is_upright] / up[~is_upright]
    order = np.argsort(slopes)
    with np.errstate(all="ignore"):
        kinks = -np.diff(heights[order]) / np.diff(slopes[order])
    x = np.unique(np.r_[left, points[:, 0], kinks[(left < kinks) & (kinks < high[0])], high[0]])
    lower = (x[:, None] * slopes + heights).max(axis=1, initial=low[1])
    chords = np.interp(x, points[:, 0], points[:, 1], left=high[1])
    top = np.vstack([[points[0, 0], high[1]], np.c_[x, chords][x >= points[0, 0]]])
    bottom = np.c_[x, np.minimum(lower, chords)]
    return np.vstack([bottom, top[::-1], [[left, high[1]]]]) * front.signs
