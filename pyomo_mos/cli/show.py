"""pyomo-mos show"""

from typing import Any

import click

import pyomo_mos as mos
from pyomo_mos.cli.advice import summary
from pyomo_mos.cli.options import limit_option
from pyomo_mos.cli.outputs import Outputs, output_options

_SAMPLE_ROWS = 15  # points printed by default, which fit on one screen


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, dir_okay=False))
@click.option("--all", "every_point", is_flag=True, help="List every point, and not a sample.")
@click.option("--point", metavar="N|knee", help="Print one point's whole design and trade-offs.")
@click.option(
    "--objective",
    "objectives",
    multiple=True,
    metavar="NAME",
    help="A CSV column that is an objective. Repeat it for each; the default is every column.",
)
@click.option(
    "--sense",
    "senses",
    multiple=True,
    type=click.Choice(["min", "max"]),
    help="The direction of a CSV file's objectives. Repeat it for each, in order.",
)
@click.option("--decimal", type=click.Choice([".", ","]), help="A CSV file's decimal mark.")
@limit_option
@output_options
def show(
    files: tuple[str, ...],
    every_point: bool,
    point: str | None,
    objectives: tuple[str, ...],
    senses: tuple[str, ...],
    decimal: str | None,
    limits: dict[str, Any] | None,
    **options: Any,
) -> None:
    """Print a saved front, draw it, or convert it.

    Each of FILES is a front's .json file, or a table of numbers such as a .csv file. Several are
    drawn over each other.
    """
    outputs = Outputs.taken_from(options)
    outputs.check(inputs=files)
    if len(files) > 1 and (
        outputs.fronts or point or outputs.color_by or outputs.rates or outputs.mixes
    ):
        raise mos.UsageError(
            "--plot-rates, --plot-mix, --out, --point and --color-by take one front. "
            "See pyomo-mos merge."
        )
    fronts = {}
    for file in files:
        front = mos.Front.open(
            file, objectives=objectives or None, senses=senses or None, decimal=decimal
        )
        fronts[file] = front = front.filter(limits) if limits else front
        if not len(front) and len(files) == 1:
            click.echo(front)
            raise mos.FileError(f"'{file}' holds no points{' within the limits' * bool(limits)}.")
    row = None if point is None else row_of(front, point)
    try:
        for file, front in fronts.items():
            heading = f"\n{file}\n" if len(fronts) > 1 else ""
            click.echo(heading + _text(front, row, every_point))
    finally:  # even into a closed pipe, as with `| head`
        if len(fronts) > 1:
            outputs.write_overlaid(fronts)
        else:
            outputs.write(front, mark=row)


def row_of(front: "mos.Front", point: str) -> int:
    from pyomo_mos.front import selection

    if point == "knee":
        return selection.knee(front)
    if point.isdecimal() and int(point) < len(front):
        return int(point)
    raise mos.UsageError(f"--point is 'knee' or from 0 to {len(front) - 1}, not {point!r}.")


def _text(front: "mos.Front", row: int | None, every_point: bool) -> str:
    from pyomo_mos.front.views import display

    if row is not None:
        return display.design(front, front[row])
    if not len(front):
        return summary(front)
    rows = display.point_rows(front, None if every_point else _SAMPLE_ROWS)
    text = f"{summary(front)}\n\n{display.aligned(rows)}"
    if len(rows) <= len(front):
        text += f"\n({len(rows) - 1} of {len(front):,} points; --all lists every one)"
    return text
