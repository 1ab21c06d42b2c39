"""The flat form of a model that methods and solvers work on."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.problem.convexity import CONCAVE, CONVEX, Curvatures
from pyomo_mos.problem.evaluate import evaluate
from pyomo_mos.problem.graph import Graph
from pyomo_mos.problem.intervals import intervals
from pyomo_mos.problem.polynomial import Polynomial, degrees, expand
from pyomo_mos.problem.sizes import implied_sizes, telling_bounds

_ENDLESS_WIDTH = 1e7  # bounds this far apart stand for "no bound", not for a scale


@dataclass(frozen=True)
class Variables:
    """NaN marks a missing initial value or scaling factor.

    `shown` is false for the helpers that a reformulation added.
    """

    names: tuple[str, ...]
    lower: Floats
    upper: Floats
    integer: Flags
    initial: Floats
    scaling_factors: Floats
    shown: Flags


@dataclass(frozen=True)
class Objectives:
    """The user's value is sign * (the minimised value) + offset."""

    names: tuple[str, ...]
    signs: Floats
    offsets: Floats

    def to_user(self, values: Floats) -> Floats:
        return self.signs * values + self.offsets

    def from_user(self, values: Floats) -> Floats:
        return self.signs * (values - self.offsets)


@dataclass(frozen=True)
class Constraints:
    """`switches` has, for each row that a reformulation added, the binary variable that turns
    the user's constraint on, or None if the row is a mere helper.
    """

    names: tuple[str, ...]
    lower: Floats
    upper: Floats
    scaling_factors: Floats
    switches: dict[int, int | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Problem:
    """Minimise the graph's first outputs, keeping the others within the constraints' limits."""

    graph: Graph
    variables: Variables
    objectives: Objectives
    constraints: Constraints

    @property
    def variable_count(self) -> int:
        return len(self.variables.names)

    @property
    def objective_count(self) -> int:
        return len(self.objectives.names)

    @property
    def constraint_count(self) -> int:
        return len(self.constraints.names)

    @property
    def has_integers(self) -> bool:
        return bool(self.variables.integer.any())

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """The minimised objectives and the constraint bodies, a row a point."""
        values = evaluate(self.graph, points)
        return values[:, : self.objective_count], values[:, self.objective_count :]

    @cached_property
    def node_degrees(self) -> list[float]:
        return degrees(self.graph)

    @cached_property
    def degrees(self) -> Floats:
        """The polynomial degree of each objective, then of each constraint; inf if none."""
        return np.array([self.node_degrees[output] for output in self.graph.outputs], dtype=float)

    def polynomial(self, output: int) -> Polynomial:
        """The coefficients of an objective or, counting on, of a constraint."""
        return expand(self.graph, self.node_degrees, self.graph.outputs[output])

    @cached_property
    def ranges(self) -> Floats:
        """Rows (least, greatest): every node's range over the variables' bounds."""
        return intervals(self.graph, self.variables.lower, self.variables.upper)

    @cached_property
    def is_convex(self) -> bool:
        """Whether objectives and feasible set are provably convex, integrality aside."""
        lower, upper = self.constraints.lower, self.constraints.upper
        sides = CONVEX * np.isfinite(upper) | CONCAVE * np.isfinite(lower)
        shapes = np.concatenate([np.full(self.objective_count, CONVEX), sides])
        curved = np.flatnonzero(self.degrees > 1).tolist()
        if (shapes[curved] == CONVEX | CONCAVE).any():
            return False
        curvatures = Curvatures(self.graph, self.node_degrees, self.ranges)
        return all(curvatures.proves(self.graph.outputs[k], int(shapes[k])) for k in curved)

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """Where to look for starts: the bounds, or a neighbourhood where they say nothing."""
        lower, upper, initial = self.variables.lower, self.variables.upper, self.variables.initial
        centre = np.clip(np.nan_to_num(initial), lower, upper)
        given = self.variables.scaling_factors
        size = np.where(given > 0, 1 / given, implied_sizes(self.graph, self.variable_count))
        reach = 2 * np.maximum(size, np.abs(centre))
        meant = upper - lower <= _ENDLESS_WIDTH * reach / 2
        bounds = np.array([lower, upper])
        limits = np.array([self.constraints.lower, self.constraints.upper])
        implied = telling_bounds(self.graph, self.ranges, limits, bounds)
        guessed = np.where(meant, bounds, np.clip([centre - reach, centre + reach], lower, upper))
        low, high = np.where(np.isnan(implied), guessed, implied)
        return low, high

    @cached_property
    def start(self) -> Floats:
        """The user's initial values, and the middle of `box` where there are none."""
        initial = self.variables.initial
        start = np.clip(np.where(np.isnan(initial), np.mean(self.box, axis=0), initial), *self.box)
        return np.where(self.variables.integer, np.round(start), start)

    @cached_property
    def variable_scale(self) -> Floats:
        """The usual size of each variable, a power of two; 1 unless that is far off."""
        width = self.box[1] - self.box[0]
        size = np.where(np.abs(self.variables.initial) > 0, np.abs(self.start), width / 10)
        size = np.where(size > 30, np.minimum(size, width), np.where(width < 0.1, width, 1.0))
        size = np.where(
            self.variables.scaling_factors > 0, 1 / self.variables.scaling_factors, size
        )
        return _power_of_two(np.where(self.variables.integer | (size <= 0), 1.0, size))

    @cached_property
    def constraint_scale(self) -> Floats:
        """Factors that bring each constraint's response to a usual step within [0.01, 100]."""
        if not self.constraint_count:
            return np.empty(0)
        steps = np.random.default_rng(0).uniform(-0.1, 0.1, (6, self.variable_count))
        lower, upper = self.variables.lower, self.variables.upper
        _, bodies = self.evaluate(np.clip(self.start + steps * self.variable_scale, lower, upper))
        with np.errstate(all="ignore"):
            response = 10 * (np.fmax.reduce(bodies) - np.fmin.reduce(bodies))
            factors = np.clip(response, 1e-2, 1e2) / response
        given = self.constraints.scaling_factors
        factors = np.where(np.isfinite(factors) & (factors > 0), factors, 1.0)
        return _power_of_two(np.where(given > 0, given, factors))


def _power_of_two(values: Floats) -> Floats:
    """Scaling by a power of two loses no digit, so a bound maps back onto itself."""
    return np.exp2(np.round(np.log2(values)))
