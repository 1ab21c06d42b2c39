"""A complete front in two objectives, given by its corners and the faces that join some."""

from collections.abc import Sequence

import numpy as np

from pyomo_mos.arrays import Flags, Floats


class Curve:
    """The front as a falling function of the first minimised objective, which may jump."""

    def __init__(self, values: Floats, faces: Sequence[tuple[int, ...]]) -> None:
        order = np.argsort(values[:, 0])
        (self._x, self._y), places = values[order].T, np.argsort(order).tolist()
        self._is_joined = np.zeros(len(values), dtype=bool)
        for face in faces:
            rows = [places[k] for k in face]
            self._is_joined[min(rows) : max(rows)] = True

    def covers(self, places: Floats) -> Flags:
        """For each row, whether some point of the front is no worse in both objectives."""
        x, y = places.T
        before = np.searchsorted(self._x, x, "right") - 1
        heights = np.where(self._is_joined[before], np.interp(x, self._x, self._y), self._y[before])
        return (before >= 0) & (heights <= y)

    def passes(self, places: Floats, margin: Floats) -> Flags:
        """For each row, whether a corner or a face comes within the margin in both objectives."""
        starts = np.column_stack([self._x, self._y])
        ends = starts[np.arange(len(starts)) + self._is_joined]
        normals = np.abs(ends - starts)[:, ::-1]
        low, high = np.minimum(starts, ends) - margin, np.maximum(starts, ends) + margin
        found = np.zeros(len(places), dtype=bool)
        for k, place in enumerate(places):
            near = ((low <= place) & (place <= high)).all(axis=1)
            offsets = np.abs(((place - starts[near]) * normals[near]).sum(axis=1))
            found[k] = (offsets <= normals[near] @ margin).any()
        return found

    def places_along(self, ends: Floats) -> Floats:
        """On the line between two ends, one in each stretch that the front's corners mark off."""
        with np.errstate(all="ignore"):
            shares = (np.column_stack([self._x, self._y]) - ends[0]) / (ends[1] - ends[0])
        cuts = np.unique(np.r_[0.0, shares[(shares > 0) & (shares < 1)], 1.0])
        return ends[0] + (cuts[:-1] + cuts[1:])[:, None] / 2 * (ends[1] - ends[0])
