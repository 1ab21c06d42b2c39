"""The usual size of each variable and constraint, whatever units the model is written in.

Bounds are poor evidence: they are often absent, or a mere 1e9. So sizes are also carried along
the linear rows, from what the constraints demand and from what the objectives reach for, by
averaging logarithms as in the equilibration of Curtis and Reid (1972).
"""

from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.intervals import intervals
from pyomo_mos.problem.analysis.monotonicity import BOTH, DOWN, UP, preferences, through
from pyomo_mos.problem.analysis.sizes import implied_sizes
from pyomo_mos.problem.graph.terms import Terms
from pyomo_mos.problem.statement import Statement

_ENDLESS_WIDTH = 1e7  # bounds this many sizes apart stand for "no bound", not for a scale
# The factors by which the rows must disagree with the bounds to overrule a size, and a box.
_OFF, _CLEARLY = 10.0, 100.0
_SMALL, _LARGE = 0.1, 30.0  # a variable between these is left unscaled
_SMALL_ROW, _LARGE_ROW = 0.01, 100.0  # likewise a constraint
_LEAST_ENTRY = 1e-6  # of a scaled row; SCIP reads a coefficient under 1e-9 as zero
# Of the averaging, which ends once no logarithm changes by the second.
_MOST_SWEEPS, _SETTLED = 40, 0.1
_ONE_UNIT = 10.0  # a smaller ratio of two coefficients in a row is data, and no change of units
_TRUSTED_ROWS = 4  # over which a size may drift; farther ones stay within the range of the nearer
_ROW_NOISE = 1e-12  # of a row's terms: a smaller deficit is rounding
_STEP = 0.1  # of each variable's scale: the moves that show a nonlinear row's size
_STEP_COUNT = 6  # enough of them to move every row
_WIDTHS_PER_SIZE = 10  # a variable without an initial value is taken to use a tenth of its range


class Scaling(NamedTuple):
    """The box in which to look for starts, and the unit in which solvers get each variable."""

    low: Floats
    high: Floats
    sizes: Floats


def estimate_scaling(problem: Statement, implied: Floats) -> Scaling:
    """`implied` are the tightest bounds known, in the rows (lower, upper)."""
    variables = problem.variables
    box, is_telling = _box_from_bounds(problem)
    # Implied bounds are used where they cut off nearly all of the box, or miss it.
    inner = np.clip(box, *implied)
    is_cut = _CLEARLY * _width(inner) < _width(box)
    is_missed = is_cut & (_width(inner) == 0)
    moved = np.clip(inner + [[-1], [1]] * np.maximum(_width(box), np.abs(inner[0])), *implied)
    box = np.where(is_missed, moved, np.where(is_cut, inner, box))
    sizes = _sizes_in(box, variables.initial)
    if problem.constraint_count:
        found = _sizes_from_rows(problem, implied, np.where(is_telling, sizes, np.nan), sizes)
        origin = np.clip(0.0, *implied)
        around = np.clip([origin - 2 * found, origin + 2 * found], *implied)
        is_off = _far_apart(found, sizes, _OFF)
        is_wider = is_off & (_width(around) > _width(box))
        box = np.where(is_wider | _far_apart(_width(around), _width(box), _CLEARLY), around, box)
        sizes = np.where(is_off, found, sizes)
    sizes = np.where(variables.scaling_factors > 0, 1 / variables.scaling_factors, sizes)
    return Scaling(box[0], box[1], _power_of_two(np.where(variables.integer, 1.0, sizes)))


def scaling_around(problem: Statement, scaling: Scaling, x: Floats) -> Scaling:
    """Sizes taken from a design. A value near zero says little, so none shrinks by much."""
    low, high, usual = scaling
    sizes = np.where(x == 0, usual, np.maximum(np.abs(x), usual / _CLEARLY**2))
    sizes = _power_of_two(np.where(problem.variables.integer, 1.0, sizes))
    return Scaling(np.minimum(low, x), np.maximum(high, x), sizes)


