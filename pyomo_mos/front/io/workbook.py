"""A front as an Excel workbook."""

import io
import math
from collections.abc import Iterable
from typing import Any

from pyomo_mos.errors import UsageError
from pyomo_mos.front.io import tables
from pyomo_mos.front.table import PointTable
from pyomo_mos.front.views import display

_MOST_COLUMNS, _MOST_ROWS = 16_384, 1_048_576  # of a sheet


def require_openpyxl() -> Any:
    try:
        import openpyxl
    except ImportError:
        raise UsageError("An .xlsx file needs openpyxl: pip install 'pyomo-mos[excel]'") from None
    return openpyxl


def to_xlsx(front: PointTable) -> bytes:
    """The sheet `points` has a row a point, or a column a point if the names would not fit."""
    book = require_openpyxl().Workbook(write_only=True)
    names, values = tables.numbers(front)
    rows: Iterable[Iterable[Any]] = [
        [*names, tables.unused("optimality", names)],
        *([*row, proof] for row, proof in zip(values.tolist(), front.optimality, strict=True)),
    ]
    if min(values.shape) >= _MOST_COLUMNS or max(values.shape) >= _MOST_ROWS:
        raise UsageError("This front has more values than a sheet holds. Save it as .csv or .json.")
    if len(names) >= _MOST_COLUMNS:
        rows = zip(*rows, strict=True)
    _add_sheet(book, "points", rows)
    senses = dict(zip(front.objective_names, front.senses, strict=True))
    described = [[n, senses.get(n), front.units.get(n)] for n in (*senses, *front.output_names)]
    _add_sheet(book, "about", [["name", "sense", "unit"], *described, [], *display.facts(front)])
    book.save(content := io.BytesIO())
    return content.getvalue()


def _add_sheet(book: Any, title: str, rows: Iterable[Iterable[Any]]) -> None:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value if value is not None and math.isfinite(value) else None
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        text.data_type, text.number_format = "s", "@"  # else "=a" would be a formula
        return text

    for row in rows:
        sheet.append([cell(value) for value in row])
