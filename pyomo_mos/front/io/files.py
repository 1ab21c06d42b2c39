"""Save and open fronts, choosing the format."""

from __future__ import annotations

import codecs
from collections.abc import Callable, Sequence

from pyomo_mos.errors import FileError, UsageError
from pyomo_mos.front.checks import PathLike
from pyomo_mos.front.front import Front
from pyomo_mos.front.io import json_format, tables, workbook
from pyomo_mos.front.io.atomic import as_path, checked_suffix, write_atomically
from pyomo_mos.front.views import page

WRITERS: dict[str, Callable[[Front], str | bytes]] = {
    ".json": json_format.dumps,
    ".csv": tables.to_csv,
    ".xlsx": workbook.to_xlsx,
    ".html": lambda front: page.render({"": front}),
}

_MARKED_ENCODINGS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)


def save(front: Front, path: PathLike) -> None:
    write_atomically(path, WRITERS[checked_suffix(path, WRITERS, "front")](front))


def read(
    build: type[Front],
    path: PathLike,
    objectives: Sequence[str] | None,
    senses: Sequence[str] | None,
    decimal: str | None,
) -> Front:
    file = as_path(path)
    try:
        text, notes = _decoded(file.read_bytes())
        if file.suffix.lower() != ".json" and not text.lstrip().startswith("{"):
            return tables.from_csv(build, text, notes, objectives, senses, decimal)
        if any(option is not None for option in (objectives, senses, decimal)):
            raise UsageError("Objectives, senses and decimal apply to tables, not to JSON files.")
        return json_format.loads(build, text)
    except (OSError, FileError) as error:
        reason = f"{error.strerror}." if isinstance(error, OSError) else error
        raise FileError(f"Cannot read '{path}': {reason}") from error


def _decoded(content: bytes) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise FileError("it is a workbook or an archive. Save the sheet as CSV.")
    encoding = next((name for marks, name in _MARKED_ENCODINGS if content.startswith(marks)), None)
    if encoding is None and content.count(0) > len(content) // 4:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    notes = []
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise FileError(f"it is damaged or not text (byte {error.start}).") from error
        # Digits are the same in every code page, so only a name can come out wrong.
        text = content.decode("cp1252", errors="replace")
        notes.append("The file is not UTF-8, so its names were read as Windows-1252.")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise FileError("it is damaged or not text. A front is a JSON or a CSV file.")
    if not text.strip():
        raise FileError("it is empty.")
    if text.lstrip()[:14].lower() == "<!doctype html":
        raise FileError("it is a web page. Open that in a browser, or give the JSON or CSV file.")
    return text, notes
