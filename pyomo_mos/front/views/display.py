"""A front as a short summary, for a terminal or a notebook."""

from __future__ import annotations

from collections import Counter
from decimal import ROUND_CEILING, Context, Decimal

import numpy as np

from pyomo_mos.front import selection, trade_offs
from pyomo_mos.front.point import Point
from pyomo_mos.front.table import PointTable
from pyomo_mos.front.views import ranges
from pyomo_mos.front.wording import PROOF, counted, html_summary, listed, number, told_apart

_MOST_VARIABLES = 6  # more do not fit in a printed table of points


def title(front: PointTable) -> str:
    return "Alternatives" if are_alternatives(front) else "Pareto front"


def are_alternatives(front: PointTable) -> bool:
    """Such designs need not be efficient, so they have no knee and no trade-off rates."""
    return front.method == "alternatives"


def headline(front: PointTable) -> str:
    text = f"{counted(len(front), 'point')}, {counted(len(front.objective_names), 'objective')}"
    if front.variable_names:
        text += f", {counted(len(front.variable_names), 'variable')}"
    return text if front.finished else f"{text} (unfinished)"


def facts(front: PointTable) -> list[tuple[str, str]]:
    """How the front was found and what is proven about it, as labelled lines."""
    solvers = Counter(record.solver for record in front.solves).most_common()
    used = listed([name for name, _ in solvers]) or front.solver
    work = [" on ".join(filter(None, (front.method, used)))]
    if front.solves:
        # In a finished front, a try at an anchor or a better basin that came to nothing is no news.
        statuses = Counter(
            record.status
            for record in front.solves
            if record.purpose == "point" or not front.finished
        )
        troubles = {"failed": "failed", "limit": "stopped at a limit"}
        work.append(counted(len(front.solves), "solve"))
        work += [f"{statuses[key]} {words}" for key, words in troubles.items() if statuses[key]]
    if front.evaluations.calls:
        work.append(counted(front.evaluations.calls, "function call"))
    if front.seconds:
        work.append(f"{front.seconds:.{2 if front.seconds < 10 else 0}f} s")
    proofs = Counter(front.optimality)
    lines = [
        ("Run", ", ".join(filter(None, work))),
        ("Points", ", ".join(f"{proofs[key]:,} {PROOF[key]}" for key in PROOF if proofs[key])),
        ("Data", str(front.scenarios or "")),
        ("Gap", _gap(front)),
        *(ranges.findings(front.near) if front.near else ()),
        *(("Note", note) for note in front.notes),
    ]
    return [(label, text) for label, text in lines if text]


def _gap(front: PointTable) -> str:
    if (gap := front.gap) is None:
        return ""
    if gap == 0 and any(len(face) > 1 for face in front.faces):
        return f"0: these corners and their {counted(len(front.faces), 'face')} are the whole front"
    if gap == 0:
        return "0: this is the whole non-dominated set"
    # A bound stays true only if it is rounded up.
    percent = Context(prec=3, rounding=ROUND_CEILING).multiply(Decimal(repr(gap)), 100)
    return f"proven within {float(percent):g}% of each objective's range"


def overview_rows(front: PointTable) -> list[list[str]]:
    middle = [] if are_alternatives(front) else [selection.knee(front)]
    rows = [["objective", "sense", "best", *["knee"] * len(middle), "worst"]]
    for name, sense, column in zip(front.objective_names, front.senses, front.F.T, strict=True):
        ordered = [column.min(), *column[middle], column.max()]
        rows.append([name, sense, *told_apart(ordered if sense == "min" else ordered[::-1])])
    return rows


def point_rows(front: PointTable, most: int | None) -> list[list[str]]:
    """A header and the points; if there are more than `most`, an even sample with the knee."""
    knee, shown = None if are_alternatives(front) else selection.knee(front), np.arange(len(front))
    if most is not None and len(front) > most:
        shown = np.linspace(0, len(front) - 1, most).round().astype(int)
        if knee is not None and knee not in shown and most > 2:
            shown[1 + np.abs(shown[1:-1] - knee).argmin()] = knee
    variables = front.variable_names if len(front.variable_names) <= _MOST_VARIABLES else ()
    outputs = front.output_names[:_MOST_VARIABLES]
    columns = [
        [f"knee {row}" if row == knee else str(row) for row in shown],
        *(told_apart(column) for column in front.F[shown].T),
        *(told_apart(column) for column in front.outputs[shown, : len(outputs)].T),
        *(told_apart(column) for column in front.X[shown, : len(variables)].T),
        [front.optimality[row] for row in shown],
    ]
    header = ["point", *front.objective_names, *outputs, *variables, "optimality"]
    return [header, *map(list, zip(*columns, strict=True))]


def aligned(rows: list[list[str]], left: int = 0) -> str:
    """Rows as columns of text, the first `left` of them flush left and the rest flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column < left else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )


def as_text(front: PointTable) -> str:
    lines = [f"{title(front)}: {headline(front)}"]
    lines += [f"{label + ':':<8}{text}" for label, text in facts(front)]
    if front.near:
        lines += ["", aligned(ranges.rows(front, front.near), left=1)]
        lines += [] if front.near.proven.all() else [ranges.NOT_PROVEN]
    elif len(front):
        lines += ["", aligned(overview_rows(front), left=2)]
    return "\n".join(lines)


def design(front: PointTable, point: Point) -> str:
    """Everything about one point, with nothing cut short."""
    sections = [f"Point {selection.row_of(front, point)}: {PROOF[point.optimality]}"]
    groups = {"objective": point.objectives, "output": point.outputs, "variable": point.variables}
    for kind, values in groups.items():
        if values:
            rows = [[name, number(value, 10)] for name, value in values.items()]
            sections.append(aligned([[kind, "value"], *rows], left=1))
    others = front.objective_names[1:]
    row = selection.row_of(front, point)
    sections.append("\n".join(trade_offs.at(front, row, None, name).sentence for name in others))
    sections = sections if len(front) > 1 and not are_alternatives(front) else sections[:-1]
    if point.active:
        sections.append("\n  ".join(["Active constraints and bounds:", *point.active]))
    return "\n\n".join(sections)


def as_html(front: PointTable) -> str:
    lines = [f"{label}: {text}" for label, text in facts(front)]
    tables = [overview_rows(front), point_rows(front, 10)] if len(front) else []
    if front.near:
        tables[:1] = [ranges.rows(front, front.near)]
        lines += [] if front.near.proven.all() else [ranges.NOT_PROVEN]
    return html_summary(f"{title(front)}: {headline(front)}", lines, tables)
