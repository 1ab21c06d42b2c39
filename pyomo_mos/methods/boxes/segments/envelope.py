"""The lower envelope of the known slices' fronts: the least y of a design whose x is no greater.

x and y are the two minimised objectives.
"""

import math
from bisect import bisect_right
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.subproblems.design import Design

Place = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Edge:
    """A straight part of a slice's front, from (x, y) on. With one design, it is level."""

    owner: Hashable
    designs: tuple[Design, ...]
    x: float
    y: float
    slope: float = 0.0

    @classmethod
    def of(cls, owner: Hashable, designs: tuple[Design, ...]) -> "Edge":
        (x, y), (right, low) = designs[0].objectives.tolist(), designs[-1].objectives.tolist()
        return cls(owner, designs, x, y, (low - y) / (right - x) if len(designs) > 1 else 0.0)

    def at(self, x: float) -> float:
        return self.y + self.slope * (x - self.x) if self.slope else self.y


class Piece(NamedTuple):
    """The envelope from `x` to the next piece.

    No design passes it by more than `depth`, in shares of the ranges. That is inf while the piece
    is open, and NaN if its proof has failed.
    """

    x: float
    edge: Edge
    depth: float = math.inf


class Envelope:
    """Its first piece is infinitely high, and its last one is level and has no end."""

    def __init__(self) -> None:
        self.pieces = [Piece(-math.inf, Edge(None, (), -math.inf, math.inf))]

    def spans(self) -> Iterator[tuple[Piece, float]]:
        """Each piece, with the x at which it ends."""
        return zip(self.pieces, [*(piece.x for piece in self.pieces[1:]), math.inf], strict=True)

    @property
    def ranges(self) -> Floats:
        first, last = self.pieces[1], self.pieces[-1]
        return np.array([last.x - first.x, first.edge.at(first.x) - last.edge.y])

    def is_above(self, path: Sequence[Place]) -> bool:
        """Whether it lies above some part of a falling line through these places."""
        pieces = self.pieces
        for (left, high), (right, low) in pairwise(path):
            slope = (low - high) / (right - left) if right > left else 0.0
            k, x = self.place_of(left), left
            while True:
                end = min(pieces[k + 1].x if k + 1 < len(pieces) else right, right)
                edge = pieces[k].edge
                if edge.at(x) > high + slope * (x - left) or edge.at(end) > (
                    low if end == right else high + slope * (end - left)
                ):
                    return True
                if end == right:
                    break
                k, x = k + 1, end
        return False

    def lower(self, owner: Hashable, corners: Sequence[Design], noise: Floats) -> None:
        """Take in a slice's front. Where it gains no more than `noise`, the old pieces stay."""
        edges = [Edge.of(owner, ends) for ends in (*pairwise(corners), (corners[-1],))]
        old, (across, down) = self.pieces, noise.tolist()
        i, j = self.place_of(edges[0].x), 0
        starts = sorted({piece.x for piece in old[i + 1 :]} | {edge.x for edge in edges})
        self.pieces = old[: i + (old[i].x < edges[0].x)]
        for x, end in zip(starts, [*starts[1:], starts[-1]], strict=True):
            i += i + 1 < len(old) and old[i + 1].x <= x
            j += j + 1 < len(edges) and edges[j + 1].x <= x
            (_, known, depth), new = old[i], edges[j]
            first, last = known.at(x) - new.at(x), known.at(end) - new.at(end)
            if max(first, last) <= down - across * min(known.slope, new.slope):
                self._append(Piece(x, known, depth))
            elif min(first, last) >= 0:
                self._append(Piece(x, new, depth))
            else:
                before, after = (new, known) if first > 0 else (known, new)
                self._append(Piece(x, before, depth))
                if (crossing := x + (end - x) * first / (first - last)) < end:
                    self._append(Piece(crossing, after, depth))

    def settle(self, start: float, end: float, depth: float) -> None:
        """Set the depth of the pieces that begin from `start` to before `end`."""
        for k in range(self.place_of(start), len(self.pieces)):
            if self.pieces[k].x >= end:
                return
            self.pieces[k] = self.pieces[k]._replace(depth=depth)

    def lower_bounds(self, uppers: Floats, span: Floats) -> Floats:
        """For local upper bounds in the order of x, the proven places on their diagonals.

        No design is better in both objectives than a row.
        """
        spans = list(self.spans())[1:]
        path = np.array([(x, p.edge.at(x)) for p, end in spans for x in (p.x, end) if x < math.inf])
        along, inner = (path / span) @ [1, -1], (uppers[1:-1] / span) @ [1, -1]
        along = np.maximum.accumulate(along)
        places = np.column_stack([np.interp(inner, along, column) for column in path.T])
        rows = np.vstack([[path[0, 0], np.inf], places, [np.inf, path[-1, 1]]])
        starts, depths = np.array([(piece.x, piece.depth) for piece in self.pieces]).T
        depths = depths[np.searchsorted(starts, rows[:, 0]) - 1]
        return rows[depths < np.inf] - depths[depths < np.inf, None] * span

    def place_of(self, x: float) -> int:
        return bisect_right(self.pieces, x, key=lambda piece: piece.x) - 1

    def _append(self, piece: Piece) -> None:
        if self.pieces[-1].x == piece.x:
            self.pieces.pop()
        last = self.pieces[-1]
        if last.edge is not piece.edge or last.depth != piece.depth:
            self.pieces.append(piece)