def sizes_from_limits(problem: Statement, terms: Terms) -> Floats:
    """The sizes at which these linear terms are as large as their rows' limits; else NaN."""
    limits = np.abs(
        np.array([problem.constraints.lower, problem.constraints.upper]) - terms.constants
    )
    nearest = np.where(limits > 0, limits, np.inf).min(axis=0)
    unknown = np.full(problem.variable_count, np.nan)
    return _carried(terms, nearest, unknown, np.full(len(unknown), np.inf))


def row_factors(problem: Statement, start: Floats, sizes: Floats) -> Floats:
    """A linear row is sized by its coefficients, and any other by its response to usual steps."""
    terms = problem.terms
    linear = terms.take(terms.columns >= 0)
    entries = np.abs(linear.factors) * sizes[linear.columns]
    # A big-M says nothing about the size of the row that it switches off.
    size = linear.row_maxima(entries * ~problem.variables.integer[linear.columns])
    size = np.where(size > 0, size, linear.row_maxima(entries))
    if (is_curved := terms.row_sums(terms.columns < 0) > 0).any():
        size = np.where(is_curved, _responses(problem, start, sizes), size)
    with np.errstate(all="ignore"):
        wanted = np.where(size < _SMALL_ROW, np.where(is_curved, _SMALL_ROW, 1.0), size)
        factors = np.minimum(wanted, _LARGE_ROW) / size
        # An integer that counts to 1e9 cannot be scaled, and its small coefficient must survive.
        variables = problem.variables
        spans = entries * (variables.upper - variables.lower)[linear.columns]
        counts = variables.integer[linear.columns] & (spans > _LEAST_ENTRY * size[linear.rows])
        factors = np.maximum(factors, linear.row_maxima(counts * _LEAST_ENTRY / entries))
    given = problem.constraints.scaling_factors
    factors = np.where(np.isfinite(factors) & (factors > 0), factors, 1.0)
    return _power_of_two(np.where(given > 0, given, factors))


def _responses(problem: Statement, start: Floats, sizes: Floats) -> Floats:
    variables = problem.variables
    steps = np.random.default_rng(0).uniform(-_STEP, _STEP, (_STEP_COUNT, problem.variable_count))
    responses, everything = [], np.ones(problem.variable_count, dtype=bool)
    # Integers move only in the rows where nothing else does, as their factors may be big-Ms.
    for moving in [~variables.integer, everything] if problem.has_integers else [everything]:
        moved = start + steps * sizes * moving
        _, bodies = problem.evaluate(np.clip(moved, variables.lower, variables.upper))
        with np.errstate(invalid="ignore"):
            responses.append((1 / _STEP) * (np.fmax.reduce(bodies) - np.fmin.reduce(bodies)))
    return np.where(responses[0] > 0, responses[0], responses[-1])


def _box_from_bounds(problem: Statement) -> tuple[Floats, Flags]:
    """The box that each variable suggests by itself, and where that is more than a default."""
    variables = problem.variables
    bounds, given = np.array([variables.lower, variables.upper]), variables.scaling_factors
    centre = np.clip(np.nan_to_num(variables.initial), *bounds)
    size = np.where(given > 0, 1 / given, implied_sizes(problem.graph, problem.variable_count))
    reach = 2 * np.maximum(size, np.abs(centre))
    meant = _width(bounds) <= _ENDLESS_WIDTH * reach / 2
    box = np.where(meant, bounds, np.clip([centre - reach, centre + reach], *bounds))
    return box, meant | (size != 1)


def _sizes_in(box: Floats, initial: Floats) -> Floats:
    width = _width(box)
    size = np.where(np.abs(initial) > 0, np.abs(np.clip(initial, *box)), width / _WIDTHS_PER_SIZE)
    size = np.where(size > _LARGE, np.minimum(size, width), np.where(width < _SMALL, width, 1.0))
    return np.where(size > 0, size, 1.0)


