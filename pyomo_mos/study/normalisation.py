"""The one reference, scaling and hypervolume corner that all runs on a model are measured by."""

from collections.abc import Sequence
from math import ceil

import moocore
import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.front import Front, indicators
from pyomo_mos.front.dominance import nondominated
from pyomo_mos.front.wording import counted

INDICATORS = ("igd", "igd_plus", "hypervolume", "epsilon", "spacing", "igd_unscaled")
CORNER = 1.1  # the hypervolume's reference point, beyond 1 so that the ends count
_MOST_EXACT_OBJECTIVES = 6  # the cost of the exact hypervolume grows exponentially


class Normalisation:
    """The scale of a model's objectives, in which its reference runs from 0 to 1."""

    def __init__(self, fronts: Sequence[Front], known: Floats | None, dense: Front | None) -> None:
        """Unless one is `known`, the reference is the best of the fronts and the `dense` one."""
        self.kind = "known" if known is not None else "dense" if dense else "union"
        self._dense, self._signs = dense, fronts[0].signs
        found = np.vstack([front.F for front in [*fronts, *filter(None, [dense])]])
        self.reference = found[nondominated(found * self._signs)] if known is None else known
        minimised = self.reference * self._signs
        self._best = minimised.min(axis=0)
        # Where the reference has no extent, the objective's size is the only unit left.
        span, size = np.ptp(minimised, axis=0), np.abs(self._best)
        self._span = np.where(span > 1e-12 * size, span, np.where(size > 0, size, 1.0))

    @property
    def description(self) -> str:
        """What the reference is, and how good."""
        count, dense = counted(len(self.reference), "point"), self._dense
        if self.kind == "known":
            return f"a known front of {count}"
        if dense is None:
            return "the union of all runs, so the figures only compare those with each other"
        quality = "not proven, so a better front may exist"
        if dense.gap is not None:
            quality = f"proven within {ceil(1e4 * dense.gap) / 100:g}% of the true one"
        cut = "" if dense.finished else "; its own run was cut short"
        return f"a computed front of {count}, {quality}{cut}"

    def measure(self, front: Front) -> dict[str, float]:
        found, wanted = self._scaled(front.F), self._scaled(self.reference)
        values = (
            indicators.igd(found, wanted),
            indicators.igd_plus(found, wanted),
            _hypervolume(found),
            indicators.additive_epsilon(found, wanted),
            indicators.spacing(found),
            indicators.igd(front, self.reference),
        )
        return dict(zip(INDICATORS, values, strict=True))

    def _scaled(self, values: Floats) -> Floats:
        return (values * self._signs - self._best) / self._span


def _hypervolume(scaled: Floats) -> float:
    corner = np.full(scaled.shape[1], CORNER)
    if len(corner) <= _MOST_EXACT_OBJECTIVES:
        return indicators.hypervolume(scaled, corner)
    return float(moocore.hv_approx(scaled, ref=corner))
