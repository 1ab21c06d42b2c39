"""Breaks into a running solver, at Ctrl-C or when it outstays its time.

A handler raises only below `interruptible` or `within`, so the run's own bookkeeping is never torn.
Nor does it raise within an import, which would leave the module broken for the whole process.
Python runs handlers in the main thread alone, and only between calls of compiled code.
"""

import io
import math
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from functools import partial, wraps
from traceback import walk_stack
from types import FrameType
from typing import Any, ParamSpec, TypeVar

from pyomo_mos.run.process_state import process_state_kept
from pyomo_mos.solvers.base import interrupted

T = TypeVar("T")
P = ParamSpec("P")

# Ignored by default and hardly used, whereas SIGALRM may belong to the caller. Windows has none.
_ALARM = getattr(signal, "SIGURG", None)
_REPEAT_SECONDS = 0.25  # a solver may swallow the exception
# Pyomo's lazy imports take a module for missing ever after, if an exception passes through them.
_IMPORTERS = ("importlib._bootstrap", "_frozen_importlib", "pyomo.common.dependencies")
_ENTRIES = ("spared", "_exposed", "_timed")  # the functions here that call the code to break into

_tolerated_presses = ContextVar("tolerated_presses", default=1)


@contextmanager
def interrupts_raise() -> Iterator[None]:
    """Meanwhile the first Ctrl-C ends a run with `KeyboardInterrupt`, and not with its front."""
    token = _tolerated_presses.set(0)
    try:
        yield
    finally:
        _tolerated_presses.reset(token)


def sparing_imports(function: Callable[P, T]) -> Callable[P, T]:
    """Within the function, a first Ctrl-C that falls in an import waits for its end."""

    @wraps(function)
    def spared(*arguments: P.args, **keywords: P.kwargs) -> T:
        with _handling_ctrl_c(_interrupt):
            return function(*arguments, **keywords)

    return spared


class Overdue(KeyboardInterrupt):
    """Raised in a solver that overruns. Solvers that clean up after Ctrl-C do so for this."""


class CtrlC:
    """A context in which the first Ctrl-C sets `pressed`, and only the second raises."""

    def __init__(self) -> None:
        self._presses, self._tolerated = 0, _tolerated_presses.get()

    @property
    def pressed(self) -> bool:
        if self._presses > self._tolerated:  # also if the solver swallowed it
            raise KeyboardInterrupt
        return self._presses > 0

    def notice(self) -> None:
        """Count an interrupt that a solver, or the caller's own handler, caught first."""
        self._presses = max(self._presses, 1)

    def __enter__(self) -> "CtrlC":
        self._listening = _handling_ctrl_c(self._handle)
        self._listening.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self._listening.__exit__(None, None, None)

    def _handle(self, _: int, frame: FrameType | None) -> None:
        self._presses += 1
        _break_in(frame, KeyboardInterrupt)
        if self._presses > 1:
            raise KeyboardInterrupt


def interruptible(call: Callable[[], T], seconds: float) -> T:
    """The result of `call`, or `Overdue` after `seconds` where that can be arranged."""
    if seconds == math.inf or _ALARM is None or not _in_main_thread():
        return _contained(call)
    with _alarm(_ALARM, seconds):
        return _contained(call)


def within(call: Callable[[], T], seconds: float) -> T:
    """As `interruptible`, for our own arithmetic, which Ctrl-C leaves to reach its next pause."""
    if seconds == math.inf or _ALARM is None or not _in_main_thread():
        return call()
    try:
        with _alarm(_ALARM, seconds):
            return _timed(call)
    finally:
        interrupted.set(False)


def _contained(call: Callable[[], T]) -> T:
    """No handler raises here, so the process is put back even if a solver's clean-up broke."""
    with process_state_kept() if _in_main_thread() else nullcontext():
        try:
            return _exposed(call)
        finally:
            interrupted.set(False)


def _exposed(call: Callable[[], T]) -> T:
    return call()


def _timed(call: Callable[[], T]) -> T:
    return call()


def _break_in(frame: FrameType | None, error: type[BaseException]) -> None:
    markers = {_exposed.__code__, _timed.__code__} if error is Overdue else {_exposed.__code__}
    if frame is None or all(f.f_code not in markers for f, _ in walk_stack(frame)):
        return
    if importing := _outermost_import(frame):
        _after(importing, partial(_break_in, error=error))
        return
    if frame.f_globals.get("__name__", "").startswith("casadi"):
        # CasADi prints the exception, and reports a failed solve instead of raising it.
        sys.stdout = sys.stderr = io.StringIO()
    interrupted.set(True)
    raise error


def _interrupt(number: int, frame: FrameType | None) -> None:
    if sys.getprofile() or not (importing := frame and _outermost_import(frame)):
        raise KeyboardInterrupt
    _after(importing, partial(_interrupt, number))


def _outermost_import(frame: FrameType) -> FrameType | None:
    """Of those begun within our call, since that may itself be part of an import."""
    found = None
    for caller, _ in walk_stack(frame):
        if caller.f_globals is globals() and caller.f_code.co_name in _ENTRIES:
            break
        if caller.f_globals.get("__name__", "").startswith(_IMPORTERS):
            found = caller
    return found


def _after(awaited: FrameType, act: Callable[[FrameType | None], None]) -> None:
    """Act on its caller as soon as a frame returns. Under a profiler, the next signal has to."""

    def watch(frame: FrameType, event: str, _: Any) -> None:
        if frame is awaited and event == "return":
            sys.setprofile(None)
            act(frame.f_back)

    if sys.getprofile() is None:
        sys.setprofile(watch)


@contextmanager
def _handling_ctrl_c(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    """Unless the caller has a handler of their own."""
    previous = signal.getsignal(signal.SIGINT)
    with ExitStack() as undo:
        if previous in (signal.default_int_handler, _interrupt) and _in_main_thread():
            undo.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, handler))
        yield


@contextmanager
def _alarm(number: int, seconds: float) -> Iterator[None]:
    done, rang, main = threading.Event(), threading.Event(), threading.get_ident()

    def ring() -> None:
        pause = min(seconds, threading.TIMEOUT_MAX)
        while not done.wait(pause):
            rang.set()
            signal.pthread_kill(main, number)
            pause = _REPEAT_SECONDS

    def handle(_: int, frame: Any) -> None:
        if rang.is_set():
            _break_in(frame, Overdue)

    previous = signal.signal(number, handle)
    threading.Thread(target=ring, daemon=True).start()
    try:
        yield
    finally:
        done.set()
        signal.signal(number, signal.SIG_DFL if previous is None else previous)


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
