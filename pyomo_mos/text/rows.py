"""A table's text as rows of cells, and the rows that people add to one: comments, units, totals."""

import csv
import io
import re
from collections.abc import Sequence
from itertools import islice

from pyomo_mos.errors import FileError
from pyomo_mos.text import numerals

Row = tuple[int, list[str]]  # a line's number, and its cells

# None is any run of spaces. The comma is last because it may be a decimal mark.
SEPARATORS = (";", "\t", "|", None, ",")
SAMPLED_ROWS = 60  # from which the separator is guessed
MISSING = re.compile(
    r"|[-+]?(nan|inf|infinity)|na|n/a|null|none|#(n/?[avd]|[a-z/0]+[!?])", re.IGNORECASE
)
SUMMARY = re.compile(
    r"\W*((grand |sub-?)?totals?|sum|mean|average|summe|gesamt|totale|totaal|somme)\W*( \(.*\))?",
    re.IGNORECASE,
)
# A column of these is one of faulty numbers, and not of text.
NUMBER_WITH_UNIT = re.compile(r"[-+(]?[$€£¥]?\s?-?\d[\d.,]*\s?[^\d\s:/-]{0,4}")
_NUMBERED = re.compile(r"#\d+")


def split_rows(text: str, separator: str | None, most: int | None = None) -> list[Row]:
    """Without the blank ones."""
    if separator is None:
        text = text.replace("\t", " ")
    lines = io.StringIO(text, newline="")
    reader = csv.reader(
        lines if separator else (line.strip() + "\n" for line in lines),
        delimiter=separator or " ",
        skipinitialspace=True,
    )
    try:
        filled = ((reader.line_num, cells) for cells in reader if filled_width(cells))
        return list(islice(filled, most))
    except csv.Error as error:
        raise FileError(f"line {reader.line_num} is not a row of a table ({error}).") from error


def filled_width(cells: list[str]) -> int:
    return next((place for place in range(len(cells), 0, -1) if cells[place - 1].strip()), 0)


def is_comment(cells: list[str]) -> bool:
    """A row of numbers under a label such as #2 is none."""
    first = cells[0].strip()
    if not first.startswith(("#", "%")) or MISSING.fullmatch(first):
        return False
    is_label = _NUMBERED.fullmatch(first) or re.fullmatch(r"#[^\W\d]\S*", first)
    return not (is_label and any(numerals.is_number(cell.strip()) for cell in cells[1:]))


def are_units(cells: list[str]) -> bool:
    return any(re.fullmatch(r"\(.*\)|\[.*\]|[-%$€£]", cell.strip()) for cell in cells)


def body(rows: Sequence[Row], *, has_names: bool = False) -> list[Row]:
    """The rows below a header, trimmed and without comments.

    With `has_names`, a row called average is one of its own, unless it is the last.
    """
    kept = [(line, [c.strip() for c in cells]) for line, cells in rows if not is_comment(cells)]
    marked = [(line, cells[0]) for line, cells in kept if cells[0].startswith("#")]
    for line, label in marked:
        if len(marked) < len(kept) and not (_NUMBERED.fullmatch(label) or MISSING.fullmatch(label)):
            raise FileError(
                f"line {line} could be a comment, or a row named {label!r}. "
                "Put a space after the # of a comment, or else remove the #."
            )
    for line, cells in kept:
        label = next(filter(None, cells))
        is_name = has_names and line < kept[-1][0] and label.lower() in ("mean", "average")
        if SUMMARY.fullmatch(label) and not is_name:
            raise FileError(f"line {line} is a summary ({label}) of the other rows. Remove it.")
    return kept


def require_within_header(rows: Sequence[Row], header: Row) -> None:
    named = filled_width(header[1])
    for line, cells in rows:
        if filled_width(cells) > named:
            raise FileError(
                f"line {line} has {filled_width(cells)} cells, but the header on line "
                f"{header[0]} names {named}. Name every column, and quote any number that holds "
                "the separator."
            )


def too_short(line: int, count: int, width: int) -> FileError:
    return FileError(
        f"line {line} has {count} cells where the table has {width}. Correct it or remove the line."
    )


def not_a_number(line: int, column: str, cell: str, mark: str) -> FileError:
    fault = f"holds {cell!r}, which is not a plain finite number"
    if numerals.is_number(cell) and numerals.parse(cell, mark) is None:
        fault = f"holds {cell!r}, but the file's decimal mark is {mark!r}"
    return FileError(
        f"line {line}, {column} {fault if cell else 'is empty'}. Correct it or remove the line."
    )
