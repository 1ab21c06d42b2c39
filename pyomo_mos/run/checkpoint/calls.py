"""Calls of Python functions as a checkpoint's data, and the check that they still hold."""

from collections.abc import Mapping, Sequence
from functools import partial
from inspect import unwrap
from types import CodeType
from typing import Any

import numpy as np

from pyomo_mos.errors import FileError
from pyomo_mos.problem.graph.python_functions import FunctionTable, PythonFunction, Query, Response
from pyomo_mos.run.checkpoint.serialisation import deserialised, fingerprint, serialised

_SAME_VALUE = 1e-6  # relative


def call_record(table: FunctionTable, query: Query, response: Response) -> dict[str, Any]:
    function = table.functions[query.function]
    return {
        "function": function.name,
        "code": _code_of(function),
        "query": serialised(query[1:]),
        "response": serialised(response),
    }


def restore(table: FunctionTable, records: Sequence[Mapping[str, Any]], path: object) -> None:
    """Where a function's code has changed, one of its calls is repeated, and must agree."""
    functions = {function.name: function for function in table.functions}
    codes, checked = {name: _code_of(own) for name, own in functions.items()}, set()
    for record in records:
        if (function := functions.get(name := record["function"])) is None:
            continue
        query = Query(function.index, *deserialised(record["query"]))
        response = Response(*deserialised(record["response"]))
        if record["code"] != codes[name] and name not in checked and not response.error:
            checked.add(name)
            [now] = table.call_all([query])
            if not np.isclose(now.value, response.value, _SAME_VALUE, 0):
                raise FileError(
                    f"The checkpoint '{path}' has other values of the function {name} than it "
                    "gives now. Restore the function, or give checkpoint another name."
                )
        table.store(query, response)


def _code_of(function: PythonFunction) -> str:
    """Of its own code and the plain values bound to it. What that code calls is out of sight."""
    parts: list[Any] = []
    for callback in filter(None, function.callbacks):
        while isinstance(callback, partial):
            parts += [*callback.args, *callback.keywords.values()]
            callback = callback.func
        callback = unwrap(callback)
        if isinstance(code := getattr(callback, "__code__", None), CodeType):
            parts += [code.co_code, *code.co_consts, *code.co_names, *(callback.__defaults__ or ())]
            parts += [own for own in _enclosed(callback) if isinstance(own, float | str)]
    return fingerprint([part for part in parts if isinstance(part, bytes | int | float | str)])


def _enclosed(callback: Any) -> list[Any]:
    try:
        return [cell.cell_contents for cell in callback.__closure__ or ()]
    except ValueError:  # a name that is not bound yet
        return []
