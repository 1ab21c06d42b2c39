"""A file of lines that only grows, and that one run at a time may hold."""

import errno
import os
import stat
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress

from pyomo_mos.errors import FileError
from pyomo_mos.front.checks import PathLike
from pyomo_mos.front.io.atomic import as_path

_SYNC_SECONDS = 5.0  # a killed process loses nothing written; a power cut, about this much

# The system's lock does not keep one process from itself.
_held: set[str] = set()
_holding = threading.Lock()


class Journal:
    """A locked, append-only file. `fault` says why lines are missing from it, while they are."""

    def __init__(self, path: PathLike) -> None:
        self.fault: str | None = None
        self._name = os.path.realpath(as_path(path))
        self._unwritten = bytearray()
        self._synced = time.monotonic()
        in_use = FileError(
            f"The checkpoint '{path}' is in use by another run. Wait for it, or give another name."
        )
        with _holding:
            if self._name in _held:
                raise in_use
            try:
                if os.path.exists(self._name) and not stat.S_ISREG(os.stat(self._name).st_mode):
                    raise OSError("it is a folder or a device")
                self._file = open(self._name, "a+b", buffering=0)  # noqa: SIM115
            except (OSError, ValueError) as error:
                raise FileError(
                    f"Cannot open the checkpoint '{path}': {_reason(error)}. "
                    "Give the name of a file in a folder that you can write to."
                ) from error
            if not _lock(self._file.fileno()):
                self._file.close()
                raise in_use
            _held.add(self._name)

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
        _held.discard(self._name)


def _lock(descriptor: int) -> bool:
    """False if another process holds the file. The lock ends with this one, however it ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, 0, os.SEEK_SET)
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            # Unlike flock, this is not inherited by the forked workers of a user's executor.
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EACCES, errno.EAGAIN)  # some file systems have no locks
    return True


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
