"""pyomo-mos sensitivity"""

from typing import Any

import click

import pyomo_mos as mos
from pyomo_mos.cli.options import call_keywords, files_read, reading_options
from pyomo_mos.cli.outputs import Outputs
from pyomo_mos.cli.show import row_of

_MOST_PRINTED = 30


@click.command()
@click.option("--front", required=True, metavar="FILE", help="A saved front of the model.")
@click.option("--point", default="knee", metavar="N|knee", help="Which point. [default: knee]")
@click.option(
    "--parameter",
    "parameters",
    multiple=True,
    metavar="NAME",
    help="A mutable Param or a fixed Var. May be repeated. [default: all]",
)
@reading_options
@click.option("--out", multiple=True, metavar="FILE", help="Save every effect, as .csv.")
@click.option("--plot", multiple=True, metavar="FILE", help="Draw a tornado chart.")
def sensitivity(
    front: str,
    point: str,
    parameters: tuple[str, ...],
    out: tuple[str, ...],
    plot: tuple[str, ...],
    **options: Any,
) -> None:
    """Show how each parameter moves the first objective at a point.

    MODEL is as for `pyomo-mos solve`.

    \b
    Example:
      pyomo-mos sensitivity plant.py --front front.json --plot tornado.png
    """
    from pyomo_mos.front.views.display import aligned
    from pyomo_mos.front.views.trials import effects_table
    from pyomo_mos.front.wording import number

    files = Outputs((), plot, (), tables=out)
    files.check(inputs=[front, *files_read(options)])
    designs = mos.Front.open(front)
    chosen = designs[row_of(designs, point)]
    with call_keywords(**options) as keywords:
        model, objectives = keywords["model"], keywords["objectives"]
        effects = mos.sensitivity(model, chosen, list(parameters) or None, objectives=objectives)
    table = effects_table(effects)
    rows = [
        [name, *map(number, values), "yes" * is_one_sided]
        for name, *values, is_one_sided in table.head(_MOST_PRINTED).itertuples(index=False)
    ]
    try:
        click.echo(aligned([list(table.columns), *rows], left=1))
        if len(table) > len(rows):
            click.echo(f"and {len(table) - len(rows):,} more")
    finally:
        files.write_table(table, lambda path: mos.plot(effects, path))
