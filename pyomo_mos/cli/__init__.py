"""The `pyomo-mos` command.

`--help` imports every command's module, so those import NumPy and Pyomo only once they run.
"""

import io
import sys
import warnings
from importlib import import_module
from typing import Any

import click

from pyomo_mos.cli.advice import with_flags
from pyomo_mos.errors import MosError, UsageError

# Each is a module of this package that defines a click command of the same name.
COMMANDS = (
    "solve",
    "point",
    "payoff",
    "alternatives",
    "evaluate",
    "sensitivity",
    "show",
    "merge",
    "compare",
    "problems",
    "solvers",
)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"Warning: {with_flags(message)}", err=True)


class _Commands(click.Group):
    """The group of subcommands, each imported only when it is used."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def invoke(self, ctx: click.Context) -> Any:
        """Show errors as messages, with exit code 2 for bad usage and 1 for the rest."""
        if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the terminal's encoding
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except (click.ClickException, click.Abort, click.exceptions.Exit, BrokenPipeError):
            raise
        except Exception as error:
            if ctx.params["traceback"]:
                raise
            message = with_flags(error)
            if isinstance(error, MemoryError):
                message = (
                    "The memory is full. Ask for fewer points or workers, or shrink the model."
                )
            elif not isinstance(error, MosError):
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
