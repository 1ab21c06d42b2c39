"""Finds the objectives with a tail, by asking how much each trades within slivers of its range."""

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.geometry.tails import LEAST_GAIN, WIDEST_HEAD, Tails
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.graph.evaluation import node_values
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.payoff import PayoffTable
from pyomo_mos.search.starts import has_costly_solves
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design, objectives_of
from pyomo_mos.subproblems.exchange import Label, Search, Start, Stop, Subproblem
from pyomo_mos.subproblems.scalarizations import BOUNDED_SUM, WEIGHTED_SUM

# Shares of a range.
_SUSPECT = 1e-2  # a best value or a sum of terms below this suggests a tail
_REFERENCE_WIDTH = 10 * WIDEST_HEAD  # shows whether the gains of the widest head level off
_FINEST_UNIT = 1e-9  # in which an anchor is solved again; finer ones defeat the solvers

_WIDTH_RATIO = 100.0  # between the widths tried, so that a few solves span all of them
_APART = 1e3  # terms this much larger than all others are penalties
_FLATTEST_POWER = 0.15  # gains that grow faster with the width are an ordinary flat end, as of x⁴
_FREE = 1e-5  # of the narrowest width: a gain that costs less is a tie
_OWN_WEIGHT = 1e-4  # keeps a solve from spending its width for nothing
_MIP_GAP = 0.01  # the gains need to be known only roughly


def find_tails(table: PayoffTable, has_range: Flags) -> Search[Tails]:
    """Also solves again, more exactly, for the table's row of each objective with a tail."""
    coarse, span = table.unit, np.where(has_range, table.span(), table.unit)
    heads = np.full(table.count, np.inf)
    task = table.task
    # On a large model an interior-point solver stops about this far from a best value of zero.
    zero = tolerances.DOMINANCE * _has_costly_local_solves(task)
    found = task.evidence.found.designs
    for i, widths in _possible_heads(task.problem, table.rows, found, span, zero).items():
        if has_range[i]:
            own = np.arange(table.count) == i
            table.unit = np.where(own, max(widths[0], _FINEST_UNIT * span[i]), span)
            heads[i] = yield from _head_of(table, i, widths, span)
    table.unit = coarse
    return Tails(table.values().min(axis=0), heads)


def tails_of_corners(problem: Problem, corners: list[Design]) -> Tails:
    """The same test with no solve, on a linear front whose corners show the gains."""
    values = objectives_of(corners)
    span, ends = np.ptp(values, axis=0), values.argmin(axis=0)
    heads, span = np.full(len(span), np.inf), np.where(span > 0, span, 1.0)
    for i, widths in _possible_heads(problem, [corners[k] for k in ends], corners, span).items():
        gains = np.delete((values[ends[i]] - values) / span, i, axis=1).sum(axis=1)
        costs = np.maximum(values[:, i] - values[ends[i], i], tolerances.TINY)
        # A blend of the end and a corner gains in proportion to what it spends.
        within = (np.minimum(widths[:, None], costs) / costs * gains).max(axis=1)
        heads[i] = span[i] * _narrowest_head(widths / span[i], within)
    return Tails(values.min(axis=0), heads)


def _has_costly_local_solves(task: Task) -> bool:
    return has_costly_solves(task.problem) and not task.solver_proves


def _possible_heads(
    problem: Problem, ends: list[Design], found: list[Design], span: Floats, zero: float = 0.0
) -> dict[int, Floats]:
    """By objective, the widths to try, narrowest first.

    An objective is suspect if its range dwarfs its best value, or some of its terms dwarf the rest.
    A best value under the share `zero` of the range says nothing.
    """
    terms = problem.objective_terms
    values = node_values(problem.graph, np.vstack([*(row.x for row in ends), problem.start]))
    sizes = np.abs(terms.factors) * np.nan_to_num(np.abs(values[terms.nodes]), posinf=0).max(axis=1)
    # Not the ends' own values, which lexicographic solves have moved by their slack.
    best = np.min([design.objectives for design in found], axis=0)
    widths = {}
    for k in range(len(span)):
        own = np.sort(sizes[(terms.rows == k) & (sizes > 0)])
        below = np.cumsum(own)[:-1]
        below = below[own[1:] > _APART * below]
        at_best = np.abs([best[k], problem.objectives.to_user(best)[k]])
        # Terms that are small even against the best value only break ties.
        shares = (
            np.r_[at_best[at_best > zero * span[k]], below[_APART * below > at_best.min()]]
            / span[k]
        )
        shares = shares[(shares > tolerances.CANCELLED) & (shares < _SUSPECT)]
        if shares.size:
            steps = np.arange(np.log(_SUSPECT / shares.min()) // np.log(_WIDTH_RATIO), -1, -1)
            widths[k] = span[k] * np.append(WIDEST_HEAD / _WIDTH_RATIO**steps, _REFERENCE_WIDTH)
    return widths


def _head_of(table: PayoffTable, i: int, widths: Floats, span: Floats) -> Search[float]:
    """The narrowest of `widths` that gains much, and after which the gains level off; else inf."""
    held = table.rows[i]
    yield from table.refine([i])
    # There ties are broken by weights, which in this fine unit would be 10¹² apart.
    if table.rows[i] is not held and not _has_costly_local_solves(table.task):
        yield from table.solve_lexicographically([i])
    outcomes = yield [_within(table, i, width, span) for width in widths]
    for design in filter(None, (outcome.design for outcome in outcomes)):
        change = (design.objectives - table.rows[i].objectives) / span
        if change[i] * span[i] <= _FREE * widths[0] and -change.sum() > LEAST_GAIN:
            held = table.rows[i] = Design(design.x, design.objectives, converged=True)

    end, gains = table.rows[i].objectives, np.zeros(len(widths))
    for k, outcome in enumerate(outcomes):
        if outcome.design and outcome.design.objectives[i] <= end[i] + 2 * widths[k]:
            gains[k] = np.delete((end - outcome.design.objectives) / span, i).sum()
    head = span[i] * _narrowest_head(widths / span[i], gains)
    if head == np.inf:
        table.rows[i] = held
    return float(head)


def _narrowest_head(shares: Floats, gains: Floats) -> float:
    levels_off = gains[1:] <= gains[:-1] * (shares[1:] / shares[:-1]) ** _FLATTEST_POWER
    is_steep = gains > tolerances.SMOOTH_TRADE * np.sqrt(shares) + LEAST_GAIN
    return float(shares[:-1][levels_off & is_steep[:-1]].min(initial=np.inf))


def _within(table: PayoffTable, i: int, width: float, span: Floats) -> Subproblem:
    """The best of the other objectives that objective i can afford with `width` to spend."""
    own, row = np.arange(table.count) == i, table.rows[i]
    is_limited = BOUNDED_SUM.name in table.task.solver_takes
    scalarization = BOUNDED_SUM if is_limited else WEIGHTED_SUM
    values = scalarization.pack(
        origin=row.objectives,
        scale=1 / np.where(own, width, span),
        weight=np.where(own & is_limited, _OWN_WEIGHT, 1.0),
        limit=np.where(own, 1.0, np.inf),
    )
    return Subproblem(
        scalarization=scalarization.name,
        values=values,
        start=Start(row.x, warm=True),
        stop=Stop(exploratory=True, mip_gap=_MIP_GAP),
        label=Label("anchor"),
    )
