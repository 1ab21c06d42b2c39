"""Our own check of the Karush–Kuhn–Tucker conditions, which on a convex problem prove an optimum.

By convexity, no design beats x by more than the complementary slackness plus what the
Lagrangian's tangent at x can still fall within the bounds.
"""

from functools import cached_property

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.feasibility import inspected
from pyomo_mos.problem.graph.evaluation import node_values
from pyomo_mos.problem.graph.gradient import weighted_gradient
from pyomo_mos.problem.graph.nodes import Graph
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.smoothing import smoothed
from pyomo_mos.solvers.common.continuation import FINAL_WIDTH
from pyomo_mos.subproblems.standard_form import StandardForm

_BALANCED = 1e-9  # a slope under this share of its parts is rounding, in any units
# How far a variable is taken to move where no bound is nearer, in multiples of its size.
# The second is for slopes that hardly any other term opposes, since nothing then stops it.
_REACH, _UNOPPOSED_REACH = 10.0, 1e3


class OptimalityCheck:
    """A check of the optimality conditions of a convex problem, smoothed as solvers get it."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        limits = np.array([problem.constraints.lower, problem.constraints.upper])
        # A side without a limit has no multiplier.
        self._dual_bounds = np.where(np.isfinite(limits), [[-np.inf], [np.inf]], 0.0)
        self._finite_limits = np.where(np.isfinite(limits), limits, 0.0)

    @cached_property
    def _graph(self) -> Graph:
        return smoothed(self._problem).graph

    def residuals(self, form: StandardForm, designs: Floats, multipliers: Floats) -> Floats:
        """By how much each design may be above the minimum of its form; inf if unknown.

        All three have a row a subproblem, and `multipliers` are as an `Outcome` holds them.
        """
        problem = self._problem
        count = problem.objective_count
        if len(designs) == 1 and problem.is_linear:
            values, (designs, _, (objectives, _, bodies, _)) = None, inspected(problem, designs)
        else:
            graph, width = self._graph, np.full(len(designs), FINAL_WIDTH)
            values = node_values(graph, np.column_stack([designs, width]))
            objectives, bodies = np.split(values[graph.output_nodes].T, [count], axis=1)
        with np.errstate(all="ignore"):
            weights, of_form = _form_residuals(form, objectives, multipliers[:, :count])
            duals = multipliers[:, count : count + problem.constraint_count]
            duals = np.minimum(np.maximum(duals, self._dual_bounds[0]), self._dual_bounds[1])
            limit = np.where(duals > 0, self._finite_limits[1], self._finite_limits[0])
            slackness = np.abs(duals * (limit - bodies)).sum(axis=1)

            slope, parts = self._gradient(values, weights, duals)
            lower, upper = problem.variables.lower, problem.variables.upper
            reach = np.where(
                (np.abs(slope) > parts / 2) & ~problem.is_curved, _UNOPPOSED_REACH, _REACH
            ) * np.maximum(np.abs(designs), problem.variable_scale)
            room = np.minimum(np.where(slope > 0, designs - lower, upper - designs), reach)
            unbalanced = np.maximum(np.abs(slope) - _BALANCED * parts, 0.0)
            fall = np.where(room > 0, unbalanced * room, 0.0).sum(axis=1)
            total = of_form + slackness + fall
        return np.where(np.isnan(total), np.inf, total)

    def _gradient(
        self, values: Floats | None, weights: Floats, duals: Floats
    ) -> tuple[Floats, Floats]:
        """The Lagrangian's, and the sum of the magnitudes that make up each entry."""
        problem, size = self._problem, self._problem.variable_count
        if values is not None:
            found = weighted_gradient(self._graph, values, np.hstack([weights, duals]), size + 1)
            return found[0][:, :size], found[1][:, :size]
        # The coefficients are the slopes, and give a large LP's in a third of the time.
        slope, parts = np.zeros((2, 1, size))
        for terms, factors in ((problem.objective_terms, weights[0]), (problem.terms, duals[0])):
            entries = factors.take(terms.rows, mode="clip") * terms.factors
            slope += np.bincount(terms.columns, entries, size)
            parts += np.bincount(terms.columns, np.abs(entries), size)
        return slope, parts


def _form_residuals(
    form: StandardForm, objectives: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """The weights that the form's own rows allow, and the duality gap of the form under them.

    A form has no rows, or one for each objective.
    """
    count = objectives.shape[1]
    linear, v = form.linear[:, :count], form.complete(objectives)
    if not form.upper.shape[1]:
        return linear, np.zeros(len(linear))
    diagonal = np.diagonal(form.rows[:, :, :count], axis1=1, axis2=2)
    duals = np.where(np.isfinite(form.upper), ((weights - linear) / diagonal).clip(0), 0.0)
    slack = form.upper - (form.rows * v[:, None]).sum(axis=2)
    slackness = np.where(duals > 0, np.abs(duals * slack), 0.0).sum(axis=1)
    slopes = form.linear + 2 * form.squares * v + (duals[:, None] @ form.rows)[:, 0]
    of_auxiliaries = np.abs(slopes[:, count:]) * (1 + np.abs(v[:, count:]))
    return linear + duals * diagonal, slackness + of_auxiliaries.sum(axis=1)
