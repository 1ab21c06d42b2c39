"""Pictures of a front, with Matplotlib."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from pyomo_mos.errors import UsageError
from pyomo_mos.front import checks
from pyomo_mos.front.checks import PathLike
from pyomo_mos.front.front import Front
from pyomo_mos.front.io.atomic import checked_suffix, write_atomically
from pyomo_mos.front.views import pictures
from pyomo_mos.front.wording import counted, told_apart

# A name such as cost_$ or $x$ is not a formula.
PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def plot(
    front: Front,
    path: PathLike | None,
    ax: Axes | None,
    objectives: Sequence[str] | None,
    label: str | None,
    show: bool,
    style: dict[str, Any],
) -> Axes:
    names = front.objective_names
    columns = [checks.objective_column(name, names) for name in objectives or names]
    if len(columns) < 2:
        raise UsageError("A plot needs at least two objectives.")
    suffix = None if path is None else checked_suffix(path, pictures.SUFFIXES, "picture")
    fresh = ax is None
    if ax is None:
        ax = _new_axes(len(columns), for_screen=path is None)
        title = counted(len(front), "point") + (f" by {front.method}" if front.method else "")
        if label is None:
            ax.set_title(title + ("" if front.finished else " (unfinished)"), **PLAIN_TEXT)
    values, names = front.F[:, columns], tuple(names[column] for column in columns)
    # Matplotlib hides a label that starts with an underscore; a zero-width space shields it.
    style = {"label": f"\u200b{label}" if label and label[0] == "_" else label, **style}
    if ax.name == "3d" and len(columns) != 3:
        raise UsageError(f"Three-dimensional axes cannot show {len(columns)} objectives.")
    legend: dict[str, Any] = {"fontsize": "small"}
    if len(columns) == 2 or ax.name == "3d":
        _scatter(ax, values, names, style, shade_by_height=fresh and label is None)
        if len(columns) == len(front.objective_names):
            _join_faces(ax, values, pictures.face_outlines(front))
        if len(columns) == len(front.objective_names) == 2:
            _shade_unproven(ax, front, columns)
    else:
        _parallel_coordinates(ax, values, names, style)
        legend.update(loc="center left", bbox_to_anchor=(1, 0.5))  # lines fill the whole of it
    if ax.get_legend_handles_labels()[0]:
        for text in ax.legend(**legend).get_texts():
            text.set(**PLAIN_TEXT)

    figure: Any = ax.figure.figure
    if path is not None and suffix:
        picture = io.BytesIO()
        figure.savefig(picture, format=suffix[1:], dpi=150)
        write_atomically(path, picture.getvalue())
    elif fresh and show and figure.canvas.required_interactive_framework:
        from matplotlib import pyplot

        pyplot.show()
    return ax


def _new_axes(objectives: int, for_screen: bool) -> Axes:
    size = (max(6.4, 1.2 * objectives), 5.6 if objectives == 3 else 4.4)
    if for_screen:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, layout="constrained")
    else:
        figure = Figure(figsize=size, layout="constrained")
    if objectives != 3:
        return figure.add_subplot()
    ax: Any = figure.add_subplot(projection="3d")
    ax.view_init(elev=24, azim=40)
    ax.set_box_aspect(None, zoom=0.85)
    ax.tick_params(labelsize="small")
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_rotate_label(True)
        axis.labelpad = 10
    return ax


def _scatter(
    ax: Any, values: np.ndarray, names: Sequence[str], style: dict[str, Any], shade_by_height: bool
) -> None:
    # Only faces are joined: any other line would claim designs across the jumps of a front.
    defaults: dict[str, Any] = {"s": 18 if len(values) <= 500 else 5, "zorder": 3}
    if len(names) == 3:
        defaults["depthshade"] = False
        if shade_by_height and not style.keys() & {"c", "color"}:
            defaults["c"] = values[:, 2]
    ax.scatter(*values.T, **(defaults | style))
    for axis, name in zip("xyz", names, strict=False):
        getattr(ax, f"set_{axis}label")(name, **PLAIN_TEXT)
    ax.grid(True, alpha=0.3)


def _join_faces(ax: Any, values: np.ndarray, outlines: list[list[int]]) -> None:
    if not outlines:
        return
    points = ax.collections[-1]
    colour = "C0" if points.get_array() is not None else points.get_facecolor()[0][:3]
    shapes = [values[rows] for rows in outlines]
    if values.shape[1] == 2:
        ax.add_collection(LineCollection(shapes, colors=[colour], linewidths=1.2, zorder=2))
    else:
        look = {"facecolors": to_rgba(colour, 0.15), "edgecolors": to_rgba(colour, 0.8)}
        # The points have set the limits. Matplotlib pads faces of unlike sizes, and would add that.
        limits = {f"{axis}lim": getattr(ax, f"get_{axis}lim")() for axis in "xyz"}
        ax.add_collection3d(Poly3DCollection(shapes, linewidths=0.8, **look))
        ax.set(**limits, autoscale_on=True)


def _shade_unproven(ax: Axes, front: Front, columns: list[int]) -> None:
    corners = pictures.unproven_outline(front)
    if len(corners):
        colour = ax.collections[-1].get_facecolor()[:1] if not front.faces else "C0"
        words = "where the true front may lie"
        first = words not in ax.get_legend_handles_labels()[1]
        outline = corners[:, columns].T
        ax.fill(*outline, color=colour, alpha=0.2, linewidth=0, label=words if first else None)


def _parallel_coordinates(
    ax: Axes, values: np.ndarray, names: Sequence[str], style: dict[str, Any]
) -> None:
    """A line a point. Fronts drawn on the same axes share one scale, so all are laid out again."""
    layers, scale_labels = vars(ax).setdefault("_parallel_coordinates", ([], []))
    layers[:] = [(line, table) for line, table in layers if line in ax.lines]
    if layers and layers[0][1].shape[1] != len(names):
        raise UsageError(f"These axes show {layers[0][1].shape[1]} objectives, not {len(names)}.")
    opacity = float(np.clip(4 / np.sqrt(len(values) + 1), 0.05, 0.9))
    style = {"alpha": opacity, "linewidth": 1, **style}
    (line,) = ax.plot([], [], **style)
    layers.append((line, values))
    ax.set(xlim=(-0.3, len(names) - 0.7), ylim=(-0.09, 1.09), yticks=[])
    ax.set_xticks(range(len(names)), names, **PLAIN_TEXT)
    ax.tick_params(length=0)
    if len(layers) == 1:
        ax.vlines(range(len(names)), 0, 1, colors="0.3", linewidths=0.8, zorder=3)
    ax.spines[:].set_visible(False)
    together = np.vstack([table for _, table in layers])
    if not len(together):
        return
    low, span = together.min(axis=0), np.ptp(together, axis=0)
    for line, table in layers:
        heights = np.where(span > 0, (table - low) / np.where(span > 0, span, 1), 0.5)
        # One artist draws every point; NaN lifts the pen between them.
        broken = np.column_stack([heights, np.full(len(table), np.nan)])
        line.set_data(np.tile(np.arange(len(names) + 1), len(table)), broken.ravel())
    for text in scale_labels:
        if text in ax.texts:
            text.remove()
    look: dict[str, Any] = {"ha": "center", "va": "center", "size": 8}
    scale_labels[:] = [
        ax.text(place, height, text, **look)
        for place, ends in enumerate(zip(low, low + span, strict=True))
        for height, text in zip((-0.045, 1.045), told_apart(ends), strict=True)
    ]
