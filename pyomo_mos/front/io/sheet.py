"""Find the table of numbers in a text file, however a person or a program laid it out."""

import csv
import io
import math
import re
from itertools import islice

from pyomo_mos.errors import FileError, UsageError
from pyomo_mos.front.io import numerals

Row = tuple[int, list[str]]

# None is any run of spaces. The comma is last because it may be a decimal mark.
_SEPARATORS = (";", "\t", "|", None, ",")
_SAMPLED_ROWS = 60  # from which the separator is guessed
_MISSING = re.compile(r"|[-+]?(nan|inf|infinity)|na|n/a|null|none|#[a-z/0]+[!?]?", re.IGNORECASE)
_SUMMARY = re.compile(r"(grand |sub)?total:?|sum:?|mean:?|average:?", re.IGNORECASE)
# Such a column is reported as faulty numbers; leaving it out as text would lose an objective.
_NUMBER_WITH_UNIT = re.compile(r"[-+(]?[$€£¥]?\s?-?\d[\d.,]*\s?[^\d\s:/-]{0,4}")


class Sheet:
    """A header, blank if the file has none, and the rows of cells below it.

    Titles, comments and blank rows are skipped. Anything else out of place is an error that
    names its line: no row of the table is dropped in silence.
    """

    def __init__(self, text: str, decimal: str | None) -> None:
        if decimal not in (None, ".", ","):
            raise UsageError(f"The decimal mark is '.' or ',', not {decimal!r}.")
        separator = max(_SEPARATORS, key=lambda candidate: _fit(text, candidate))
        rows = _rows(text, separator)
        start = next((place for place, row in enumerate(rows) if _is_data(row[1])), None)
        if start is None:
            raise FileError("it has no row with two or more numbers, so it holds no points.")
        # A broken first row must be reported, and not mistaken for the header.
        while start and _is_broken_data(rows[start - 1][1], rows[start][1]):
            start -= 1
        self._rows = [
            (line, [cell.strip() for cell in cells])
            for line, cells in rows[start:]
            if not _is_comment(cells)
        ]
        self.width = max(_filled_width(cells) for _, cells in self._rows)
        if start > 1 and _are_units(rows[start - 1][1]) and len(rows[start - 2][1]) >= self.width:
            start -= 1
        self.header = self._header(rows[start - 1] if start else None, separator)
        self._check_rows(separator)
        self.text_columns = [
            column
            for column in range(self.width)
            if any(self.cells(column))
            and not any(map(_NUMBER_WITH_UNIT.fullmatch, self.cells(column)))
            and not any(map(numerals.is_number, self.cells(column)))
            and not all(map(_MISSING.fullmatch, self.cells(column)))
        ]
        every_cell = ((line, cell) for line, cells in self._rows for cell in cells)
        self._mark = decimal or numerals.decimal_mark(every_cell, separator)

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
            if value is None and not required and _MISSING.fullmatch(cell):
                value = float(cell) if "inf" in cell.lower() else math.nan
            if value is None or (required and not math.isfinite(value)):
                fault = f"holds {cell!r}, which is not a plain finite number"
                if value is None and numerals.is_number(cell):
                    fault = f"holds {cell!r}, but the file's decimal mark is {self._mark!r}"
                raise FileError(
                    f"line {line}, {self.label(column)} {fault if cell else 'is empty'}. "
                    "Correct it or remove the line."
                )
            values.append(value)
        return values

    def _header(self, above: Row | None, separator: str | None) -> list[str]:
        line, cells = above or (0, [])
        if cells and _is_comment(cells):  # as NumPy writes a header
            first = cells[0].lstrip("#% ")
            cells = [first, *cells[1:]] if first or separator else cells[1:]
        named = sum(1 for cell in cells if cell.strip())
        if named < 2 or (separator is None and len(cells) != self.width):
            return [""] * self.width  # no header, or a title
        self.width = max(self.width, _filled_width(cells))
        for row_line, row in self._rows:
            if _filled_width(row) > _filled_width(cells):
                raise FileError(
                    f"line {row_line} has {_filled_width(row)} cells, but the header on line "
                    f"{line} names {_filled_width(cells)}. Name every column, and quote any "
                    "number that holds the separator."
                )
        return cells[: self.width]

    def _check_rows(self, separator: str | None) -> None:
        for line, cells in self._rows:
            if _SUMMARY.fullmatch(cells[0]):
                raise FileError(f"line {line} is a summary ({cells[0]}), not a point. Remove it.")
            if len(cells) < self.width and (separator is None or _is_data(cells)):
                raise FileError(
                    f"line {line} has {len(cells)} cells where the table has {self.width}. "
                    "Correct it or remove the line."
                )


def _rows(text: str, separator: str | None, most: int | None = None) -> list[Row]:
    if separator is None:
        text = text.replace("\t", " ")
    lines = io.StringIO(text, newline="")
    reader = csv.reader(
        lines if separator else (line.strip() + "\n" for line in lines),
        delimiter=separator or " ",
        skipinitialspace=True,
    )
    try:
        filled = ((reader.line_num, cells) for cells in reader if _filled_width(cells))
        return list(islice(filled, most))
    except csv.Error as error:
        raise FileError(f"line {reader.line_num} is not a row of a table ({error}).") from error


def _fit(text: str, separator: str | None) -> tuple[int, int]:
    """The right separator yields the most rows of numbers, and the fewest scraps of text."""
    try:
        rows = [cells for _, cells in _rows(text, separator, _SAMPLED_ROWS) if _is_data(cells)]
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


def _filled_width(cells: list[str]) -> int:
    return next((place for place in range(len(cells), 0, -1) if cells[place - 1].strip()), 0)


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "%")) and not _MISSING.fullmatch(cells[0].strip())


def _is_unnamed_header(cells: list[str]) -> bool:
    """How pandas heads its index and columns that have no names: ",0,1"."""
    return cells == ["", *map(str, range(len(cells) - 1))]


def _are_units(cells: list[str]) -> bool:
    return any(re.fullmatch(r"\(.*\)|\[.*\]|[-%$€£]", cell.strip()) for cell in cells)


def _is_data(cells: list[str]) -> bool:
    if _is_comment(cells) or _is_unnamed_header(cells):
        return False
    numbers = (cell for cell in cells if numerals.is_number(cell.strip()))
    return len(list(islice(numbers, 2))) == 2


def _is_broken_data(cells: list[str], below: list[str]) -> bool:
    if _is_comment(cells) or _is_unnamed_header(cells):
        return False
    cells = [cell.strip() for cell in cells]
    if all(map(_MISSING.fullmatch, cells)):
        return True
    has_number = any(map(numerals.is_number, cells))
    return has_number and (len(cells) == len(below) or numerals.is_number(cells[0]))
