"""Find the table of numbers in a text file, however a person or a program laid it out."""

import math
import re
from itertools import islice

from pyomo_mos.errors import FileError, UsageError
from pyomo_mos.text import numerals
from pyomo_mos.text.rows import (
    MISSING,
    NUMBER_WITH_UNIT,
    SAMPLED_ROWS,
    SEPARATORS,
    Row,
    are_units,
    body,
    filled_width,
    is_comment,
    not_a_number,
    require_within_header,
    split_rows,
    too_short,
)

_ADVICE = 'Say which is the decimal mark, with decimal="." or decimal=",".'


class Sheet:
    """A header, blank if the file has none, and the rows of cells below it.

    Titles, comments and blank rows are skipped. Anything else out of place is an error that
    names its line: no row of the table is dropped in silence. A row has two or more numbers; with
    `has_named_rows` one is enough.
    """

    def __init__(self, text: str, decimal: str | None, *, has_named_rows: bool = False) -> None:
        if decimal not in (None, ".", ","):
            raise UsageError(f"The decimal mark is '.' or ',', not {decimal!r}.")
        least = self._least = 1 if has_named_rows else 2
        separator = max(SEPARATORS, key=lambda candidate: _fit(text, candidate, least))
        rows = split_rows(text, separator)
        start = next((place for place, row in enumerate(rows) if _is_data(row[1], least)), None)
        if start is None:
            wanted = (
                "a number." if has_named_rows else "two or more numbers, so it holds no points."
            )
            raise FileError(f"it has no row with {wanted}")
        # A broken first row must be reported, and not mistaken for the header.
        while start and _is_broken_data(rows[start - 1][1], rows[start][1], least):
            start -= 1
        self._rows = body(rows[start:], has_names=has_named_rows)
        self.width = max(filled_width(cells) for _, cells in self._rows)
        if start > 1 and are_units(rows[start - 1][1]) and len(rows[start - 2][1]) >= self.width:
            start -= 1
        self.header = self._header(rows[start - 1] if start else None, separator)
        self._check_rows(separator)
        self.text_columns = [
            column
            for column in range(self.width)
            if any(self.cells(column))
            and not any(map(NUMBER_WITH_UNIT.fullmatch, self.cells(column)))
            and not any(map(numerals.is_number, self.cells(column)))
            and not all(map(MISSING.fullmatch, self.cells(column)))
        ]
        every_cell = ((line, cell) for line, cells in self._rows for cell in cells)
        self._mark = decimal or numerals.decimal_mark(every_cell, separator, _ADVICE)

    def cells(self, column: int) -> list[str]:
        return [cells[column] if column < len(cells) else "" for _, cells in self._rows]

    def label(self, column: int) -> str:
        heading = self.header[column].strip()
        return f"column {heading!r}" if heading else f"column {column + 1}"

    def numbers(self, column: int, required: bool) -> list[float]:
        """A column's values. A blank cell is NaN, unless the column is `required`."""
        values = []
        for (line, _), cell in zip(self._rows, self.cells(column), strict=True):
            value = numerals.parse(cell, self._mark)
            if value is None and not required and MISSING.fullmatch(cell):
                value = float(cell) if "inf" in cell.lower() else math.nan
            if value is None or (required and not math.isfinite(value)):
                raise not_a_number(line, self.label(column), cell, self._mark)
            values.append(value)
        return values

    def _header(self, above: Row | None, separator: str | None) -> list[str]:
        line, cells = above or (0, [])
        if cells and is_comment(cells):  # as NumPy writes a header
            first = cells[0].lstrip("#% ")
            cells = [first, *cells[1:]] if first or separator else cells[1:]
        named = sum(1 for cell in cells if cell.strip())
        if named < self._least or (separator is None and len(cells) != self.width):
            return [""] * self.width  # no header, or a title
        self.width = max(self.width, filled_width(cells))
        require_within_header(self._rows, (line, cells))
        return cells[: self.width]

    def _check_rows(self, separator: str | None) -> None:
        for line, cells in self._rows:
            if len(cells) < self.width and (separator is None or _is_data(cells, self._least)):
                raise too_short(line, len(cells), self.width)


def _fit(text: str, separator: str | None, least: int) -> tuple[int, int]:
    """The right separator yields the most rows of numbers, and the fewest scraps of text."""
    try:
        rows = [c for _, c in split_rows(text, separator, SAMPLED_ROWS) if _is_data(c, least)]
    except FileError:
        return 0, 0
    scraps = sum(
        1
        for cells in rows
        for cell in cells
        if (separator is None or re.search(r"\d[;|,\s]|[;|,\s]\d", cell.strip()))
        and not numerals.is_number(cell.strip())
    )
    return len(rows), -scraps


def _is_unnamed_header(cells: list[str]) -> bool:
    """How pandas heads its index and columns that have no names: ",0,1"."""
    return cells == ["", *map(str, range(len(cells) - 1))]


def _is_data(cells: list[str], least: int) -> bool:
    if is_comment(cells) or _is_unnamed_header(cells):
        return False
    numbers = (cell for cell in cells if numerals.is_number(cell.strip()))
    return len(list(islice(numbers, least))) == least


def _is_broken_data(cells: list[str], below: list[str], least: int) -> bool:
    if is_comment(cells) or _is_unnamed_header(cells):
        return False
    cells = [cell.strip() for cell in cells]
    is_named = least == 1 and len(cells) == len(below) == 2 and numerals.is_number(below[1].strip())
    if all(map(MISSING.fullmatch, cells[is_named:])):
        return True
    has_number = any(map(numerals.is_number, cells))
    return has_number and (len(cells) == len(below) or numerals.is_number(cells[0]))