def _sizes_from_rows(problem: Statement, implied: Floats, told: Floats, usual: Floats) -> Floats:
    """NaN where the rows say nothing. `told` has the sizes of `usual` that are no default."""
    variables, terms, limits = problem.variables, problem.terms, problem.constraints
    ranges = intervals(problem.graph, *implied)
    origin = np.clip(0.0, *implied)
    reach = np.where(_width(implied) > 0, np.abs(implied - origin).max(axis=0), np.nan)
    pushed, is_free = _driven_outward(problem, ranges, implied)

    is_curved = terms.row_sums(terms.columns < 0) > 0
    # Beside ordinary coefficients, one of 1e-16 is a residue of rounding, and relates no sizes.
    weights = np.abs(terms.factors)
    is_real = weights > tolerances.ROUNDING * terms.row_maxima(weights).clip(0, 1)[terms.rows]
    terms = terms.take(~is_curved[terms.rows] & is_real)
    is_whole = variables.integer[terms.columns]
    # How far each row is from its limits with the integers at their worst and the rest at rest.
    parts = np.where(is_whole, terms.extremes(ranges), terms.factors * origin[terms.columns])
    parts = np.where(np.isfinite(parts), parts, 0.0)
    least, greatest = (terms.constants + terms.row_sums(part) for part in parts)
    deficit = np.maximum(limits.lower - least, greatest - limits.upper)
    noise = _ROW_NOISE * (np.abs(terms.constants) + terms.row_sums(np.abs(parts).min(axis=0)))
    deficit[np.abs(deficit) <= noise] = 0.0

    terms = terms.take(~is_whole & (reach[terms.columns] > 0))
    # A row with room to spare may be a loose limit, which relates nothing.
    tight = terms.take(deficit[terms.rows] >= 0)
    none = np.full(problem.variable_count, np.nan)
    demanded = _carried(tight, deficit, none, reach)
    sought = _carried(tight, 0 * deficit, np.where(pushed, reach, np.nan), reach)
    found = np.fmax(demanded, sought)
    if np.isnan(found[terms.columns]).any():
        known = np.where(np.isnan(found) & is_free, told, found)
        found = np.fmax(found, _carried(tight, 0 * deficit, known, reach))
        found = np.fmax(found, _carried(terms, np.abs(deficit), found, reach))
    # Where something nonlinear decides, the rows give only a least size.
    found = np.where(is_free & ~pushed, np.where(found > usual, found, np.nan), found)
    is_equation = is_curved & (limits.lower == limits.upper)
    # The initial values of a flowsheet or a trajectory are the better evidence.
    is_initialised = is_equation.any() & (np.abs(variables.initial) > 0)
    if is_initialised.any():
        is_initialised &= ~(_far_apart(found, usual, _CLEARLY) & _in_broken_rows(problem, origin))
    return np.where(variables.integer | is_initialised, np.nan, found)


def _in_broken_rows(problem: Statement, origin: Floats) -> Flags:
    """Variables in a linear row that the initial values miss by most of its size: mere guesses."""
    terms, limits, initial = problem.terms, problem.constraints, problem.variables.initial
    terms = terms.take((terms.row_sums(terms.columns < 0) == 0)[terms.rows])
    parts = terms.factors * np.where(np.isnan(initial), origin, initial)[terms.columns]
    bodies = terms.constants + terms.row_sums(parts)
    miss = np.maximum(limits.lower - bodies, bodies - limits.upper)
    is_broken = miss > terms.row_maxima(np.abs(parts)) / 2
    return np.bincount(terms.columns, is_broken[terms.rows], problem.variable_count) > 0


