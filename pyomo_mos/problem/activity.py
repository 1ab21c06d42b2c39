"""The inequalities and bounds that designs touch, by name."""

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem


class ActiveLimits:
    """A function from designs and their constraints' bodies to the limits that each touches.

    Equations, and the bounds of integer or fixed variables, are not listed.
    """

    def __init__(self, problem: Problem) -> None:
        variables, limits = problem.variables, problem.constraints
        self._switches = limits.switches
        self._is_inequality = limits.lower < limits.upper
        self._is_movable = (
            variables.shown & ~variables.integer & (variables.lower < variables.upper)
        )
        self._rows = _around(
            limits.lower, limits.upper, tolerances.ACTIVE / problem.constraint_scale
        )
        self._bounds = _around(
            variables.lower, variables.upper, tolerances.ACTIVE * problem.variable_scale
        )
        bounds = [
            f"{name} at its {side} bound" for side in ("lower", "upper") for name in variables.names
        ]
        self._labels = np.array([*limits.names, *limits.names, *bounds], dtype=object)

    def __call__(self, points: Floats, bodies: Floats) -> list[tuple[str, ...]]:
        in_force = np.tile(self._is_inequality, (len(points), 1))
        for row, switch in self._switches.items():
            in_force[:, row] &= switch is not None and points[:, switch] > 0.5
        low, high = (in_force & _is_within(bodies, band) for band in self._rows)
        at_bounds = [self._is_movable & _is_within(points, band) for band in self._bounds]
        found = (self._labels[row].tolist() for row in np.hstack([low, high & ~low, *at_bounds]))
        # Only the rows of a reformulation share a name.
        return [tuple(dict.fromkeys(names) if self._switches else names) for names in found]


def _around(lower: Floats, upper: Floats, reach: Floats) -> Floats:
    return np.array([[limit - reach, limit + reach] for limit in (lower, upper)])


def _is_within(values: Floats, band: Floats) -> Flags:
    return (values >= band[0]) & (values <= band[1])
