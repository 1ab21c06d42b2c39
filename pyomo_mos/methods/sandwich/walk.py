"""A walk along a large LP's curve, by a rising price on the second objective.

Each step starts from the last basis, so the pivots along the front are made once. Halving
intervals would make half of them again at every level.
"""

import math
from functools import partial

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.methods.sandwich.approximation import Approximation, Vertex
from pyomo_mos.methods.sandwich.holes import Holes
from pyomo_mos.methods.sandwich.solves import Solves
from pyomo_mos.search.task import Unreached
from pyomo_mos.subproblems.exchange import Search
from pyomo_mos.subproblems.work import simplex_work

_SHORT_WALK = 25  # points, for which a solve from no basis would add a third to the time
_FIRST_SLOPE = 0.08  # the first price, times the slope between the two ends if that is known
_FIRST_PRICE = 1e-3  # or else times the one at which both objectives would be equally large

# Lengths along the curve, with both objectives in shares of their ranges.
_USUAL_LENGTH = 1.6  # a convex curve's is between √2 and 2
_SHORTEST, _LONGEST = 0.35, 3.0  # a step, in spacings between the points
_NEAR = 1.35  # steps, within which a known vertex is the next one
_PIVOTS_A_STEP = 100  # that cost as much as a solve's set-up and checks

# The rise is the logarithm of the factor between one price and the next.
_LEAST_RISE = 0.005
_MOST_RISE_PER_LENGTH, _MOST_RISE = 14.0, 0.5  # a nearly straight stretch may come at any price
_MOST_IDLE_RISE = math.log(10)  # while nothing moves
_FIRST_RISE, _FIRST_STRETCH = math.log(2.5), 0.3  # until the walk has come so many spacings
_SHRINK, _GROW = 0.2, 3.0  # the most by which it changes at once
_DAMPING = 0.7  # of that change, since one step says little of the next


def walk(solves: Solves, first: Vertex, points: int) -> Search[None]:
    """Add vertices from `first` to the other end, for about this many points."""
    known, begin = solves.known, first.design.objectives
    span, end = known.span, known.values[:, 1].min()
    task, spacing = solves.task, _USUAL_LENGTH / max(points - 1, 1)
    pace = _Pace(spacing, simplex_work(task.problem, _PIVOTS_A_STEP))
    parity = solves.modest_span()[0] / span[1]
    holes = Holes(solves, _NEAR * spacing, parity)
    last, price = first, _FIRST_PRICE * parity
    solves.fills += [design for design in task.evidence.known if design.proof]
    if points > _SHORT_WALK and not solves.fills:  # so that an interrupted run has both ends
        yield from holes.far_end(span, price)
    reach = max((design.objectives[0] - begin[0] for design in solves.fills), default=0.0)
    price = _FIRST_SLOPE * reach / span[1] if reach else price
    while ahead := _next_vertex(known, last):
        edge, left = _trade(last, ahead.design.objectives), last.design.objectives[1] - end
        slope = edge[0] / edge[1]
        # The second objective's optimum may be absurdly bad in the first. The range is no less
        # than what the rest would cost at this price.
        span[0] = max(reach, last.design.objectives[0] - begin[0] + min(price, slope) * left)
        if math.hypot(*edge / span) <= _NEAR * pace.step:
            last, price = ahead, max(price, slope)
            continue
        price = min(price, slope)
        # The last of the second objective takes the most pivots.
        share = math.sqrt(left / span[1])
        task.effort.unreached = Unreached(share, partial(holes.fill, last, span, price))
        subproblem = solves.weighted_sum(np.array([1.0, price]), span, last, "walk")
        [outcome] = yield from solves.solve([subproblem], is_partial=True)
        if outcome.design is None or not outcome.status.converged:
            break
        found = Vertex(outcome.design, outcome.basis or last.basis, first.noise)
        moved = _trade(last, found.design.objectives)
        length = math.hypot(*moved / span) if moved[1] > last.noise[1] else 0.0
        # At the chord's own slope, a solve that finds nothing below it proves it an edge.
        is_edge = price == slope and (not length or _next_vertex(known, last) is ahead)
        last = ahead if is_edge else found
        # A solver that returns no basis gains nothing from short steps.
        price *= pace.factor(length, outcome.work if outcome.basis else 0.0)
    task.effort.unreached = None
    known.add([])


class _Pace:
    """The wanted length of a step, and the rise of the price that is expected to give it.

    Short steps take more solves. Long ones leave points between them, whose solves repeat pivots.
    The sum is least where the length falls with the root of the pivots in a spacing.
    """

    def __init__(self, spacing: float, overhead: float) -> None:
        self._spacing, self._overhead = spacing, overhead
        self._length = self._work = 0.0
        self.step = spacing
        self._rise = self._most_rise

    @property
    def _most_rise(self) -> float:
        return min(max(_MOST_RISE_PER_LENGTH * self.step, _LEAST_RISE), _MOST_RISE)

    def factor(self, length: float, work: float) -> float:
        """From this price to the next, after a step of that length and work."""
        self._length, self._work = self._length + length, self._work + work
        if not length or self._length < _FIRST_STRETCH * self._spacing:
            self._rise = min(_GROW * self._rise, _MOST_IDLE_RISE if not length else _FIRST_RISE)
            return math.exp(self._rise)
        in_spacing = self._work * self._spacing / self._length
        spacings = math.sqrt(self._overhead / in_spacing) if in_spacing else _LONGEST
        self.step = self._spacing * min(max(spacings, _SHORTEST), _LONGEST)
        change = min(max((self.step / length) ** _DAMPING, _SHRINK), _GROW)
        self._rise = min(max(change * self._rise, _LEAST_RISE), self._most_rise)
        return math.exp(self._rise)


def _trade(start: Vertex, objectives: Floats) -> Floats:
    """The loss in the first objective, and the gain in the second."""
    return (objectives - start.design.objectives) * [1, -1]


def _next_vertex(known: Approximation, last: Vertex) -> Vertex | None:
    """The one that follows on the hull of those known."""
    loss, gain = _trade(last, known.values).T
    ahead = np.flatnonzero((gain > 2 * last.noise[1]) & (loss > 0))
    return known.vertices[ahead[np.argmin(loss[ahead] / gain[ahead])]] if ahead.size else None
