"""Find the model that a name on the command line stands for."""

import inspect
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from pyomo_mos import catalog
from pyomo_mos.components import is_abstract, is_model, parent_of
from pyomo_mos.data import READERS, read_data
from pyomo_mos.errors import DataError, FileError, ModelError, UsageError
from pyomo_mos.front.wording import counted
from pyomo_mos.sources.model_file import is_model_file, read_model
from pyomo_mos.sources.scripts import MODULE_NAME, running_as_script, user_errors
from pyomo_mos.sources.solves import Reached, ScriptSolves

DataFiles = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None

_BUILDERS = ("create_model", "pyomo_create_model")
# The `pyomo` command passes these two to pyomo_create_model.
_PYOMO_ARGUMENTS = ("options", "model_options")


def load_model(
    spec: str,
    data: DataFiles = None,
    *,
    objectives: Sequence[str] = (),
    at_solve: int | None = None,
    arguments: Sequence[str] = (),
) -> pyo.ConcreteModel:
    """The concrete model for a catalog name, an LP or MPS file, `file.py` or `file.py:name`.

    `data` is one or more files that fill an AbstractModel, and `objectives` are those of an LP or
    MPS file. A Python file gets the `arguments`, and is run as `__main__` only for `at_solve`.
    """
    data_files = _data_files(data)
    is_listed = spec in catalog.names() or not (set(spec) & set("./\\:") or os.path.isfile(spec))
    if is_listed or is_model_file(Path(spec)):
        if at_solve:
            raise UsageError(f"--at-solve is for a Python script, and {spec} is not one.")
        model = catalog.build(spec) if is_listed else read_model(spec, objectives or None)
        return _instance(model, spec, data_files, None)
    (file, name), solves = _file_and_name(spec), ScriptSolves(at_solve)
    if at_solve and (name or data_files):
        raise UsageError("With --at-solve the script builds its model, so give only its file.")
    with (
        running_as_script(file, "__main__" if at_solve else MODULE_NAME, arguments) as namespace,
        solves.watched(),
    ):
        with user_errors(file, solves=solves), suppress(Reached):
            try:
                exec(compile(file.read_bytes(), file, "exec"), namespace)
            except (Exception, SystemExit):
                if solves.model is None:  # or else the script has caught our signal to stop
                    raise
        if at_solve:
            return _solved_model(solves, file)
        name = name or _only_model_name(namespace, file)
        return _instance(_named_model(namespace, name, file, solves), spec, data_files, file)


def _solved_model(solves: ScriptSolves, file: Path) -> Any:
    if solves.model is not None:
        return solves.model
    if solves.count:
        raise ModelError(
            f"{file.name} made {counted(solves.count, 'solve')}, and no solve {solves.wanted} of a "
            f"model. Give --at-solve from 1 to {solves.count}."
        )
    raise ModelError(
        f"{file.name} ended with no solve through Pyomo. Leave out --at-solve, or if a function "
        f"builds the model, give {file.name}:function_name."
    )


def _data_files(data: DataFiles) -> list[Path]:
    given = [data] if isinstance(data, str | os.PathLike) else data or []
    files = [Path(os.path.expanduser(file)) for file in given]
    for file in files:
        if not os.path.isfile(file):
            raise UsageError(f"There is no data file '{file}'.")
        if file.suffix.lower() not in READERS:
            raise UsageError(
                f"Data files end in {', '.join(READERS)}. A table such as '{file}' does not "
                "say which sets and parameters it fills: name them in a .dat file, as in "
                f"'load {file.name} : ITEMS=[item] cost;', and pass that."
            )
    return files


def _file_and_name(spec: str) -> tuple[Path, str]:
    path, _, name = spec.rpartition(":")
    if os.path.isfile(spec) or not path or not name.isidentifier():
        path, name = spec, ""
    file = Path(os.path.expanduser(path))
    if not os.path.isfile(file):
        raise UsageError(
            f"There is no model file '{path}'. Give file.py, file.py:name, "
            "or a name from `pyomo-mos problems`."
        )
    if file.suffix.lower() not in (".py", ""):
        raise UsageError(
            f"'{path}' is no model file. Give one that ends in .py, .lp, .mps or .mop."
        )
    return file.resolve(), name


