"""The files that `solve` and `show` can write."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from pyomo_mos.errors import FileError, UsageError

if TYPE_CHECKING:
    from pyomo_mos.front import Front

Job = tuple[Callable[[str], Any], str]  # a writer and its path


def output_options(command: Callable[..., Any]) -> Callable[..., Any]:
    part = "A variable or output for --plot-mix. May be repeated. [default: the outputs]"
    command = click.option("--part", "parts", multiple=True, metavar="NAME", help=part)(command)
    colour = "Colour --plot by this objective, output or variable."
    command = click.option("--color-by", metavar="NAME", help=colour)(command)
    axis = "Put this objective, output or variable on an axis of --plot. Repeat it for each."
    command = click.option("--axis", "axes", multiple=True, metavar="NAME", help=axis)(command)
    for flag, purpose in (
        ("--html", "Write an interactive page that works offline: .html."),
        ("--plot-mix", "Draw what the designs are made of, stacked along the front."),
        ("--plot-rates", "Draw the trade-off rate along the front."),
        ("--plot", "Draw the front: .png, .svg, .pdf."),
        ("--out", "Save the front: .json (everything), .csv or .xlsx. May be repeated."),
    ):
        command = click.option(flag, multiple=True, metavar="FILE", help=purpose)(command)
    return command


@dataclass(frozen=True)
class Outputs:
    """The files that a command was asked to write."""

    fronts: tuple[str, ...]
    plots: tuple[str, ...]
    pages: tuple[str, ...]
    axes: tuple[str, ...] = ()
    color_by: str | None = None
    rates: tuple[str, ...] = ()
    mixes: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()
    tables: tuple[str, ...] = ()

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> Outputs:
        """Removes the values of `output_options` from `options`."""
        keys = "out", "plot", "html", "axes", "color_by", "plot_rates", "plot_mix", "parts"
        return cls(*map(options.pop, keys))

    @property
    def images(self) -> tuple[str, ...]:
        return *self.plots, *self.rates, *self.mixes

    def check(self, inputs: Iterable[str | None]) -> None:
        """Refuse now what would fail after the work is done."""
        from pyomo_mos.front.io import atomic, files, workbook
        from pyomo_mos.front.views import pictures

        taken = {os.path.realpath(atomic.as_path(path)) for path in inputs if path}
        for paths, suffixes, what in (
            (self.fronts, files.WRITERS, "front"),
            (self.images, pictures.SUFFIXES, "picture"),
            (self.pages, (".html",), "page"),
            (self.tables, (".csv",), "table"),
        ):
            for path in paths:
                if atomic.checked_suffix(path, suffixes, what) == ".xlsx":
                    workbook.require_openpyxl()
                if os.path.realpath(atomic.as_path(path)) in taken:
                    raise UsageError(f"'{path}' is also an input. Choose another name.")
                try:
                    atomic.check_writable(path)
                except FileError as error:
                    raise UsageError(str(error)) from error

    def write(self, front: Front, rescue: bool = False, mark: int | None = None) -> None:
        """`rescue` keeps a spare copy of the front if a file fails."""
        draw = partial(front.plot, objectives=self.axes, color_by=self.color_by, mark=mark)
        jobs: list[Job] = [(front.save, path) for path in self.fronts]
        jobs += [(partial(_write_page, {"": front}, mark), path) for path in self.pages]
        jobs += [(front.plot_rates, path) for path in self.rates]
        jobs += [(partial(front.plot_mix, self.parts or None), path) for path in self.mixes]
        _write(jobs + [(draw, path) for path in self.plots], front if rescue else None)

    def write_table(self, table: Any, draw: Callable[[str], Any] | None = None) -> None:
        from pyomo_mos.front.io.atomic import write_atomically
        from pyomo_mos.front.io.tables import frame_as_csv

        def save(path: str) -> None:
            write_atomically(path, frame_as_csv(table))

        jobs: list[Job] = [(save, path) for path in self.tables]
        _write(jobs + [(draw, path) for path in self.plots if draw], None)

    def write_overlaid(self, fronts: dict[str, Front]) -> None:
        def draw(path: str) -> None:
            from pyomo_mos.front.views.comparisons import plot

            plot(fronts, path, objectives=self.axes)

        render = partial(_write_page, fronts, None)
        _write(
            [*((render, path) for path in self.pages), *((draw, path) for path in self.plots)], None
        )


def _write_page(fronts: dict[str, Front], chosen: int | None, path: str) -> None:
    from pyomo_mos.front.io.atomic import write_atomically
    from pyomo_mos.front.views import page

    write_atomically(path, page.render(fronts, chosen))


def _write(jobs: list[Job], rescued: Front | None) -> None:
    """Try every file even if one fails."""
    failures, written = [], []
    for write, path in jobs:
        try:
            write(path)
        except (FileError, UsageError) as error:
            failures.append(str(error))
        else:
            written.append(path)
    if written:
        click.echo(f"\nWrote {', '.join(written)}")
    if failures:
        raise FileError("\n".join([*failures, _spare_copy(rescued)] if rescued else failures))


def _spare_copy(front: Front) -> str:
    try:
        path = os.path.join(tempfile.mkdtemp(prefix="pyomo-mos-"), "front.json")
        front.save(path)
    except (OSError, FileError) as error:
        return f"A spare copy of the front failed too: {error}"
    return f"The front is safe in '{path}'."
