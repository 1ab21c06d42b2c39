"""The Python functions that a model calls, such as simulators, and what they have returned."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats

# Of the 52. Presolve reorders sums, so one design can give inputs that differ in the last few.
_SIGNIFICANT_BITS = 46

_Input = tuple[tuple[str | None, ...], tuple[float, ...]]  # a template, and rounded numbers
_Key = tuple[int, _Input, bool]  # a function, its input, and whether slopes are wanted


class Query(NamedTuple):
    """One input of a function. `template` has the text arguments, and None where a number goes."""

    function: int
    template: tuple[str | None, ...]
    numbers: tuple[float, ...]
    wants_slopes: bool = False


class Response(NamedTuple):
    """What a function gave for one input. `error` says why `value` is NaN, if it is."""

    value: float = math.nan
    gradient: Floats | None = None
    hessian: Floats | None = None
    error: str = ""
    seconds: float = 0.0


class PythonFunction:
    """The callbacks of one Pyomo `ExternalFunction`."""

    def __init__(self, component: Any, table: "FunctionTable") -> None:
        self.name, self.table, self.index = component.name, table, len(table.functions)
        self.callbacks = component._fcn, component._grad, component._hess, component._fgh
        # Checkpoints know a function by this, so it stays as their first version wrote it.
        self.__qualname__ = "_external.<locals>.<lambda>"
        if (value := component._fcn) is not None:
            self.__qualname__ = getattr(value, "__qualname__", "") or repr(value).split(" at 0x")[0]

    def respond(self, query: Query) -> Response:
        """Any exception of the user's code marks the input as undefined."""
        numbers = iter(query.numbers)
        arguments = [next(numbers) if text is None else text for text in query.template]
        value, gradient, hessian, all_three = self.callbacks
        try:
            if all_three is not None:
                found = _highest_order(all_three, arguments)
            elif query.wants_slopes:
                found = 0.0, gradient(list(arguments), None), hessian and hessian(arguments, None)
            else:
                found = value(*arguments), None, None
            return _read(query.template, *found)
        except Exception as error:
            return Response(error=f"{type(error).__name__}: {error}")


def _highest_order(function: Callable[..., Any], arguments: list[Any]) -> Any:
    """All that a value, gradient and Hessian callback can give, so that one call serves."""
    for order in (2, 1):
        try:
            return function(list(arguments), order, None)
        except NotImplementedError:
            continue
    return function(arguments, 0, None)


def _read(template: tuple[str | None, ...], value: Any, gradient: Any, hessian: Any) -> Response:
    """Pyomo's derivatives have entries for text arguments, and half of the Hessian by columns."""
    value = float(np.asarray(value, dtype=float).item())
    if not math.isfinite(value):
        return Response(error=f"it returned {value}")
    size, numeric = len(template), [k for k, text in enumerate(template) if text is None]
    slopes = None if gradient is None else np.reshape(gradient, size)[numeric].astype(float)
    if hessian is None:
        return Response(value, slopes)
    if np.ndim(hessian) < 2:
        entries, hessian, (rows, columns) = hessian, np.zeros((size, size)), np.tril_indices(size)
        hessian[rows, columns] = hessian[columns, rows] = entries
    return Response(value, slopes, np.array(hessian, dtype=float)[np.ix_(numeric, numeric)])


