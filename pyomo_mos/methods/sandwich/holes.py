"""Single points ahead of a walk, for a run whose time limit will stop it on the way."""

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.methods.sandwich.approximation import Vertex
from pyomo_mos.methods.sandwich.solves import Solves
from pyomo_mos.subproblems.design import objectives_of
from pyomo_mos.subproblems.exchange import Search

_END_WEIGHT_FACTOR = 50.0  # the second objective's weight above parity, to land near its optimum


class Holes:
    """The stretches of a curve between known designs that are longer than `widest`.

    Lengths are in shares of the ranges.
    """

    def __init__(self, solves: Solves, widest: float, parity: float) -> None:
        self._solves, self._widest = solves, widest
        self._parity = parity  # the price at which both objectives would be equally large
        self._has_far_end = False
        self._tried: set[bytes] = set()  # the far ends of holes in which nothing was found

    def far_end(self, span: Floats, price: float) -> Search[None]:
        """Solve for an efficient design near the second objective's best."""
        self._has_far_end, solves = True, self._solves
        normal = np.array([1.0, _END_WEIGHT_FACTOR * max(price, self._parity)])
        found = yield from solves.designs_of([solves.weighted_sum(normal, span, None, "walk")])
        solves.fills += [design for design in found if design]
        solves.publish()

    def fill(self, last: Vertex, span: Floats, price: float) -> Search[None]:
        """Solve near the far end, and then along the normal of the widest hole.

        It starts from no basis, which is quicker than from a distant one.
        """
        solves = self._solves
        if not self._has_far_end:
            return (yield from self.far_end(span, price))
        ends = np.unique(objectives_of([last.design, *solves.task.nominees]), axis=0)
        span = np.maximum(span, np.ptp(ends, axis=0))
        trades = np.diff(ends, axis=0) * [1, -1]
        widths = np.linalg.norm(trades / span, axis=1) * (trades > last.noise).all(axis=1)
        widths[[end.tobytes() in self._tried for end in ends[1:]]] = 0.0
        if widths.max(initial=0.0) <= self._widest:
            solves.task.effort.unreached = None
            return
        k = int(widths.argmax())
        [design] = yield from solves.designs_of(
            [solves.weighted_sum(trades[k, ::-1], span, None, "fill")]
        )
        if design and (design.objectives + last.noise < [ends[k + 1, 0], ends[k, 1]]).all():
            solves.fills.append(design)
            solves.publish()
        else:
            self._tried.add(ends[k + 1].tobytes())
