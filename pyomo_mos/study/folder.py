"""A study's folder: a file for each front, from which the same study resumes."""

import json
import re
from contextlib import suppress
from pathlib import Path

from pyomo_mos.errors import FileError
from pyomo_mos.front import Front
from pyomo_mos.front.checks import PathLike
from pyomo_mos.front.io.atomic import as_path, check_writable, write_atomically
from pyomo_mos.study.cases import Case
from pyomo_mos.study.plan import Result, Run


class Folder:
    """The folder in which a study keeps its fronts.

    A front's file name ends in its run's key, so a changed run never meets an old file.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = as_path(path)
        self.table, self.report = self.path / "results.csv", self.path / "report.html"
        self._cpu_file = self.path / "cpu-seconds.json"
        try:
            for name in ("fronts", "figures"):
                (self.path / name).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise FileError(f"Cannot make the folder '{path}': {error.strerror}.") from error
        for file in (self.table, self.report, self._cpu_file, self.path / "fronts" / "any.json"):
            check_writable(file)
        self._earlier = {file.stem[-16:]: file for file in self.path.glob("fronts/*.json")}
        self._cpu_seconds: dict[str, float] = {}
        with suppress(OSError, ValueError, TypeError, AttributeError):
            stored = json.loads(self._cpu_file.read_bytes())
            self._cpu_seconds = {key: float(seconds) for key, seconds in stored.items()}

    def file_of(self, run: Run) -> Path:
        labels = filter(None, (run.case.label, run.method, run.solver, f"seed{run.seed}"))
        words = (re.sub(r"[^A-Za-z0-9]+", "_", label)[-40:] for label in labels)
        return self.path / "fronts" / f"{'-'.join(words)}-{run.key}.json"

    def recall(self, run: Run) -> Result | None:
        """The run's earlier result, under any labels. A damaged file is as good as none."""
        if run.is_repeatable and run.key in self._earlier:
            file = self.file_of(run) if self.file_of(run).exists() else self._earlier[run.key]
            with suppress(FileError):
                return Result(Front.open(file), self._cpu_seconds.get(run.key), reused=True)
        return None

    def reference_file(self, case: Case, points: int) -> Path:
        return self.path / f"reference-{case.fingerprint[:16]}-{points}.json"

    def recall_reference(self, case: Case, points: int) -> Front | None:
        with suppress(FileError):
            return Front.open(self.reference_file(case, points))
        return None

    def keep(self, run: Run, result: Result) -> None:
        if result.front is None:
            return
        if result.cpu_seconds is not None and result.cpu_seconds != self._cpu_seconds.get(run.key):
            self._cpu_seconds[run.key] = result.cpu_seconds
            write_atomically(self._cpu_file, json.dumps(self._cpu_seconds, indent=0))
        result.front.save(self.file_of(run))
