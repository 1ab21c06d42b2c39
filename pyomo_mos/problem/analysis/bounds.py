"""Bounds on the variables that the constraints imply, or that no efficient design needs to pass.

Feasibility-based bound tightening (Belotti, Lee, Liberti, Margot and Wächter, 2009) and dual
bound strengthening (Achterberg, Bixby, Gu, Rothberg and Weninger, 2020). Bounds and ranges are
arrays with the rows (lower, upper).
"""

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.intervals import argument_ranges, intervals
from pyomo_mos.problem.analysis.monotonicity import DOWN, UP, preferences, sides, through
from pyomo_mos.problem.graph.nodes import Graph
from pyomo_mos.problem.statement import Statement

_MOST_PASSES = 20  # around a cycle of constraints, bounds creep inward for ever
_MOST_STAGES = 2000  # over all passes, so that deep nesting stays quick
_PROGRESS = 0.9  # a pass must shrink some width to this share for another to follow
_ROUNDING = 4e-15  # of the magnitudes in a sum
_WHOLE = 1e-6  # an integer's bound this near a whole number is that number
_MET = 100 * _ROUNDING  # of a bound's size: two bounds this close are one value
_FUNCTION_ERROR = 10 * _ROUNDING  # of an inverse function's value


def implied_bounds(problem: Statement, dual: bool = False, known: Floats | None = None) -> Floats:
    """Bounds that every feasible design keeps; the declared ones if they seem to leave none.

    With `dual`, they keep only a design for each point of the front. `known` bounds stand in for
    the declared ones.
    """
    if (bounds := narrowed_bounds(problem, dual, known)) is not None:
        return bounds
    return np.array([problem.variables.lower, problem.variables.upper]) if known is None else known


