"""A study as one HTML page, which needs no network and no script."""

import base64
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from pyomo_mos.front import Front
from pyomo_mos.front.views.plots import rendered
from pyomo_mos.front.wording import counted
from pyomo_mos.study import charts, ranking, tables
from pyomo_mos.study.normalisation import CORNER, Normalisation
from pyomo_mos.study.plan import RunBudget

_HEADINGS = {
    "points": "points",
    "igd": "IGD",
    "igd_plus": "IGD+",
    "hypervolume": "hypervolume",
    "epsilon": "epsilon",
    "spacing": "spacing",
    "cpu_seconds": "processor seconds",
    "evaluations": "evaluations",
}
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 1140px; margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #d5dae1; overflow-wrap: anywhere; }
img { width: 540px; max-width: 100%; height: auto; }
.table { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: .3rem .45rem; border-bottom: 1px solid #e4e8ed; text-align: right;
         vertical-align: top; white-space: nowrap; }
th:first-child, td:first-child, .words th, .words td { text-align: left; white-space: normal; }
small { display: block; color: #5d6877; font-size: 10.5px; }
.union { background: #fff6df; padding: .4rem .7rem; }
"""
_READING = f"""<p>Each figure is the median over the seeds that gave a front, above their range.
Objectives are scaled so that the reference runs from 0 (best) to 1 (worst), and the hypervolume
reaches to {CORNER} in each. More hypervolume is better, and less of the other indicators. Ranks go
by median IGD+, with a run that gave no front counted as worst. Entrants tie, and share their
places, if their medians are within {ranking.SAME_QUALITY[0]:.0%}, or if the rank test of Mann and
Whitney does not part them at the {ranking.LEVEL:.0%} level; with under {ranking.FEWEST_TESTED}
seeds, if their ranges overlap. Evaluations add up values, Jacobians and Hessians; those inside a
solver other than Ipopt go uncounted.</p>"""
_PROFILES = f"""<h2>Performance profiles</h2>
<p>After Dolan and Moré, with each model and seed as one problem; higher is better. For time, a run
counts only if it reaches {tables.GOOD_SHARE:.0%} of the best hypervolume on its problem. An IGD+
below {tables.LEAST_IGD:g} counts as that.</p>"""


class Picture(NamedTuple):
    """A figure of a `model`, or of them all, in both formats."""

    model: str | None
    description: str
    png: bytes
    pdf: bytes


def figures(
    table: pd.DataFrame, fronts: Sequence[Front | None], normalisations: Mapping[str, Normalisation]
) -> dict[str, Picture]:
    """By the name of its file. `fronts` has an entry for each row of `table`."""
    styles, found = charts.entrant_styles(tables.entrants(table).unique().tolist()), {}
    profiles = {"time": tables.time_ratios, "IGD+": tables.quality_ratios} if normalisations else {}
    for measure, ratios in profiles.items():
        chart = charts.profile_chart(ratios(table), measure, styles)
        found[f"profile-{measure[:4].lower()}"] = _picture(chart, None, f"Profile of {measure}")
    for k, (model, normalisation) in enumerate(normalisations.items(), start=1):
        rows, name = table[table.model == model], f"{k}-{re.sub('[^A-Za-z0-9]+', '_', model)[-40:]}"
        chart = charts.fronts_chart(rows, fronts, normalisation, styles)
        found[f"{name}-fronts"] = _picture(chart, model, f"Fronts on {model}")
        chart = charts.time_chart(rows, styles)
        found[f"{name}-time"] = _picture(chart, model, f"Time against quality on {model}")
    return found


def report(
    table: pd.DataFrame,
    pictures: Mapping[str, Picture],
    normalisations: Mapping[str, Normalisation],
    budget: RunBudget,
) -> str:
    summary = tables.summary(table)
    summary.index = tables.entrants(summary)
    models = list(table.groupby("model", sort=False))
    parts = ["<h1>Comparison of fronts</h1>"]
    parts += [
        f"<p><b>{escape(name)}:</b> {escape(tables.outcome(own))}</p>" for name, own in models
    ]
    parts += [_scope(table, budget), _READING, "<h2>Ranks</h2>", _ranks(summary)]
    if normalisations:
        parts += [_PROFILES, _images(pictures, None)]
    for model, rows in models:
        parts.append(f"<h2>{escape(model)}</h2>")
        if normalisation := normalisations.get(model):
            parts += [
                f'<p class="{normalisation.kind}">',
                f"The reference is {normalisation.description}.</p>",
                _images(pictures, model),
                _measures(rows, summary[summary.model == model]),
            ]
        parts.append(_troubles(rows))
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>Comparison of fronts</title><style>{_STYLE}</style></head>\n<body>\n"
        + "\n".join(parts)
        + "\n</body></html>\n"
    )


def _scope(table: pd.DataFrame, budget: RunBudget) -> str:
    statuses = ", ".join(f"{count} {name}" for name, count in table.status.value_counts().items())
    units = ("points", "seconds", "evaluations")
    caps = [f"{cap} {unit}" for cap, unit in zip(budget, units, strict=True) if cap]
    return (
        f"<p>{counted(len(table), 'run')} on {counted(table.model.nunique(), 'model')}, with "
        f"{counted(table.seed.nunique(), 'seed')}: {statuses}. "
        f"Limits on each run: {', '.join(caps) or 'none'}.</p>"
    )


def _ranks(summary: pd.DataFrame) -> str:
    entrants = summary.groupby(level=0, sort=False)
    rows = []
    for name, mean in entrants["rank"].mean().sort_values(kind="stable").items():
        own = entrants.get_group(name)
        places = [
            f"{rank:g}" if fronts else f"({rank:g})"
            for rank, fronts in zip(own["rank"], own.fronts, strict=True)
        ]
        fronts = f"{own.fronts.sum()} of {own.runs.sum()}"
        rows.append([escape(name), f"<b>{mean:.2f}</b>", fronts, *places])
    note = "<p>A rank in brackets stands for no front.</p>" * int((summary.fronts == 0).any())
    return _table(["", "mean rank", "fronts", *summary.model.unique()], rows) + note


def _measures(runs: pd.DataFrame, summary: pd.DataFrame) -> str:
    rows = []
    for name, entrant in summary[summary.fronts > 0].sort_values("rank", kind="stable").iterrows():
        own = runs[(runs.method == entrant.method) & (runs.solver == entrant.solver)]
        own = own[own.igd_plus.notna()]
        cells = [_spread(own[column].dropna()) for column in _HEADINGS]
        fronts = f"{entrant.fronts} of {entrant.runs}"
        failed = f"{own.failed_solves.sum()} of {own.solves.sum()}" if own.solves.any() else "–"
        rows.append([escape(name), f"{entrant['rank']:g}", fronts, *cells, failed])
    return _table(["", "rank", "fronts", *_HEADINGS.values(), "failed solves"], rows)


def _spread(values: pd.Series) -> str:
    if values.empty:
        return "–"
    middle, low, high = map(tables.short, (values.median(), values.min(), values.max()))
    return middle if low == high else f"{middle}<small>{low} – {high}</small>"


def _troubles(runs: pd.DataFrame) -> str:
    rows = [
        [escape(name), f"{count}&nbsp;{status}", escape(reason)]
        for (_, name, status, reason), count in tables.troubles(runs).items()
    ]
    return _table(["", "runs", "reason"], rows, "words") if rows else ""


def _table(headings: Iterable[str], rows: Iterable[Iterable[str]], kind: str = "") -> str:
    """The headings are text; the cells are HTML already."""
    head = "".join(f"<th>{escape(heading)}</th>" for heading in headings)
    body = "\n".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f'<div class="table {kind}"><table><tr>{head}</tr>\n{body}</table></div>'


def _picture(figure: Figure, model: str | None, description: str) -> Picture:
    with warnings.catch_warnings():
        # The tables spell out a name that the font cannot.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        png = rendered(figure, "png")
        figure.set_layout_engine("none")  # it is laid out now
        return Picture(model, description, png, rendered(figure, "pdf"))


def _images(pictures: Mapping[str, Picture], model: str | None) -> str:
    return "".join(
        f'<img alt="{escape(own.description)}" '
        f'src="data:image/png;base64,{base64.b64encode(own.png).decode()}">'
        for own in pictures.values()
        if own.model == model
    )
