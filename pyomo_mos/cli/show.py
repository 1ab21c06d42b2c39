"""pyomo-mos show"""

import click

import pyomo_mos as mos
from pyomo_mos.cli.outputs import Outputs, output_options

_SAMPLE_ROWS = 15  # points printed by default, which fit on one screen


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False))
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
@output_options
def show(
    file: str,
    every_point: bool,
    point: str | None,
    objectives: tuple[str, ...],
    senses: tuple[str, ...],
    decimal: str | None,
    out: tuple[str, ...],
    plot: tuple[str, ...],
    html: tuple[str, ...],
) -> None:
    """Print a saved front, draw it, or convert it.

    FILE is a front's .json file, or a table of numbers such as a .csv file.
    """
    from pyomo_mos.front.views import display

    outputs = Outputs(out, plot, html)
    outputs.check(inputs=[file])
    front = mos.Front.open(
        file, objectives=objectives or None, senses=senses or None, decimal=decimal
    )
    if not len(front):
        click.echo(front)
        raise mos.FileError(f"'{file}' holds no points.")
    if point is None:
        rows = display.point_rows(front, None if every_point else _SAMPLE_ROWS)
        text = f"{front}\n\n{display.aligned(rows)}"
        if len(rows) <= len(front):
            text += f"\n({len(rows) - 1} of {len(front):,} points; --all lists every one)"
    elif point == "knee":
        text = display.design(front, front.knee())
    elif point.isdecimal() and int(point) < len(front):
        text = display.design(front, front[int(point)])
    else:
        raise mos.UsageError(f"--point is 'knee' or from 0 to {len(front) - 1}, not {point!r}.")
    try:
        click.echo(text)
    finally:  # even into a closed pipe, as with `| head`
        outputs.write(front)
