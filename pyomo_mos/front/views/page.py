"""One self-contained, offline HTML page for exploring a front, or several."""

from __future__ import annotations

import base64
import gzip
import json
from collections.abc import Mapping
from functools import cache
from html import escape
from importlib.resources import files
from itertools import chain
from string import Template
from typing import Any

import numpy as np

from pyomo_mos.front import selection, trade_offs
from pyomo_mos.front.io import tables
from pyomo_mos.front.table import PointTable, by_name, matching_columns
from pyomo_mos.front.views import display, pictures

_SCRIPTS = ("data.js", "state.js", "charts.js", "along.js", "design.js", "table.js", "page.js")
_MOST_INLINE = 1_000_000  # values; a notebook stores the page with every display of it


def render(fronts: Mapping[str, PointTable], chosen: int | None = None) -> str:
    """`fronts` has each by its label, with the same objectives. `chosen` is a point to show."""
    first = next(iter(fronts.values()))
    orders = [matching_columns(first, front) for front in fronts.values()]
    layout = PointTable(
        [],
        objective_names=first.objective_names,
        senses=first.senses,
        output_names=list(dict.fromkeys(n for f in fronts.values() for n in f.output_names)),
        variable_names=list(dict.fromkeys(n for f in fronts.values() for n in f.variable_names)),
    )
    names, values = by_name([tables.numbers(front) for front in (layout, *fronts.values())])
    active = [own for front in fronts.values() for own in front.active]
    limits = {name: k for k, name in enumerate(dict.fromkeys(chain.from_iterable(active)))}
    is_active = np.zeros((len(active), len(limits)), dtype=bool)
    for row, own in zip(is_active, active, strict=True):
        row[[limits[name] for name in own]] = True
    data = {
        "chosen": chosen,
        "limit_names": list(limits),
        "active": _packed(np.packbits(is_active, axis=1).tobytes()),
        "names": names,
        "senses": first.senses,
        "first_variable": len(names) - len(layout.variable_names),
        "units": {name: unit for front in fronts.values() for name, unit in front.units.items()},
        "values": _packed(values.astype("<f8").tobytes()),
        # Alternatives hardly differ in their objectives, so the varied quantities are drawn.
        "axes": [names.index(name) for name in first.near.names[:2]] if first.near else [],
        "fronts": [
            _about(*pair, order) for pair, order in zip(fronts.items(), orders, strict=True)
        ],
        "csv": [tables.csv_header(layout), tables.csv_ending(layout)],
    }
    return Template(_part("page.html")).substitute(
        style=_part("page.css"),
        script="".join(map(_part, _SCRIPTS)),
        plotly=_plotly(),
        # With no "<" in the data, no name can close the script element that holds it.
        data=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
    )


def inline(front: PointTable) -> str:
    """The page as a frame, for a notebook."""
    if len(front) < 2:
        return ""
    if front.X.size > _MOST_INLINE:
        return "<p>For the interactive page, call <code>front.save('front.html')</code>.</p>"
    return (
        '<iframe title="Pareto front" sandbox="allow-scripts allow-downloads" '
        f'style="width: 100%; height: 720px; border: 0" srcdoc="{escape(render({"": front}))}">'
        "</iframe>"
    )


def _about(label: str, front: PointTable, order: list[int]) -> dict[str, Any]:
    rows = list(range(len(front)))
    is_front = not display.are_alternatives(front)
    rates = [trade_offs.between(front, rows, order[0], other) for other in order[1:] if is_front]
    unproven = pictures.unproven_outline(front)
    edges = pictures.edge_rates(front, order[1], order[0]) if rates else []
    rated = {row for row in pictures.rated_points(front) if rates and rates[0][row].rate > 1e-300}
    return {
        "label": label,
        "cell": tables.as_text(label),
        "title": display.title(front),
        "headline": display.headline(front),
        "facts": display.facts(front),
        "knee": selection.knee(front) if rows and is_front else None,
        "faces": pictures.face_outlines(front),
        "edges": edges,
        "changes": pictures.decision_changes(front),
        "unproven": unproven[:, order].T.tolist() if len(unproven) else [],
        "points": [
            {
                "optimality": front.optimality[row],
                "parameter": ", ".join(f"{value:.4g}" for value in front.parameters[row] or ()),
                "trade_offs": [own[row].sentence for own in rates],
                "rate": 1 / rates[0][row].rate if row in rated else None,
            }
            for row in rows
        ],
    }


def _packed(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, 4, mtime=0)).decode()


@cache
def _plotly() -> str:
    from plotly.offline import get_plotlyjs

    return _packed(get_plotlyjs().encode())


def _part(name: str) -> str:
    return (files("pyomo_mos.front.views") / "page_parts" / name).read_text(encoding="utf-8")
