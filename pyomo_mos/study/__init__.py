"""Comparisons: every model by every method, solver and seed."""

from collections.abc import Mapping
from contextlib import closing, suppress
from typing import Any

from numpy.typing import ArrayLike

from pyomo_mos.front import Front
from pyomo_mos.front.checks import PathLike
from pyomo_mos.run.arguments import Arguments, check_points
from pyomo_mos.run.progress import Progress
from pyomo_mos.search.task import Points
from pyomo_mos.study.cases import read_cases
from pyomo_mos.study.folder import Folder
from pyomo_mos.study.plan import Result, Run, RunBudget, plan_runs
from pyomo_mos.study.reference import dense_front
from pyomo_mos.study.result import Study
from pyomo_mos.study.workers import results_of

__all__ = ["Study", "compare"]


def compare(
    models: Any,
    methods: Any = "auto",
    solvers: Any = "auto",
    *,
    seeds: Any = 1,
    points: Points | None = None,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    references: Mapping[str, Front | ArrayLike] | None = None,
    out: PathLike | None = None,
    workers: Any = 1,
    progress: bool | None = None,
) -> Study:
    """Solve each model by each method, solver and seed, and measure the fronts on equal terms.

    Each of the first three arguments is one item, a list, or a dict from labels to items. A run
    that is refused or fails becomes a row with its reason. Ctrl-C returns the runs so far.

    Args:
        models: catalog names, "file.py", "file.py:name" or ConcreteModels.
        methods: names or configured methods. A baseline runs once, not once for each solver.
        solvers: whatever `solve` takes, or a pair of that and its options.
        seeds: a count, which stands for 0, 1, ..., or the seeds themselves.
        points: as for `solve`.
        time_limit: wall seconds for each run.
        max_evaluations: a cap on each run's evaluations. A baseline that has no `generations` of
            its own spends all of its time or evaluations.
        references: true fronts by model label, in your signs and units. The catalog has its own;
            for any other model a dense front is computed after the runs.
        out: a folder for the fronts, tables, figures and report. The same call resumes from it.
        workers: runs side by side: a count of processes, an Executor or a Dask client.
        progress: show a bar; by default only in a terminal or notebook.
    """
    check_points(points, None)
    Arguments(time_limit=time_limit, workers=workers, progress=progress)  # checks them
    budget = RunBudget(points, time_limit, max_evaluations)
    runs = plan_runs(read_cases(models, references), methods, solvers, seeds, budget)
    folder = None if out is None else Folder(out)
    results: dict[Run, Result] = {}
    for run in runs:
        if run.case.fault:
            results[run] = Result(fault=run.case.fault)
        elif folder and (earlier := folder.recall(run)):
            results[run] = earlier

    dense: dict[str, Front | None] = {}
    pending = [run for run in runs if run not in results]
    with (
        suppress(KeyboardInterrupt),
        closing(Progress(progress, "compare", len(pending), "runs")) as bar,
        closing(results_of(pending, workers)) as arriving,
    ):
        for run, result in arriving:
            results[run] = result
            if folder:
                folder.keep(run, result)
            bar.advance(1)
        bar.describe("reference fronts")
        for case in dict.fromkeys(run.case for run in runs if run.case.reference is None):
            fronts = [r.front for run, r in results.items() if run.case is case and r.front]
            dense[case.label] = dense_front(case, fronts, folder)

    study = Study({run: results.get(run, Result()) for run in runs}, budget, dense)
    if out is not None:
        study.save(out)
    return study
