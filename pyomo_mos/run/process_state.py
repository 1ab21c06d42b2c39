"""Puts back what a solver may change in the process that it runs in."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress


@contextmanager
def process_state_kept() -> Iterator[None]:
    """Afterwards the output streams, the Ctrl-C handler and the directory are as they were.

    For the main thread. A library that sets a handler in C leaves Python unaware of it.
    """
    with ExitStack() as undo:
        for name in ("stdout", "stderr"):
            undo.callback(setattr, sys, name, getattr(sys, name))
        for descriptor in (1, 2):
            with suppress(OSError):  # it may be closed, as in a service
                copy = os.dup(descriptor)
                undo.callback(os.close, copy)
                undo.callback(os.dup2, copy, descriptor)
        if (handler := signal.getsignal(signal.SIGINT)) is not None:
            undo.callback(signal.signal, signal.SIGINT, handler)
        with suppress(OSError):  # it may have been deleted
            undo.callback(_return_to, os.getcwd())
        yield


def _return_to(directory: str) -> None:
    with suppress(OSError):
        os.chdir(directory)
