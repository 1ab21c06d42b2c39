"""The flat form of a model that methods and solvers work on."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.problem.analysis.bounds import implied_bounds
from pyomo_mos.problem.analysis.convexity import Curvatures
from pyomo_mos.problem.analysis.intervals import intervals
from pyomo_mos.problem.analysis.polynomial import Polynomial, expand
from pyomo_mos.problem.graph.nodes import needed_by
from pyomo_mos.problem.graph.operators import CONCAVE, CONVEX
from pyomo_mos.problem.graph.python_functions import FunctionTable
from pyomo_mos.problem.scaling import Scaling, estimate_scaling, row_factors, scaling_around
from pyomo_mos.problem.statement import Statement


@dataclass(frozen=True)
class Problem(Statement):
    """A statement with its scaling, which is estimated unless it is given, and its analyses."""

    scaling: Scaling | None = None

    @cached_property
    def python_functions(self) -> FunctionTable | None:
        """Those that it calls, if any. Each call is taken to be costly."""
        nodes = self.graph.nodes if "external" in self.graph.ops else []
        found = (node.data.callback for node in nodes if node.op == "external")
        return next((function.table for function in found if function), None)

    @cached_property
    def memo(self) -> dict[str, Any]:
        """What other modules remember about this problem."""
        return {}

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
        return (
            row_factors(self, self.start, self.variable_scale)
            if self.constraint_count
            else np.empty(0)
        )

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
        return replace(self, variables=variables, scaling=scaling_around(self, self._scaling, x))

    def at_given_scale(self, *, is_scaled: bool) -> "Problem":
        """Scaled by the `scaling_factor` suffix if `is_scaled`, and otherwise not at all."""
        of_variables, of_rows = (
            np.where(is_scaled & (part.scaling_factors > 0), part.scaling_factors, 1.0)
            for part in (self.variables, self.constraints)
        )
        return replace(
            self,
            constraints=replace(self.constraints, scaling_factors=of_rows),
            scaling=Scaling(*self.box, np.exp2(-np.round(np.log2(of_variables)))),
        )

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
