"""Draws where each design of a front lands in each of its scenarios."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyomo_mos.front.scenarios import Scenarios
from pyomo_mos.front.table import PointTable

_MOST_NAMED = 8  # scenarios, each in its own colour
_MOST_DESIGNS = 25  # with lines; more would hide each other


def draw_spread(ax: Any, front: PointTable, scenarios: Scenarios, names: Sequence[str]) -> None:
    """A few scenarios as dots joined to their design; many as bars from the least to the most."""
    place = {name: k for k, name in enumerate(front.output_names)}
    columns = np.array([[place.get(f"{n}[{own}]", -1) for n in names] for own in scenarios.names])
    if (columns < 0).any() or not len(front):
        return
    rows = np.unique(np.linspace(0, len(front) - 1, _MOST_DESIGNS).round().astype(int))
    landed = front.outputs[rows][:, columns]  # by design, scenario and objective
    points = front.F[rows][:, None, [front.objective_names.index(name) for name in names]]
    if ax.collections[0].get_label().startswith("_"):
        ax.collections[0].set_label("the front")
    if len(scenarios.names) <= _MOST_NAMED:
        starts, ends, label = np.broadcast_to(points, landed.shape), landed, None
        for k, name in enumerate(scenarios.names):
            # Matplotlib hides a label that starts with an underscore.
            ax.plot(*landed[:, k].T, ".", markersize=5, color=f"C{k + 1}", label=f"\u200b{name}")
    else:
        along, label = np.eye(len(names), dtype=bool), "least to most over the scenarios"
        starts = np.where(along, landed.min(axis=1, keepdims=True), points)
        ends = np.where(along, landed.max(axis=1, keepdims=True), points)
    lines = np.stack([starts, ends, np.nan * ends], axis=2).reshape(-1, len(names))
    ax.plot(*lines.T, color="0.6", linewidth=0.6, zorder=1, label=label)
