"""The subproblems that look into one box of a `Region`, and what their answers prove."""

import math
from dataclasses import dataclass

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.geometry.planes import Plane
from pyomo_mos.geometry.tails import Tails
from pyomo_mos.problem import tolerances
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import Label, Outcome, Start, Status, Stop, Subproblem
from pyomo_mos.subproblems.scalarizations import BOUNDED_SUM, RAY

_BOX = Label("box")
_STEP_ERROR = 1e-3  # of a step: a bound this little above a whole number is that number
_WITHIN_WIDTH = 0.99  # aims a little past the wanted width, so that rounding leaves the box closed
MIP_GAPS_PER_WIDTH = 5  # a hard solve may stop at a fifth of the wanted width
_TIE_SLACK = 1e-9  # of a range, so that the design itself meets the limits


@dataclass(frozen=True)
class Grid:
    """The coordinates of a region: whole numbers of `steps`, or the objective if that is 0.

    Counting steps makes ties exact, whatever rounding did to sums of cents. `span` is a rough
    range, and `tolerance` the share of it within which values without a step are equal. Along one
    of the `tails` it is a share of `tail_growth` times the distance from the best value.
    """

    steps: Floats
    span: Floats
    tolerance: float
    tails: Tails = Tails()
    tail_growth: float = 1.0

    @property
    def unit(self) -> Floats:
        return np.where(self.steps > 0, self.steps, 1.0)

    def scale_at(self, places: Floats, span: Floats | None = None) -> Floats:
        """`span`, or less in the head of an objective with a tail."""
        return self.tails.scale_at(places * self.unit, self.span if span is None else span)

    def slack(self, places: Floats) -> Floats:
        return np.where(self.steps > 0, 0.0, self.tolerance * self.fine_scale(places))

    def fine_scale(self, places: Floats) -> Floats:
        """The step, or what the tolerance is a share of."""
        scale = self.tails.scale_at(places * self.unit, self.span, self.tail_growth)
        return np.where(self.steps > 0, self.steps, scale)

    def margin(self, places: Floats) -> Floats:
        """By how much a design must gain for that to be more than the solver's tolerances."""
        return np.where(self.steps > 0, 0.0, self.tolerance * self.scale_at(places))

    def is_blurred(self, upper: Floats, k: int) -> bool:
        """Whether objective k has so many steps that no bound on it is good to one of them."""
        size = abs(upper[k]) if np.isfinite(upper[k]) else 0.0
        reach = self.scale_at(upper)[k] / self.unit[k]
        return bool(self.steps[k] and max(size, reach) * tolerances.BOUND_ERROR > 0.5)

    def point(self, objectives: Floats, known: Floats) -> Floats:
        """A design's coordinates, level with `known` points where they differ only by noise."""
        point = np.where(self.steps > 0, np.round(objectives / self.unit), objectives) + 0.0
        if len(known):
            closest = known[np.abs(known - point).argmin(axis=0), np.arange(len(point))]
            point = np.where(np.abs(closest - point) <= self.slack(point) / 2, closest, point)
        return point

    def lower_bound(self, objectives: Floats, scale: Floats) -> Floats:
        """The coordinates of a bound from a solve whose objectives were divided by `scale`."""
        safe = (objectives - tolerances.BOUND_ERROR * scale) / self.unit
        return np.where(self.steps > 0, np.ceil(safe - _STEP_ERROR), safe)

    def inside(self, upper: Floats) -> Floats:
        """The objective values that part what is below an upper bound from what equals it."""
        return (upper - np.where(self.steps > 0, 0.5, self.slack(upper))) * self.unit

    def bound_from(self, plane: Plane) -> Floats | None:
        """The lower bound that a plane gives, if it weighs one objective alone."""
        if np.count_nonzero(plane.normal) != 1:
            return None
        least = np.where(plane.normal > 0, plane.offset / plane.normal.max(), np.inf)
        return self.lower_bound(least, np.zeros(len(least)))  # it has its margin already


