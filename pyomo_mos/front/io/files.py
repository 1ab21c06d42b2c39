"""Save and open fronts, choosing the format."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from pyomo_mos.errors import UsageError
from pyomo_mos.front.checks import PathLike
from pyomo_mos.front.io import json_format, tables, workbook
from pyomo_mos.front.io.atomic import as_path, checked_suffix, write_atomically
from pyomo_mos.front.table import PointTable, Table
from pyomo_mos.front.views import page
from pyomo_mos.text.decoding import decoded, reading, require_small_enough

WRITERS: dict[str, Callable[[PointTable], str | bytes]] = {
    ".json": json_format.dumps,
    ".csv": tables.to_csv,
    ".xlsx": workbook.to_xlsx,
    ".html": lambda front: page.render({"": front}),
}


def save(front: PointTable, path: PathLike) -> None:
    write_atomically(path, WRITERS[checked_suffix(path, WRITERS, "front")](front))


def read(
    build: type[Table],
    path: PathLike,
    objectives: Sequence[str] | None,
    senses: Sequence[str] | None,
    decimal: str | None,
) -> Table:
    file = as_path(path)
    with reading(path):
        is_json = file.suffix.lower() == ".json"
        if not is_json:
            require_small_enough(file)
        text, notes = decoded(file.read_bytes())
        if not is_json and not text.lstrip().startswith("{"):
            return tables.from_csv(build, text, notes, objectives, senses, decimal)
        if any(option is not None for option in (objectives, senses, decimal)):
            raise UsageError("Objectives, senses and decimal apply to tables, not to JSON files.")
        return json_format.loads(build, text)
