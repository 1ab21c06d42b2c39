"""pyomo-mos problems"""

import click

import pyomo_mos as mos


@click.command()
def problems() -> None:
    """List the built-in problems that `solve` takes by name."""
    from pyomo_mos.front.views.display import aligned

    rows = [["name", "description", "variables", "objectives", "constraints", "true front"]]
    for row in mos.catalog._rows():
        sizes = map(str, (row.variables, row.objectives, row.constraints))
        rows.append([row.name, row.description, *sizes, "known" if row.has_reference_front else ""])
    click.echo(aligned(rows, left=2))
