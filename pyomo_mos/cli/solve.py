"""pyomo-mos solve"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import click

import pyomo_mos as mos
from pyomo_mos.cli.advice import summary
from pyomo_mos.cli.options import METHOD_NAMES, by_name, call_keywords, files_read, model_options
from pyomo_mos.cli.outputs import Outputs, output_options


def parse_points(
    context: click.Context, option: click.Parameter, text: str | None
) -> int | str | None:
    if text is None or text == "all":
        return text
    try:
        return int(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is neither a whole number nor 'all'.") from None


def _levels(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


@click.command()
@click.option("--method", default="auto", metavar="NAME", help=f"{METHOD_NAMES} [default: auto]")
@click.option(
    "--points",
    callback=parse_points,
    metavar="N|all",
    help="At most this many, or all of a finite front. [default: 100; 150 beyond two objectives]",
)
@click.option("--gap", type=float, help="Refine until the gap is proven at most this, as in 0.01.")
@by_name("--levels", "levels", "NAME=A,B,...", _levels, "Your own caps, for the method epsilon.")
@click.option(
    "--max-evaluations",
    type=int,
    metavar="N",
    help="A cap on the evaluations, for a named --method.",
)
@click.option("--calls", type=int, metavar="N", help="The budget of the method surrogate.")
@click.option("--batch", type=int, metavar="N", help="Its calls side by side. [default: 4]")
@click.option(
    "--call-timeout", "timeout", type=float, metavar="SECONDS", help="When one has failed."
)
@model_options
@click.option("--checkpoint", metavar="FILE", help="Record solves here; the same command resumes.")
@output_options
def solve(
    levels: dict[str, list[float]] | None, max_evaluations: int | None, **options: Any
) -> None:
    """Compute the Pareto front of a model.

    MODEL is file.py, file.py:name, an .lp or .mps file, or a name from `pyomo-mos problems`.

    \b
    Example:
      pyomo-mos solve welded_beam --out front.json --plot front.png
    """
    if levels is not None:
        if options["method"] not in ("auto", "epsilon"):
            raise mos.UsageError("--levels goes with --method epsilon.")
        options["method"] = mos.Epsilon(levels=levels)
    settings = {name: options.pop(name) for name in ("calls", "batch", "timeout")}
    if settings := {name: value for name, value in settings.items() if value is not None}:
        if options["method"] not in ("auto", "surrogate"):
            raise mos.UsageError("--calls, --batch and --call-timeout go with --method surrogate.")
        options["method"] = mos.Surrogate(**settings)
    if max_evaluations is not None:
        from pyomo_mos.methods.registry import named_method

        if (method := named_method(options["method"])) is None:
            raise mos.UsageError("--max-evaluations goes with a --method, such as adaptive.")
        options["method"] = replace(method, max_evaluations=max_evaluations)
    compute(mos.solve, options, lists_points=levels is not None)


def compute(
    function: Callable[..., Any],
    options: dict[str, Any],
    lists_points: bool,
    inputs: Sequence[str] = (),
) -> None:
    from pyomo_mos.front.views import display

    files = Outputs.taken_from(options)
    files.check(inputs=[*inputs, *files_read(options)])
    with call_keywords(**options) as keywords:
        front = function(**keywords)
        try:
            click.echo(summary(front))
            if lists_points and len(front):
                click.echo(f"\n{display.aligned(display.point_rows(front, None))}")
        finally:  # a closed pipe must not cost the result
            if len(front):
                files.write(front, rescue=True)
    if not len(front):
        raise mos.SolverError("No point was found, so nothing was written.")
    if not (files.fronts or files.images or files.pages):
        click.echo("\nTo keep the front, add --out front.json or --plot front.png.")
