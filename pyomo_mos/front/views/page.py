"""One self-contained, offline HTML page for exploring a front."""

from __future__ import annotations

import json
from importlib.resources import files
from string import Template

from pyomo_mos.front import selection, trade_offs
from pyomo_mos.front.front import Front
from pyomo_mos.front.io import json_format, tables
from pyomo_mos.front.views import display, pictures


def render(front: Front) -> str:
    rows, others = list(range(len(front))), range(1, len(front.objective_names))
    data = json_format.document(front, plain=True) | {
        "solves": [],
        "headline": display.headline(front),
        "facts": display.facts(front),
        "knee": selection.knee(front) if rows else None,
        "trade_offs": [
            [rate.sentence for rate in trade_offs.between(front, rows, 0, other)]
            for other in others
        ],
        "faces": pictures.face_outlines(front),
        "unproven": pictures.unproven_outline(front).tolist(),
        "csv_header": tables.csv_header(front),
    }
    return Template(_part("page.html")).substitute(
        style=_part("page.css"),
        script=_part("chart.js") + _part("page.js"),
        # With no "<" in the data, no name can close the script element that holds it.
        data=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
    )


def _part(name: str) -> str:
    return (files("pyomo_mos.front.views") / "page_parts" / name).read_text(encoding="utf-8")
