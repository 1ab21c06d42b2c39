"""What must be the same for a checkpoint to be resumed, and for its answers to be replayed."""

import hashlib
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from pyomo_mos.methods.base import Method
from pyomo_mos.problem.problem import Problem
from pyomo_mos.run.checkpoint.fingerprints import model_fingerprint
from pyomo_mos.run.checkpoint.serialisation import fingerprint, serialised
from pyomo_mos.search.task import Task
from pyomo_mos.solvers.base import Solver

_SPELLED_OUT = ("method", "solver", "points", "gap", "seed")
_LIBRARIES = ("casadi", "highspy", "numpy", "pyomo", "pyscipopt", "scipy")
# Relative, between two readings of a model: by other code, and by the same.
_SAME_VALUE, _ROUNDING = 1e-9, 1e-14


@dataclass(frozen=True)
class Identity:
    """The description of a call that a checkpoint stores.

    `run` is the call, and `mark` what a replay needs besides. `chosen` names the entries of `run`
    that the user left to us, and a later release may change.
    """

    run: dict[str, Any]
    mark: dict[str, Any]
    chosen: Collection[str] = ()

    def continues(self, mark: Mapping[str, Any]) -> bool:
        return all(
            mark.get(name) == self.mark[name] for name in ("release", "initial values", "run")
        )

    def differences(self, run: Mapping[str, Any], mark: Mapping[str, Any]) -> list[str]:
        """In what a file's call is another one. `mark` is that of its last section."""
        run, excused = mark.get("run", run), set()
        if is_other_release := mark.get("release") != self.mark["release"]:
            excused = {"method settings", *self.chosen}
        # A model built from Python sets comes in another order in every process.
        is_reordered = mark.get("variables") != self.mark["variables"]
        tolerance = _SAME_VALUE if is_other_release or is_reordered else _ROUNDING
        # The last column sums up the constraints, among which are the caps that we worked out.
        columns = slice(-1 if is_other_release and "caps" in self.chosen else None)
        if _same_behaviour(mark.get("behaviour"), self.mark["behaviour"], tolerance, columns):
            excused.add("model")
        return [
            f"{name} ({run.get(name)!r} then, {now!r} now)" if name in _SPELLED_OUT else name
            for name, now in self.run.items()
            if run.get(name) != now and name not in excused
        ]


def identity(
    original: Problem,
    task: Task,
    method: Method,
    solver: Solver,
    seed: int,
    chosen: Collection[str],
) -> Identity:
    """Options are fingerprinted and not spelled out, as they may hold a licence key."""
    run = {
        "model": model_fingerprint(original),
        "method": method.name,
        # A method with a budget of calls goes on from any that have been made.
        "method settings": "" if method.call_budget else fingerprint(method),
        "solver": solver.name,
        "solver_options": fingerprint(solver.options),
        "points": serialised(task.points),
        "gap": serialised(task.gap),
        "seed": int(seed),
    }
    mark = {
        "release": release(),
        "initial values": fingerprint(original.variables.initial),
        "run": run,
        "variables": list(original.variables.names),
        "behaviour": _behaviour(original),
    }
    return Identity(run, mark, chosen)


@cache
def release() -> str:
    """A fingerprint of our own code and of the libraries' versions. A version number can lag."""
    digest = hashlib.blake2b(digest_size=16)
    for path in sorted(Path(__file__).parents[2].rglob("*.py")):
        digest.update(path.read_bytes())
    versions = {found.name.lower(): found.version for found in _installed()}
    digest.update(repr(sorted(versions.items())).encode())
    return digest.hexdigest()


def _installed() -> list[metadata.Distribution]:
    return [found for name in _LIBRARIES for found in metadata.distributions(name=name)]


def _behaviour(problem: Problem) -> dict[str, Any]:
    """The model by its names and by its values at a few designs, whatever graph it was read into.

    The designs depend on the variables' names and bounds alone.
    """
    variables, limits = problem.variables, problem.constraints
    lower = np.where(variables.lower > -np.inf, variables.lower, np.minimum(variables.upper, 1) - 1)
    upper = np.where(variables.upper < np.inf, variables.upper, lower + 2)
    objectives, bodies = problem.evaluate(lower + _shares(variables.names) * (upper - lower))
    with np.errstate(all="ignore"):
        slacks = np.arcsinh(np.minimum(bodies - limits.lower, limits.upper - bodies))
    terms = np.nan_to_num(slacks, posinf=0.0, neginf=0.0) * _shares(limits.names)
    values = np.nan_to_num(
        np.column_stack([problem.objectives.to_user(objectives), terms.sum(axis=1)])
    )
    declared = zip(
        variables.names, variables.lower, variables.upper, variables.integer, strict=True
    )
    names = [sorted(declared), problem.objectives.names, problem.objectives.signs]
    return {"names": fingerprint([*names, sorted(limits.names)]), "values": values.tolist()}


def _shares(names: tuple[str, ...]) -> np.ndarray:
    """Three numbers between 0 and 1 for each name, a column a name."""
    codes = np.array([zlib.crc32(name.encode()) for name in names], dtype=float)
    return (codes * np.sqrt([[2], [3], [5]])) % 1


def _same_behaviour(
    recorded: Any, present: Mapping[str, Any], tolerance: float, columns: slice
) -> bool:
    try:
        then, now = (np.array(item["values"])[:, columns] for item in (recorded, present))
        close = np.allclose(then, now, rtol=tolerance, atol=0)
        return bool(recorded["names"] == present["names"] and close)
    except (LookupError, TypeError, ValueError):
        return False
