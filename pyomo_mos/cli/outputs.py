"""The files that `solve` and `show` can write."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from pyomo_mos.errors import FileError, UsageError

if TYPE_CHECKING:
    from pyomo_mos.front import Front


def output_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for flag, purpose in (
        ("--html", "Write an interactive page that works offline: .html."),
        ("--plot", "Draw the front: .png, .svg, .pdf."),
        ("--out", "Save the front: .json (everything) or .csv (the table). May be repeated."),
    ):
        command = click.option(flag, multiple=True, metavar="FILE", help=purpose)(command)
    return command


@dataclass(frozen=True)
class Outputs:
    """The files that a command was asked to write."""

    fronts: tuple[str, ...]
    plots: tuple[str, ...]
    pages: tuple[str, ...]

    def check(self, inputs: Iterable[str | None]) -> None:
        """Refuse now what would fail after the work is done."""
        from pyomo_mos.front.io import atomic, files
        from pyomo_mos.front.views import pictures

        taken = {os.path.realpath(atomic.as_path(path)) for path in inputs if path}
        for paths, suffixes, what in (
            (self.fronts, files.WRITERS, "front"),
            (self.plots, pictures.SUFFIXES, "picture"),
            (self.pages, (".html",), "page"),
        ):
            for path in paths:
                atomic.checked_suffix(path, suffixes, what)
                if os.path.realpath(atomic.as_path(path)) in taken:
                    raise UsageError(f"'{path}' is also an input. Choose another name.")
                try:
                    atomic.check_writable(path)
                except FileError as error:
                    raise UsageError(str(error)) from error

    def write(self, front: Front, rescue: bool = False) -> None:
        """Try every file even if one fails. `rescue` then keeps a spare copy of the front."""
        jobs: list[tuple[Callable[[str], Any], str]]
        jobs = [(front.save, path) for path in (*self.fronts, *self.pages)]
        jobs += [(front.plot, path) for path in self.plots]
        failures, written = [], []
        for write, path in jobs:
            try:
                write(path)
            except FileError as error:
                failures.append(str(error))
            else:
                written.append(path)
        if written:
            click.echo(f"\nWrote {', '.join(written)}")
        if failures:
            raise FileError("\n".join([*failures, _spare_copy(front)] if rescue else failures))


def _spare_copy(front: Front) -> str:
    try:
        path = os.path.join(tempfile.mkdtemp(prefix="pyomo-mos-"), "front.json")
        front.save(path)
    except (OSError, FileError) as error:
        return f"A spare copy of the front failed too: {error}"
    return f"The front is safe in '{path}'."
