"""pyomo-mos compare"""

from pathlib import Path
from typing import Any

import click

import pyomo_mos as mos
from pyomo_mos.cli.advice import with_flags
from pyomo_mos.cli.options import METHOD_NAMES, SOLVER_NAMES, at_solve_option, opened_workers
from pyomo_mos.cli.solve import parse_points


@click.command()
@click.argument("models", nargs=-1, required=True, metavar="MODEL...")
@click.option(
    "--data", multiple=True, metavar="FILE", help="Data for every model file. May be repeated."
)
@at_solve_option
@click.option(
    "--objective", "objectives", multiple=True, metavar="NAME", help="For an LP or MPS file."
)
@click.option(
    "--method",
    "methods",
    multiple=True,
    metavar="NAME",
    help=f"{METHOD_NAMES} May be repeated. [default: auto]",
)
@click.option(
    "--solver",
    "solvers",
    multiple=True,
    metavar="NAME",
    help=f"{SOLVER_NAMES} May be repeated. [default: auto]",
)
@click.option(
    "--seeds", type=int, default=1, show_default=True, metavar="N", help="Use seeds 0 to N - 1."
)
@click.option(
    "--points", callback=parse_points, metavar="N|all", help="At most this many in a front."
)
@click.option("--time-limit", type=float, metavar="SECONDS", help="The time for each run.")
@click.option("--max-evaluations", type=int, metavar="N", help="The evaluations for each run.")
@click.option(
    "--reference",
    "references",
    nargs=2,
    multiple=True,
    metavar="MODEL FILE",
    help="A model's true front, as JSON or CSV. May be repeated.",
)
@click.option("--out", metavar="DIR", help="Save fronts, table and report; the same call resumes.")
@click.option("--workers", type=click.IntRange(min=1), metavar="N", help="Runs side by side.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@click.option(
    "--progress/--no-progress", default=None, help="Show a progress bar. [default: in a terminal]"
)
def compare(
    models: tuple[str, ...],
    data: tuple[str, ...],
    at_solve: int | None,
    objectives: tuple[str, ...],
    methods: tuple[str, ...],
    solvers: tuple[str, ...],
    references: tuple[tuple[str, str], ...],
    out: str | None,
    workers: int | None,
    scheduler: str | None,
    **keywords: Any,
) -> None:
    """Compare methods and solvers on one or more models.

    Each MODEL is as for `pyomo-mos solve`.

    \b
    Example:
      pyomo-mos compare zdt1 kur --method adaptive --method nsga2 --seeds 3 --out study
    """
    known = {model: mos.Front.open(file) for model, file in references}
    with opened_workers(workers, scheduler) as pool:
        study = mos.compare(
            {model: _filled(model, data, objectives, at_solve) for model in models},
            list(dict.fromkeys(methods)) or "auto",
            list(dict.fromkeys(solvers)) or "auto",
            references=known,
            out=out,
            workers=pool,
            **keywords,
        )
    click.echo(study._as_text(with_flags))
    if out is None:
        click.echo("\nTo keep the fronts and get a report, add --out DIR.")
    else:
        reused = study.table.reused.sum()
        click.echo(f"\nRuns reused: {reused} of {len(study.table)}. See {Path(out, 'report.html')}")
    if not study.finished:
        raise mos.MosError("The study was interrupted." + " The same command resumes." * bool(out))
    if not study.summary.fronts.any():
        raise mos.SolverError("No run gave a front.")


def _filled(
    model: str, data: tuple[str, ...], objectives: tuple[str, ...], at_solve: int | None
) -> Any:
    from pyomo_mos.sources.loading import load_model
    from pyomo_mos.sources.model_file import is_model_file

    if objectives and not is_model_file(Path(model)):
        raise mos.UsageError(f"Here --objective is for LP and MPS files, and {model} is not one.")
    if model in mos.catalog.names() or not (data or objectives or at_solve):
        return model
    return load_model(model, data, objectives=objectives, at_solve=at_solve)
