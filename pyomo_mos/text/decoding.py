"""The text of a file, in whatever encoding it was saved."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from charset_normalizer import CharsetMatch, from_bytes

from pyomo_mos.errors import FileError

MOST_BYTES = 500_000_000  # of a table or a data file
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]


class NamedFileError(FileError):
    """A fault whose message names its file already."""


@contextmanager
def reading(path: object) -> Iterator[None]:
    """Faults meanwhile become errors that name the file."""
    try:
        yield
    except NamedFileError:
        raise
    except (OSError, FileError, MemoryError) as error:
        reason = f"{error.strerror or error}." if isinstance(error, OSError) else str(error)
        if isinstance(error, MemoryError):
            reason = "it does not fit in memory."
        raise NamedFileError(f"Cannot read '{path}': {reason}") from error


def require_small_enough(path: Path) -> None:
    if (size := path.stat().st_size) > MOST_BYTES:
        raise FileError(
            f"it has {size / 1e6:,.0f} MB, and the limit is {MOST_BYTES / 1e6:,.0f} MB. "
            "Leave out the rows and columns that are not needed."
        )


def _rank(reading: CharsetMatch) -> tuple[bool, bool, bool]:
    """The library's own first choice garbles a short header with signs such as ₂ or €."""
    names = reading.could_be_from_charset
    return "\0" in str(reading), "utf_8" not in names, "cp1252" not in names


def decoded(content: bytes) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise FileError("it is a workbook or an archive. Save the sheet as CSV.")
    readings = from_bytes(content, cp_isolation=_ENCODINGS, threshold=math.inf)
    best = min(readings, key=_rank)
    text, notes = str(best).lstrip("\ufeff").rstrip("\x1a"), []
    if "\0" in text:
        raise FileError("it is damaged or not text.")
    if not best.encoding.startswith("utf"):
        notes.append("The file is not UTF-8, so its names were read as Windows-1252.")
    if not text.strip():
        raise FileError("it is empty.")
    if text.lstrip()[:14].lower() == "<!doctype html":
        raise FileError("it is a web page. Open that in a browser, or give the JSON or CSV file.")
    return text, notes