@dataclass(frozen=True)
class Ray:
    """The subproblem min t subject to f ≤ upper + t·direction·scale, for a point inside a box.

    An `augmented` optimum is efficient, but its bound says less, and nothing for an open-sided box.
    A bound of −`width` suffices.
    """

    grid: Grid
    upper: Floats
    centre: Floats
    direction: Floats
    scale: Floats
    augmented: bool
    width: float | None

    def subproblem(self) -> Subproblem:
        finite = np.isfinite(self.upper)
        values = RAY.pack(
            origin=np.where(finite, self.upper, self.centre) * self.grid.unit,
            scale=1 / self.scale,
            weight=self._weight,
            reference=np.where(finite, 0.0, np.inf),
            direction=self.direction,
        )
        stop = Stop()
        if self.width is not None:
            bound_target = -_WITHIN_WIDTH * self.width * self._stretch
            stop = Stop(bound_target=bound_target, mip_gap=self.width / MIP_GAPS_PER_WIDTH)
        return Subproblem(scalarization=RAY.name, values=values, stop=stop, label=_BOX)

    def lower_bound(self, outcome: Outcome) -> Floats | None:
        if outcome.bound == -math.inf or (self.augmented and np.isinf(self.upper).any()):
            return None
        reach = outcome.bound / self._stretch * self.direction * self.scale
        return self.grid.lower_bound(self.upper * self.grid.unit + reach, self.scale)

    @property
    def _weight(self) -> float:
        return tolerances.GLOBAL_AUGMENTATION if self.augmented else 0.0

    @property
    def _stretch(self) -> float:
        """A design at t costs at most this times t."""
        return 1 + self._weight * float(self.direction.sum())


@dataclass(frozen=True)
class Slab:
    """The subproblem min f[lead] with the other objectives below a local upper bound.

    It gives the next point, or its bound closes the box exactly (Tamby and Vanderpooten, 2021). A
    `strict` one limits the lead too, so that infeasibility closes the box where a bound fell just
    short.
    """

    grid: Grid
    upper: Floats
    lead: int
    strict: bool

    def subproblem(self) -> Subproblem:
        limit = self.grid.inside(self.upper) / self._scale
        if not self.strict:
            limit[self.lead] = np.inf
        weight = np.eye(len(limit))[self.lead]
        values = BOUNDED_SUM.pack(origin=0.0, scale=1 / self._scale, weight=weight, limit=limit)
        return Subproblem(scalarization=BOUNDED_SUM.name, values=values, label=_BOX)

    def lower_bound(self, outcome: Outcome) -> Floats | None:
        lower_bound, lead = self.upper.copy(), self.lead
        if outcome.status is Status.INFEASIBLE:
            least = np.inf
        elif self.grid.steps[lead]:
            reach = self.grid.scale_at(self.upper)[lead] / self.grid.steps[lead]
            size = max(abs(outcome.bound), reach)
            least = (
                np.ceil(outcome.bound - 0.5 - tolerances.BOUND_ERROR * size)
                if size < np.inf
                else -size
            )
        else:
            least = outcome.bound * self._scale[lead]
            least -= (
                tolerances.BOUND_ERROR
                * self.grid.fine_scale(np.full(len(lower_bound), least))[lead]
            )
        lower_bound[lead] = min(least, lower_bound[lead]) if self.strict else least
        return lower_bound

    @property
    def _scale(self) -> Floats:
        return self.grid.fine_scale(np.where(np.isfinite(self.upper), self.upper, -np.inf))


def tie_break(grid: Grid, design: Design, scale: Floats) -> Subproblem:
    """The best design among those that are nowhere worse than this one. It is efficient."""
    scale = grid.tails.scale_at(design.objectives, scale)
    unit = np.where(grid.steps > 0, grid.steps, scale)
    limit = np.where(grid.steps > 0, 0.5, _TIE_SLACK)
    # Counting steps keeps the cost whole, so that no gain is below the solver's tolerance.
    weight = 1.0 if grid.steps.all() else unit / scale
    values = BOUNDED_SUM.pack(origin=design.objectives, scale=1 / unit, weight=weight, limit=limit)
    return Subproblem(
        scalarization=BOUNDED_SUM.name,
        values=values,
        start=Start(design.x),
        stop=Stop(exploratory=True),
        label=Label("efficiency"),
    )


def second_look(grid: Grid, upper: Floats) -> Subproblem:
    """Any design inside a box that was proven empty, asked for in another way than the proof."""
    scale = np.where(grid.steps > 0, grid.steps, grid.scale_at(upper))
    limit = (grid.inside(upper) - 2 * grid.margin(upper)) / scale
    weight = scale / grid.scale_at(upper)
    values = BOUNDED_SUM.pack(origin=0.0, scale=1 / scale, weight=weight, limit=limit)
    return Subproblem(
        scalarization=BOUNDED_SUM.name, values=values, independent=True, label=Label("second look")
    )
