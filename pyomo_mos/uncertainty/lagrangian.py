"""The slopes of the Lagrangian in the data, and where they are not unique."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.errors import SolverError
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.graph.builder import GraphBuilder, Operand
from pyomo_mos.problem.graph.evaluation import node_values
from pyomo_mos.problem.graph.external import responses
from pyomo_mos.problem.graph.nodes import Node
from pyomo_mos.problem.graph.rewriting import rewrite
from pyomo_mos.problem.problem import Problem
from pyomo_mos.run.conditions import KKTConditions, jacobian_of

_STEP = 1e-5  # of a value, for central differences
_ZERO = 1e-7  # of the first objective's slope: a multiplier or a reduced cost that is none
_DIFFERS = 1e-5  # of an effect's terms
_MOST_ROUNDS = 8  # each finds at least one more kink, and mostly about half of those left


class Lagrangian:
    """At the design x of `plain`. `problem` is that with the data as its last variables.

    All slopes inside are those in the scaled variables.
    """

    def __init__(self, problem: Problem, plain: Problem, x: Floats) -> None:
        variables, self._width = problem.variables, len(x)
        self._x = x = np.r_[x, variables.lower[self._width :]]
        lower, upper = np.where(variables.integer, x, [variables.lower, variables.upper])
        self._problem = replace(problem, variables=variables.within(lower, upper))
        self._is_straight, self._count = ~plain.is_curved, problem.objective_count
        if (at := jacobian_of(_with_linear_calls(problem, x))) is None:
            raise SolverError("The model is too densely coupled for its slopes to be worked out.")
        self._at, self._scale = at, problem.variable_scale
        self._jacobian = jacobian = self._slopes_at(x)
        # At its own optimum an objective has no slope, so its size comes from elsewhere too.
        away = np.where(x + self._scale <= upper, x + self._scale, (x - self._scale).clip(lower))
        free = np.flatnonzero(lower < upper)
        own = (abs(j[: self._count][:, free]) for j in (jacobian, self._slopes_at(away)))
        sizes = np.fmax(*(part.sum(axis=1) for part in own))
        self._conditions = KKTConditions(
            self._problem, x, jacobian, sizes, is_linear=plain.is_linear
        )
        self._unit = 1 / self._conditions.row_scale[0]
        # A multiplier's usual size: one at which its row weighs as much as the first objective.
        weights = abs(jacobian[:, free]).sum(axis=1)
        self._usual = self._unit / np.where((weights > 0) & (weights < np.inf), weights, 1.0)
        self._usual[: self._count] = self._unit * self._conditions.row_scale[: self._count]
        self.multipliers: Floats | None = None

    def finds_multipliers(self, of_rows: Floats | None, *balanced: float) -> bool:
        """Completes those that are given, or failing that works them all out."""
        unknown = np.r_[1.0, np.full(self._jacobian.shape[0] - 1, np.nan)]
        tries = [unknown] if of_rows is None else [np.r_[unknown[: self._count], of_rows], unknown]
        for known in tries if np.isfinite(self._jacobian[:, : self._width].data).all() else []:
            if not np.isnan(found := self._conditions.completed(known, False, *balanced)).any():
                self.multipliers = found
                return True
        return False

    def slopes(self) -> Floats:
        """In each of the data, for each of its own units."""
        return (self.multipliers @ self._jacobian / self._scale)[self._width :]

    def kinks(self) -> Flags:
        """The data in which other multipliers, or another design as good, give another slope."""
        assert self.multipliers is not None
        conditions, of_data = self._conditions, self._jacobian[:, self._width :]
        usual = conditions.signs.any(axis=1) * self._usual
        # A slope that is 0 at the design has its size from a step away.
        away = self._x + np.r_[self._is_straight, np.zeros(of_data.shape[1])] * self._scale
        of_data = abs(of_data) + abs(self._slopes_at(away)[:, self._width :])
        sizes = (np.abs(self.multipliers) + usual) @ of_data
        found = self._varying(*self._other_multipliers(self.multipliers), sizes)
        if not self._problem.is_linear:
            found |= self._varying(*self._other_designs(self.multipliers), sizes)
        return found

    def _slopes_at(self, x: Floats) -> Any:
        """Without the residues of the user's arithmetic, such as 0.1 + 0.2 − 0.3."""
        slopes = sparse.csr_array(self._at(x) @ sparse.diags_array(self._scale))
        largest = np.repeat(abs(slopes).max(axis=1).toarray().ravel(), np.diff(slopes.indptr))
        slopes.data[np.abs(slopes.data) < tolerances.LAST_DIGIT * largest] = 0.0
        return slopes

    def _varying(
        self,
        program: dict[str, Any],
        costs: Callable[[Floats], Floats],
        change: Callable[[Floats], Floats],
        sizes: Floats,
    ) -> Flags:
        """Which slopes `change` over a polytope. A random sum is constant only if all are."""
        rng, found = np.random.default_rng(0), np.zeros(len(sizes), dtype=bool)
        for _ in range(_MOST_ROUNDS):
            shares = rng.normal(size=len(sizes)) * ~found / np.where(sizes > 0, sizes, np.inf)
            cost, before = np.nan_to_num(costs(shares)), found.sum()
            for sign in (1, -1) if cost.any() else ():
                if (x := milp(sign * cost / np.abs(cost).max(), **program).x) is not None:
                    found |= np.abs(change(x)) > _DIFFERS * np.maximum(sizes, _ZERO * self._unit)
            if found.sum() == before:
                break
        return found

    def _other_multipliers(self, multipliers: Floats) -> tuple[Any, Any, Any]:
        """Over small changes to the multipliers that keep the optimality conditions."""
        conditions, own = self._conditions, slice(self._width)
        rows = 1 + np.flatnonzero(conditions.signs[1:].any(axis=1))
        steps = self._usual[rows]
        matrix = (sparse.diags_array(steps) @ self._jacobian[rows]).T.tocsr()
        reduced = (multipliers @ self._jacobian)[own] / self._unit
        low = np.where(
            conditions.at_upper[own], -np.inf, -reduced.clip(0) * conditions.at_lower[own]
        )
        high = np.where(
            conditions.at_lower[own], np.inf, (-reduced).clip(0) * conditions.at_upper[own]
        )
        room = (conditions.signs[rows].T - multipliers[rows]) / steps
        program = {
            "constraints": LinearConstraint(matrix[own] / self._unit, low, high),
            "bounds": Bounds(room[0].clip(-1, 0), room[1].clip(0, 1)),
        }
        of_data = matrix[self._width :]
        return program, lambda shares: shares @ of_data, lambda step: of_data @ step

    def _other_designs(self, multipliers: Floats) -> tuple[Any, Any, Any]:
        """Over steps of the linear variables that leave every objective as it is."""
        conditions, own, x, scale = self._conditions, slice(self._width), self._x, self._scale
        rows = np.flatnonzero(conditions.signs.any(axis=1))
        is_priced = np.abs(multipliers / conditions.row_scale)[rows] > _ZERO * self._unit
        has_side = (conditions.signs[rows] != 0).T | is_priced
        reduced = multipliers @ self._jacobian
        may_move = self._is_straight & (np.abs(reduced[own]) <= _ZERO * self._unit)
        matrix = sparse.diags_array(conditions.row_scale[rows]) @ self._jacobian[rows][:, own]
        program = {
            "constraints": LinearConstraint(matrix, *np.where(has_side, 0, [[-np.inf], [np.inf]])),
            "bounds": Bounds(
                -1.0 * (may_move & ~conditions.at_lower[own]),
                1.0 * (may_move & ~conditions.at_upper[own]),
            ),
        }

        def after(step: Floats) -> Floats:
            return multipliers @ self._slopes_at(x + step * scale) - reduced

        def costs(shares: Floats) -> Floats:
            step = _STEP * shares / (np.abs(shares).max() or 1.0)
            return after(np.r_[np.zeros(self._width), step])[own] * may_move

        def change(step: Floats) -> Floats:
            return after(np.r_[step, np.zeros(len(x) - self._width)])[self._width :]

        return program, costs, change


def _with_linear_calls(problem: Problem, x: Floats) -> Problem:
    """With each external function replaced by its tangent at x, from central differences."""
    graph = problem.graph
    if "external" not in graph.ops:
        return problem
    build, values = GraphBuilder(), node_values(graph, x[None])[:, 0]

    def rule(position: int, node: Node, operands: list[Operand]) -> Operand | None:
        if node.op != "external":
            return None
        at, slopes = values[list(node.args)], []
        for step in np.diag(_STEP * np.where(at == 0, 1.0, np.abs(at))):
            ahead, behind = responses([(node.data, (at + step * s).tolist()) for s in (1, -1)])
            # Beyond a bound it may be undefined, and then one side has to do.
            sides = np.diff([behind.value, values[position], ahead.value]) / step.sum()
            slopes.append(float(np.nanmean(sides)) if np.isfinite(sides).any() else np.nan)
        return build.sum(zip(slopes, operands, strict=True), float(values[position] - at @ slopes))

    new = rewrite(graph.nodes, build, rule)
    return replace(problem, graph=build.graph([new[position] for position in graph.outputs]))
