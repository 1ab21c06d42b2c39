"""The facets of the hull of some points, plus all that it dominates, kept current as points come.

A facet is a pair of weights w ≥ 0 and a height b, with w·y ≥ b for every point y. The facets are
the extreme rays of the cone of all such pairs (Heyde and Löhne, 2008). A new point cuts that cone,
and the double description method (Motzkin, Raiffa, Thompson and Thrall, 1953) updates its rays.
"""

from collections.abc import Iterable
from itertools import combinations

import numpy as np

from pyomo_mos.arrays import Floats

# Points are counted from 0. Among a facet's `members`, ~i says that weight i is zero.
_UPWARD = 0  # the ray with no weights and a negative height, which is no facet


class Polyhedron:
    """A point within its `noise` of a facet lies on it, so degenerate fronts keep their faces.

    Facets have numbers, which are never used again. `members` has the present ones.
    """

    def __init__(self, point: Floats, noise: Floats) -> None:
        count = len(point)
        zeros = frozenset(~i for i in range(count))
        self.members = {_UPWARD: zeros} | {1 + i: zeros - {~i} | {0} for i in range(count)}
        self._neighbours = {j: self.members.keys() - {j} for j in self.members}
        self._points, self._next = 1, count + 1
        # A row for each ray: the weights, the height, and the noise in the height.
        self._rows = np.zeros((count + 1, count + 2))
        self._rows[_UPWARD, count] = -np.inf
        self._rows[1:] = np.column_stack([np.eye(count), point, noise])
        self._numbers = np.arange(count + 1)  # of the rows, some of which are out of use
        self._place = {j: j for j in self.members}
        self._used = count + 1

    @property
    def facets(self) -> list[int]:
        return [j for j in self.members if j != _UPWARD]

    @property
    def is_sound(self) -> bool:
        """Whether every ray has as many neighbours as it must. Rounding could lose one."""
        return min(map(len, self._neighbours.values())) >= self._rows.shape[1] - 2

    def normals(self, facets: Iterable[int]) -> Floats:
        return self._rows[[self._place[j] for j in facets], :-2]

    def points_on(self, facet: int) -> tuple[int, ...]:
        return tuple(sorted(k for k in self.members[facet] if k >= 0))

    def is_beyond(self, facets: Iterable[int], points: Floats, noises: Floats) -> list[bool]:
        """For each facet, whether the point in its row would cut it off."""
        rows = self._rows[[self._place[j] for j in facets]]
        return (((points + noises) * rows[:, :-2]).sum(axis=1) < rows[:, -2] - rows[:, -1]).tolist()

    def add(self, point: Floats, noise: Floats) -> list[int]:
        """Take in a point that lies beyond a facet, and return the new facets; else none."""
        rows = self._rows[: self._used]
        least = rows @ np.r_[point - noise, -1.0, -1.0]
        near = np.flatnonzero(least <= 0)
        own = rows[near]
        slacks = own[:, :-2] @ point - own[:, -2]
        is_cut = slacks < -(own[:, :-2] @ noise + own[:, -1])
        if not is_cut.any():
            return []
        cut, touched = self._numbers[near[is_cut]].tolist(), self._numbers[near[~is_cut]].tolist()
        near_ones, members, neighbours = {*cut, *touched}, self.members, self._neighbours
        edges = [(j, k) for j in cut for k in sorted(neighbours[j] - near_ones)]
        crossings = self._crossings(edges, point, noise)
        new = list(range(self._next, self._next + len(edges)))
        on_point = frozenset([self._points])
        self._points, self._next = self._points + 1, self._next + len(edges)
        for j, (gone, kept) in zip(new, edges, strict=True):
            members[j], neighbours[j] = members[gone] & members[kept], {kept}
            neighbours[kept].add(j)
        for j in cut:
            for k in neighbours.pop(j):
                neighbours.get(k, set()).discard(j)
            del members[j]
            self._rows[self._place.pop(j), -2] = -np.inf
        self._join(touched + new)
        for j in touched + new:
            members[j] |= on_point
        self._store(new, crossings)
        return new or touched

    def _crossings(self, edges: list[tuple[int, int]], point: Floats, noise: Floats) -> Floats:
        """The rows of the rays at which these edges meet the point's plane."""
        places = np.reshape([(self._place[j], self._place[k]) for j, k in edges], (-1, 2))
        gone, kept = self._rows[places.T.astype(np.intp)]
        is_upward = np.isinf(kept[:, -2])
        below, above = gone[:, -2] - gone[:, :-2] @ point, kept[:, :-2] @ point - kept[:, -2]
        above[is_upward], below[is_upward] = 1.0, 0.0
        shares = np.array([above, below])[:, :, None] / (above + below)[:, None]
        weights = shares[0] * gone[:, :-2] + shares[1] * kept[:, :-2]
        return np.column_stack([weights, weights @ point, weights @ noise])

    def _join(self, rays: list[int]) -> None:
        """Find the edges among the rays on a new plane: no third ray shares all that two share."""
        members, neighbours = self.members, self._neighbours
        least = self._rows.shape[1] - 4
        on: dict[int, int] = {}  # for each member, a bit for each of the rays that have it
        for bit, j in enumerate(rays):
            for k in members[j]:
                on[k] = on.get(k, 0) | 1 << bit
        everyone = (1 << len(rays)) - 1
        for j, k in combinations(rays, 2):
            if len(shared := members[j] & members[k]) >= least:
                sharing = everyone
                for member in shared:
                    sharing &= on[member]
                if sharing.bit_count() == 2:
                    neighbours[j].add(k)
                    neighbours[k].add(j)

    def _store(self, facets: list[int], rows: Floats) -> None:
        if self._used + len(rows) > len(self._rows):
            kept = list(self._place)
            self._used = len(kept)
            room = len(rows) + self._used // 2
            self._rows = np.pad(self._rows[list(self._place.values())], ((0, room), (0, 0)))
            self._numbers = np.pad(kept, (0, room))
            self._place = dict(zip(kept, range(self._used), strict=True))
        places = range(self._used, self._used + len(rows))
        self._rows[places], self._numbers[places] = rows, facets
        self._place.update(zip(facets, places, strict=True))
        self._used += len(rows)