def narrowed_bounds(
    problem: Statement, dual: bool = False, known: Floats | None = None
) -> Floats | None:
    """As `implied_bounds`, but None if the constraints leave no design."""
    variables = problem.variables
    bounds = np.array([variables.lower, variables.upper]) if known is None else known
    passes = np.clip(_MOST_STAGES // len(problem.graph.stages), 1, _MOST_PASSES)
    with np.errstate(all="ignore"):
        for _ in range(passes if problem.constraint_count else 0):
            before = bounds
            bounds = _merged(problem, bounds, _from_constraints(problem, bounds))
            if not (bounds[0] <= bounds[1]).all():
                return None
            if dual:
                bounds = _from_objectives(problem, bounds)
            became_finite = (np.isfinite(bounds) & ~np.isfinite(before)).any()
            if not (became_finite or (_width(bounds) < _PROGRESS * _width(before)).any()):
                break
    return bounds


def _width(bounds: Floats) -> Floats:
    return bounds[1] - bounds[0]


def _merged(problem: Statement, bounds: Floats, found: Floats) -> Floats:
    found = np.where(np.abs(found) < tolerances.NO_LIMIT, found, np.nan)
    whole = [np.ceil(found[0] - _WHOLE), np.floor(found[1] + _WHOLE)]
    found = np.where(problem.variables.integer, whole, found)
    lower, upper = np.fmax(bounds[0], found[0]), np.fmin(bounds[1], found[1])
    # A width that is only rounding would be taken for the variable's size.
    met = np.abs(upper - lower) <= _MET * np.minimum(np.abs(lower), np.abs(upper))
    met &= np.isfinite(upper - lower)
    return np.where(met, np.clip((lower + upper) / 2, *bounds), [lower, upper]) + 0.0


def _from_constraints(problem: Statement, bounds: Floats) -> Floats:
    graph, terms, limits = problem.graph, problem.terms, problem.constraints
    ranges = intervals(graph, *bounds)
    wanted = np.array([limits.lower, limits.upper])
    _narrow_sums(ranges, terms.rows, terms.nodes, terms.factors, terms.constants, wanted)
    if (terms.columns < 0).any():
        _narrow_arguments(graph, ranges, terms.nodes[terms.columns < 0])
    found, (nodes, columns) = bounds.copy(), graph.input_nodes
    found[:, columns] = ranges[:, nodes]
    return found


def _narrow_arguments(graph: Graph, ranges: Floats, roots: Indices) -> None:
    """Carry the ranges of `roots` down to the variables."""
    reached = np.zeros(len(graph.nodes), dtype=bool)
    reached[roots] = True
    for op, span, args, data in reversed(graph.stages):
        if not (args.size and reached[span].any()):
            continue
        if op == "sum":
            rows = np.repeat(np.arange(len(data[2])), np.diff(data[2], append=len(args)))
            own = reached[span][rows]
            _narrow_sums(ranges, rows[own], args[own], data[1][own], data[0], ranges[:, span])
            reached[args[own]] = True
            continue
        implied = argument_ranges(op, data, ranges[:, span], [ranges[:, row] for row in args])
        own = reached[span]
        for row, found in zip(args, implied, strict=False):
            outward = found + np.abs(found) * _FUNCTION_ERROR * [[-1], [1]]
            _narrow(ranges, row[own], outward[:, own])
            reached[row[own]] = True


def _narrow_sums(
    ranges: Floats,
    rows: Indices,
    nodes: Indices,
    factors: Floats,
    constants: Floats,
    limits: Floats,
) -> None:
    """Narrow each term's node to what the limits of its sum leave, given the other terms."""
    extremes = np.sort(ranges[:, nodes] * factors, axis=0)
    room = np.empty(extremes.shape)
    for side, outward in ((0, -1.0), (1, 1.0)):
        others, size = sums_of_others(extremes[1 - side], rows, len(constants))
        error = _ROUNDING * (size + np.abs(limits[side, rows]) + np.abs(constants[rows]))
        left = limits[side, rows] - constants[rows] - others
        is_forced = np.abs(left - extremes[1 - side]) <= error
        left = np.where(is_forced, extremes[1 - side], left + outward * error)
        room[side] = np.where(np.isfinite(error), left, outward * np.inf)
    _narrow(ranges, nodes, np.sort(room / factors, axis=0))


def _narrow(ranges: Floats, nodes: Indices, found: Floats) -> None:
    np.fmax.at(ranges[0], nodes, found[0])
    np.fmin.at(ranges[1], nodes, found[1])


def sums_of_others(values: Floats, rows: Indices, count: int) -> tuple[Floats, Floats]:
    """For each entry, the sum of the other entries of its row, and the sum of their magnitudes.

    A row's largest entry is added last, since taking it off again would leave only rounding.
    """
    sizes, largest = np.abs(values), np.zeros(count)
    np.maximum.at(largest, rows, sizes)
    candidates = np.flatnonzero(sizes == largest[rows])
    leader = np.zeros(count, dtype=np.intp)
    leader[rows[candidates]] = candidates
    leads = leader[rows] == np.arange(len(rows))
    rest, rest_size = (
        np.bincount(rows, np.where(leads, 0.0, v), count) + 0.0 for v in (values, sizes)
    )
    others = rest[rows] - np.where(np.isfinite(values), values, 0.0) + values[leader[rows]]
    return np.where(leads, rest[rows], others), rest_size[rows] + np.where(leads, 0, largest[rows])


def _from_objectives(problem: Statement, bounds: Floats) -> Floats:
    """A variable that no objective wants higher need not pass the value that meets all its rows."""
    graph, terms, limits = problem.graph, problem.terms, problem.constraints
    ranges, is_linear = intervals(graph, *bounds), terms.columns >= 0
    of_terms = through(sides(limits.lower, limits.upper)[terms.rows], terms.factors)
    objectives = np.array(graph.outputs[: problem.objective_count], dtype=np.intp)
    wanted = np.zeros(problem.variable_count, dtype=np.intp)
    wanted[graph.input_nodes[1]] = preferences(
        graph,
        ranges,
        np.r_[objectives, terms.nodes[~is_linear]],
        np.r_[np.full(len(objectives), DOWN), of_terms[~is_linear]],
    )[graph.input_nodes[0]]

    # The least and greatest value at which each variable meets its rows, whatever the others do.
    safe = np.full(bounds.shape, np.inf) * [[-1], [1]]
    extremes = terms.extremes(ranges)
    for side, limit in enumerate((limits.lower, limits.upper)):
        others, _ = sums_of_others(extremes[side], terms.rows, len(limit))
        meeting = ((limit - terms.constants)[terms.rows] - others) / terms.factors
        from_below = (terms.factors > 0) == (side == 0)
        meeting = np.where(np.isnan(meeting), np.where(from_below, np.inf, -np.inf), meeting)
        binds = is_linear & np.isfinite(limit)[terms.rows]
        np.maximum.at(safe[0], terms.columns[binds & from_below], meeting[binds & from_below])
        np.minimum.at(safe[1], terms.columns[binds & ~from_below], meeting[binds & ~from_below])
    safe = np.where(problem.variables.integer, [np.ceil(safe[0]), np.floor(safe[1])], safe)

    highest = np.clip(safe[0], *bounds)
    upper = np.where(
        (wanted & UP == 0) & (np.abs(highest) < tolerances.NO_LIMIT), highest, bounds[1]
    )
    lowest = np.clip(safe[1], bounds[0], upper)
    lower = np.where(
        (wanted & DOWN == 0) & (np.abs(lowest) < tolerances.NO_LIMIT), lowest, bounds[0]
    )
    return np.array([lower, upper])
