"""What the calls so far say of each Python function at other inputs."""

from collections.abc import Hashable

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.geometry.point_sets import squared_distances
from pyomo_mos.methods.surrogate.cheap import CheapModel
from pyomo_mos.methods.surrogate.kriging import Kriging, Settings, tuned
from pyomo_mos.problem.graph.evaluation import StandIn
from pyomo_mos.problem.graph.nodes import Node

_WIDEST_DRAW = 0.7  # standard deviations; wider ones spend a small budget on the corners
_GROWTH = 1.2  # of the data, before the settings are tuned again
_MOST_POINTS = 600  # of one fit: the first third, and the latest


class Fits:
    """A kriging model for each call of the model, which depends on the `designs` alone."""

    def __init__(
        self, model: CheapModel, designs: Floats, tunings: dict[Hashable, Settings]
    ) -> None:
        """`tunings` only saves time, and is filled in."""
        values = model.values(designs, None)
        self._by_call: dict[Hashable, tuple[Floats, Floats, Kriging]] = {}
        inputs, is_failed = [], np.zeros(len(designs), dtype=bool)
        for node in model.calls:
            k = node.data.place
            given, found = values[list(node.args)].T, values[k]
            inputs.append(given)
            is_failed |= np.isnan(found)
            rows = np.flatnonzero(np.isfinite(found))
            rows = rows[np.sort(np.unique(given[rows], axis=0, return_index=True)[1])]
            if len(rows) > 1:
                self._by_call[k] = _fitted(given[rows], found[rows], k, tunings)
        self.is_ready = len(self._by_call) == len(inputs)
        known = np.nan_to_num(np.hstack(inputs))
        self._span = np.where(np.ptp(known, axis=0) > 0, np.ptp(known, axis=0), 1.0)
        self._known, self._is_failed = known / self._span, is_failed

    def median(self, node: Node, inputs: Floats) -> Floats:
        low, span, kriging = self._by_call[node.data.place]
        return kriging.at((inputs - low) / span)

    def drawn(self, rng: np.random.Generator, count: int) -> StandIn:
        """For designs that are listed `count` times over, a likely value for each listing."""
        quantiles = np.linspace(-_WIDEST_DRAW, _WIDEST_DRAW, count)
        deviations = {key: rng.permutation(quantiles) for key in self._by_call}

        def stand_in(node: Node, inputs: Floats) -> Floats:
            low, span, kriging = self._by_call[key := node.data.place]
            each = ((inputs - low) / span).reshape(count, -1, inputs.shape[1])
            if (each == each[0]).all():
                return kriging.at(each[0], deviations[key]).ravel()
            return np.concatenate(
                [kriging.at(own, deviations[key][k : k + 1])[0] for k, own in enumerate(each)]
            )

        return stand_in

    def scaled(self, inputs: Floats) -> Floats:
        return np.nan_to_num(inputs / self._span, posinf=0.0, neginf=0.0)

    def distances(self, inputs: Floats) -> tuple[Floats, Floats]:
        """From each row to the nearest input that gave values, and to the nearest that failed."""
        squared = squared_distances(self.scaled(inputs), self._known).clip(0)
        nearest = (
            squared[:, own].min(axis=1, initial=np.inf)
            for own in (~self._is_failed, self._is_failed)
        )
        return np.sqrt(next(nearest)), np.sqrt(next(nearest))

    @property
    def has_failures(self) -> bool:
        return bool(self._is_failed.any())


def _fitted(
    inputs: Floats, values: Floats, key: int, tunings: dict[Hashable, Settings]
) -> tuple[Floats, Floats, Kriging]:
    count = 2
    while (more := int(count * _GROWTH) + 1) <= len(values):
        count = more
    low, span = inputs[:count].min(axis=0), np.ptp(inputs[:count], axis=0)
    span = np.where(span > 0, span, np.maximum(np.abs(low), 1.0))
    scaled = (inputs - low) / span
    if (key, count) not in tunings:
        tunings[key, count] = tuned(scaled[:count], values[:count])
    rows = np.delete(np.arange(len(values)), slice(_MOST_POINTS // 3, -2 * _MOST_POINTS // 3))
    return low, span, Kriging(scaled[rows], values[rows], tunings[key, count])
