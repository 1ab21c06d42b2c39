"""Pictures of a front, with Matplotlib."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from pyomo_mos.errors import UsageError
from pyomo_mos.front import selection
from pyomo_mos.front.checks import PathLike
from pyomo_mos.front.io.atomic import checked_suffix, write_atomically
from pyomo_mos.front.near import NearRanges
from pyomo_mos.front.point import Point
from pyomo_mos.front.table import PointTable
from pyomo_mos.front.views import pictures, range_plots
from pyomo_mos.front.views.parallel import parallel_coordinates
from pyomo_mos.front.views.pictures import MARK_COLOUR, PLAIN_TEXT
from pyomo_mos.front.views.spread import draw_spread
from pyomo_mos.front.wording import counted

_MARK: dict[str, Any] = {
    "s": 130,
    "facecolors": "none",
    "edgecolors": MARK_COLOUR,
    "linewidths": 2,
    "zorder": 4,
}


def plot(
    front: PointTable,
    path: PathLike | None,
    ax: Axes | None,
    objectives: Sequence[str] | None,
    label: str | None,
    show: bool,
    color_by: str | None,
    mark: Point | int | None,
    style: dict[str, Any],
    *,
    spread: bool = False,
) -> Axes:
    if front.near and not (objectives or color_by) and mark is None:
        return _plot_ranges(front, front.near, path, ax, show, style)
    columns = [selection.column(front, name) for name in _names(front, ax, objectives)]
    if len(columns) < 2:
        raise UsageError("A plot needs at least two objectives.")
    suffix = picture_suffix(path)
    marked = None if mark is None else selection.row_of(front, mark)
    shade = None if color_by is None else selection.column(front, color_by)
    names, values = [name for name, _, _ in columns], np.column_stack([c[1] for c in columns])
    fresh = ax is None
    if ax is None:
        ax = new_axes(len(columns), for_screen=path is None)
        title = counted(len(front), "point") + (f" by {front.method}" if front.method else "")
        if label is None:
            ax.set_title(title + ("" if front.finished else " (unfinished)"), **PLAIN_TEXT)
    if ax.name == "3d" and len(columns) != 3:
        raise UsageError(f"Three-dimensional axes cannot show {len(columns)} objectives.")
    labels = [pictures.axis_label(front, name, sense) for name, _, sense in columns]
    if not (ax.has_data() and len(vars(ax).get("_drawn", [()])[0]) == len(names)):
        vars(ax)["_drawn"] = names, labels
    labels = vars(ax)["_drawn"][1]
    # Matplotlib hides a label that starts with an underscore; a zero-width space shields it.
    style = {"label": f"\u200b{label}" if label and label[0] == "_" else label, **style}
    colours = None if shade is None else shade[1]
    if (
        shade is None
        and fresh
        and len(columns) > 2
        and not (label or style.keys() & {"c", "color"})
    ):
        colours = values[:, 2 if ax.name == "3d" else 0]
    legend: dict[str, Any] = {"fontsize": "small"}
    if len(columns) == 2 or ax.name == "3d":
        drawn = _scatter(ax, values, labels, colours, style)
        if sorted(names) == sorted(front.objective_names):
            _join_faces(ax, values, pictures.face_outlines(front))
            _mark_changes(ax, values[pictures.decision_changes(front)])
            _shade_unproven(ax, front, [front.objective_names.index(name) for name in names])
        if spread and label is None and front.scenarios and {*names} <= {*front.objective_names}:
            draw_spread(ax, front, front.scenarios, names)
        if marked is not None:
            ax.scatter(*values[[marked]].T, label=f"point {marked}", **_MARK)
    else:
        drawn = parallel_coordinates(ax, values, labels, colours, marked, style)
        legend.update(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=4)  # lines fill it
    if shade is not None and len(front):
        bar = ax.figure.colorbar(drawn, ax=ax, shrink=0.8, pad=0.1 if ax.name == "3d" else 0.03)
        bar.set_label(pictures.axis_label(front, shade[0], shade[2]), **PLAIN_TEXT)
    if ax.get_legend_handles_labels()[0]:
        for text in ax.legend(**legend).get_texts():
            text.set(**PLAIN_TEXT)

    return delivered(ax, path, suffix, fresh and show)


def _plot_ranges(
    front: PointTable,
    near: NearRanges,
    path: PathLike | None,
    ax: Axes | None,
    show: bool,
    style: dict[str, Any],
) -> Axes:
    suffix = picture_suffix(path)
    is_one = len(near.objectives) == 1
    count = min(len(near.names), range_plots.MOST_BARS if is_one else range_plots.MOST_BANDS)
    axes = [] if ax is None else [ax]
    if ax is None:
        columns = 1 if is_one else 2 if count == 4 else min(count, 3)
        rows = 1 if is_one else -(-count // columns)
        size = (6.4, 1.8 + 0.3 * count) if is_one else (max(3.4 * columns, 5.0), 0.6 + 2.6 * rows)
        figure = new_figure(size, for_screen=path is None)
        axes = [figure.add_subplot(rows, columns, k + 1) for k in range(1 if is_one else count)]
        title = "Near-optimal ranges" + ("" if front.finished else " (unfinished)")
        figure.suptitle(
            title + f", {count} of {len(near.names)} quantities" * (count < len(near.names))
        )
    if is_one:
        range_plots.bars(axes[0], front, near, style)
    else:
        range_plots.bands(axes, front, near, style)
    return delivered(axes[0], path, suffix, ax is None and show)


def pictured(
    draw: Callable[[Axes], None], path: PathLike | None, ax: Axes | None, show: bool
) -> Axes:
    suffix = picture_suffix(path)
    draw(own := ax or new_axes(2, for_screen=path is None))
    return delivered(own, path, suffix, ax is None and show)


def picture_suffix(path: PathLike | None) -> str | None:
    return None if path is None else checked_suffix(path, pictures.SUFFIXES, "picture")


def rendered(figure: Figure, kind: str) -> bytes:
    # Many publishers refuse Matplotlib's usual Type 3 fonts.
    with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
        figure.savefig(picture := io.BytesIO(), format=kind, dpi=150)
    return picture.getvalue()


def delivered(ax: Axes, path: PathLike | None, suffix: str | None, show: bool) -> Axes:
    figure: Any = ax.figure.figure
    if path is not None and suffix:
        write_atomically(path, rendered(figure, suffix[1:]))
    elif show and figure.canvas.required_interactive_framework:
        from matplotlib import pyplot

        pyplot.show()
    return ax


def _names(front: PointTable, ax: Axes | None, wanted: Sequence[str] | None) -> Sequence[str]:
    """Those asked for, in the order of any front that is on the axes already."""
    names = [selection.column(front, name)[0] for name in wanted or front.objective_names]
    drawn = vars(ax).get("_drawn", [()])[0] if ax is not None and ax.has_data() else ()
    own = {*front.objective_names, *front.output_names, *front.variable_names}
    if drawn and (set(drawn) == set(names) or (not wanted and own.issuperset(drawn))):
        return drawn
    # Other names, as a table from elsewhere has, go by position. A shared one must keep its place.
    if any(name in drawn and list(drawn).index(name) != k for k, name in enumerate(names)):
        raise UsageError(f"These axes show {', '.join(drawn)}, and not {', '.join(names)}.")
    return names


def new_figure(size: tuple[float, float], for_screen: bool) -> Figure:
    if not for_screen:
        return Figure(figsize=size, layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def new_axes(objectives: int, for_screen: bool) -> Axes:
    size = (max(6.4, 1.5 * objectives), 5.6 if objectives == 3 else 4.4)
    figure = new_figure(size, for_screen)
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
    ax: Any,
    values: np.ndarray,
    labels: Sequence[str],
    colours: np.ndarray | None,
    style: dict[str, Any],
) -> Any:
    # Only faces are joined: any other line would claim designs across the jumps of a front.
    look: dict[str, Any] = {"s": 18 if len(values) <= 500 else 5, "zorder": 3} | style
    if len(labels) == 3:
        look.setdefault("depthshade", False)
    if colours is not None:
        look |= {"c": colours, "color": None}
    points = ax.scatter(*values.T, **look)
    for axis, label in zip("xyz", labels, strict=False):
        getattr(ax, f"set_{axis}label")(label, **PLAIN_TEXT)
    ax.grid(True, alpha=0.3)
    return points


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


def _mark_changes(ax: Any, places: np.ndarray) -> None:
    if len(places):
        is_first = pictures.DECISIONS_CHANGE not in ax.get_legend_handles_labels()[1]
        look = {"marker": "D", "markersize": 7, "fillstyle": "none", "color": "0.25", "zorder": 4}
        ax.plot(*places.T, " ", label=pictures.DECISIONS_CHANGE if is_first else None, **look)


def _shade_unproven(ax: Axes, front: PointTable, columns: list[int]) -> None:
    corners = pictures.unproven_outline(front)
    if len(corners):
        points = ax.collections[-1]
        colour = points.get_edgecolor()[:1] if points.get_array() is None else "C0"
        words = "where the true front may lie"
        first = words not in ax.get_legend_handles_labels()[1]
        outline = corners[:, columns].T
        ax.fill(*outline, color=colour, alpha=0.2, linewidth=0, label=words if first else None)
