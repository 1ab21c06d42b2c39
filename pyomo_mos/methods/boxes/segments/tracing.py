"""The front of one slice, by weighted sums normal to its chords (Aneja and Nair, 1979)."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.geometry.hull import hull
from pyomo_mos.methods.boxes.segments.envelope import Envelope, Place
from pyomo_mos.problem import tolerances
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design, objectives_of
from pyomo_mos.subproblems.exchange import Label, Outcome, Search, Start, Stop, Subproblem
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM

_LABEL, _STOP = Label("fixed integers"), Stop(uncut=True)


@dataclass(eq=False)
class TracedSlice:
    """The known designs with the integers of `found`.

    No other design of it passes the envelope by more than `depth`, in shares of the ranges.
    """

    found: Design
    designs: list[Design] = field(default_factory=list)
    depth: float = 0.0
    ideal: Place = (-np.inf, -np.inf)


class _Touch(NamedTuple):
    """A place on a slice's front, and the normal of a line that supports the front there."""

    place: Place
    normal: Place


class _Triangle(NamedTuple):
    """What lies under the chord between two touches and above their lines."""

    owner: TracedSlice
    left: _Touch
    right: _Touch

    @property
    def normal(self) -> Place:
        (x, y), (right, low) = self.left.place, self.right.place
        return y - low, right - x

    @property
    def apex(self) -> Place:
        (x, y), (a, b) = self.left
        (right, low), (c, d) = self.right
        # From the left touch, along its line, to the right one's.
        cross = b * c - a * d
        step = (c * (right - x) + d * (low - y)) / cross if cross else 0.0
        return min(max(x + b * step, x), right), min(max(y - a * step, low), y)


class Tracer:
    """It adds slices to an envelope, each traced only where it may pass below.

    A chord is left as it is if the slice can pass it by no more than `enough` of the ranges.
    """

    def __init__(self, task: Task, envelope: Envelope, span: Floats, enough: float) -> None:
        self._task, self._envelope, self._span, self._enough = task, envelope, span, enough
        self._finest = task.evidence.tails.finest(span)

    def trace(self, slices: list[TracedSlice]) -> Search[None]:
        axes = [(1.0, 0.0), (0.0, 1.0)]
        ends = yield from self._solve([(own, axis, self._span) for own in slices for axis in axes])
        triangles = []
        for own, left, right in zip(slices, ends[::2], ends[1::2], strict=True):
            if left and right:
                own.ideal = left.place[0], right.place[1]
                triangles.append(_Triangle(own, left, right))
        while triangles := [one for one in triangles if self._is_open(one)]:
            middles = yield from self._solve(
                [(t.owner, t.normal, t.normal[::-1]) for t in triangles]
            )
            pairs = zip(triangles, middles, strict=True)
            triangles = [half for pair in pairs for half in self._halves(*pair)]
        for own in slices:
            self.publish(own)

    def publish(self, own: TracedSlice) -> None:
        """Lower the envelope to the slice's known front."""
        designs = own.designs or [own.found]
        values = objectives_of(designs)
        noise = self._noise(values)
        rows: list[int] = []
        for k in np.lexsort(values.T[::-1]).tolist():
            if rows and values[k, 1] >= values[rows[-1], 1] - noise[k, 1]:
                continue
            while rows and values[k, 0] <= values[rows[-1], 0] + noise[k, 0]:
                rows.pop()
            rows.append(k)
        corners, _ = hull(values[rows], noise[rows])
        self._envelope.lower(own, [designs[rows[k]] for k in corners], noise.min(axis=0))

    def _noise(self, values: Floats) -> Floats:
        return tolerances.VERTEX * self._finest + tolerances.VERTEX_ROUNDING * np.abs(values)

    def _is_open(self, triangle: _Triangle) -> bool:
        own, (left, _), (right, _) = triangle
        (fall, width), apex = triangle.normal, triangle.apex
        across, down = self._noise(np.array(apex)).tolist()
        if width <= across or fall <= down:
            return False
        gain = fall * (left[0] - apex[0]) + width * (left[1] - apex[1])
        if gain <= fall * across + width * down or not self._envelope.is_above([left, apex, right]):
            return False
        depth = gain / (fall * self._span[0] + width * self._span[1])
        if depth <= self._enough:
            own.depth = max(own.depth, depth)
        return depth > self._enough

    def _halves(self, triangle: _Triangle, middle: _Touch | None) -> list[_Triangle]:
        if middle is None:
            return []
        (x, y), (fall, width) = triangle.left.place, triangle.normal
        across, down = self._noise(np.array(middle.place)).tolist()
        if fall * (x - middle.place[0] - across) + width * (y - middle.place[1] - down) <= 0:
            return []
        return [triangle._replace(right=middle), triangle._replace(left=middle)]

    def _solve(
        self, sums: list[tuple[TracedSlice, Place, Place | Floats]]
    ) -> Search[list[_Touch | None]]:
        """Each is a slice, a normal, and the extent of the part of the front that is looked at."""
        normals, extents = (np.array([one[k] for one in sums]) for k in (1, 2))
        units = (normals * np.maximum(extents, tolerances.ANCHOR_ERROR * self._finest)).sum(axis=1)
        values = WEIGHTED_SUM.pack(
            origin=[own.found.objectives for own, _, _ in sums],
            scale=1.0,
            weight=normals / units[:, None],
        )
        outcomes = yield [
            Subproblem(
                scalarization=WEIGHTED_SUM.name,
                values=row,
                integers="proven",
                start=Start(own.found.x, warm=True),
                stop=_STOP,
                label=_LABEL,
            )
            for row, (own, _, _) in zip(values, sums, strict=True)
        ]
        shares = (units / (normals @ self._span)).tolist()
        return [
            self._learn(own, normal, outcome, share)
            for (own, normal, _), outcome, share in zip(sums, outcomes, shares, strict=True)
        ]

    def _learn(
        self, own: TracedSlice, normal: Place, outcome: Outcome, share: float
    ) -> _Touch | None:
        """The sum's unit was this `share` of the ranges."""
        is_proven = outcome.design and outcome.status.converged and outcome.residual < np.inf
        own.depth = max(own.depth, share * outcome.residual if is_proven else np.inf)
        if outcome.design is None:
            return None
        own.designs.append(outcome.design)
        x, y = outcome.design.objectives.tolist()
        return _Touch((x, y), normal) if is_proven else None
