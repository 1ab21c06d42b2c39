"""The `pyomo-mos` command.

`--help` imports every command's module, so those import NumPy and Pyomo only once they run.
"""

import io
import sys
from importlib import import_module
from typing import Any

import click

from pyomo_mos.errors import MosError, UsageError

# Each is a module of this package that defines a click command of the same name.
COMMANDS = ("solve", "point", "payoff", "show", "merge", "compare", "problems", "solvers")


class _Commands(click.Group):
    """The group of subcommands, each imported only when it is used."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def invoke(self, ctx: click.Context) -> Any:
        """Show errors as messages, with exit code 2 for bad usage and 1 for the rest."""
        if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the terminal's encoding
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.Abort, click.exceptions.Exit, BrokenPipeError):
            raise
        except Exception as error:
            if ctx.params["traceback"]:
                raise
            message = str(error)
            if not isinstance(error, MosError):
                message = (
                    f"Unexpected {type(error).__name__}: {error}\n"
                    "To see where, run again as: pyomo-mos --traceback ..."
                )
            click.echo(f"Error: {message}", err=True)
            ctx.exit(2 if isinstance(error, UsageError) else 1)


@click.group(
    cls=_Commands,
    commands=[getattr(import_module(f"{__name__}.{name}"), name) for name in COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="pyomo-mos", message="%(package)s %(version)s")
@click.option("--traceback", is_flag=True, help="Show where an error arose.")
def main(traceback: bool) -> None:
    """Turn a multi-objective Pyomo model into its Pareto front."""