def _only_model_name(namespace: dict[str, Any], file: Path) -> str:
    models = {id(value): name for name, value in namespace.items() if _is_model(value)}
    builders = [name for name in _BUILDERS if callable(namespace.get(name))]
    names = list(models.values())
    # A script often holds an abstract model and the instance that it made of it.
    concrete = [name for name in names if not is_abstract(namespace[name])]
    for candidates in (names, builders[:1], concrete):
        if len(candidates) == 1:
            return candidates[0]
    if names:
        raise UsageError(
            f"{file.name} has several models: {', '.join(names)}. "
            f"Choose one, as in {file.name}:{names[0]}, or add --at-solve 1 for the first solved."
        )
    raise ModelError(
        f"{file.name} defines no Pyomo model outside functions and `__main__` blocks, and no "
        f"create_model(). To take the model that it solves first, add --at-solve 1. If a "
        f"function returns the model, give {file.name}:function_name."
    )


def _is_model(value: object) -> bool:
    return is_model(value) and parent_of(value) is None


def _named_model(namespace: dict[str, Any], name: str, file: Path, solves: ScriptSolves) -> Any:
    if name not in namespace:
        choices = [
            key
            for key, value in namespace.items()
            if _is_model(value) or inspect.isfunction(value) and value.__module__ == MODULE_NAME
        ]
        listing = f" It has: {', '.join(choices)}." if choices else ""
        raise UsageError(f"{file.name} defines nothing named {name!r}.{listing}")
    model = namespace[name]
    if callable(model) and not is_model(model):
        arguments = _builder_arguments(model, name, file)
        with user_errors(file, solves=solves):
            model = model(*arguments)
        name += "()"
    if not is_model(model):
        raise ModelError(
            f"{name} in {file.name} gives {type(model).__name__}, not a Pyomo model. If the script "
            f"solves one, give {file.name} --at-solve 1."
        )
    return model


def _builder_arguments(builder: Callable[..., Any], name: str, file: Path) -> list[Any]:
    from pyomo.common.collections import Bunch

    required = [
        parameter.name
        for parameter in inspect.signature(builder).parameters.values()
        if parameter.default is parameter.empty
        and parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    ]
    if required and (name != "pyomo_create_model" or len(required) > len(_PYOMO_ARGUMENTS)):
        raise ModelError(
            f"{name}() in {file.name} needs the arguments {', '.join(required)}. "
            f"If the script calls it and solves, give {file.name} --at-solve 1. Otherwise give "
            "them defaults."
        )
    return [Bunch() for _ in required]


def _instance(model: Any, spec: str, data_files: list[Path], file: Path | None) -> Any:
    if not is_abstract(model):
        if data_files:
            raise UsageError(f"Data files fill an AbstractModel, but {spec} is concrete already.")
        return model
    assert file is not None, "the catalog's models are concrete"
    if data_files:
        return _filled(model, data_files, file)
    needs_data = f"{spec} is an AbstractModel that needs data. Give --data FILE."
    with user_errors(file, f"{needs_data}\n"):
        instance = model.create_instance()
    if not instance.nvariables():
        raise ModelError(needs_data)
    return instance


def _filled(model: Any, data_files: list[Path], file: Path) -> Any:
    try:
        portal, *others = read_data(model, data_files).portals()
    except FileError as error:
        raise DataError(str(error)) from error
    names = " and ".join(f"'{data_file}'" for data_file in data_files)
    with user_errors(file, f"The data in {names} does not fit the model. "):
        try:
            return model.create_instance(portal)
        except Exception:
            for other in others:
                with suppress(Exception):
                    return model.create_instance(other)
            raise
