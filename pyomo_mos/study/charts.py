"""The report's pictures."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from pyomo_mos.front import Front
from pyomo_mos.front.views.pictures import PLAIN_TEXT
from pyomo_mos.study import tables
from pyomo_mos.study.normalisation import Normalisation

Styles = Mapping[str, dict[str, Any]]

_MARKERS = "os^DvP<X>h*"
_LINES = ("-", "--", "-.", ":")
_MARGIN = 1.5  # a factor, around the points on a logarithmic axis
_GREY = "0.75"
_MOST_REFERENCE_POINTS = 1500  # drawn; more only make the picture larger


def entrant_styles(names: Sequence[str]) -> Styles:
    colours = colormaps["tab10"]
    return {
        name: {"color": colours(k % colours.N), "marker": _MARKERS[k % len(_MARKERS)]}
        for k, name in enumerate(names)
    }


def fronts_chart(
    rows: pd.DataFrame, fronts: Sequence[Front | None], normalisation: Normalisation, styles: Styles
) -> Figure:
    """Each entrant's median front over the reference."""
    rows, typical, figure = rows[rows.igd_plus.notna()], {}, _figure()
    for name, own in rows.groupby(tables.entrants(rows), sort=False):
        front = fronts[own.igd_plus.sort_values(kind="stable").index[len(own) // 2]]
        assert front is not None
        typical[name] = front
    _overlay(figure, typical, normalisation, styles)
    reference = "union of all runs" if normalisation.kind == "union" else "reference front"
    _keys(figure, {reference: {"color": _GREY, "marker": "."}} | {n: styles[n] for n in typical})
    return figure


def time_chart(rows: pd.DataFrame, styles: Styles) -> Figure:
    """Every run's time against its quality."""
    rows, figure = rows[rows.igd_plus.notna()], _figure()
    ax, runs = figure.add_subplot(), rows.groupby(tables.entrants(rows), sort=False)
    quality, seconds = rows.igd_plus.clip(lower=tables.LEAST_IGD), tables.processor_seconds(rows)
    for name, own in runs:
        ax.scatter(seconds[own.index], quality[own.index], s=36, alpha=0.8, **styles[name])
    ax.set(xlabel="processor seconds", ylabel=f"IGD+, from {tables.LEAST_IGD:g} up")
    ax.set_title("Time against quality: lower left is better", size="medium")
    ax.set(xscale="log", yscale="log")
    # A fixed margin, or the axes would blow a difference in the last digit up to full size.
    ax.set_xlim(seconds.min() / _MARGIN, seconds.max() * _MARGIN)
    ax.set_ylim(quality.min() / _MARGIN, quality.max() * _MARGIN)
    _plain_log_ticks(ax.xaxis, ax.yaxis)
    ax.grid(True, alpha=0.3)
    _keys(figure, {name: styles[name] for name, _ in runs})
    return figure


def profile_chart(ratios: pd.DataFrame, measure: str, styles: Styles) -> Figure:
    figure, values, keys = _figure(), ratios.to_numpy(), {}
    ax, end = figure.add_subplot(), 1.5 * values[np.isfinite(values)].max(initial=2.0)
    for k, (name, own) in enumerate(ratios.items()):
        factors = np.r_[1.0, np.sort(own[np.isfinite(own)]), end]
        shares = np.searchsorted(np.sort(own), factors, side="right") / len(own)
        look = {"color": styles[name]["color"], "linestyle": _LINES[k % len(_LINES)]}
        (keys[name],) = ax.step(factors, shares, where="post", linewidth=2, **look)
    ax.set(xscale="log", xlim=(1, end), ylim=(-0.03, 1.03))
    ax.set(xlabel=f"within this factor of the best {measure}", ylabel="share of problems")
    _plain_log_ticks(ax.xaxis)
    ax.grid(True, alpha=0.3)
    _legend(figure, list(keys.items()))
    return figure


def _keys(figure: Figure, styles: Styles) -> None:
    _legend(figure, [(name, Line2D([], [], linestyle="", **own)) for name, own in styles.items()])


def _overlay(
    figure: Figure, fronts: Mapping[str, Front], normalisation: Normalisation, styles: Styles
) -> None:
    names = next(iter(fronts.values())).objective_names
    ax: Any = figure.add_subplot(projection="3d" if len(names) == 3 else None)
    as_points = len(names) <= 3
    step = 1 + len(normalisation.reference) // _MOST_REFERENCE_POINTS
    reference = Front(normalisation.reference[::step], objective_names=names)
    look: dict[str, Any] = {"s": 4, "linewidths": 0} if as_points else {}
    reference.plot(ax=ax, color=_GREY, **look)
    for k, (name, front) in enumerate(fronts.items()):
        colour, marker = styles[name]["color"], styles[name]["marker"]
        # Each is smaller than the last, so that equal fronts all show.
        size = 3.5 + min(2.5, 9 / len(fronts)) * (len(fronts) - 1 - k)
        hollow = {"marker": marker, "facecolors": "none", "edgecolors": [colour], "linewidths": 0.8}
        look = {**hollow, "s": size**2} if as_points else {"color": colour}
        Front(front.F, objective_names=names).plot(ax=ax, **look)
    if len(names) == 3:
        ax.view_init(elev=24, azim=40)
        ax.set_box_aspect(None, zoom=0.92)
        ax.tick_params(labelsize="small")
    ax.set_title("Fronts of the median seed", size="medium")


def _figure() -> Figure:
    return Figure(figsize=(4.8, 4.5), layout="constrained")


def _legend(figure: Figure, keys: Sequence[tuple[str, Line2D]]) -> None:
    handles = [handle for _, handle in keys]
    columns = int(np.clip(50 // (8 + max(len(name) for name, _ in keys)), 1, 6))
    # The texts are set afterwards: Matplotlib would hide _name, and read $name$ as a formula.
    legend = figure.legend(
        handles, ["?"] * len(keys), loc="outside lower center", ncols=columns, frameon=False
    )
    for text, (name, _) in zip(legend.get_texts(), keys, strict=True):
        text.set(text=name, **PLAIN_TEXT)


def _plain_log_ticks(*axes: Any) -> None:
    for axis in axes:
        low, high = axis.get_view_interval()
        steps = range(1, 10) if high < 5 * low else (1, 2, 5) if high < 300 * low else (1,)
        axis.set_major_locator(LogLocator(subs=tuple(steps)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
