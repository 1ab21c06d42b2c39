"""Keeps NumPy's linear algebra on one thread while a run lasts.

Its matrices are small, so more threads only fight the workers, or other programs, for the cores.
They can also change a last digit, and with it the front.
"""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


def one_thread() -> AbstractContextManager[Any]:
    return _libraries().limit(limits=1)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()
