"""Pictures that compare: several fronts, or the effects of parameters."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from pyomo_mos.errors import UsageError
from pyomo_mos.front.checks import PathLike
from pyomo_mos.front.table import PointTable
from pyomo_mos.front.views import plots
from pyomo_mos.front.views.pictures import MARK_COLOUR, PLAIN_TEXT
from pyomo_mos.front.views.trials import STEP, effects_table

_MOST_BARS = 20
_LEAST_SHARE = 1e-3  # of the longest bar; a shorter one cannot be seen


def plot(
    result: Any,
    path: PathLike | None = None,
    *,
    ax: Axes | None = None,
    objectives: Sequence[str] | None = None,
    show: bool = True,
) -> Axes:
    """Draw a dict of fronts over each other, or the result of `sensitivity` as a tornado chart.

    The other arguments are those of `Front.plot`.
    """
    suffix = plots.picture_suffix(path)
    fronts = {None: result} if isinstance(result, PointTable) else result
    is_fresh = ax is None
    if "one_sided" in getattr(result, "attrs", ()):
        ax = _tornado(result, ax, for_screen=path is None)
    elif (
        isinstance(fronts, Mapping)
        and fronts
        and all(isinstance(front, PointTable) for front in fronts.values())
    ):
        first = next(iter(fronts.values()))
        ax = ax or plots.new_axes(len(objectives or first.objective_names), for_screen=path is None)
        for label, front in fronts.items():
            names = objectives or (front.objective_names if front.near else ())
            text = None if label is None else str(label)
            plots.plot(front, None, ax, names, text, show=False, color_by=None, mark=None, style={})
    else:
        raise UsageError(
            'plot takes a dict of fronts such as {"dry": front}, or the result of sensitivity.'
        )
    return plots.delivered(ax, path, suffix, is_fresh and show)


def _tornado(effects: Any, ax: Axes | None, *, for_screen: bool) -> Axes:
    """At a kink only the slope on one side is known, so its bars are hatched."""
    table = effects_table(effects)
    sizes = table.iloc[:, 3].abs()
    table = table[(sizes >= _LEAST_SHARE * sizes.max()) | sizes.isna()].head(_MOST_BARS)
    names, _, _, changes, is_one_sided = (table[column].tolist() for column in table)
    size = 5.5 + 0.08 * max(map(len, names), default=0), 1.8 + 0.3 * len(names)
    ax = ax or plots.new_figure(size, for_screen).add_subplot()
    rows, hatches = np.arange(len(names)), ["///" * flag for flag in is_one_sided]
    keys = []
    for sign, colour, words in ((1, MARK_COLOUR, "higher"), (-1, "C0", "lower")):
        ax.barh(rows, sign * np.nan_to_num(changes), 0.6, color=colour, hatch=hatches)
        keys.append(Patch(color=colour, label=f"{STEP:.0%} {words}"))
    if any(is_one_sided):
        keys.append(Patch(fill=False, hatch="///", label="differs up and down"))
    ax.set_yticks(rows, names, **PLAIN_TEXT)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.set_xlabel(f"change in {effects.name}, at the present slope", **PLAIN_TEXT)
    ax.set_title(f"The largest {len(names)} of {len(effects):,}" * (len(names) < len(effects)))
    ax.axvline(0, color="0.2", linewidth=0.8)
    ax.grid(True, axis="x", alpha=0.3)
    ax.legend(handles=keys, fontsize="small", loc="lower right")
    return ax
