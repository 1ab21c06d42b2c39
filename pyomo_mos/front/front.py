"""A Pareto front and everything known about it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pyomo_mos.front import selection, trade_offs
from pyomo_mos.front.checks import PathLike
from pyomo_mos.front.point import Point
from pyomo_mos.front.table import PointTable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Front(PointTable):
    """A Pareto front: non-dominated designs in the user's signs and units, sorted by objective.

    `front[i]` and iteration give `Point`s. A slice, a list of positions or a mask gives a smaller
    `Front`. To build one from your own table, call `Front(F, objective_names=..., senses=...)`.

    Attributes:
        F: the objectives' values, a row a point; read-only.
        X: the variables' values, a row a point; read-only.
        objective_names: the Pyomo names of the columns of `F`.
        variable_names: the Pyomo names of the columns of `X`.
        senses: "min" or "max" for each objective.
        outputs: the recorded expressions' values, a row a point.
        output_names: the names of the columns of `outputs`.
        units: Pyomo's units, by the name of an objective, output or variable that has one.
        finished: false if a limit, an interrupt or a failure left asked-for work undone.
        notes: sentences for the user, such as why the front is unfinished.
        gap: None, or a proven bound: for every feasible design some point is worse by at most
            this share of each objective's range. With `faces`, 0 says that they are the front.
        frontier_bounds: None, or rows such that every feasible design is no better in every
            objective than one of them.
        faces: tuples of point indices. Every blend of one tuple's designs is feasible and on the
            front. Empty where that is not known.
        planes: None, or for a convex model with two objectives rows (a, b, c) such that every
            feasible design has a·f₁ + b·f₂ ≥ c.
        optimality: each point's `Point.optimality`.
        parameters: each point's `Point.parameter`.
        active: each point's `Point.active`.
        duals: None, or the constraints' duals, a row a point, as `Point.load` gives them. A row
            of NaN is unknown.
        constraint_names: the names of the columns of `duals`.
        normals: None, or for each point non-negative multipliers w of the minimised objectives
            with w·d(sign·f) = 0 along the front. A row of NaN is unknown.
        method: the name of the method that ran.
        solver: the name of the solver that was given or chosen.
        seconds: the wall time of the run.
        solves: a `SolveRecord` for each subproblem. Many are only tries at a better local optimum,
            so a finished front may list failures.
        evaluations: the `Evaluations` that the run took.
        fingerprint: stands for the model and limits, so that `start` can tell if they changed.
        near: None, or the `NearRanges` that `alternatives` has found.
        scenarios: None, or the `Scenarios` that each design serves.
    """

    def knee(self) -> Point:
        """The point where the front bulges furthest towards the utopia point.

        A flat or concave front has no bulge; the answer is then its most balanced point.
        """
        return self[selection.knee(self)]

    def closest_to(self, targets: Mapping[str, float] | Sequence[float]) -> Point:
        """The point nearest to target values, measuring each objective as a share of its range.

        `targets` names some or all of the objectives, or lists a value for each.
        """
        return self[selection.closest(self, targets)]

    def filter(self, limits: Mapping[str, selection.Limit]) -> Front:
        """The points within limits, each given by name as `(low, high)` or as one number.

        One number means "no worse than" for an objective, and "at most" for an output or a
        variable. Either end of a pair may be None. If any point is left out the result has no
        `gap`, because the proof needed them all.
        """
        return self[selection.within(self, limits)]

    def trade_off(
        self, point: Point | int, give: str | None = None, gain: str | None = None
    ) -> trade_offs.TradeOff:
        """How much of the objective `gain` one unit of the objective `give` buys at a point.

        They default to the first two objectives. Any others are held constant.
        """
        return trade_offs.at(self, selection.row_of(self, point), give, gain)

    def to_frame(self) -> pd.DataFrame:
        """A pandas table with a row a point: objectives, outputs, variables, then optimality."""
        from pyomo_mos.front.io import tables

        return tables.to_frame(self)

    def plot(
        self,
        path: PathLike | None = None,
        *,
        ax: Axes | None = None,
        objectives: Sequence[str] | None = None,
        label: str | None = None,
        show: bool = True,
        color_by: str | None = None,
        mark: Point | int | None = None,
        spread: bool = True,
        **style: Any,
    ) -> Axes:
        """Draw two or three objectives as points, and more as parallel coordinates.

        The picture is saved to `path`, or added to `ax`. With neither it opens in a window, if
        there is a display and `show` is true. `objectives` names the objectives, outputs or
        variables to draw, and `color_by` one for the colour. `mark` is a point to single out,
        `label` adds a legend entry, and `style` goes to Matplotlib, as in `color="grey"`.

        Alternatives are drawn as their ranges, unless `objectives`, `color_by` or `mark` is given.
        A front for scenarios shows each design's `spread` over them, unless it has a `label`.
        """
        from pyomo_mos.front.views.plots import plot

        return plot(self, path, ax, objectives, label, show, color_by, mark, style, spread=spread)

    def plot_rates(
        self,
        path: PathLike | None = None,
        *,
        give: str | None = None,
        gain: str | None = None,
        ax: Axes | None = None,
        show: bool = True,
    ) -> Axes:
        """Draw the `trade_off` rate along the front, such as the cost of avoiding a unit of CO2.

        By default `gain` is the first objective, and `give` the second.
        """
        from pyomo_mos.front.views import along, plots

        return plots.pictured(lambda own: along.rates(own, self, give, gain), path, ax, show)

    def plot_mix(
        self,
        parts: Any = None,
        path: PathLike | None = None,
        *,
        against: str | None = None,
        ax: Axes | None = None,
        show: bool = True,
    ) -> Axes:
        """Stack what the designs are made of, such as each plant's size, `against` an objective.

        `parts` are variables or outputs, or an indexed one; by default all outputs.
        """
        from pyomo_mos.front.views import along, plots

        return plots.pictured(lambda own: along.mix(own, self, parts, against), path, ax, show)

    def save(self, path: PathLike) -> None:
        """Write `.json` (everything), `.csv` or `.xlsx` (the table), or `.html` (a page)."""
        from pyomo_mos.front.io import files

        files.save(self, path)

    @classmethod
    def open(
        cls,
        path: PathLike,
        *,
        objectives: Sequence[str] | None = None,
        senses: Sequence[str] | None = None,
        decimal: str | None = None,
    ) -> Front:
        """Read a saved front, or a table of numbers from anywhere.

        For a table, `objectives` names the columns that are objectives (default: all), `senses`
        gives "min" or "max" for each, and `decimal` is "." or "," if the file leaves it open.
        """
        from pyomo_mos.front.io import files

        return files.read(cls, path, objectives, senses, decimal)

    def __repr__(self) -> str:
        from pyomo_mos.front.views import display

        return f"<Front: {display.headline(self)}>"

    def __str__(self) -> str:
        from pyomo_mos.front.views import display

        return display.as_text(self)

    def _repr_html_(self) -> str:
        from pyomo_mos.front.views import display, page

        return display.as_html(self) + page.inline(self)
