"""Parallel coordinates, with Matplotlib."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from pyomo_mos.errors import UsageError
from pyomo_mos.front.views.pictures import MARK_COLOUR, PLAIN_TEXT
from pyomo_mos.front.wording import told_apart

_TICK_LOOK: dict[str, Any] = {
    "ha": "right",
    "va": "center",
    "size": 8,
    "zorder": 5,
    "path_effects": [withStroke(linewidth=2.5, foreground="white")],
}


def parallel_coordinates(
    ax: Axes,
    values: np.ndarray,
    labels: Sequence[str],
    colours: np.ndarray | None,
    marked: int | None,
    style: dict[str, Any],
) -> Any:
    """A line a point. Fronts drawn on the same axes share one scale, so all are laid out again."""
    layers, ticks = vars(ax).setdefault("_parallel_coordinates", ([], []))
    layers[:] = [(artist, table) for artist, table in layers if artist in ax.get_children()]
    if layers and layers[0][1].shape[1] != len(labels):
        raise UsageError(f"These axes show {layers[0][1].shape[1]} objectives, not {len(labels)}.")
    if not layers:
        ax.vlines(range(len(labels)), 0, 1, colors="0.3", linewidths=0.8, zorder=3)
    opacity = float(np.clip(5 / np.sqrt(len(values) + 1), 0.05, 0.9))
    style = {"alpha": opacity, "linewidth": 1, **style}
    drawn: Any
    if colours is None:
        (drawn,) = ax.plot([], [], **style)
    else:
        style.pop("color", None)
        drawn = ax.add_collection(LineCollection([], array=colours, **style))
    layers.append((drawn, values))
    if marked is not None:
        look: dict[str, Any] = {"color": MARK_COLOUR, "linewidth": 2.5, "zorder": 4}
        layers.append((ax.plot([], [], label=f"point {marked}", **look)[0], values[[marked]]))
    ax.set(xlim=(-0.4, len(labels) - 0.7), ylim=(-0.04, 1.04), yticks=[])
    names = [re.sub(r" (?=\((min|max)\)$)", "\n", label) for label in labels]
    ax.set_xticks(range(len(labels)), names, size="small", **PLAIN_TEXT)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    if len(together := np.vstack([table for _, table in layers])):
        low, high = np.fmin.reduce(together), np.fmax.reduce(together)
        _lay_out(layers, low, high)
        for text in set(ticks).intersection(ax.texts):
            text.remove()
        ticks[:] = [text for k in range(len(low)) for text in _ticks(ax, k, low[k], high[k])]
    return drawn


def _heights(values: Any, low: Any, high: Any) -> np.ndarray:
    return np.where(high > low, (values - low) / np.where(high > low, high - low, 1), 0.5)


def _lay_out(layers: list[tuple[Any, np.ndarray]], low: np.ndarray, high: np.ndarray) -> None:
    for artist, table in layers:
        heights, places = _heights(table, low, high), np.arange(len(low))
        if isinstance(artist, LineCollection):
            artist.set_segments([np.column_stack([places, row]) for row in heights])
        else:  # one artist draws every point; NaN lifts the pen between them
            broken = np.column_stack([heights, np.full(len(table), np.nan)])
            artist.set_data(np.tile(np.arange(len(low) + 1), len(table)), broken.ravel())


def _ticks(ax: Axes, place: int, low: float, high: float) -> list[Any]:
    if not np.isfinite(high - low):
        return []
    round_values = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)
    values = [v for v in round_values if abs(_heights(v, low, high) - 0.5) <= 0.501]
    values = values if high > low else [low]
    return [
        ax.text(place, float(_heights(value, low, high)), f"{text} –", **_TICK_LOOK)
        for value, text in zip(values, told_apart(values), strict=True)
    ]
