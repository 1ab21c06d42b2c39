"""Judges designs against the model, whatever a solver said of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Flags, Floats, Indices
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.graph.evaluation import node_values
from pyomo_mos.problem.graph.nodes import Graph
from pyomo_mos.problem.problem import Problem

_NEAR_MISS = 1e-3  # of a row's scale, or of 1; rounding explains no larger violation


class Assessment(NamedTuple):
    """The objectives and constraint violations of some designs, a row a design.

    `excess` has each constraint's violation in multiples of its tolerance. `violation` is the worst
    of each design: at most 1 if it is feasible, and inf if it is undefined.
    """

    objectives: Floats
    excess: Floats
    bodies: Floats
    violation: Floats

    @property
    def feasible(self) -> Flags:
        return self.violation <= 1


def assess(problem: Problem, points: Floats) -> Assessment:
    """Objectives and violations of designs that already keep their bounds and integrality."""
    objectives, bodies = problem.evaluate(points)
    limits = problem.constraints
    with np.errstate(invalid="ignore"):
        beyond = limits.lower - bodies
        np.maximum(beyond, bodies - limits.upper, out=beyond)
        np.maximum(beyond, 0.0, out=beyond)
    exact = problem.has_integers and bool(problem.variables.integer.all())
    if "tolerance" not in problem.memo:
        usual = tolerances.EXACT_FEASIBILITY if exact else tolerances.FEASIBILITY
        problem.memo["tolerance"] = usual / np.maximum(1.0, problem.constraint_scale)
    with np.errstate(over="ignore"):
        excess = beyond / (tolerance := problem.memo["tolerance"])
    worst = excess.max(axis=1, initial=0.0)
    if worst.max(initial=0.0) <= 1 and np.isfinite(objectives).all():
        return Assessment(objectives, excess, bodies, worst)
    excess[~np.isfinite(bodies)] = np.inf
    # Only a design that misses by little is worth the cost of measuring its terms.
    near_misses = np.flatnonzero((excess > 1).any(axis=1))
    shares = beyond[near_misses] * np.minimum(problem.constraint_scale, 1.0)
    near_misses = near_misses[(shares < _NEAR_MISS).all(axis=1)]
    if near_misses.size:
        rows = np.flatnonzero((excess[near_misses] > 1).any(axis=0))
        rounding = _rounding(problem, points[near_misses], rows, exact)
        cells = np.ix_(near_misses, rows)
        excess[cells] = beyond[cells] / (tolerance[rows] + rounding)
    worst = np.where(np.isfinite(objectives).all(axis=1), excess.max(axis=1, initial=0.0), np.inf)
    return Assessment(objectives, excess, bodies, worst)


def within_domains(problem: Problem, points: Floats) -> Floats:
    """Designs clipped to their bounds and rounded."""
    variables = problem.variables
    moved = np.maximum(points, variables.lower)
    np.minimum(moved, variables.upper, out=moved)
    if problem.has_integers:
        moved = np.where(variables.integer, np.round(moved), moved)
    for k, values in variables.listed.items():  # an equation holds it there only to a tolerance
        nearest = values[np.abs(moved[..., k, None] - values).argmin(axis=-1)]
        is_close = np.abs(moved[..., k] - nearest) <= tolerances.FEASIBILITY * np.abs(values).max()
        moved[..., k] = np.where(is_close, nearest, moved[..., k])
    moved += 0.0  # which turns -0.0 into 0.0
    return moved


def onto_domains(problem: Problem, points: Floats) -> tuple[Floats, Flags]:
    """`within_domains`, and for each design whether that was only a tolerance's work."""
    variables, moved = problem.variables, within_domains(problem, points)
    if (moved == points).all() and np.isfinite(moved).all():
        return moved, np.ones(len(points), dtype=bool)
    size = np.maximum(problem.variable_scale, 1.0) + np.abs(moved)
    allowed = np.where(variables.integer, tolerances.INTEGRALITY, tolerances.BOUND_OVERSHOOT * size)
    with np.errstate(invalid="ignore"):
        return moved, np.all(np.abs(points - moved) <= allowed, axis=1)


def inspected(problem: Problem, points: Floats) -> tuple[Floats, Flags, Assessment]:
    """`onto_domains`, then `assess`. The results are shared, so copy one before changing it.

    The last one is kept: the adapter, the validation and the runner all ask about each design.
    """
    asked, result = problem.memo.get("inspected", (None, None))
    if asked is None or not np.array_equal(asked, points):
        designs, in_domain = onto_domains(problem, points)
        result = designs, in_domain, assess(problem, designs)
        problem.memo["inspected"] = points.copy(), result
    return result


def term_sizes(graph: Graph, values: Floats, nodes: Sequence[int] | Indices) -> Floats:
    """What rounding is relative to: for each point and node, the sum of its terms' magnitudes."""
    sizes = np.abs(values[nodes])
    for row, node in enumerate(nodes):
        op, args, data = graph.nodes[node]
        if op == "sum":
            sizes[row] = np.abs(data[1]) @ np.abs(values[list(args)])
    return sizes.T


def _rounding(problem: Problem, points: Floats, rows: Indices, exact: bool) -> Floats:
    """For each point and row. An integer's term is exact, so a big-M loosens no tolerance."""
    terms = problem.terms.take(np.isin(problem.terms.rows, rows))
    is_whole = exact | ((terms.columns >= 0) & problem.variables.integer[terms.columns])
    weights = np.abs(terms.factors) * np.where(
        is_whole, tolerances.ROUNDING, tolerances.CONTINUOUS_ROUNDING
    )
    found, step = [], problem.graph.points_at_once
    for start in range(0, len(points), step):
        values = np.abs(node_values(problem.graph, points[start : start + step])[terms.nodes])
        found += [terms.row_sums(weights * column)[rows] for column in values.T]
    return np.array(found) + tolerances.LAST_DIGIT * np.abs(terms.constants[rows])
