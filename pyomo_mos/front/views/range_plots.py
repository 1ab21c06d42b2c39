"""The ranges of near-optimal alternatives: bars near one point, and bands along a front."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pyomo_mos.front.near import NearRanges
from pyomo_mos.front.table import PointTable
from pyomo_mos.front.views import pictures
from pyomo_mos.front.views.pictures import MARK_COLOUR, PLAIN_TEXT

MOST_BARS, MOST_BANDS = 40, 12
_BEYOND = 0.15  # of the finite values' range, by which an end with no limit is drawn past them


def bars(ax: Axes, front: PointTable, near: NearRanges, style: dict[str, Any]) -> None:
    """On one axis, so that quantities of a kind can be compared. The text gives each range."""
    names, ends, chosen = (
        near.names[:MOST_BARS],
        near.ends[0, :MOST_BARS],
        near.chosen[0, :MOST_BARS],
    )
    drawn, rows = _finite(ends), np.arange(len(names))
    look: dict[str, Any] = {
        "color": "C0",
        "alpha": 0.6,
        "height": 0.6,
        "label": _label(near),
    } | style
    ax.barh(rows, drawn[:, 1] - drawn[:, 0], left=drawn[:, 0], **look)
    ax.plot(chosen, rows, "D", color=MARK_COLOUR, markersize=5, label="the chosen design")
    for side, arrow in enumerate("<>"):
        is_open = np.isinf(ends[:, side])
        if is_open.any():
            ax.plot(drawn[is_open, side], rows[is_open], arrow, color="C0", label="no limit")
    ax.set_yticks(rows, [pictures.axis_label(front, name, None) for name in names], **PLAIN_TEXT)
    ax.use_sticky_edges = False
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.grid(True, axis="x", alpha=0.3)
    ax.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=3)


def bands(axes: list[Axes], front: PointTable, near: NearRanges, style: dict[str, Any]) -> None:
    """Against the first objective. With one axes for each quantity, or all on one."""
    order = np.argsort(near.objectives[:, 0])
    x, is_shared = near.objectives[order, 0], len(axes) == 1 and len(near.names) > 1
    for k, name in enumerate(near.names[:MOST_BANDS]):
        ax, label = axes[0 if is_shared else k], pictures.axis_label(front, name, None)
        colour, ends = f"C{k * is_shared}", near.ends[order, k]
        drawn = _finite(ends)
        look: dict[str, Any] = {"color": colour, "alpha": 0.3, "linewidth": 0} | style
        look["label"] = label if is_shared else _label(near)
        ax.fill_between(x, drawn[:, 0], drawn[:, 1], **look)
        colour, words = (colour, None) if is_shared else (MARK_COLOUR, "on the front")
        ax.plot(x, near.chosen[order, k], ".-", color=colour, label=words)
        for side, arrow in enumerate("v^"):
            is_open = np.isinf(ends[:, side])
            ax.plot(x[is_open], drawn[is_open, side], arrow, color=colour)
        if not is_shared:
            ax.set_title(label, fontsize="medium", **PLAIN_TEXT)
        ax.set_xlabel(
            pictures.axis_label(front, front.objective_names[0], front.senses[0]), **PLAIN_TEXT
        )
        ax.locator_params(axis="x", nbins=4)
        ax.grid(True, alpha=0.3)
    for text in axes[0].legend(fontsize="small").get_texts():
        text.set(**PLAIN_TEXT)


def _label(near: NearRanges) -> str:
    return "least to most" if near.proven.all() else "least to most found"


def _finite(ends: np.ndarray) -> np.ndarray:
    known = ends[np.isfinite(ends)] if np.isfinite(ends).any() else np.zeros(1)
    margin = _BEYOND * (np.ptp(known) or np.abs(known).max() or 1.0)
    return ends.clip(known.min() - margin, known.max() + margin)
