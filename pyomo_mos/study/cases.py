"""The models of a study, each loaded and read once."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike
from pyomo.core.base.block import Block

from pyomo_mos import catalog
from pyomo_mos.arrays import Floats
from pyomo_mos.components import is_model
from pyomo_mos.errors import MosError, UsageError
from pyomo_mos.front import Front, checks
from pyomo_mos.problem.problem import Problem
from pyomo_mos.run.checkpoint.fingerprints import model_fingerprint, read_for_storing
from pyomo_mos.run.checkpoint.serialisation import fingerprint
from pyomo_mos.sources.loading import load_model
from pyomo_mos.study.labels import labelled


@dataclass(frozen=True, eq=False)
class Case:
    """One model of a study.

    `fault` says why the model cannot be read. `reference` is in the user's signs.
    """

    label: str
    model: Any = None
    problem: Problem | None = None
    fingerprint: str = ""
    reference: Floats | None = None
    fault: str = ""


def read_cases(models: Any, references: Mapping[str, Front | ArrayLike] | None) -> list[Case]:
    sources = labelled("models", models, _label, _is_model)
    references = {} if references is None else references
    if not isinstance(references, Mapping) or not set(references) <= set(sources):
        raise UsageError(
            f"references must be a dict whose keys are among the models: {', '.join(sources)}."
        )
    return [_case(label, source, references.get(label)) for label, source in sources.items()]


def _is_model(source: Any) -> bool:
    return is_model(source) or isinstance(source, Block)


def _label(source: Any) -> str:
    if _is_model(source):
        return "model" if source.name in ("unknown", None) else source.name
    return str(source)


def _case(label: str, source: Any, reference: Front | ArrayLike | None) -> Case:
    if not (_is_model(source) or isinstance(source, str | os.PathLike)):
        raise UsageError(
            "A model is a catalog name, 'file.py', 'file.py:name' or a ConcreteModel, "
            f"not {type(source).__name__}."
        )
    try:
        model = source if _is_model(source) else load_model(os.fspath(source))
        problem, stored = read_for_storing(model, None)
    except UsageError:
        raise
    except MosError as error:
        return Case(label, fault=str(error))
    if reference is None and isinstance(source, str):
        with suppress(UsageError):
            reference = catalog.reference_front(source)
    known = None if reference is None else _table(label, reference, problem.objectives.names)
    content = [model_fingerprint(stored), problem.variables.initial]
    return Case(label, model, problem, fingerprint(content), known)


def _table(label: str, reference: Front | ArrayLike, names: tuple[str, ...]) -> Floats:
    if isinstance(reference, Front):
        own = reference.objective_names
        same_names = set(own) == set(names)
        reference = reference.F[:, [own.index(name) for name in (names if same_names else own)]]
    table = checks.objective_table(f"the reference of {label}", reference)
    if not len(table) or table.shape[1] != len(names):
        raise UsageError(
            f"The reference of {label} needs rows of {len(names)} numbers: {', '.join(names)}."
        )
    return table
