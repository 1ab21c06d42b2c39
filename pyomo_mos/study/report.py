"""A study as one HTML page, which needs no network and no script."""

import base64
import io
import warnings
from collections.abc import Iterable, Mapping, Sequence
from html import escape

import pandas as pd
from matplotlib.figure import Figure

from pyomo_mos.front import Front
from pyomo_mos.front.wording import counted
from pyomo_mos.study import charts, tables
from pyomo_mos.study.normalisation import CORNER, Normalisation
from pyomo_mos.study.plan import RunBudget

_HEADINGS = {
    "points": "points",
    "igd": "IGD",
    "igd_plus": "IGD+",
    "hypervolume": "hypervolume",
    "epsilon": "epsilon",
    "spacing": "spacing",
    "seconds": "seconds",
    "evaluations": "evaluations",
}
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 1140px; margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #d5dae1; overflow-wrap: anywhere; }
img { width: 100%; height: auto; }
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
by median IGD+, with a run that gave no front counted as worst; ties share their places.
Evaluations add up values, Jacobians and Hessians; those inside a solver other than Ipopt go
uncounted.</p>"""
_PROFILES = f"""<h2>Performance profiles</h2>
<p>After Dolan and Moré, with each model and seed as one problem; higher is better. For time, a run
counts only if it reaches {tables.GOOD_SHARE:.0%} of the best hypervolume on its problem. An IGD+
below {tables.LEAST_IGD:g} counts as that.</p>"""
_UNION = """<p class="union">No true front is known, so the reference is the union of all runs on
this model. The figures compare these runs with each other, and change when runs are added.</p>"""


def report(
    table: pd.DataFrame,
    fronts: Sequence[Front | None],
    normalisations: Mapping[str, Normalisation],
    budget: RunBudget,
) -> str:
    """`fronts` has an entry for each row of `table`."""
    summary = tables.summary(table)
    summary.index = tables.entrants(summary)
    styles = charts.entrant_styles(summary.index.unique().tolist())
    parts = ["<h1>Comparison of fronts</h1>", _scope(table, budget), _READING]
    parts += ["<h2>Ranks</h2>", _ranks(summary)]
    if normalisations:
        parts += [_PROFILES, _image(charts.profile_chart(table, styles), "Performance profiles")]
    for model, rows in table.groupby("model", sort=False):
        parts.append(f"<h2>{escape(model)}</h2>")
        if normalisation := normalisations.get(model):
            known = (
                f"<p>The reference is a known front of {len(normalisation.reference):,} points.</p>"
            )
            chart = charts.model_chart(rows, fronts, normalisation, styles)
            parts += [
                _UNION if normalisation.is_union else known,
                _image(chart, f"Fronts, and time against quality, on {model}"),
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


def _image(figure: Figure, description: str) -> str:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        # The tables spell out a name that the font cannot.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format="png", dpi=120)
    content = base64.b64encode(picture.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{content}">'
