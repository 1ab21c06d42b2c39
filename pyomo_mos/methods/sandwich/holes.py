"""Single points ahead of a walk, for a run whose time limit will stop it on the way."""

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.methods.sandwich.approximation import Vertex
from pyomo_mos.methods.sandwich.solves import Solves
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

    def fill(self, last: Vertex, span: Floats, price: float) -> Search[None]:
        """Solve near the far end, and then along the normal of the widest hole beyond `last`.

        It starts from no basis, which is quicker than from a distant one.
        """
        solves, begin = self._solves, last.design.objectives
        if not self._has_far_end:
            self._has_far_end = True
            normal = np.array([1.0, _END_WEIGHT_FACTOR * max(price, self._parity)])
            found = yield from solves.designs_of([solves.weighted_sum(normal, span, None, "fill")])
            solves.fills += [design for design in found if design]
            return solves.publish()
        ends = np.array([begin, *(design.objectives for design in solves.task.nominees)])
        ends = np.unique(ends[ends[:, 0] >= begin[0]], axis=0)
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
