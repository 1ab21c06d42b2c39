"""The flat form of a model that methods and solvers work on."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_mos.arrays import Flags, Floats, Indices
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.bounds import implied_bounds
from pyomo_mos.problem.analysis.convexity import Curvatures
from pyomo_mos.problem.analysis.intervals import intervals
from pyomo_mos.problem.analysis.polynomial import Polynomial, degrees, expand
from pyomo_mos.problem.graph.evaluation import evaluate
from pyomo_mos.problem.graph.nodes import Graph, needed_by
from pyomo_mos.problem.graph.operators import CONCAVE, CONVEX
from pyomo_mos.problem.graph.python_functions import FunctionTable
from pyomo_mos.problem.graph.terms import Terms
from pyomo_mos.problem.scaling import Scaling, estimate_scaling, row_factors, scaling_around


@dataclass(frozen=True)
class Variables:
    """The table of a problem's variables, an entry a variable.

    NaN marks a missing initial value or scaling factor. `shown` is false for the auxiliary
    variables that a reformulation added.
    """

    names: tuple[str, ...]
    lower: Floats
    upper: Floats
    integer: Flags
    initial: Floats
    scaling_factors: Floats
    shown: Flags

    def take(self, kept: Indices) -> "Variables":
        arrays = {name: array[kept] for name, array in vars(self).items() if name != "names"}
        return Variables(tuple([self.names[k] for k in kept.tolist()]), **arrays)


@dataclass(frozen=True)
class Objectives:
    """The names and senses of a problem's objectives.

    The user's value is sign * (the minimised value) + offset.
    """

    names: tuple[str, ...]
    signs: Floats
    offsets: Floats

    def to_user(self, values: Floats) -> Floats:
        return self.signs * values + self.offsets

    def from_user(self, values: Floats) -> Floats:
        return self.signs * (values - self.offsets)

    def caps(self, values: Floats) -> Floats:
        """`from_user`, rounded up by the digits that a large offset has cost these values."""
        return self.from_user(values) + 2 * np.spacing(np.abs(self.offsets)) * (self.offsets != 0)


@dataclass(frozen=True)
class Constraints:
    """The names and limits of a problem's constraints, an entry a row.

    `switches` has, for each row that a reformulation added, the binary variable that turns the
    user's constraint on, or None if the row stands for no constraint of the user's.
    """

    names: tuple[str, ...]
    lower: Floats
    upper: Floats
    scaling_factors: Floats
    switches: dict[int, int | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Problem:
    """A multi-objective model as flat, picklable data.

    The graph's first outputs are minimised, and the others are kept within the constraints' limits.
    `scaling` is estimated from the rest unless it is given.
    """

    graph: Graph
    variables: Variables
    objectives: Objectives
    constraints: Constraints
    scaling: Scaling | None = None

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
    def degrees_of_freedom(self) -> int:
        """The variables that can move, less the equations; at least 1."""
        return max(
            int((self.variables.lower < self.variables.upper).sum()) - self.equation_count, 1
        )

    @property
    def equation_count(self) -> int:
        return int((self.constraints.lower == self.constraints.upper).sum())

    @cached_property
    def has_integers(self) -> bool:
        return bool(self.variables.integer.any())

    @cached_property
    def is_linear(self) -> bool:
        return self.graph.ops <= {"input", "const", "sum"} or bool(self.degrees.max() <= 1)

    @cached_property
    def python_functions(self) -> FunctionTable | None:
        """Those that it calls, if any. Each call is taken to be costly."""
        nodes = self.graph.nodes if "external" in self.graph.ops else []
        found = (node.data.callback for node in nodes if node.op == "external")
        return next((function.table for function in found if function), None)

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """The minimised objectives and the constraint bodies, a row a point."""
        if self.variable_count > tolerances.MOST_FOR_PLAIN_LP and self.is_linear:
            return _row_values(self.objective_terms, points), _row_values(self.terms, points)
        values = evaluate(self.graph, points)
        return values[:, : self.objective_count], values[:, self.objective_count :]

    @cached_property
    def memo(self) -> dict[str, Any]:
        """What other modules remember about this problem."""
        return {}

    @cached_property
    def node_degrees(self) -> list[float]:
        return degrees(self.graph)

    @cached_property
    def degrees(self) -> Floats:
        """The polynomial degree of each objective, then of each constraint; inf if none."""
        return np.array(self.node_degrees)[self.graph.output_nodes]

    def polynomial(self, output: int) -> Polynomial:
        """The coefficients of an objective or, counting on, of a constraint."""
        return expand(self.graph, self.node_degrees, self.graph.outputs[output])

    @cached_property
    def ranges(self) -> Floats:
        """Rows (least, greatest): every node's range over the variables' bounds."""
        return intervals(self.graph, self.variables.lower, self.variables.upper)

    @property
    def is_bounded_below(self) -> bool:
        """Whether the variables' bounds alone keep every objective from falling without limit."""
        objectives = list(self.graph.outputs[: self.objective_count])
        return bool((self.ranges[0, objectives] > -np.inf).all())

    @cached_property
    def is_curved(self) -> Flags:
        """For each variable, whether it is inside a nonlinear term."""
        nodes = [] if self.is_linear else self.graph.nodes
        inside = needed_by(nodes, [k for k, n in enumerate(nodes) if n.args and n.op != "sum"])
        found = np.zeros(self.variable_count, dtype=bool)
        found[[nodes[k].data for k in inside if nodes[k].op == "input"]] = True
        return found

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
    def terms(self) -> Terms:
        """Of the constraints."""
        if "terms" not in self.graph.memo:
            rows = self.graph.outputs[self.objective_count :]
            self.graph.memo["terms"] = Terms.of(self.graph, rows)
        return self.graph.memo["terms"]

    @cached_property
    def objective_terms(self) -> Terms:
        return Terms.of(self.graph, self.graph.outputs[: self.objective_count])

    @cached_property
    def scaled_costs(self) -> Floats:
        """The size of each of the `objective_terms`' coefficients, in the scaled variables."""
        terms = self.objective_terms
        return np.abs(terms.factors) * self.variable_scale[terms.columns]

    @cached_property
    def largest_costs(self) -> Floats:
        """Of each linear objective."""
        return self.objective_terms.row_maxima(self.scaled_costs)

    @cached_property
    def _scaling(self) -> Scaling:
        return self.scaling or estimate_scaling(self, implied_bounds(self))

    @property
    def box(self) -> tuple[Floats, Floats]:
        """Where to look for starts: the bounds, or a neighbourhood where they say nothing."""
        return self._scaling.low, self._scaling.high

    @cached_property
    def start(self) -> Floats:
        """The user's initial values, and the middle of `box` where there are none."""
        initial = self.variables.initial
        start = np.clip(np.where(np.isnan(initial), np.mean(self.box, axis=0), initial), *self.box)
        return np.where(self.variables.integer, np.round(start), start)

    @property
    def variable_scale(self) -> Floats:
        """The usual size of each variable, a power of two; 1 unless that is far off."""
        return self._scaling.sizes

    @cached_property
    def constraint_scale(self) -> Floats:
        """Factors, powers of two, that bring the constraints to a size near 1."""
        return row_factors(self)

    def relaxed(self) -> "Problem":
        """The problem without integrality, at the same scale."""
        if not self.has_integers:
            return self
        same = self.with_bounds(self.variables.lower, self.variables.upper)
        return replace(
            same, variables=replace(same.variables, integer=np.zeros_like(same.variables.integer))
        )

    def scaled_to(self, x: Floats) -> "Problem":
        """The problem at the scale of a design, which is also its start."""
        variables = replace(self.variables, initial=x)
        return replace(self, variables=variables, scaling=scaling_around(self, x))

    def with_bounds(self, lower: Floats, upper: Floats) -> "Problem":
        """The problem within other bounds, at the same scale."""
        variables = replace(self.variables, lower=lower, upper=upper)
        low, high = np.clip(self.box, lower, upper)
        return replace(
            self,
            variables=variables,
            constraints=replace(self.constraints, scaling_factors=self.constraint_scale),
            scaling=Scaling(low, high, self.variable_scale),
        )

    def with_unused_pinned(self) -> "Problem":
        """A variable that cancels out keeps its start, where a barrier would push it far away."""
        used = np.zeros(self.variable_count, dtype=bool)
        used[self.graph.input_nodes[1]] = True
        if used.all():
            return self
        lower, upper = np.where(used, [self.variables.lower, self.variables.upper], self.start)
        pinned = replace(self, variables=replace(self.variables, lower=lower, upper=upper))
        return self.with_bounds(lower, upper) if self.scaling else pinned


def _row_values(terms: Terms, points: Floats) -> Floats:
    """Of linear rows, in half the time that the graph's stages take for many."""
    values = np.empty((len(points), len(terms.constants)))
    with np.errstate(all="ignore"):
        for row, x in zip(values, np.asarray(points, dtype=float), strict=True):
            np.add(terms.row_sums(terms.at(x)), terms.constants, out=row)
    return values
