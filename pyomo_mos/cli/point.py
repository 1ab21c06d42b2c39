"""pyomo-mos point"""

from typing import Any

import click

from pyomo_mos.cli.advice import with_flags
from pyomo_mos.cli.options import by_name, call_keywords, files_read, model_options, one_slack
from pyomo_mos.cli.outputs import Outputs


@click.command()
@click.option(
    "--order",
    multiple=True,
    metavar="NAME",
    help="An objective to optimise. Repeat it for the next.",
)
@by_name("--slack", "slack", "NAME=AMOUNT", float, "What an earlier objective may give up.")
@click.option(
    "--slack-share", type=float, help="The same as a share of each best value, as in 0.05."
)
@by_name("--target", "targets", "NAME=VALUE", float, "An aspiration level. May be repeated.")
@by_name("--weight", "weights", "NAME=VALUE", float, "A factor of a weighted sum. May be repeated.")
@model_options
@click.option(
    "--out", multiple=True, metavar="FILE", help="Save the design, as a front of one point."
)
def point(
    order: tuple[str, ...],
    slack: dict[str, float] | None,
    slack_share: float | None,
    out: tuple[str, ...],
    **options: Any,
) -> None:
    """Find the one design that meets an order, targets or weights.

    MODEL is as for `pyomo-mos solve`.

    \b
    Example:
      pyomo-mos point energy_system --weight cost=1 --weight co2=0.08
    """
    from pyomo_mos.calls.call import Call
    from pyomo_mos.calls.preference import preferred
    from pyomo_mos.front.views import display
    from pyomo_mos.run.arguments import Arguments

    allowed = one_slack(slack, slack_share)
    files = Outputs(out, (), ())
    files.check(inputs=files_read(options))
    wishes = (
        list(order) or None,
        allowed,
        options.pop("targets"),
        options.pop("weights"),
    )
    with call_keywords(**options) as keywords:
        call = Call(keywords["model"], keywords["objectives"], Arguments.among(keywords))
        front = preferred(call, keywords["limits"], *wishes)
    try:
        click.echo("\n\n".join([display.design(front, front[0]), *map(with_flags, front.notes)]))
    finally:
        files.write(front, rescue=True)
