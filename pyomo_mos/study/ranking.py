"""Which entrants are ahead of which, and which tie."""

from collections.abc import Mapping

import numpy as np

from pyomo_mos.arrays import Floats

LEVEL = 0.05  # of the rank test
FEWEST_TESTED = 4  # seeds; with fewer, no rank test can reach that level
# Relative and absolute: medians this close are equal, however often the difference repeats.
SAME_QUALITY, SAME_TIME = (0.02, 1e-4), (0.15, 0.02)


def tied_groups(samples: Mapping[str, Floats], same: tuple[float, float]) -> list[list[str]]:
    """From the least median on. Each entrant ties with the first of its group."""
    groups: list[list[str]] = []
    for name in sorted(samples, key=lambda own: np.median(samples[own])):
        if groups and not _is_ahead(samples[groups[-1][0]], samples[name], same):
            groups[-1].append(name)
        else:
            groups.append([name])
    return groups


def ranks(samples: Mapping[str, Floats], same: tuple[float, float]) -> dict[str, float]:
    """Entrants that tie share their places."""
    found: dict[str, float] = {}
    for group in tied_groups(samples, same):
        found |= dict.fromkeys(group, len(found) + (len(group) + 1) / 2)
    return found


def _is_ahead(first: Floats, second: Floats, same: tuple[float, float]) -> bool:
    """By the test of Mann and Whitney; with few seeds, only if every one is ahead."""
    if not np.median(first) * (1 + same[0]) + same[1] < np.median(second):
        return False
    if min(len(first), len(second)) < FEWEST_TESTED:
        return bool(first.max() < second.min())
    from scipy.stats import mannwhitneyu

    return bool(mannwhitneyu(first, second).pvalue < LEVEL)
