"""Reads what the user gives as `scenarios`: a dict, a DataFrame or a file."""

import math
import os
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.components import is_container, members, set_datum, value_kept
from pyomo_mos.errors import FileError, ModelError, MosError, UsageError
from pyomo_mos.front.io.atomic import as_path
from pyomo_mos.front.io.sheet import Sheet
from pyomo_mos.problem.reading.parameters import datum_named
from pyomo_mos.text.decoding import decoded, reading, require_small_enough

MOST_SCENARIOS = 10_000
PROBABILITY = "probability"
_NAME_HEADINGS = ("scenario", "scenarios", "name", "case", "id", "index", "unnamed: 0", "")
_ROUNDED = 5e-4  # by which typed probabilities, such as three of 0.3333, may miss 1

# Each scenario's label, and what it sets: pairs of a component or its name, and a value.
_Rows = list[tuple[Any, list[tuple[Any, Any]]]]


class _Remark(str):
    """A cell in a column that holds no number."""


@dataclass(frozen=True)
class ScenarioTable:
    """Checked scenarios. `values` has a row for each, and a column for each of the `data`."""

    labels: list[Any]
    probabilities: Floats
    data: list[Any]
    values: Floats

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(map(str, self.labels))

    @contextmanager
    def applied(self, scenario: int) -> Iterator[None]:
        """Meanwhile the model has that scenario's data, and an error names the scenario."""
        with ExitStack() as undo:
            try:
                for datum, value in zip(self.data, self.values[scenario].tolist(), strict=True):
                    undo.enter_context(value_kept(datum))
                    set_datum(datum, value)
                yield
            except MosError as error:
                error.args = (f"In the scenario {self.labels[scenario]}: {error}",)
                raise


def scenario_table(model: Any, given: Any) -> ScenarioTable:
    """A scenario keeps the model's own value of whatever only other scenarios set."""
    rows = _rows_of(given)
    if repeated := [n for n, uses in Counter(str(label) for label, _ in rows).items() if uses > 1]:
        raise UsageError(f"Two scenarios are named {repeated[0]}. Give each its own name.")
    components: dict[Any, Any] = {}
    data: dict[int, Any] = {}
    settings: list[dict[int, float]] = []
    probabilities = {}
    for row, (label, pairs) in enumerate(rows):
        settings.append({})
        for key, value in pairs:
            if isinstance(key, str) and key.lower() == PROBABILITY:
                probabilities[row] = _number(value, key, label)
                continue
            if (known := key if isinstance(key, str) else id(key)) not in components:
                components[known] = _component(model, key, value)
            if components[known] is None:
                continue
            for datum, own in _by_member(components[known], value, label):
                if id(datum) in settings[-1]:
                    raise UsageError(f"The scenario {label} sets {datum.name} twice.")
                data[id(datum)], settings[-1][id(datum)] = datum, _number(own, datum, label)
    values = [
        [own[k] if k in own else _number(d(exception=False), d, label) for k, d in data.items()]
        for own, (label, _) in zip(settings, rows, strict=True)
    ]
    labels = [label for label, _ in rows]
    shares = _probabilities(probabilities, labels)
    return ScenarioTable(labels, shares, list(data.values()), np.array(values, dtype=float))


def _component(model: Any, key: Any, value: Any) -> Any:
    """None for a column of remarks."""
    try:
        return datum_named(model, key)
    except ModelError:
        if not isinstance(value, _Remark):
            raise
    warnings.warn(f"The scenarios' column {key!r} holds text, and is left out.", stacklevel=2)
    return None


def _rows_of(given: Any) -> _Rows:
    if isinstance(given, str | os.PathLike):
        with reading(given):
            return _of_file(given)
    is_frame = hasattr(given, "columns") and hasattr(given, "index")
    if not (is_frame or isinstance(given, Mapping | Sequence)):
        raise UsageError(
            'scenarios must be a dict such as {"dry": {"price": 90}}, a DataFrame or the path of '
            f"a table, not a {type(given).__name__}."
        )
    _require_count(len(given))
    if is_frame:
        columns = [(key, cells.tolist()) for key, cells in given.items()]
        texts = [k for k, (_, cells) in enumerate(columns) if set(map(type, cells)) == {str}]
        place = _place_of_names([str(key) for key, _ in columns], texts)
        return _of_columns(list(given.index) if place is None else columns.pop(place)[1], columns)
    rows = list(given.items() if isinstance(given, Mapping) else enumerate(given))
    for label, row in rows:
        if not isinstance(row, Mapping):
            raise UsageError(
                f"The scenario {label} must be a dict of names and values, as in "
                f'{{"dry": {{"price": 90}}}}, not a {type(row).__name__}.'
            )
    return [(label, list(row.items())) for label, row in rows]


