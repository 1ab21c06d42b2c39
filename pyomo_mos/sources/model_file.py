"""Turns an LP or MPS file into a Pyomo model."""

import gzip
import os
import re
import zlib
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from pyomo_mos.errors import FileError, ModelError, UsageError
from pyomo_mos.front.io.atomic import as_path
from pyomo_mos.front.wording import some_of
from pyomo_mos.sources.lp_format import read_lp
from pyomo_mos.sources.matrices import FileObjective, Matrices
from pyomo_mos.sources.mps_format import read_mps
from pyomo_mos.sources.named_model import FileModel, FileObjectives, FileRows, FileVariables
from pyomo_mos.text.decoding import MOST_BYTES, decoded, reading, require_small_enough

_READERS = {".lp": read_lp, ".mps": read_mps, ".mop": read_mps}
_DOMAINS = {"kContinuous": pyo.Reals, "kInteger": pyo.Integers}
_TELLING = re.compile(r"co2|emi[st]|carbon|ghg|total|budget|risk|cost", re.IGNORECASE)
_MOST_SUGGESTED = 5


def is_model_file(path: Path) -> bool:
    return _suffix(path) in _READERS


def read_model(path: str | os.PathLike[str], objectives: Sequence[str] | None = None) -> Any:
    """The Pyomo model in a `.lp`, `.mps` or `.mop` file, which may be gzipped. Names are kept.

    Args:
        objectives: by default all that the file declares, each in its own sense. They may also be
            variables, as "name" or "name:max", and rows. A row loses its limit, and is minimised
            if that was an upper one.
    """
    if not is_model_file(file := as_path(path)):
        raise UsageError(f"A model file ends in {', '.join(_READERS)}, and '{path}' does not.")
    with reading(path), PauseGC():
        source = _READERS[_suffix(file)](_text_of(file))
        for name, kind in zip(source.variables, source.kinds, strict=True):
            if kind not in _DOMAINS:
                raise FileError(f"{name} is semi-continuous. Model that with a binary variable.")
        wanted = [objectives] if isinstance(objectives, str) else objectives
        aims = source.aims if wanted is None else [_aim(source, given) for given in wanted]
        if twice := [name for name, uses in Counter(a.name for a in aims).items() if uses > 1]:
            raise ModelError(f"Two objectives are named {twice[0]}. Give each once.")
        model = _built(source, aims, file.name)
    model.second_objectives = _advice(source, aims) if len(aims) < 2 else ""
    return model


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _text_of(file: Path) -> str:
    require_small_enough(file)
    try:
        with (gzip.open if file.suffix.lower() == ".gz" else open)(file, "rb") as stream:
            content = stream.read(MOST_BYTES + 1)
    except (EOFError, zlib.error) as error:
        raise FileError(f"it is damaged or cut short ({error}).") from None
    if len(content) > MOST_BYTES:
        raise FileError(f"it unpacks to over the limit of {MOST_BYTES / 1e6:,.0f} MB.")
    return "\n".join(decoded(content)[0].replace("\xa0", " ").splitlines())


def _aim(source: Matrices, given: Any) -> FileObjective:
    """A row that is named loses its limits in `source`."""
    if not isinstance(given, str):
        raise UsageError(f"objectives must be names in the file, not a {type(given).__name__}.")
    name, sense = (given[:-4], given[-3:]) if given.endswith((":min", ":max")) else (given, "")
    declared = {aim.name: aim for aim in source.aims}
    if name in declared:
        aim = declared[name]
    elif name in source.variables:
        aim = FileObjective(name, False, {name: 1.0})
    elif name in source.rows:
        row = source.rows.index(name)
        has_lower, has_upper = np.isfinite(source.limits[:, row])
        if has_lower == has_upper and not sense:
            raise ModelError(f"The row {name} shows no direction. Write {name}:min or {name}:max.")
        aim, source.limits[:, row] = (
            FileObjective(name, has_lower, source.factors(row)),
            (-np.inf, np.inf),
        )
    else:
        known = [*declared, *source.rows, *source.variables]
        # Pyomo writes the row co2 as c_u_co2_.
        similar = [own for own in known if name.lower() in own.lower()] or get_close_matches(
            name, known[:5000], _MOST_SUGGESTED, 0.0
        )
        raise ModelError(f"The file has nothing named {name!r}. It has: {some_of(similar)}.")
    aim.maximised = sense == "max" if sense else aim.maximised
    return aim


