"""A folder and a child process that outlive neither their solve nor this program."""

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

# Waits on a pipe that closes only if we die, then ends its process group and removes the folder.
_WATCH = (
    'read _; trap "" TERM; kill -s TERM 0; PATH=/bin:/usr/bin:$PATH rm -rf "$1"; kill -s KILL 0'
)
_INTERRUPT_AT = 0.9  # of the time allowed
_GRACE = 0.25  # seconds that an interrupted program has at least, to write its answer
_LONGEST_WAIT = 2e6  # seconds; the system's timers take no more


class Exit(NamedTuple):
    """How a program ended. `late` says that it was still running when its time was up."""

    code: int
    output: str
    late: bool


@dataclass(frozen=True)
class Scratch:
    """A temporary folder, and the process group in which programs run there."""

    folder: Path
    group: int | None

    def run(
        self,
        command: Sequence[str],
        seconds: float,
        environment: Mapping[str, str] | None = None,
        script: str = "",
        directory: str | None = None,
    ) -> Exit:
        """Run a program in the folder, or another `directory`, with `script` as its input.

        Solvers count CPU time, which on a busy machine lags the clock. So one that is late is
        first interrupted, which lets it hand in its best design, and only then killed.
        """
        with subprocess.Popen(
            command,
            cwd=directory or self.folder,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            process_group=self.group,
        ) as child:
            try:
                output = _wait(child, _INTERRUPT_AT * seconds, script.encode())
                late = output is None
                if late and sys.platform != "win32":
                    child.send_signal(signal.SIGINT)
                    output = _wait(child, max(_GRACE, (1 - _INTERRUPT_AT) * seconds))
            finally:
                child.kill()
                child.wait()
        return Exit(child.returncode, (output or b"").decode(errors="replace"), late)


@contextmanager
def scratch() -> Iterator[Scratch]:
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="pyomo_mos_"))
        group = None
        if sys.platform != "win32":
            watcher = subprocess.Popen(
                ["/bin/sh", "-c", _WATCH, "sh", folder],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                process_group=0,
            )
            group = stack.enter_context(watcher).pid
            stack.callback(_end_group, group)
        yield Scratch(Path(folder), group)


def _wait(child: "subprocess.Popen[bytes]", seconds: float, script: bytes = b"") -> bytes | None:
    try:
        return child.communicate(script, seconds if seconds < _LONGEST_WAIT else None)[0]
    except subprocess.TimeoutExpired:
        return None


def _end_group(group: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)
