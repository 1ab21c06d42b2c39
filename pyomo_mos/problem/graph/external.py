"""Calls to Pyomo external functions, in a form that travels to other processes."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

from pyomo.core import ExternalFunction


@dataclass(frozen=True)
class ExternalCall:
    """A function of a compiled AMPL `library`, or else a Python `callback`.

    `template` has the call's text arguments, and None where a number goes.
    """

    name: str
    template: tuple[str | None, ...]
    library: str | None = None
    function: str | None = None
    callback: Callable[..., float] | None = None

    def arguments(self, numbers: Iterable[Any]) -> list[Any]:
        remaining = iter(numbers)
        return [next(remaining) if text is None else text for text in self.template]

    def __call__(self, numbers: Iterable[float]) -> float:
        arguments = self.arguments(map(float, numbers))
        try:
            if self.callback is not None:
                return float(self.callback(*arguments))
            return float(_loaded(self.library, self.function).evaluate(arguments))
        except (ArithmeticError, ValueError, RuntimeError):
            return math.nan


@cache
def _loaded(library: str, function: str) -> Any:
    return ExternalFunction(library=library, function=function)
