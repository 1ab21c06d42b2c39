"""A study's summary as a LaTeX table, for the package booktabs."""

import re

import pandas as pd

from pyomo_mos.study import tables

_HEADINGS = {
    "rank": "rank",
    "points": "points",
    "igd_plus": "IGD$^+$",
    "hypervolume": "hypervolume",
    "cpu_seconds": "CPU time (s)",
}
_SPELLED = {
    "\\": "backslash",
    "^": "asciicircum",
    "~": "asciitilde",
    "<": "less",
    ">": "greater",
    "|": "bar",
}


def latex_table(summary: pd.DataFrame) -> str:
    """The entrants that are best on their model are bold."""
    is_best = summary["rank"] == summary.groupby("model")["rank"].transform("min")
    lines = [
        r"\begin{tabular}{llrrrrr}",
        r"\toprule",
        _line(["model", "method", *_HEADINGS.values()]),
    ]
    for model, rows in summary.groupby("model", sort=False):
        lines.append(r"\midrule")
        for place, (k, name) in enumerate(tables.entrants(rows).items()):
            text = rf"\textbf{{{_text(name)}}}" if is_best[k] and rows.fronts[k] else _text(name)
            values = [rows.loc[k, column] for column in _HEADINGS]
            cells = ["--" if pd.isna(value) else tables.short(value) for value in values]
            lines.append(_line(["" if place else f"{{{_text(model)}}}", text, *cells]))
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _text(name: str) -> str:
    def escaped(sign: re.Match[str]) -> str:
        return rf"\text{_SPELLED[sign[0]]}{{}}" if sign[0] in _SPELLED else f"\\{sign[0]}"

    return re.sub(r"[\\^~<>|#$%&_{}]", escaped, " ".join(name.split()))
