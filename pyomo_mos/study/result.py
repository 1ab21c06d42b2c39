"""What `compare` returns."""

from collections.abc import Callable, Mapping

from pyomo_mos.errors import UsageError
from pyomo_mos.front import Front
from pyomo_mos.front.checks import PathLike
from pyomo_mos.front.io.atomic import write_atomically
from pyomo_mos.front.wording import html_summary
from pyomo_mos.study import tables
from pyomo_mos.study.folder import Folder
from pyomo_mos.study.latex import latex_table
from pyomo_mos.study.normalisation import Normalisation
from pyomo_mos.study.plan import Result, Run, RunBudget

_SHOWN = ["rank", "points", "igd_plus", "hypervolume", "cpu_seconds", "evaluations"]


class Study:
    """The runs of a comparison, measured.

    Attributes:
        table: a pandas table with a row for each run.
        summary: a row for each model, method and solver, with medians over the seeds and a rank.
        finished: false if an interrupt kept some runs from their turn.
    """

    def __init__(
        self,
        results: Mapping[Run, Result],
        budget: RunBudget,
        dense: Mapping[str, Front | None] | None = None,
    ) -> None:
        self._results, self._budget = dict(results), budget
        self._normalisations = {}
        for case in dict.fromkeys(run.case for run in results):
            if fronts := [r.front for run, r in results.items() if run.case is case and r.front]:
                self._normalisations[case.label] = Normalisation(
                    fronts, case.reference, (dense or {}).get(case.label)
                )
        self._table = tables.run_table(results, self._normalisations)
        self.table = self._table.copy()
        self.summary = tables.summary(self._table)
        self.finished = not (self._table.status == "skipped").any()

    def front(
        self,
        model: str | None = None,
        method: str | None = None,
        solver: str | None = None,
        seed: int | None = None,
    ) -> Front:
        """The front of the first run in the table that has the given labels."""
        wanted = {"model": model, "method": method, "solver": solver, "seed": seed}
        rows = self._table
        for column, label in wanted.items():
            if label is not None:
                choices = rows[column].unique().tolist()
                if label not in choices:
                    raise UsageError(f"No such run has the {column} {label!r}. Try: {choices}.")
                rows = rows[rows[column] == label]
        front = list(self._results.values())[rows.index[0]].front
        if front is None:
            raise UsageError(f"That run gave no front. {rows.reason.iloc[0]}")
        return front

    def save(self, folder: PathLike) -> None:
        """Write every front, results.csv, summary.tex, the figures as PDF, and report.html."""
        from pyomo_mos.study.report import figures, report

        target, files = Folder(folder), []
        for run, result in self._results.items():
            target.keep(run, result)
            files.append("" if result.front is None else f"fronts/{target.file_of(run).name}")
        write_atomically(
            target.table, self._table.assign(file=files).to_csv(index=False, lineterminator="\n")
        )
        fronts = [result.front for result in self._results.values()]
        write_atomically(target.path / "summary.tex", latex_table(tables.summary(self._table)))
        pictures = figures(self._table, fronts, self._normalisations)
        for name, picture in pictures.items():
            write_atomically(target.path / "figures" / f"{name}.pdf", picture.pdf)
        write_atomically(
            target.report, report(self._table, pictures, self._normalisations, self._budget)
        )

    def __str__(self) -> str:
        return self._as_text(str)

    def _as_text(self, worded: Callable[[str], str]) -> str:
        """`worded` is applied to the reasons that runs gave for their troubles."""
        shown = self.summary[tables.LABELS + _SHOWN]
        table = shown.to_string(index=False, na_rep="-", float_format=tables.short)
        return "\n".join([table, *self._remarks(worded)])

    def _repr_html_(self) -> str:
        shown = self.summary[tables.LABELS + _SHOWN]
        table = shown.to_html(index=False, na_rep="-", float_format=tables.short, border=0)
        return html_summary(repr(self).strip("<>"), self._remarks()) + table

    def _remarks(self, worded: Callable[[str], str] = str) -> list[str]:
        lines = [""]
        for model, runs in self._table.groupby("model", sort=False):
            if normalisation := self._normalisations.get(model):
                lines.append(f"{model}: {tables.outcome(runs)}")
                lines += [f"  The reference is {normalisation.description}."] * (
                    normalisation.kind != "known"
                )
        for (model, name, status, reason), count in tables.troubles(self._table).items():
            lines.append(f"{model}, {name}: {count} {status}. {worded(reason)}")
        return lines

    def __repr__(self) -> str:
        counts = self._table.status.value_counts()
        return f"<Study: {', '.join(f'{count} {status}' for status, count in counts.items())}>"
