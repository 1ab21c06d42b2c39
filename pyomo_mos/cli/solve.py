"""pyomo-mos solve"""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import click

import pyomo_mos as mos
from pyomo_mos.cli.outputs import Outputs, output_options

_CONNECT_SECONDS = 10  # to reach a Dask scheduler, before its address is called wrong


def parse_points(
    context: click.Context, option: click.Parameter, text: str | None
) -> int | str | None:
    if text is None or text == "all":
        return text
    try:
        return int(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is neither a whole number nor 'all'.") from None


def _solver_options(
    context: click.Context, option: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, Any] | None:
    options = {}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise click.BadParameter(f"{pair!r} is not KEY=VALUE, as in max_iter=500.")
        options[key] = _typed(text)
    return options or None


def _typed(text: str) -> bool | int | float | str:
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        if not math.isnan(float(text)):
            return float(text)
    return {"true": True, "false": False}.get(text.lower(), text)


@click.command()
@click.argument("model")
@click.option(
    "--data", multiple=True, metavar="FILE", help="Data for an AbstractModel. May be repeated."
)
@click.option(
    "--objective",
    "objectives",
    multiple=True,
    metavar="NAME",
    help="An objective to trade off. Repeat it for each; the default is the model's own.",
)
@click.option("--method", default="auto", metavar="NAME", help="Such as snsm. [default: auto]")
@click.option("--solver", default="auto", metavar="NAME", help="Such as ipopt. [default: auto]")
@click.option(
    "--points",
    callback=parse_points,
    metavar="N|all",
    help="At most this many, or all of a finite front. [default: 100; 150 beyond two objectives]",
)
@click.option("--gap", type=float, help="Refine until the gap is proven at most this, as in 0.01.")
@click.option("--seed", type=int, default=0, show_default=True, help="Seeds every random choice.")
@click.option(
    "--time-limit", type=float, metavar="SECONDS", help="Stop with what is found by then."
)
@click.option(
    "--solver-option",
    "solver_options",
    multiple=True,
    callback=_solver_options,
    metavar="KEY=VALUE",
    help="Passed to the solver. May be repeated.",
)
@click.option("--workers", type=click.IntRange(min=1), metavar="N", help="Local processes to use.")
@click.option("--scheduler", metavar="ADDRESS", help="Solve on the Dask cluster at this address.")
@click.option("--checkpoint", metavar="FILE", help="Record solves here; the same command resumes.")
@click.option(
    "--progress/--no-progress", default=None, help="Show a progress bar. [default: in a terminal]"
)
@output_options
def solve(
    model: str,
    data: tuple[str, ...],
    objectives: tuple[str, ...],
    workers: int | None,
    scheduler: str | None,
    out: tuple[str, ...],
    plot: tuple[str, ...],
    html: tuple[str, ...],
    **keywords: Any,
) -> None:
    """Compute the Pareto front of a model.

    MODEL is file.py, file.py:name, or a name from `pyomo-mos problems`.

    \b
    Example:
      pyomo-mos solve welded_beam --out front.json --plot front.png
    """
    if workers is not None and scheduler is not None:
        raise mos.UsageError("Give --workers or --scheduler, not both.")
    outputs = Outputs(out, plot, html)
    outputs.check(inputs=[*data, keywords["checkpoint"]])

    from pyomo_mos.model_source import load_model

    instance = load_model(model, data)
    with opened_workers(workers, scheduler) as pool:
        front = mos.solve(instance, list(objectives) or None, workers=pool, **keywords)
        try:
            click.echo(front)
        finally:  # a closed pipe must not cost the result
            if len(front):
                outputs.write(front, rescue=True)
    if not len(front):
        raise mos.SolverError("No point was found, so nothing was written.")
    if not (out or plot or html):
        click.echo("\nTo keep the front, add --out front.json or --plot front.png.")


@contextmanager
def opened_workers(count: int | None, scheduler: str | None) -> Iterator[Any]:
    if scheduler is None:
        yield count or 1
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise mos.UsageError("--scheduler needs Dask: pip install 'pyomo-mos[cluster]'") from error
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS)
    except ValueError as error:
        raise mos.UsageError(
            f"'{scheduler}' is not a scheduler's address, such as tcp://host:8786 ({error})."
        ) from error
    except OSError as error:
        raise mos.MosError(
            f"No Dask scheduler answers at '{scheduler}'. Check that it runs at that address."
        ) from error
    with client:
        yield client
