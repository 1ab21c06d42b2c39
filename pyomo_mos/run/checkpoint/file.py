"""Records what the solver answered, so that the same call need not ask again.

Answers are filed under a fingerprint of their subproblem, not under their place in the run. They
are replayed only by the release that wrote them, from the same initial values. Any other run of
the call begins a new section of the file, and takes from the earlier ones only their designs.
The calls of Python functions are facts, and serve every later run.

The first line is the header: `format`, `version`, and in `run` what must be the same, as BLAKE2
fingerprints. Each later line has its `crc32`, taken with sorted keys and no spaces, and one of:

- `section`: fingerprints of the `release` and the `initial values`, the `run`, the `variables`
  that are the columns of each x, and the model's `behaviour`, the same however it is read.
- `solves`: those of one job. A key is the subproblem's fingerprint, "-", and how often the run had
  asked for it before. Its value has the `outcome`, and in `cut_at` any seconds that ran out.
- the calls of Python functions, as `calls.py` writes them.

An array is its `shape` and its little-endian `float64` in Base64. A damaged line is skipped. A
version-1 file has no sections; it is resumed from its designs, and keeps its lines.
"""

import json
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import FileError
from pyomo_mos.front.checks import PathLike
from pyomo_mos.problem.graph.python_functions import FunctionTable, Query, Response
from pyomo_mos.problem.transforms.presolve import Presolved
from pyomo_mos.run.checkpoint.calls import call_record, restore
from pyomo_mos.run.checkpoint.identity import Identity
from pyomo_mos.run.checkpoint.journal import Journal
from pyomo_mos.run.checkpoint.serialisation import canonical, deserialised, fingerprint, serialised
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem

FORMAT, VERSION = "pyomo-mos checkpoint", 2
_LONGEST_HEADER = 65536  # bytes; another kind of file is refused without reading it all
_FIELDS = {field.name for field in fields(Outcome)} - {"status", "design"}
_DAMAGE = (ValueError, KeyError, TypeError, AttributeError, RecursionError)


class Entry(NamedTuple):
    """An outcome as the solver gave it. `cut_at` is the time allowed, if that cut it short."""

    outcome: Outcome
    cut_at: float | None = None


@dataclass
class _Section:
    """The entries that one release wrote for one start of the call.

    `mark` says which; version 1 has none. Designs have the variables as written.
    """

    mark: Mapping[str, Any] = field(default_factory=dict)
    entries: dict[str, Entry] = field(default_factory=dict)
    simulated: list[Floats] = field(default_factory=list)


