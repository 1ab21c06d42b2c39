"""pyomo-mos evaluate"""

from typing import Any

import click

import pyomo_mos as mos
from pyomo_mos.cli.options import call_keywords, files_read, trial_options
from pyomo_mos.cli.outputs import Outputs


@click.command()
@click.option("--front", required=True, metavar="FILE", help="A saved front of the model.")
@trial_options
@click.option("--out", multiple=True, metavar="FILE", help="Save every row, as .csv.")
def evaluate(front: str, out: tuple[str, ...], **options: Any) -> None:
    """Try a front's designs on other data, and see what breaks.

    MODEL is as for `pyomo-mos solve`.

    \b
    Example:
      pyomo-mos evaluate plant.py --front front.json --scenarios weather.csv --design size
    """
    from pyomo_mos.front.views.display import aligned
    from pyomo_mos.front.views.trials import rows_by_point

    files = Outputs((), (), (), tables=out)
    files.check(inputs=[front, *files_read(options)])
    designs = mos.Front.open(front)
    with call_keywords(**options) as keywords:
        table = mos.evaluate(front=designs, **keywords)
    try:
        click.echo(aligned(rows_by_point(table)))
    finally:
        files.write_table(table.assign(violated=table.violated.map("; ".join)))
