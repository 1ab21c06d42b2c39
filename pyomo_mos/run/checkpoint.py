"""Records what the solver answered, so that the same call need not ask again.

Answers are filed under a fingerprint of their subproblem, not under their place in the run.
A method that now asks for other subproblems finds no answer, and never a wrong one.
"""

import json
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

from pyomo_mos.errors import FileError
from pyomo_mos.front.atomic import PathLike
from pyomo_mos.run.journal import Journal
from pyomo_mos.run.plain import canonical, fingerprint, from_plain, to_plain
from pyomo_mos.subproblems import Outcome, Status, Subproblem

FORMAT, VERSION = "pyomo-mos checkpoint", 1
_LONGEST_HEADER = 65536
_FIELDS = {field.name for field in fields(Outcome)} - {"status", "objectives"}
_SPELLED_OUT = ("method", "solver", "points", "gap", "seed")


class Entry(NamedTuple):
    """An outcome as the solver gave it. `cut_at` is the time allowed, if that cut it short."""

    outcome: Outcome
    cut_at: float | None = None


class Checkpoint:
    def __init__(self, path: PathLike, identity: Mapping[str, Any], variable_count: int) -> None:
        self._path, self._variable_count = path, variable_count
        self._entries: dict[str, Entry] = {}
        self._asked: Counter[str] = Counter()
        self._journal = Journal(path)
        try:
            self._open(identity)
        except BaseException:
            self._journal.close()
            raise

    def keys(self, batch: Sequence[Subproblem]) -> list[str]:
        """Call it once for each batch. A subproblem that is asked again gets a new key."""
        keys = []
        for digest in map(fingerprint, batch):
            keys.append(f"{digest}-{self._asked[digest]}")
            self._asked[digest] += 1
        return keys

    def recall(self, key: str) -> Entry | None:
        return self._entries.pop(key, None)

    def record(self, entries: Mapping[str, Entry]) -> None:
        """One line, so that a chunk is recorded whole or not at all."""
        solves = {
            key: {"outcome": to_plain(outcome), "cut_at": cut_at}
            for key, (outcome, cut_at) in entries.items()
        }
        text = canonical(solves)
        self._journal.append(b'{"crc32":%d,"solves":%s}\n' % (zlib.crc32(text), text))

    def close(self) -> list[str]:
        """Returns what the user should be told."""
        self._journal.close()
        if self._journal.fault is None:
            return []
        return [
            f"The checkpoint '{self._path}' lacks the latest solves: {self._journal.fault}. "
            "This front has them all, so save it where there is room."
        ]

    def _open(self, identity: Mapping[str, Any]) -> None:
        header = (
            json.dumps({"format": FORMAT, "version": VERSION, "run": identity}).encode() + b"\n"
        )
        lines = self._journal.lines(_LONGEST_HEADER)
        line = next(lines)
        if header.startswith(line):
            self._journal.append(header[len(line) :])  # new, or killed within its first write
            if self._journal.fault:
                raise FileError(
                    f"Cannot write the checkpoint '{self._path}': {self._journal.fault}. "
                    "Make room, or choose another place."
                )
            if line != header:
                return
        else:
            self._require_same_run(line, identity)
        for line in lines:
            self._entries.update(self._read(line))
        if not line.endswith(b"\n"):
            self._journal.append(b"\n")

    def _require_same_run(self, line: bytes, identity: Mapping[str, Any]) -> None:
        try:
            header = json.loads(line)
            version = header["version"] if header["format"] == FORMAT else None
            recorded = dict(header["run"]) if version == VERSION else {}
        except (ValueError, KeyError, TypeError, RecursionError):
            version = None
        if version is None:
            raise FileError(
                f"'{self._path}' exists and is not a checkpoint, so it was left as it is. "
                "Give checkpoint another name."
            )
        if version != VERSION:
            raise FileError(
                f"The checkpoint '{self._path}' has format version {version}, and this pyomo-mos "
                f"reads version {VERSION}. Upgrade pyomo-mos, or give checkpoint another name."
            )
        differences = [
            f"{name} ({recorded.get(name)!r} then, {now!r} now)" if name in _SPELLED_OUT else name
            for name, now in identity.items()
            if recorded.get(name) != now
        ]
        if differences:
            raise FileError(
                f"The checkpoint '{self._path}' is from a run with different "
                f"{' and '.join(differences)}, so it was left as it is. Repeat that call to "
                "resume it, or give checkpoint another name."
            )

    def _read(self, line: bytes) -> dict[str, Entry]:
        """Nothing for a torn or damaged line, whose subproblems are then solved again."""
        try:
            record = json.loads(line)
            if zlib.crc32(canonical(record["solves"])) != record["crc32"]:
                return {}
            return {key: self._entry(solve) for key, solve in record["solves"].items()}
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            return {}

    def _entry(self, solve: Mapping[str, Any]) -> Entry:
        data, cut_at = solve["outcome"], solve["cut_at"]
        known = {name: from_plain(data[name]) for name in _FIELDS & data.keys()}
        outcome = Outcome(Status(data["status"]), **known)
        if outcome.x is not None and outcome.x.shape != (self._variable_count,):
            raise ValueError("a design of another model")
        return Entry(outcome, None if cut_at is None else float(cut_at))