class Checkpoint:
    """An open checkpoint file, from which outcomes are replayed and to which they are added."""

    def __init__(self, path: PathLike, identity: Identity, presolved: Presolved) -> None:
        self.path, self._presolved = path, presolved
        self._entries: dict[str, Entry] = {}
        self._designs: list[Floats] = []
        self._asked: Counter[str] = Counter()
        self._is_whole = True
        self._calls: list[dict[str, Any]] = []
        self._simulated: list[Floats] = []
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
        if self._is_whole and keys and self._entries.keys().isdisjoint(keys):
            # The search has taken another way, and will not ask for the rest.
            self._designs += _designs_of(self._entries)
            self._is_whole = False
        return keys

    def recall(self, key: str) -> Entry | None:
        entry = self._entries.pop(key, None)
        if entry is None or entry.outcome.x is None:
            return entry
        x = self._presolved.reduce(entry.outcome.x[None])[0]
        return entry._replace(outcome=replace(entry.outcome, x=x))

    def unreplayed_designs(self) -> Floats:
        """Those not handed out yet, unchecked, a row each, with the variables as written."""
        designs, self._designs = self._designs, []
        return np.reshape(designs, (-1, self._presolved.original.variable_count))

    def record(self, entries: Mapping[str, Entry]) -> None:
        """One line, so that a chunk is recorded whole or not at all."""
        solves = {
            key: {"outcome": serialised(self._as_written(outcome)), "cut_at": cut_at}
            for key, (outcome, cut_at) in entries.items()
        }
        self._append("solves", solves)

    def restore_calls(self, table: FunctionTable) -> Floats:
        """Put every stored call into the table, and return the designs that they were made for."""
        restore(table, self._calls, self.path)
        width = self._presolved.original.variable_count
        return self._presolved.reduce(np.reshape(self._simulated, (-1, width)))

    def record_calls(self, table: FunctionTable, pairs: Sequence[tuple[Query, Response]]) -> None:
        self._append("calls", [call_record(table, *pair) for pair in pairs])

    def record_designs(self, designs: Floats) -> None:
        self._append("designs", serialised(self._presolved.restore(designs)))

    def close(self) -> None:
        self._journal.close()

    @property
    def fault(self) -> str | None:
        """Why the file lacks the latest solves, if it does."""
        return self._journal.fault

    def _as_written(self, outcome: Outcome) -> Outcome:
        if outcome.x is None:
            return outcome
        x = self._presolved.restore(outcome.x[None])[0].copy()
        x[self._presolved.columns] = outcome.x  # unrounded, so that a replay changes no digit
        return replace(outcome, x=x)

    def _append(self, kind: str, content: Any) -> None:
        text = canonical(content)
        self._journal.append(b'{"crc32":%d,"%s":%s}\n' % (zlib.crc32(text), kind.encode(), text))

    def _open(self, identity: Identity) -> None:
        header = {"format": FORMAT, "version": VERSION, "run": identity.run}
        text = json.dumps(header).encode() + b"\n"
        lines = self._journal.lines(_LONGEST_HEADER)
        line, sections = next(lines), [_Section()]
        if text.startswith(line) and line != text:
            self._journal.append(text[len(line) :])  # new, or killed within its first write
        else:
            recorded = self._recorded_run(line)
            for line in lines:
                self._read(line, sections)
            self._require_same_run(recorded, [section.mark for section in sections], identity)
            if not line.endswith(b"\n"):
                self._journal.append(b"\n")
        for section in sections:
            self._simulated += self._by_name(section, section.simulated)
        if identity.continues(sections[-1].mark):
            size = self._presolved.original.variable_count
            self._entries = {
                key: entry
                for key, entry in sections.pop().entries.items()
                if entry.outcome.x is None or entry.outcome.x.shape == (size,)
            }
        else:
            self._append("section", identity.mark)
        if self._journal.fault:
            raise FileError(
                f"Cannot write the checkpoint '{self.path}': {self._journal.fault}. "
                "Make room, or choose another place."
            )
        for section in sections:
            self._designs += self._by_name(section, _designs_of(section.entries))

    def _by_name(self, section: _Section, stored: list[Floats]) -> list[Floats]:
        """A section's designs in today's order of variables; one that it lacks has its start."""
        original = self._presolved.original
        names = section.mark.get("variables", original.variables.names)
        designs = [x for x in stored if x.shape == (len(names),)]
        if tuple(names) == original.variables.names:
            return designs
        place = {name: k for k, name in enumerate(names)}
        columns = np.array([place.get(name, -1) for name in original.variables.names])
        return [np.where(columns >= 0, x[columns], original.start) for x in designs]

    def _recorded_run(self, line: bytes) -> dict[str, Any]:
        try:
            header = json.loads(line)
            version = header["version"] if header["format"] == FORMAT else None
            recorded = dict(header["run"]) if version in (1, VERSION) else {}
        except _DAMAGE:
            version = None
        if version is None:
            raise FileError(
                f"'{self.path}' exists and is not a checkpoint, so it was left as it is. "
                "Give checkpoint another name."
            )
        if version not in (1, VERSION):
            raise FileError(
                f"The checkpoint '{self.path}' has format version {version}, and this pyomo-mos "
                f"reads 1 to {VERSION}. Upgrade pyomo-mos, or give checkpoint another name."
            )
        return recorded

    def _require_same_run(
        self, recorded: Mapping[str, Any], marks: list[Mapping[str, Any]], identity: Identity
    ) -> None:
        if differences := identity.differences(recorded, marks[-1]):
            raise FileError(
                f"The checkpoint '{self.path}' is from a run with different "
                f"{' and '.join(differences)}, so it was left as it is. Repeat that call to "
                "resume it, or give checkpoint another name."
            )

    def _read(self, line: bytes, sections: list[_Section]) -> None:
        """A torn or damaged line is skipped, and its subproblems are then solved again."""
        try:
            record = json.loads(line)
            [kind] = record.keys() - {"crc32"}
            if zlib.crc32(canonical(record[kind])) != record["crc32"]:
                raise ValueError("a damaged line")
            if kind == "section":
                sections.append(_Section(dict(record[kind])))
                self._is_whole = True
            elif kind == "calls":
                self._calls += record[kind]
            elif kind == "designs":
                sections[-1].simulated += list(deserialised(record[kind]))
            else:
                sections[-1].entries |= {key: _entry(one) for key, one in record[kind].items()}
        except _DAMAGE:
            self._is_whole = False


def _entry(solve: Mapping[str, Any]) -> Entry:
    data, cut_at = solve["outcome"], solve["cut_at"]
    known = {name: deserialised(data[name]) for name in _FIELDS & data.keys()}
    outcome = Outcome(Status(data["status"]), **known)
    if not (outcome.x is None or isinstance(outcome.x, np.ndarray)):
        raise ValueError("not a design")
    return Entry(outcome, None if cut_at is None else float(cut_at))


def _designs_of(entries: Mapping[str, Entry]) -> list[Floats]:
    return [entry.outcome.x for entry in entries.values() if entry.outcome.x is not None]
