"""A complete front in two objectives, given by its corners and the faces that join some."""

from collections.abc import Sequence

import numpy as np

from pyomo_mos.arrays import Floats


def heights(values: Floats, faces: Sequence[tuple[int, ...]], x: Floats) -> Floats:
    """For each x, the least second objective on the front with a first one that is no greater."""
    order = np.argsort(values[:, 0])
    (along, height), places = values[order].T, np.argsort(order)
    is_joined = np.zeros(len(values), dtype=bool)
    for face in faces:
        rows = places[list(face)]
        is_joined[rows.min() : rows.max()] = True
    before = np.searchsorted(along, x, "right") - 1
    found = np.where(is_joined[before], np.interp(x, along, height), height[before])
    return np.where(before < 0, np.inf, found)
