"""Values as plain JSON data, exactly, and their fingerprints."""

import base64
import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import MISSING, Field, fields, is_dataclass
from enum import Enum
from typing import Any

import numpy as np


def serialised(value: Any) -> Any:
    """A dataclass leaves out fields at their defaults, so adding one changes no fingerprint."""
    if isinstance(value, Enum):
        return serialised(value.value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else {"float": str(value)}
    if isinstance(value, bytes):
        return {"bytes": base64.b64encode(value).decode()}
    if isinstance(value, tuple | list):
        return [serialised(item) for item in value]
    if isinstance(value, np.generic):
        return serialised(value.item())
    if isinstance(value, Mapping):
        return {str(key): serialised(item) for key, item in value.items()}
    if is_dataclass(value):
        return {
            field.name: plain
            for field in fields(value)
            for plain in [serialised(getattr(value, field.name))]
            if not _is_default(field, plain)
        }
    if hasattr(value, "__array__"):
        return _serialised_array(np.asarray(value))
    if isinstance(value, set | frozenset):
        return sorted(map(serialised, value), key=canonical)
    # A function is known by its name. An address would differ from run to run.
    return getattr(value, "__qualname__", None) or repr(value).split(" at 0x")[0]


def deserialised(data: Any) -> Any:
    """Numbers, text, bytes, tuples and float arrays, back from `serialised`."""
    if isinstance(data, list):
        return tuple(map(deserialised, data))
    if not isinstance(data, dict):
        return data
    if "bytes" in data:
        return base64.b64decode(data["bytes"])
    if "float" in data:
        return float(data["float"])
    values = np.frombuffer(base64.b64decode(data["float64"]), dtype="<f8")
    return values.astype(float).reshape(data["shape"])


def canonical(data: Any) -> bytes:
    return json.dumps(data, sort_keys=True, separators=(",", ":")).encode()


def fingerprint(value: Any) -> str:
    return hashlib.blake2b(canonical(serialised(value)), digest_size=16).hexdigest()


def _is_default(field: Field[Any], plain: Any) -> bool:
    default = field.default if field.default_factory is MISSING else field.default_factory()
    return default is not MISSING and plain == serialised(default)


def _serialised_array(array: np.ndarray) -> Any:
    if array.dtype.kind != "f":
        return serialised(array.tolist())
    # NaN has many bit patterns, and which one arises depends on the processor.
    content = np.where(np.isnan(array), np.nan, array).astype("<f8").tobytes()
    return {"shape": list(array.shape), "float64": base64.b64encode(content).decode()}
