"""A front as a table: objectives, outputs, variables, optimality and, in a CSV file, the senses."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Sequence
from itertools import islice, takewhile
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_mos.errors import FileError, UsageError
from pyomo_mos.front import checks
from pyomo_mos.front.io.sheet import Sheet
from pyomo_mos.front.wording import some_of

if TYPE_CHECKING:
    import pandas as pd

from pyomo_mos.front.table import PointTable, Table

# A spreadsheet takes these for a formula, a number, a truth value or a date, or trims them.
_NOT_TEXT = re.compile(
    r"'*([-=+@#\s\d.,$€£(−].*|.*\s|true|false|nan?|n/a|null|none|inf(inity)?|"
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}[-/ ]?\d+)",
    re.IGNORECASE | re.DOTALL,
)
_SENSE_HEADING = re.compile(r"sense\s+of\s(.*)", re.IGNORECASE | re.DOTALL)
_KIND = "kind of "
_COUNTER_NAMES = ("", "#", "id", "index", "no", "no.", "point", "row", "solution", "unnamed: 0")


def numbers(front: PointTable) -> tuple[list[str], np.ndarray]:
    """The names and values of all columns. An output that is also another column stands once."""
    names = [*front.objective_names, *front.output_names, *front.variable_names]
    values = np.hstack([front.F, front.outputs, front.X])
    first, own = len(front.objective_names), _own_outputs(front)
    twice = [first + k for k, name in enumerate(front.output_names) if name not in own]
    return [name for k, name in enumerate(names) if k not in twice], np.delete(values, twice, 1)


def to_frame(front: PointTable) -> pd.DataFrame:
    import pandas as pd

    names, values = numbers(front)
    frame = pd.DataFrame(values, columns=names)
    frame[unused("optimality", names)] = pd.Series(front.optimality, dtype=str)
    return frame


def frame_as_csv(frame: pd.DataFrame) -> str:
    return "\ufeff" + frame.map(as_text).rename(columns=as_text).to_csv(index=False)


def as_text(cell: Any) -> Any:
    """Text gets an apostrophe where a spreadsheet would take it for something else."""
    return f"'{cell}" if isinstance(cell, str) and _NOT_TEXT.fullmatch(cell) else cell


def csv_header(front: PointTable) -> str:
    """The first line. Its byte-order mark makes a spreadsheet read the names as UTF-8."""
    names = numbers(front[:0])[0]
    cells = list(map(as_text, names))
    line = io.StringIO()
    # Unquoted, a semicolon or a tab would split the name where that is the local separator.
    quoting: Any = csv.QUOTE_ALL if re.search(r"[;\t]", "".join(names)) else csv.QUOTE_MINIMAL
    described = [_KIND + name for name in _own_outputs(front)]
    described += [f"sense of {name}" for name in front.objective_names]
    csv.writer(line, quoting=quoting).writerow([*cells, unused("optimality", names), *described])
    return "\ufeff" + line.getvalue()


def csv_ending(front: PointTable) -> str:
    """What every line has after its optimality."""
    return ",".join(["", *["output"] * len(_own_outputs(front)), *front.senses]) + "\r\n"


def to_csv(front: PointTable) -> str:
    lines, ending = [csv_header(front)], csv_ending(front)
    for values, proof in zip(numbers(front)[1].tolist(), front.optimality, strict=True):
        cells = ",".join("" if math.isnan(value) else repr(value) for value in values)
        lines.append(f"{cells},{proof}{ending}")
    return "".join(lines)


def _own_outputs(front: PointTable) -> list[str]:
    taken = {*front.objective_names, *front.variable_names} if front.output_names else ()
    return [name for name in front.output_names if name not in taken]


def from_csv(
    build: type[Table],
    text: str,
    notes: list[str],
    objectives: Sequence[str] | None,
    senses: Sequence[str] | None,
    decimal: str | None,
) -> Table:
    if (empty := _without_points(build, text, senses)) is not None:
        return empty
    sheet = Sheet(text, decimal)
    words = {
        column: [cell.lower() for cell in sheet.cells(column)] for column in sheet.text_columns
    }
    proofs = [c for c, cells in words.items() if {*cells} <= {"global", "local", "feasible"}]
    stated = [c for c in words if _SENSE_HEADING.fullmatch(sheet.header[c].strip())]
    kinds = [c for c in words if _is_kind(sheet.header[c]) and {*words[c]} == {"output"}]
    columns = [c for c in range(sheet.width) if c not in words and not _is_filler(sheet, c)]
    if ignored := [sheet.label(c) for c in words if c not in (*proofs[:1], *stated, *kinds)]:
        notes.append(f"Left out as text: {some_of(ignored)}.")
    if len(columns) < 2:
        raise FileError("it has fewer than two columns of numbers.")
    names = [_name(sheet.header[column]) or f"f{place + 1}" for place, column in enumerate(columns)]
    saved_senses = _saved_senses(sheet, stated, names)
    chosen = list(saved_senses or range(len(columns)))
    if objectives is not None:
        if isinstance(objectives, str) or len({*objectives}) < max(2, len(objectives)):
            raise UsageError("Name two or more different columns as the objectives.")
        chosen = [checks.objective_column(name, names) for name in objectives]
    if len(chosen) < 2:
        raise FileError("only one column has a 'sense of' column. Each objective needs one.")
    others = [place for place in range(len(columns)) if place not in chosen]
    for group in ([names[place] for place in chosen], [names[place] for place in others]):
        if len({*group}) < len(group):
            raise FileError(f"two columns are named {max(group, key=group.count)!r}. Rename one.")
    recorded = {sheet.header[c].strip()[len(_KIND) :].strip() for c in kinds}
    outputs = [place for place in others if names[place].strip() in recorded]
    others = [place for place in others if place not in outputs]
    if senses is None:
        senses = [saved_senses.get(place, "min") for place in chosen]
    return build(
        np.transpose([sheet.numbers(columns[place], required=True) for place in chosen]),
        np.transpose([sheet.numbers(columns[place], required=False) for place in others]),
        objective_names=[names[place] for place in chosen],
        variable_names=[names[place] for place in others],
        outputs=np.transpose([sheet.numbers(columns[place], required=False) for place in outputs]),
        output_names=[names[place] for place in outputs],
        senses=senses,
        optimality=words[proofs[0]] if proofs else None,
        notes=notes,
    )


def _without_points(build: type[Table], text: str, senses: Sequence[str] | None) -> Table | None:
    """The empty front whose `csv_header` is all of `text`, if there is one."""
    try:
        rows = list(islice(csv.reader(io.StringIO(text.strip(), newline="")), 2))
    except csv.Error:
        return None
    names = [_name(cell) for cell in rows[0]]
    count = len(list(takewhile(_SENSE_HEADING.fullmatch, reversed(names))))
    if len(rows) > 1 or not 2 <= count < len(names) / 2:
        return None
    recorded = len(list(takewhile(_is_kind, reversed(names[:-count]))))
    return build(
        np.empty((0, count)),
        objective_names=names[:count],
        output_names=names[count : count + recorded],
        variable_names=names[count + recorded : -count - recorded - 1],
        senses=senses,
        notes=[] if senses else ["A table without points does not record its senses."],
    )


def _saved_senses(sheet: Sheet, stated: list[int], names: list[str]) -> dict[int, str]:
    """The sense of each objective, by its place among the names. Columns may have been moved."""
    senses: dict[int, str] = {}
    for column in stated:
        owner = _SENSE_HEADING.sub(r"\1", sheet.header[column].strip()).strip()
        places = [p for p, name in enumerate(names) if name.strip() == owner and p not in senses]
        if not places:
            raise FileError(f"it has the {sheet.label(column)} but no numbers under {owner!r}.")
        words = {cell.lower() for cell in sheet.cells(column)}
        if words not in ({"min"}, {"max"}):
            raise FileError(f"{sheet.label(column)} must say min throughout, or max throughout.")
        senses[places[0]] = words.pop()
    return senses


def _is_kind(heading: str) -> bool:
    return heading.strip().lower().startswith(_KIND)


def _is_filler(sheet: Sheet, column: int) -> bool:
    """Whether a column is a blank margin, or merely numbers the rows as pandas does."""
    cells, heading = sheet.cells(column), sheet.header[column].strip().lower()
    if not heading and not any(cells):
        return True
    is_first = column == 0 and sheet.width > 2 and any(sheet.header)
    return is_first and heading in _COUNTER_NAMES and all(map(str.isdigit, cells))


def _name(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _NOT_TEXT.fullmatch(cell[1:]) else cell.strip()


def unused(name: str, taken: Sequence[str]) -> str:
    while name in taken:
        name += "_"
    return name
