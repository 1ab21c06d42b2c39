"""pyomo-mos merge"""

from typing import Any

import click

import pyomo_mos as mos
from pyomo_mos.cli.advice import summary
from pyomo_mos.cli.outputs import Outputs, output_options


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, dir_okay=False))
@output_options
def merge(files: tuple[str, ...], **options: Any) -> None:
    """Join saved fronts, and keep the points that none dominates."""
    outputs = Outputs.taken_from(options)
    outputs.check(inputs=files)
    front = mos.merge(*map(mos.Front.open, files))
    try:
        click.echo(summary(front))
    finally:  # even into a closed pipe
        outputs.write(front)
