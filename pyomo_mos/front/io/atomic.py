"""Write a file completely or not at all."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from pyomo_mos.errors import FileError, UsageError
from pyomo_mos.front.checks import PathLike


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace the file at `path`; a failure or a kill leaves the old one intact. Text is UTF-8."""
    with _draft_beside(path) as (draft, target):
        draft.write(content.encode() if isinstance(content, str) else content)
        draft.flush()
        os.fsync(draft.fileno())
        draft.close()
        if target.exists():
            shutil.copymode(target, draft.name)
        os.replace(draft.name, target)


def check_writable(path: PathLike) -> None:
    """Raise the FileError that writing to `path` would raise now, and change nothing."""
    with _draft_beside(path):
        pass


def checked_suffix(path: PathLike, allowed: Collection[str], what: str) -> str:
    """The lower-case ending of `path`, which chooses the format of `what`."""
    suffix = as_path(path).suffix.lower()
    if suffix not in allowed:
        raise UsageError(
            f"Cannot tell which format of {what} '{path}' is to be. "
            f"End the name with one of {', '.join(allowed)}."
        )
    return suffix


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"Expected the path of a file, not {type(path).__name__}.")
    return Path(os.path.expanduser(path))


@contextmanager
def _draft_beside(path: PathLike) -> Iterator[tuple[BinaryIO, Path]]:
    # Following a link replaces the file that it points to, and not the link.
    target = Path(os.path.realpath(as_path(path)))
    draft = target.parent / f".pyomo-mos-{secrets.token_hex(6)}.tmp"
    try:
        if obstacle := _obstacle(target):
            raise FileError(f"Cannot write '{path}': {obstacle}.")
        with draft.open("xb") as stream:
            yield stream, target
    except OSError as error:
        raise FileError(f"Cannot write '{path}': {error.strerror or error}.") from error
    finally:
        if os.path.exists(draft):
            draft.unlink()


def _obstacle(target: Path) -> str | None:
    if not target.parent.is_dir():
        return f"there is no folder '{target.parent}'. Create it first"
    if not target.exists():
        return None
    if not target.is_file():
        return "it is a folder or a device. Give the name of a file"
    if not os.access(target, os.W_OK):
        return "it is read-only. Choose another name"
    return None
