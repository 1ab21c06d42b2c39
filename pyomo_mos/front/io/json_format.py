"""The whole of a front as strict JSON. docs/file-formats.md describes the fields."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from pyomo_mos.errors import FileError
from pyomo_mos.front.io import active
from pyomo_mos.front.near import NearRanges
from pyomo_mos.front.records import Evaluations, SolveRecord
from pyomo_mos.front.scenarios import Scenarios
from pyomo_mos.front.table import PointTable, Table

FORMAT = "pyomo-mos front"
VERSION = 2  # a front that needs nothing of it is written as version 1, which older releases open
_MOST_ACTIVE_AS_TEXT = 10_000  # names over all points; more would outweigh the numbers

_NEAR_TABLES = ("objectives", "chosen", "ends", "proven")
# JSON has no literals for these.
_SPELLED_OUT = ("inf", "-inf", "nan")


def document(front: PointTable) -> dict[str, Any]:
    saved = _first_version(front)
    # These may be absent in any version, and a release that does not know them passes over them.
    optional = {name: getattr(front, name) for name in ("output_names", "units", "fingerprint")}
    saved |= {name: value for name, value in optional.items() if value}
    for point, row in zip(
        saved["points"], front.outputs if front.output_names else (), strict=False
    ):
        point["outputs"] = _encoded_row(row)
    if front.planes is not None:
        saved["planes"] = [*map(_encoded_row, front.planes)]
    if near := front.near:
        tables = {key: getattr(near, key).reshape(len(near.objectives), -1) for key in _NEAR_TABLES}
        saved["near"] = {"names": near.names} | {
            key: [*map(_encoded_row, table.astype(float))] for key, table in tables.items()
        }
    if scenarios := front.scenarios:
        own = vars(scenarios).items()
        saved["scenarios"] = {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in own}
    is_long = sum(map(len, front.active)) > _MOST_ACTIVE_AS_TEXT
    if not (is_long or front.faces or front.duals is not None):
        return saved
    names, runs = active.as_runs(front.active, front.variable_names)
    for row, point in enumerate(saved["points"]):
        point["active"] = runs[row]
        point["duals"] = None if front.duals is None else _encoded_row(front.duals[row])
    added = {"active_names": names, "constraint_names": front.constraint_names}
    return saved | added | {"version": VERSION, "faces": front.faces}


def _first_version(front: PointTable) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": 1,
        "objective_names": front.objective_names,
        "senses": front.senses,
        "variable_names": front.variable_names,
        "method": front.method,
        "solver": front.solver,
        "seconds": _encoded(front.seconds),
        "finished": front.finished,
        "gap": None if front.gap is None else _encoded(front.gap),
        "notes": front.notes,
        "evaluations": {
            name: int(count)
            for name, count in asdict(front.evaluations).items()
            if count or name != "calls"
        },
        "points": [
            {
                "objectives": front.F[row].tolist(),
                "variables": _encoded_row(front.X[row]),
                "parameter": _encoded_row(front.parameters[row]),
                "optimality": front.optimality[row],
                "normal": None if front.normals is None else _encoded_row(front.normals[row]),
                "active": front.active[row],
            }
            for row in range(len(front))
        ],
        "frontier_bounds": (
            None if front.frontier_bounds is None else [*map(_encoded_row, front.frontier_bounds)]
        ),
        "solves": [
            vars(solve)
            | {"parameter": _encoded_row(solve.parameter), "seconds": _encoded(solve.seconds)}
            for solve in front.solves
        ],
    }


def dumps(front: PointTable) -> str:
    """A line a point, so that the file can be read and compared as text."""
    compact = json.JSONEncoder(allow_nan=False, ensure_ascii=False, separators=(",", ":")).encode
    fields = []
    for key, value in document(front).items():
        if isinstance(value, list) and value and key != "active_names":
            fields.append(f' "{key}": [\n  ' + ",\n  ".join(map(compact, value)) + "\n ]")
        else:
            fields.append(f' "{key}": {compact(value)}')
    return "{\n" + ",\n".join(fields) + "\n}\n"


def loads(build: type[Table], text: str) -> Table:
    try:
        saved = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise FileError(f"it is damaged or cut short, and not valid JSON ({error}).") from error
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        raise FileError("it is JSON, but not a front that pyomo-mos saved.")
    try:
        if (version := _of_type(int, saved["version"])) > VERSION:
            raise FileError(
                f"it has format version {version}, which is newer than the version {VERSION} "
                "that this pyomo-mos reads. Upgrade pyomo-mos."
            )
        if version < 1:
            raise ValueError(f"There is no format version {version}.")
        return _front_from(build, saved)
    except KeyError as error:
        raise FileError(f"it is damaged: the field {error} is missing.") from error
    except (TypeError, ValueError, OverflowError) as error:
        raise FileError(f"it is damaged. {error}") from error


def _front_from(build: type[Table], saved: dict[str, Any]) -> Table:
    points = _list_of(dict, saved["points"])
    normals = [point["normal"] for point in points]
    bounds = saved["frontier_bounds"]
    counts = {"calls": 0, **_of_type(dict, saved["evaluations"])}
    added: dict[str, Any] = {}
    if saved["version"] == 1:
        added["active"] = [_list_of(str, point["active"]) for point in points]
    else:
        names = _list_of(str, saved["active_names"]), _list_of(str, saved["variable_names"])
        added["active"] = active.from_runs([_of_type(list, p["active"]) for p in points], *names)
        added["faces"] = [_list_of(int, face) for face in _list_of(list, saved["faces"])]
        added["constraint_names"] = _list_of(str, saved["constraint_names"])
        if any(point["duals"] is not None for point in points):
            added["duals"] = [_decoded_row(point["duals"]) for point in points]
    if names_of_outputs := _list_of(str, saved.get("output_names", [])):
        added["output_names"] = names_of_outputs
        added["outputs"] = [_decoded_row(point["outputs"]) for point in points]
    if "planes" in saved:
        added["planes"] = [*map(_decoded_row, _list_of(list, saved["planes"]))]
    if "near" in saved:
        added["near"] = _near_from(_of_type(dict, saved["near"]), names_of_outputs)
    if "scenarios" in saved:
        added["scenarios"] = _scenarios_from(_of_type(dict, saved["scenarios"]))
    units = _of_type(dict, saved.get("units", {}))
    return build(
        [_decoded_row(point["objectives"]) for point in points],
        [_decoded_row(point["variables"]) for point in points],
        objective_names=_list_of(str, saved["objective_names"]),
        variable_names=_list_of(str, saved["variable_names"]),
        senses=_list_of(str, saved["senses"]),
        parameters=[_parameter(point) for point in points],
        optimality=[point["optimality"] for point in points],
        normals=[*map(_decoded_row, normals)] if any(normals) else None,
        **added,
        units={name: _of_type(str, unit) for name, unit in units.items()},
        fingerprint=_of_type(str, saved.get("fingerprint", "")),
        finished=_of_type(bool, saved["finished"]),
        gap=None if saved["gap"] is None else _decoded(saved["gap"]),
        frontier_bounds=None if bounds is None else [*map(_decoded_row, _list_of(list, bounds))],
        solves=[
            SolveRecord(
                parameter=_parameter(solve),
                seconds=_decoded(solve["seconds"]),
                **{
                    key: _of_type(str, solve[key])
                    for key in ("solver", "status", "message", "purpose")
                },
            )
            for solve in _list_of(dict, saved["solves"])
        ],
        evaluations=Evaluations(*(_of_type(int, counts[key]) for key in asdict(Evaluations()))),
        method=_of_type(str, saved["method"]),
        solver=_of_type(str, saved["solver"]),
        seconds=_decoded(saved["seconds"]),
        notes=_list_of(str, saved["notes"]),
    )


def _near_from(saved: dict[str, Any], outputs: list[str]) -> NearRanges:
    names = tuple(_list_of(str, saved["names"]))
    if not set(names) <= set(outputs):
        raise ValueError("A varied quantity is not among the outputs.")
    objectives, chosen, ends, proven = (
        np.array([*map(_decoded_row, _list_of(list, saved[key]))]) for key in _NEAR_TABLES
    )
    shape = len(objectives), -1, 2
    return NearRanges(names, objectives, chosen, ends.reshape(shape), proven.reshape(shape) > 0)


def _scenarios_from(saved: dict[str, Any]) -> Scenarios:
    risks = _of_type(dict, saved["risks"])
    return Scenarios(
        tuple(_list_of(str, saved["names"])),
        np.array(_decoded_row(saved["probabilities"])),
        tuple(_list_of(str, saved["parameters"])),
        np.array([*map(_decoded_row, _list_of(list, saved["values"]))]),
        tuple(_list_of(str, saved["design"])),
        dict(zip(risks, _decoded_row(list(risks.values())), strict=True)),
    )


def _encoded(value: float) -> float | str:
    return float(value) if math.isfinite(value) else str(float(value))


def _encoded_row(values: Iterable[float] | None) -> list[float | str] | None:
    if isinstance(values, np.ndarray) and np.isfinite(values).all():
        return values.tolist()
    return None if values is None else [*map(_encoded, values)]


def _decoded(value: Any) -> float:
    if type(value) not in (float, int) and value not in _SPELLED_OUT:
        raise TypeError(f"Expected a number and found {value!r:.60}.")
    return float(value)


def _decoded_row(values: Any) -> tuple[float, ...]:
    if set(map(type, _of_type(list, values))) == {float}:
        return tuple(values)
    return tuple(map(_decoded, values))


def _parameter(owner: dict[str, Any]) -> tuple[float, ...] | None:
    return None if owner["parameter"] is None else _decoded_row(owner["parameter"])


def _of_type(kind: type, value: Any) -> Any:
    if type(value) is not kind:
        raise TypeError(f"Expected a value of type {kind.__name__} and found {value!r:.60}.")
    return value


def _list_of(kind: type, values: Any) -> list[Any]:
    return [_of_type(kind, value) for value in _of_type(list, values)]
