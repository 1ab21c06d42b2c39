"""A file of lines that only grows, and that one run at a time may hold."""

import os
import time
from collections.abc import Iterator
from contextlib import suppress

from filelock import FileLock, Timeout

from pyomo_mos.errors import FileError
from pyomo_mos.front.checks import PathLike
from pyomo_mos.front.io.atomic import as_path

_SYNC_SECONDS = 5.0  # a killed process loses nothing written; a power cut, about this much


class Journal:
    """A locked, append-only file. `fault` says why lines are missing from it, while they are."""

    def __init__(self, path: PathLike) -> None:
        self.fault: str | None = None
        name = os.path.realpath(as_path(path))
        self._lock = FileLock(f"{name}.lock", timeout=0)
        self._unwritten = bytearray()
        self._synced = time.monotonic()
        try:
            if os.path.exists(name) and not os.path.isfile(name):
                raise OSError("it is a folder or a device")
            self._file = open(name, "a+b", buffering=0)  # noqa: SIM115
            self._lock.acquire()
        except Timeout:
            self._file.close()
            raise FileError(
                f"The checkpoint '{path}' is in use by another run. "
                "Wait for it, or give another name."
            ) from None
        except (OSError, ValueError) as error:
            raise FileError(
                f"Cannot open the checkpoint '{path}': {_reason(error)}. "
                "Give the name of a file in a folder that you can write to."
            ) from error

    def lines(self, longest_first: int) -> Iterator[bytes]:
        """Every line with its newline, which the last may lack."""
        self._file.seek(0)
        with open(self._file.fileno(), "rb", closefd=False) as stream:
            yield stream.readline(longest_first)
            yield from stream

    def append(self, text: bytes) -> None:
        """What a full disk refuses is kept, and written as soon as there is room."""
        self._unwritten += text
        try:
            while self._unwritten:
                del self._unwritten[: self._file.write(self._unwritten)]
            if time.monotonic() > self._synced + _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            self.fault = _reason(error)
        else:
            self.fault = None

    def close(self) -> None:
        self._synced = -_SYNC_SECONDS
        self.append(b"")
        with suppress(OSError):
            self._file.close()
        with suppress(OSError):
            os.unlink(self._lock.lock_file)
        self._lock.release()


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