def _of_file(path: str | os.PathLike[str]) -> _Rows:
    require_small_enough(file := as_path(path))
    text, _ = decoded(file.read_bytes())
    sheet = Sheet(text, None, has_named_rows=True)
    _require_count(count := len(sheet.cells(0)))
    used = [k for k in range(sheet.width) if sheet.header[k].strip() or any(sheet.cells(k))]
    headings = [sheet.header[k].strip() for k in used]
    place = _place_of_names(headings, [p for p, k in enumerate(used) if k in sheet.text_columns])
    labels: list[Any] = list(range(count)) if place is None else sheet.cells(used[place])
    columns = [(headings[p], k) for p, k in enumerate(used) if p != place]
    if not columns or not all(name for name, _ in columns):
        raise FileError("each column needs a heading: the name of a Param or a fixed Var.")
    if "" in labels:
        raise FileError(f"row {labels.index('') + 1} of the table has no name. Give it one.")
    cells: list[Sequence[Any]] = [
        [*map(_Remark, sheet.cells(k))]
        if k in sheet.text_columns
        else sheet.numbers(k, required=True)
        for _, k in columns
    ]
    return _of_columns(labels, [(name, own) for (name, _), own in zip(columns, cells, strict=True)])


def _place_of_names(headings: list[str], text_columns: list[int]) -> int | None:
    headed = (k for k, heading in enumerate(headings) if heading.lower() in _NAME_HEADINGS)
    return next(headed, 0 if 0 in text_columns else None)


def _of_columns(labels: Sequence[Any], columns: Sequence[tuple[Any, Sequence[Any]]]) -> _Rows:
    return [(label, [(key, own[k]) for key, own in columns]) for k, label in enumerate(labels)]


def _require_count(count: int) -> None:
    if not 0 < count <= MOST_SCENARIOS:
        raise UsageError(f"There must be from 1 to {MOST_SCENARIOS:,} scenarios, not {count:,}.")


def _by_member(component: Any, value: Any, label: Any) -> list[tuple[Any, Any]]:
    """An indexed component takes one value for all members, a dict by index, or a list."""
    own = members(component)
    if is_container(component) and hasattr(value, "items"):
        if strays := [index for index, _ in value.items() if index not in component]:
            raise UsageError(f"In the scenario {label}, {component.name} has no {strays[0]!r}.")
        return [(component[index], number) for index, number in value.items()]
    if not (is_container(component) and np.ndim(value) == 1):
        return [(member, value) for member in own]
    if len(value) != len(own):
        raise UsageError(
            f"The scenario {label} has {len(value)} values for the {len(own)} of {component.name}."
        )
    return list(zip(own, value, strict=True))


def _number(value: Any, owner: Any, label: Any) -> float:
    if isinstance(value, Real) and math.isfinite(value):
        return float(value)
    name = getattr(owner, "name", owner)
    if str(value) in ("None", "nan", "<NA>", ""):
        raise UsageError(f"The value of {name} is missing in the scenario {label}. Give it one.")
    raise UsageError(f"In the scenario {label}, {name} needs a finite number, not {value!r}.")


def _probabilities(given: dict[int, float], labels: list[Any]) -> Floats:
    if not given:
        return np.full(len(labels), 1 / len(labels))
    for row, label in enumerate(labels):
        if row not in given:
            raise UsageError(f"The probability of the scenario {label} is missing. Give it one.")
        if given[row] < 0:
            raise UsageError(f"The probability of the scenario {label} is negative.")
    if abs((total := math.fsum(given.values())) - 1) > _ROUNDED:
        raise UsageError(f"The scenarios' probabilities sum to {total:.6g}, and must sum to 1.")
    return np.array(list(given.values())) / total
