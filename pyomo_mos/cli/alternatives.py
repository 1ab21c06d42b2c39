"""pyomo-mos alternatives"""

from typing import Any

import click

import pyomo_mos as mos
from pyomo_mos.cli.options import by_name, one_slack, run_options
from pyomo_mos.cli.outputs import output_options
from pyomo_mos.cli.show import row_of
from pyomo_mos.cli.solve import compute, parse_points


@click.command()
@click.option("--near", required=True, metavar="FILE", help="A saved front of the model.")
@click.option("--point", metavar="N|knee", help="One of its points. [default: each of them]")
@click.option(
    "--vary",
    required=True,
    multiple=True,
    metavar="NAME",
    help="A Var or Expression that should differ. May be repeated.",
)
@by_name("--slack", "slack", "NAME=AMOUNT", float, "How much worse an objective may be.")
@click.option(
    "--slack-share", type=float, help="The same as a share of each value. [default: 0.05]"
)
@click.option(
    "--count",
    callback=parse_points,
    metavar="N|all",
    help="So many unlike designs, or all distinct ones. [default: each quantity's least and most]",
)
@run_options
@output_options
def alternatives(
    near: str, point: str | None, vary: tuple[str, ...], slack_share: float | None, **options: Any
) -> None:
    """Find what else would be almost as good as a point of a front.

    MODEL is as for `pyomo-mos solve`.

    \b
    Example:
      pyomo-mos alternatives energy_system --near front.json --point knee --vary size
    """
    if (slack := one_slack(options.pop("slack"), slack_share)) is not None:
        options["slack"] = slack
    front = mos.Front.open(near)
    points = front if point is None else front[row_of(front, point)]

    def explore(**keywords: Any) -> "mos.Front":
        return mos.alternatives(near=points, vary=list(vary), **keywords)

    compute(explore, options, lists_points=bool(options["count"]), inputs=[near])