def _driven_outward(problem: Statement, ranges: Floats, implied: Floats) -> tuple[Flags, Flags]:
    """Variables that an objective pushes to a bound away from zero, and those that may go there."""
    graph, terms, variables = problem.graph, problem.terms, problem.variables
    nodes, columns = graph.input_nodes

    def wanted(roots: np.ndarray, flags: np.ndarray) -> np.ndarray:
        found = np.zeros(problem.variable_count, dtype=np.intp)
        found[columns] = preferences(graph, ranges, roots, flags)[nodes]
        return found

    outward = UP * (implied[1] > 0) | DOWN * (implied[0] < 0)
    by_objective = np.array(
        [
            wanted(np.array([root]), np.array([DOWN]))
            for root in graph.outputs[: problem.objective_count]
        ]
    )
    curved, limits = terms.take(terms.columns < 0), problem.constraints
    least, greatest = ranges[:, list(graph.outputs[problem.objective_count :])]
    can_bind = DOWN * (greatest > limits.upper) | UP * (least < limits.lower)
    flags = through(can_bind[curved.rows], curved.factors)
    by_constraints = wanted(curved.nodes, flags)
    pushed = ((by_objective != BOTH) & (by_objective & outward > 0)).any(axis=0)
    # A nonlinear constraint may stop a variable long before a bound that nothing confirms.
    is_confirmed = _width(implied) < variables.upper - variables.lower
    pushed &= np.isfinite(_width(implied)) & (is_confirmed | (by_constraints == 0))
    return pushed, ((by_constraints | by_objective) & outward > 0).any(axis=0)


def _carried(terms: Terms, row_sizes: Floats, known: Floats, reach: Floats) -> Floats:
    """Sizes at which the terms of each row are alike, and no smaller than a positive row size.

    `known` sizes stay, none exceeds `reach`, and a variable that nothing reaches gets NaN.
    """
    with np.errstate(all="ignore"):
        weights, least_rows = _levelled_weights(terms), np.log(row_sizes)
        least_rows[~np.isfinite(least_rows)] = np.nan
        sizes = given = np.log(known)
        low, high, cap = np.full(len(sizes), -np.inf), np.full(len(sizes), np.inf), np.log(reach)
        for sweep in range(_MOST_SWEEPS):
            if sweep == _TRUSTED_ROWS:
                is_far = np.isnan(sizes)
                low[is_far], high[is_far] = np.nanmin(sizes), np.nanmax(sizes)
            rows = np.fmax(
                least_rows, _means(terms.rows, weights + sizes[terms.columns], len(least_rows))
            )
            votes = _means(terms.columns, rows[terms.rows] - weights, len(sizes)).clip(low, high)
            before, sizes = sizes, np.where(np.isnan(given), np.minimum(votes, cap), given)
            if ((np.abs(sizes - before) < _SETTLED) | np.isnan(sizes)).all():
                break
    return np.exp(sizes)


def _levelled_weights(terms: Terms) -> Floats:
    """The coefficients' logarithms, with one mean for those of a row that seem to share a unit.

    Otherwise each element of a collocation would multiply the sizes by the ratio of its weights.
    A row of two terms relates them exactly, and stays as it is.
    """
    weights = np.log(np.abs(terms.factors))
    order = np.lexsort((weights, terms.rows))
    rows, ranked = terms.rows[order], weights[order]
    is_first = np.diff(rows, prepend=-1) > 0
    is_first |= (np.diff(ranked, prepend=0.0) > np.log(_ONE_UNIT)) | (np.bincount(rows)[rows] < 3)
    groups = np.cumsum(is_first) - 1
    weights[order] = _means(groups, ranked, int(is_first.sum()))[groups]
    return weights


def _means(groups: np.ndarray, values: Floats, count: int) -> Floats:
    known = ~np.isnan(values)
    return np.bincount(groups[known], values[known], count) / np.bincount(
        groups[known], minlength=count
    )


def _width(bounds: Floats) -> Floats:
    return bounds[1] - bounds[0]


def _far_apart(first: Floats, second: Floats, factor: float) -> Flags:
    return (first > factor * second) | ((first > 0) & (factor * first < second))


def _power_of_two(values: Floats) -> Floats:
    """Scaling by a power of two loses no digit, so a bound maps back onto itself."""
    return np.exp2(np.round(np.log2(values)))
