"""pyomo-mos payoff"""

from typing import Any

import click

import pyomo_mos as mos
from pyomo_mos.cli.options import model_options
from pyomo_mos.cli.outputs import output_options
from pyomo_mos.cli.solve import compute


@click.command()
@model_options
@output_options
def payoff(**options: Any) -> None:
    """Find each objective's best design: the pay-off table.

    MODEL is as for `pyomo-mos solve`.
    """
    compute(mos.payoff_table, options, lists_points=True)