class FunctionTable:
    """A model's Python functions, none of which is called twice for one input.

    `inputs` has the distinct ones so far, and there may be `most_inputs`. Any further one is
    undefined, and counts among the `refusals`. `durations` has the seconds of those that gave a
    value. A run sets `carry_out` to make and `store` the calls in its own way, and a `listener` to
    hear of each graph and the designs at which it is about to call.
    """

    def __init__(self) -> None:
        self.functions: list[PythonFunction] = []
        self.calls, self.failures = Counter[int](), Counter[int]()
        self.inputs: set[_Input] = set()
        self.durations = defaultdict[_Input, float](float)
        self.most_inputs, self.refusals = math.inf, 0
        self.carry_out: Callable[[list[Query]], None] | None = None
        self.listener: Callable[[Any, Floats], None] | None = None
        self._first_failures: dict[int, tuple[Query, str]] = {}
        self._known: dict[_Key, Response] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(FunctionTable()), "functions": self.functions}

    def function_of(self, component: Any) -> PythonFunction:
        new = PythonFunction(component, self)
        for function in self.functions:
            if (function.name, function.callbacks) == (new.name, new.callbacks):
                return function
        self.functions.append(new)
        return new

    @contextmanager
    def limited_to(self, most_inputs: float) -> Iterator[None]:
        """With a negative number, not even another function is given a known input."""
        usual, self.most_inputs = self.most_inputs, most_inputs
        try:
            yield
        finally:
            self.most_inputs = usual

    def responses(self, queries: Sequence[Query]) -> list[Response]:
        keys, new, fresh = (
            [self._key(query) for query in queries],
            dict[_Key, Query](),
            set[_Input](),
        )
        for place, (key, query) in enumerate(zip(keys, queries, strict=True)):
            if key is None or key in self._known:
                continue
            is_seen = key[1] in self.inputs or key[1] in fresh
            if self.most_inputs >= 0 and (
                is_seen or len(self.inputs) + len(fresh) < self.most_inputs
            ):
                new.setdefault(key, query)
                fresh |= set() if is_seen else {key[1]}
            else:
                keys[place] = self._beside(key)
                self.refusals += keys[place] is None
        if new and self.carry_out:
            self.carry_out(list(new.values()))
        else:
            for query in new.values():
                self.store(query, *self.call_all([query]))
        return [self._known.get(key, Response()) if key else Response() for key in keys]

    def call_all(self, queries: Sequence[Query]) -> list[Response]:
        found = []
        for query in queries:
            started = time.monotonic()
            response = self.functions[query.function].respond(query)
            found.append(response._replace(seconds=time.monotonic() - started))
        return found

    def store(self, query: Query, response: Response) -> None:
        if (key := self._key(query)) is None or key in self._known:
            return
        self._known[key] = response
        self.inputs.add(key[1])
        self.calls[query.function] += 1
        if response.error:
            self.failures[query.function] += 1
            self._first_failures.setdefault(query.function, (query, response.error))
        else:
            self.durations[key[1]] += response.seconds

    def failure_notes(self) -> list[str]:
        return [
            f"{self.functions[k].name} failed in {self.failures[k]:,} of {self.calls[k]:,} calls, "
            f"first at ({', '.join(f'{number:.6g}' for number in query.numbers)}): "
            f"{error.rstrip('.')}."
            for k, (query, error) in self._first_failures.items()
        ]

    def _key(self, query: Query) -> _Key | None:
        """None if there is nothing to call: the input is undefined, or no slopes are offered."""
        _, gradient, _, all_three = self.functions[query.function].callbacks
        wants_slopes = query.wants_slopes and all_three is None
        if not all(map(math.isfinite, query.numbers)) or (wants_slopes and gradient is None):
            return None
        rounded = tuple(
            math.ldexp(round(mantissa * 2**_SIGNIFICANT_BITS), exponent - _SIGNIFICANT_BITS)
            for mantissa, exponent in map(math.frexp, query.numbers)
        )
        return query.function, (query.template, rounded), wants_slopes

    def _beside(self, key: _Key) -> _Key | None:
        """A known one whose numbers differ only since they were rounded the other way."""
        function, (template, numbers), wants_slopes = key
        for k, number in enumerate(numbers):
            step = math.ldexp(1.0, math.frexp(number)[1] - _SIGNIFICANT_BITS)
            for moved in (number - step, number + step):
                other = function, (template, (*numbers[:k], moved, *numbers[k + 1 :])), wants_slopes
                if other in self._known:
                    return other
        return None