def _built(source: Matrices, aims: list[FileObjective], name: str) -> Any:
    model = FileModel(name=name)
    # A variable of an objective alone has the format's usual bounds.
    used = [
        own for aim in aims for term in (aim.factors, *(s[1:] for s in aim.squares)) for own in term
    ]
    model.file_variables = FileVariables(
        list(dict.fromkeys([*source.variables, *used])), bounds=(0, None)
    )
    by_name = dict(model.file_variables.items())
    variables = [by_name[own] for own in source.variables]
    for variable, low, high, kind in zip(
        variables, *_or_none(source.bounds), source.kinds, strict=True
    ):
        variable.lower, variable.upper, variable.domain = low, high, _DOMAINS[kind]

    def linear(factors: Sequence[float], members: Sequence[Any]) -> Any:
        pairs = zip(factors, members, strict=True)
        return LinearExpression([v if a == 1 else MonomialTermExpression((a, v)) for a, v in pairs])

    model.file_objectives = FileObjectives([aim.name for aim in aims])
    for aim in aims:
        body = linear(list(aim.factors.values()), [by_name[own] for own in aim.factors])
        squares = sum(q * by_name[one] * by_name[other] for q, one, other in aim.squares)
        model.file_objectives[aim.name] = body + squares + aim.constant
        model.file_objectives[aim.name].sense = pyo.maximize if aim.maximised else pyo.minimize

    kept, rows = np.flatnonzero(np.isfinite(source.limits).any(axis=0)).tolist(), dict[str, int]()
    for row in kept:  # an LP file may name two rows alike
        rows[source.rows[row] + f" ({row + 1})" * (source.rows[row] in rows)] = row
    model.file_rows, (lower, upper) = FileRows(list(rows)), _or_none(source.limits)
    starts, factors = source.matrix.indptr.tolist(), source.matrix.data.tolist()
    members = [variables[k] for k in source.matrix.indices.tolist()]
    for own, row in rows.items():
        span = slice(starts[row], starts[row + 1])
        body = linear(factors[span], members[span])
        is_equation = lower[row] == upper[row]
        model.file_rows[own] = (body, lower[row]) if is_equation else (lower[row], body, upper[row])
    return model


def _or_none(ends: np.ndarray) -> list[list[float | None]]:
    return np.where(np.isfinite(ends), ends, np.array(None)).tolist()


def _advice(source: Matrices, aims: list[FileObjective]) -> str:
    """A cap on a total has a telling name or many terms, and so has the equation of a total."""
    sizes = np.diff(source.matrix.indptr)
    is_cap = np.isfinite(source.limits).sum(axis=0) == 1
    is_equation = source.limits[0] == source.limits[1]
    uses = np.bincount(source.matrix.indices, minlength=len(source.variables))
    totals = (sizes * is_equation) @ (source.matrix != 0) * (uses <= 2)

    def likely(names: list[str], scores: np.ndarray) -> str:
        ranks = [(bool(_TELLING.search(names[k])), scores[k], -k) for k in np.flatnonzero(scores)]
        return ", ".join(names[-k] for *_, k in sorted(ranks, reverse=True)[:_MOST_SUGGESTED])

    rows, variables = likely(source.rows, sizes * is_cap), likely(source.variables, totals + 1)
    names = [*(aim.name for aim in aims), "NAME", "NAME"][:2]
    return (
        f"Name a row or a variable of the file too, as in read_model(path, objectives={names}). "
        f"Likely rows: {rows or 'none'}. Likely variables: {variables or 'none'}."
    )
