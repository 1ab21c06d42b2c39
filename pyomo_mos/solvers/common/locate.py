"""Finds solver executables, and says what to do about one that is missing or does not start."""

import os
import shutil
from pathlib import Path
from typing import Any

from pyomo_mos.errors import SolverError

_INSTALL = (
    "Install it with `idaes get-extensions` (with `--distro` if it does not know your system), "
    "or from conda-forge, which has `ipopt` and `coin-or-bonmin` but no Couenne. Then "
    'put it on PATH, or give its path as solver_options={"executable": ...}.'
)


def idaes_folder() -> Path | None:
    """Where `idaes get-extensions` installs. Importing idaes to ask would edit the environment."""
    if "IDAES_DATA" in os.environ:
        return Path(os.environ["IDAES_DATA"], "bin").absolute()
    base, name = ("LOCALAPPDATA", "idaes") if os.name == "nt" else ("HOME", ".idaes")
    return Path(os.environ[base], name, "bin") if base in os.environ else None


def find_executable(program: str) -> Path | None:
    """The program in IDAES's folder, else on PATH. Nothing is cached, so a new install is seen."""
    folder = idaes_folder()
    found = (folder and shutil.which(program, path=folder)) or shutil.which(program)
    return Path(found).absolute() if found else None


def require_executable(program: str, given: Any = None) -> Path:
    """The executable that the user gave, or else the installed one."""
    if given is None:
        if found := find_executable(program):
            return found
        places = f"in {idaes_folder()} or on PATH" if idaes_folder() else "on PATH"
        raise SolverError(f"There is no {program} executable {places}. {_INSTALL}")
    if not isinstance(given, str | os.PathLike):
        raise SolverError(f"The executable must be the path of {program}, not {given!r}.")
    path = os.path.expanduser(given)
    if located := shutil.which(path):
        return Path(located).absolute()
    if os.path.isfile(path):
        raise SolverError(f"{path} may not be run. Allow that with `chmod +x`.")
    raise SolverError(f"There is no executable at {path}. Give the path of the {program} program.")


def child_environment() -> dict[str, str]:
    """Our environment, plus IDAES's folder as a last place to look for shared libraries."""
    environment = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", **os.environ}
    if folder := idaes_folder():
        for name in ("PATH",) if os.name == "nt" else ("LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"):
            environment[name] = os.pathsep.join(filter(None, [os.environ.get(name), str(folder)]))
    return environment


def does_not_start(path: Path, cause: str) -> SolverError:
    return SolverError(
        f"{path} does not start: {cause}. If a library is missing, install it (on Debian and "
        "Ubuntu: `apt install liblapack3 libgfortran5 libgomp1`); otherwise get a build for this "
        "system with `idaes get-extensions --distro NAME`."
    )
