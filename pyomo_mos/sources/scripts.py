"""Runs a user's Python file as Python would, and says what to do where it fails."""

import logging
import os
import sys
import sysconfig
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest.mock import patch

from pyomo_mos.errors import ModelError
from pyomo_mos.sources.solves import ScriptSolves

MODULE_NAME = "__pyomo_mos_model__"


@contextmanager
def running_as_script(
    file: Path, name: str = MODULE_NAME, arguments: Sequence[str] = ()
) -> Iterator[dict[str, Any]]:
    """A namespace, import path and argv as the file would have if Python ran it."""
    module, root = ModuleType(name), file.parent
    while (root / "__init__.py").is_file():
        root = root.parent
    module.__file__, module.__package__ = str(file), ".".join(file.parent.relative_to(root).parts)
    folders, imported = [file.parent, root], set(sys.modules)
    new = [folder for folder in folders if folder not in {Path(p).resolve() for p in sys.path}]
    saved = sys.path[:], sys.argv, sys.dont_write_bytecode
    sys.path[:0] = map(str, folders)
    sys.argv, sys.dont_write_bytecode = [str(file), *arguments], True
    replaced, sys.modules[name] = sys.modules.get(name), module
    try:
        # A window that the script opens would wait for the user.
        with patch.dict(os.environ, {"MPLBACKEND": os.environ.get("MPLBACKEND", "agg")}):
            yield vars(module)
    finally:
        sys.path[:], sys.argv, sys.dont_write_bytecode = saved
        # Forget the neighbours: the next model may have others of the same names.
        added = set(sys.modules) - imported
        neighbours = {own for own in added if any(_lives_in(folder, own) for folder in new)}
        for own in added:
            if own == name or own.partition(".")[0] in neighbours:
                del sys.modules[own]
        if replaced:
            sys.modules[name] = replaced


def _lives_in(folder: Path, module_name: str) -> bool:
    attributes = getattr(sys.modules[module_name], "__dict__", {})
    places = [attributes.get("__file__"), *attributes.get("__path__", ())]
    return "." not in module_name and any(
        place and Path(place).parent == folder for place in places
    )


@contextmanager
def user_errors(
    file: Path, preamble: str = "", solves: ScriptSolves | None = None
) -> Iterator[None]:
    def is_not_an_error(record: logging.LogRecord) -> bool:
        return record.levelno < logging.ERROR

    # Pyomo logs a failing rule twice before it raises; once, with its line, is enough.
    logger = logging.getLogger("pyomo.core")
    logger.addFilter(is_not_an_error)
    try:
        yield
    except SystemExit as error:
        cure = _cure(error, file, solves)
        raise ModelError(
            f"{file.name} exited before its model could be read.{_places(error, file)}{cure}"
        ) from error
    except Exception as error:
        reason = error.msg if isinstance(error, SyntaxError) else str(error).strip()
        cure = _cure(error, file, solves)
        raise ModelError(
            f"{preamble}{type(error).__name__}: {reason}{_places(error, file)}{cure}"
        ) from error
    finally:
        logger.removeFilter(is_not_an_error)


def _cure(error: BaseException, file: Path, solves: ScriptSolves | None) -> str:
    if isinstance(error, ModuleNotFoundError):
        package = str(error.name).partition(".")[0]
        return f"\nInstall it, mostly by `pip install {package}`, or add its folder to PYTHONPATH."
    if isinstance(error, FileNotFoundError) and Path.cwd() != file.parent:
        return f"\nIt may expect to be run from its own folder: cd {file.parent}"
    if solves and solves.count:
        return f"\nTo take the model as it went to that solve, add --at-solve {solves.count}."
    if isinstance(error, SystemExit | IndexError | EOFError):
        return "\nIf it needs arguments, add --script-arg=TEXT for each."
    return ""


def _places(error: BaseException, file: Path) -> str:
    """The last lines of the user's own code that the error passed through."""
    frames = [
        (frame.filename, frame.lineno, frame.line)
        for frame in traceback.extract_tb(error.__traceback__)
        if Path(frame.filename).is_relative_to(file.parent)
        and "site-packages" not in Path(frame.filename).relative_to(file.parent).parts
        and not frame.filename.startswith(
            (str(Path(__file__).parents[1]), sysconfig.get_path("stdlib"))
        )
    ]
    if isinstance(error, SyntaxError) and error.filename:
        frames.append((str(error.filename), error.lineno, error.text))
    return "".join(
        f"\n  {path.removeprefix(os.getcwd() + os.sep)}, line {number}: {(code or '').strip()}"
        for path, number, code in frames[-3:]
    )
