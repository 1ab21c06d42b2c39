"""From an envelope to designs: its corners and faces, or as many points as prove a gap."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.evidence import proofs
from pyomo_mos.methods.boxes.segments.envelope import Edge, Envelope
from pyomo_mos.problem.feasibility import assess
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design

_SHORTEST = 4  # tolerances; a shorter segment is a point
_NEIGHBOURS = 2  # pieces on each side, since the next one may be a sliver of rounding
_ON_CORNER = 1e-9  # of an edge
_PLACES = 8  # in each step between two points, from which the next one is chosen

Tolerance = Callable[[float, float], tuple[float, float]]


@dataclass
class Segment:
    """The efficient part of an edge, from `start` to `end` in x. For a point, they are equal."""

    edge: Edge
    start: float
    end: float
    depth: float

    @property
    def top(self) -> float:
        return self.edge.at(self.start)

    @property
    def bottom(self) -> float:
        return self.edge.at(self.end)

    def step(self, across: float, down: float) -> float:
        """The change in x that moves neither objective by more than these."""
        return min(across, down / -self.edge.slope)


def segments_of(envelope: Envelope, tolerance: Tolerance) -> list[Segment]:
    """Without what is dominated to within the `tolerance` at its place. Open ends are drawn in."""
    found: list[Segment] = []
    depths = np.nan_to_num(
        [piece.depth for piece in envelope.pieces], nan=np.inf, posinf=np.inf
    ).tolist()
    for k, ((x, edge, _), end) in list(enumerate(envelope.spans()))[1:]:
        # What ties with an end in one objective lies under a neighbouring piece.
        depth = max(depths[max(k - _NEIGHBOURS, 0) : k + _NEIGHBOURS + 1])
        start, end = (x, end) if edge.slope else (edge.x, edge.x)
        if found and found[-1].edge is edge:
            found[-1].end, found[-1].depth = end, max(found[-1].depth, depth)
        else:
            found.append(Segment(edge, start, end, depth))
    kept: list[Segment] = []
    for one, after in zip(found, [*found[1:], None], strict=True):
        across, down = tolerance(one.start, one.top)
        if one.edge.slope and one.end - one.start < _SHORTEST * one.step(across, down):
            one.start = one.end
        is_covered = (kept and kept[-1].bottom <= one.top + down) or (
            after and one.start <= after.start <= one.start + across
        )
        if one.start < one.end or not is_covered:
            kept.append(one)
    for left, right in pairwise(kept):
        if left.edge.designs[-1] is right.edge.designs[0] and left.end == right.start:
            continue
        across, down = tolerance(right.start, right.top)
        is_level = left.bottom <= right.top + down
        if left.start < left.end >= right.start - across:
            left.end -= left.step(*tolerance(left.end, left.bottom))
        if right.start < right.end and is_level:
            right.start += right.step(across, down)
    return kept


def corners(task: Task, segments: Sequence[Segment]) -> list[tuple[Design, ...]]:
    """The one or two designs at the ends of each. Neighbours on a slice share their corner."""
    ends = [(one, x) for one in segments for x in dict.fromkeys((one.start, one.end))]
    designs, shared = iter(_designs(task, ends)), dict[int, Design]()
    found = []
    for one in segments:
        own = [design for _ in {one.start, one.end} if (design := next(designs))]
        if own and (before := shared.get(id(own[0].x))):
            own[0] = before
        shared = {id(design.x): design for design in own[-1:] if design.proof}
        found.append(tuple(own))
    return found


def within(task: Task, segments: Sequence[Segment], step: Floats) -> list[Design]:
    """Few designs, such that each place is within `step` of one in both objectives."""
    places = []
    for one in segments:
        extent = max((one.end - one.start) / step[0], (one.top - one.bottom) / step[1])
        count = math.ceil(_PLACES * extent) + 1
        places += [(one, x) for x in np.linspace(one.start, one.end, count).tolist()]
    x, y = np.array([(x, one.edge.at(x)) for one, x in places]).T
    chosen = [0]
    while (k := chosen[-1]) < len(places) - 1:
        uncovered = min(int(np.searchsorted(-y, step[1] - y[k])), len(places) - 1)
        chosen.append(max(int(np.searchsorted(x, x[uncovered] + step[0], "right")) - 1, k + 1))
    return [design for design in _designs(task, [places[k] for k in chosen]) if design]


def _designs(task: Task, places: Sequence[tuple[Segment, float]]) -> list[Design | None]:
    """The blend at each x of a segment, or None if it fails the check against the model."""
    rows = [_blend(one.edge, x) for one, x in places]
    task.effort.evaluations += len(rows)
    found = assess(task.problem, np.array(rows))
    designs: list[Design | None] = []
    for (one, _), x, values, fits in zip(
        places, rows, found.objectives, found.feasible, strict=True
    ):
        design = proofs.by_envelope(Design(x, values), one.depth) if fits else None
        if design and design.proof and one.start < one.end:
            normal = np.array([-one.edge.slope, 1.0]) / (1 - one.edge.slope)
            design = replace(design, normal=normal, parameter=tuple(normal.tolist()))
        designs.append(design)
    return designs


def _blend(edge: Edge, x: float) -> Floats:
    """As a step from the first design, so that the integers stay whole."""
    first, last = edge.designs[0], edge.designs[-1]
    share = (x - edge.x) / (last.objectives[0] - edge.x) if edge.slope else 0.0
    if _ON_CORNER < share < 1 - _ON_CORNER:
        return first.x + share * (last.x - first.x)
    return last.x if share > 0.5 else first.x
