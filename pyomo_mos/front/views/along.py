"""What changes along a front: the trade-off rate, and what the designs are made of."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pyomo_mos.errors import UsageError
from pyomo_mos.front import checks, selection, trade_offs
from pyomo_mos.front.table import PointTable
from pyomo_mos.front.views import pictures
from pyomo_mos.front.views.pictures import PLAIN_TEXT

_MOST_PARTS = 10  # as many as there are colours; the smallest others are drawn as one
_WIDE = 300  # the ratio of the largest rate to the least, from which the axis is logarithmic
_WORDS = {"multipliers": "from the multipliers", "neighbours": "estimated from neighbours"}


def rates(ax: Axes, front: PointTable, give: str | None, gain: str | None) -> None:
    """Along an edge the rate is its slope. Elsewhere it is known at the points alone."""
    names = front.objective_names
    if not len(front):
        raise UsageError("The front has no points.")
    gain = gain or next(name for name in names if name != give)
    first = trade_offs.at(front, 0, give, gain)
    j, k = names.index(first.give), names.index(first.gain)
    for *ends, rate in pictures.edge_rates(front, j, k):
        ax.plot(front.F[ends, j], [rate] * 2, color="C0", linewidth=2)
    apart = pictures.rated_points(front)
    found = dict(zip(apart, trade_offs.between(front, apart, j, k), strict=True))
    for source, words in _WORDS.items():
        if rows := [row for row, own in found.items() if own.source == source]:
            look: dict[str, Any] = {"fillstyle": "full" if source == "multipliers" else "none"}
            values = [found[row].rate for row in rows]
            ax.plot(front.F[rows, j], values, "o", color="C0", markersize=4, label=words, **look)
    drawn = np.concatenate([np.empty(0), *(line.get_ydata() for line in ax.lines)])
    if len(drawn) and drawn.max() > _WIDE * drawn.min() > 0:
        ax.set_yscale("log")
    ax.set_xlabel(pictures.axis_label(front, first.give, front.senses[j]), **PLAIN_TEXT)
    gained, given = (pictures.axis_label(front, name, None) for name in (first.gain, first.give))
    ax.set_ylabel(f"{gained} for each unit of {given}", **PLAIN_TEXT)
    ax.grid(True, alpha=0.3)
    if any(own.source == "neighbours" for own in found.values()):
        ax.legend(fontsize="small")


def mix(ax: Axes, front: PointTable, parts: Any, against: str | None) -> None:
    """Areas where designs between the points are known to exist, and otherwise a bar for each."""
    names = _parts(front, parts)
    j = checks.objective_column(against or front.objective_names[0], front.objective_names)
    order = np.argsort(front.F[:, j])
    x, table = front.F[order, j], np.array([selection.column(front, n)[1][order] for n in names])
    table = np.nan_to_num(table)
    if len(names) > _MOST_PARTS:
        kept = np.sort(np.argsort(-np.abs(table).sum(axis=1))[: _MOST_PARTS - 1])
        table = np.vstack([table[kept], np.delete(table, kept, axis=0).sum(axis=0)])
        names = [*(names[k] for k in kept), f"{len(names) - len(kept):,} others"]
    is_joined = len(front.objective_names) == 2 and len(pictures.face_outlines(front)) == len(x) - 1
    gaps = np.diff(np.unique(x)) if np.ptp(x) else np.ones(1)
    width, keys = max(0.8 * gaps.min(), np.ptp(x) / 150), []
    for sign, part in ((1, table.clip(0)), (-1, table.clip(None, 0))):
        for k, (own, top) in enumerate(zip(part, part.cumsum(axis=0), strict=True)):
            if is_joined and len(x) > 1:
                drawn: Any = ax.fill_between(x, top - own, top, color=f"C{k}", linewidth=0)
            else:
                drawn = ax.bar(x, own, width, top - own, color=f"C{k}")
            keys += [drawn] * (sign > 0)
    ax.set_xlabel(
        pictures.axis_label(front, front.objective_names[j], front.senses[j]), **PLAIN_TEXT
    )
    units = {front.units.get(name, "") for name in names}
    ax.set_ylabel(units.pop() if len(units) == 1 else "", **PLAIN_TEXT)
    # The texts are set afterwards, since Matplotlib would hide _name.
    legend = ax.legend(keys[::-1], ["?"] * len(keys), loc="upper left", bbox_to_anchor=(1, 1))
    for text, name in zip(legend.get_texts(), names[::-1], strict=True):
        text.set(text=name, fontsize="small", **PLAIN_TEXT)


def _parts(front: PointTable, given: Any) -> list[str]:
    """The name of an indexed component stands for its members."""
    wanted: Sequence[Any] = front.output_names if given is None else given
    is_one = isinstance(wanted, str) or hasattr(wanted, "is_indexed")
    known, found = [*front.output_names, *front.variable_names], []
    for name in (getattr(item, "name", item) for item in ([wanted] if is_one else wanted)):
        members = [own for own in known if own.startswith(f"{name}[")]
        found += members if members and name not in known else [selection.column(front, name)[0]]
    if not (found and len(front)):
        raise UsageError("A mix needs points, and the names of some variables or outputs.")
    return list(dict.fromkeys(found))
