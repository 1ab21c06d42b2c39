"""How good a front is.

Each indicator takes Fronts or arrays and works in the objectives' own units. An array follows the
senses of the Front beside it; two arrays are minimised.
"""

import math

import moocore
import numpy as np
from numpy.typing import ArrayLike

from pyomo_mos.errors import UsageError
from pyomo_mos.front import checks
from pyomo_mos.front.front import Front


def igd(front: Front | ArrayLike, reference: Front | ArrayLike) -> float:
    """The mean distance from each reference point to the nearest point of the front.

    >>> igd([[0, 1]], [[0, 1], [3, 5]])
    2.5
    """
    found, wanted = _minimised_pair(front, reference)
    return float(moocore.igd(found, ref=wanted)) if len(found) else math.inf


def igd_plus(front: Front | ArrayLike, reference: Front | ArrayLike) -> float:
    """IGD that counts a distance only in the objectives where the front is worse."""
    found, wanted = _minimised_pair(front, reference)
    return float(moocore.igd_plus(found, ref=wanted)) if len(found) else math.inf


def additive_epsilon(front: Front | ArrayLike, reference: Front | ArrayLike) -> float:
    """The least improvement in every objective that makes the front dominate the reference."""
    found, wanted = _minimised_pair(front, reference)
    return float(moocore.epsilon_additive(found, ref=wanted)) if len(found) else math.inf


def hypervolume(front: Front | ArrayLike, reference_point: ArrayLike) -> float:
    """The volume that the front dominates up to a point, which is given in the user's signs.

    >>> hypervolume([[0, 1], [1, 0]], [2, 2])
    3.0
    """
    if np.ndim(reference_point) != 1:
        raise UsageError("The reference point must be a list with one number for each objective.")
    found, corner = _minimised_pair(front, np.asarray(reference_point)[None])
    return float(moocore.hypervolume(found, ref=corner[0])) if len(found) else 0.0


def spacing(front: Front | ArrayLike) -> float:
    """Schott's spacing: the standard deviation of the L1 distances to nearest neighbours.

    It is 0 for an even front, and NaN for fewer than two points.
    """
    from scipy.spatial import KDTree

    values = _values("the front", front)
    if len(values) < 2:
        return math.nan
    distances, _ = KDTree(values).query(values, k=[2], p=1)
    return float(np.std(distances, ddof=1))


def _values(label: str, given: Front | ArrayLike) -> np.ndarray:
    return given.F if isinstance(given, Front) else checks.objective_table(label, given)


def _minimised_pair(
    front: Front | ArrayLike, reference: Front | ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    found, wanted = _values("the front", front), _values("the reference", reference)
    if not len(wanted):
        raise UsageError("The reference has no points.")
    if not found.shape[1]:
        return found, wanted
    if found.shape[1] != wanted.shape[1]:
        raise UsageError(
            f"The front has {found.shape[1]} objectives and the reference has {wanted.shape[1]}."
        )
    signs = next((given.signs for given in (front, reference) if isinstance(given, Front)), 1.0)
    if isinstance(front, Front) and isinstance(reference, Front):
        columns = list(range(found.shape[1]))
        if set(front.objective_names) == set(reference.objective_names):
            columns = [reference.objective_names.index(name) for name in front.objective_names]
        wanted = wanted[:, columns]
        # A table that states no senses reads as minimised, so only a stated "max" is binding.
        stated = reference.signs[columns]
        if (stated < 0).any() and (front.signs < 0).any() and (stated != front.signs).any():
            raise UsageError("The front and the reference maximise different objectives.")
        signs = np.minimum(front.signs, stated)
    return found * signs, wanted * signs
