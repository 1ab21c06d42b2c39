"""Looks for a better basin by sampling whole lines through a design."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.methods.base import Task
from pyomo_mos.methods.directions import natural_directions

_FIRST_SAMPLES, _FEWEST_SAMPLES, _MOST_SAMPLES = 64, 10, 400
_SAMPLES_PER_BASIN = 7
_OVERHANG = 0.1  # a slanted line may leave the box by this share, and is clipped onto it
_SUBSETS, _CLIMBS = 12, 4


class Scanned(NamedTuple):
    """The best design found, and the feasible samples seen on the way."""

    x: Floats
    objectives: Floats
    gain: float
    samples: Floats
    sample_objectives: Floats


class LineScanner:
    """Samples each line as finely as the basins seen on it require."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._directions = natural_directions(task.problem)
        self._basins = np.zeros(len(self._directions), dtype=int)

    @property
    def cost(self) -> int:
        """The most evaluations that the next scan takes."""
        return int(self._counts().sum()) + (_CLIMBS + 2) * len(self._basins) + _SUBSETS + 2

    @property
    def is_rugged(self) -> bool:
        """Whether several lines have shown several basins."""
        return (self._basins > 1).sum() > 1

    def scan(self, base: Floats, score: Callable[[Floats], Floats]) -> Scanned:
        """Lower `score`, a function of changes in the objectives, without violating more."""
        task = self._task
        at_base = task.assess(base[None])
        origin, allowed = at_base.objectives[0], max(1.0, at_base.violation[0])
        if not len(self._basins) or np.isinf(allowed):
            return Scanned(base, origin, 0.0, base[None][:0], origin[None][:0])

        def judged(points: Floats) -> tuple[Floats, Floats, Floats]:
            assessment = task.assess(points)
            with np.errstate(invalid="ignore"):
                scores = score(assessment.objectives - origin)
            violation = assessment.violation
            return np.where(violation <= allowed, scores, np.inf), assessment.objectives, violation

        lines, steps = self._steps(base)
        points = self._clipped(base, steps[:, None] * self._directions[lines])
        scores, objectives, violation = judged(points)
        moves = self._best_steps(lines, steps, scores, objectives)[:, None] * self._directions
        moves = moves[judged(self._clipped(base, moves))[0] < 0]

        # The moves were judged alone and may clash, so climb among their subsets.
        best, gain, found = np.zeros(len(moves), dtype=bool), 0.0, origin
        alone = np.eye(len(moves), dtype=bool)
        drawn = task.rng.random((_SUBSETS, len(moves))) < np.linspace(0.5, 1, _SUBSETS)[:, None]
        subsets = np.vstack([drawn, ~alone, alone[:1]]) if len(moves) else alone
        for _ in range(_CLIMBS if len(moves) else 0):
            totals, reached, _ = judged(self._clipped(base, subsets @ moves))
            if -totals.min() <= gain:
                if gain or subsets is alone:
                    break
                subsets = alone
                continue
            best, gain, found = subsets[totals.argmin()], -totals.min(), reached[totals.argmin()]
            subsets = best ^ alone
        x = self._clipped(base, best @ moves)
        return Scanned(x, found, float(gain), points[violation <= 1], objectives[violation <= 1])

    def _counts(self) -> np.ndarray:
        learned = np.clip(_SAMPLES_PER_BASIN * self._basins, _FEWEST_SAMPLES, _MOST_SAMPLES)
        return np.where(self._basins > 0, learned, _FIRST_SAMPLES)

    def _steps(self, base: Floats) -> tuple[np.ndarray, Floats]:
        """Each sample's line and its step along it: even steps, with a random shift."""
        low, high = self._task.problem.box
        directions = self._directions
        slanted = np.count_nonzero(directions, axis=1)[:, None] > 1
        margin = _OVERHANG * slanted * (high - low)
        with np.errstate(all="ignore"):
            ends = (
                np.array(
                    [np.minimum(low, base) - margin - base, np.maximum(high, base) + margin - base]
                )
                / directions
            )
        first = np.where(directions != 0, ends.min(axis=0), -np.inf).max(axis=1)
        last = np.where(directions != 0, ends.max(axis=0), np.inf).min(axis=1)
        counts = self._counts()
        lines = np.repeat(np.arange(len(counts)), counts)
        places = np.arange(len(lines)) - np.repeat(np.cumsum(counts) - counts, counts)
        # The outermost samples overshoot a little, so that clipping puts them on the bounds.
        shares = (places - self._task.rng.random(len(counts))[lines]) / (counts[lines] - 2)
        return lines, first[lines] + shares * (last - first)[lines]

    def _best_steps(
        self, lines: np.ndarray, steps: Floats, scores: Floats, objectives: Floats
    ) -> Floats:
        """Each line's lowest basin, judged by the parabola through its three samples."""
        inside = np.r_[False, lines[:-2] == lines[2:], False]
        left, right = np.roll(scores, 1), np.roll(scores, -1)
        with np.errstate(all="ignore"):
            dips = inside & (scores < left) & (scores < right) & np.isfinite(left + right)
            shift = np.where(dips, (left - right) / (2 * (left + right - 2 * scores)), 0.0)
            depth = np.where(dips, scores - (left - right) * shift / 4, scores)
            falls = np.diff(objectives, axis=0) < -1e-12 * np.abs(objectives[1:])
            rises = np.diff(objectives, axis=0) > 1e-12 * np.abs(objectives[1:])
        turns = (falls[:-1] & rises[1:]) & inside[1:-1, None]
        basins = np.max(
            [np.bincount(lines[1:-1], turn, len(self._basins)) for turn in turns.T], axis=0
        )
        self._basins = np.maximum(self._basins, basins.astype(int).clip(1))
        order = np.lexsort((depth, lines))
        best = order[np.r_[True, np.diff(lines[order]) > 0]]
        return (steps + shift * (np.roll(steps, -1) - steps))[best]

    def _clipped(self, base: Floats, moves: Floats) -> Floats:
        variables = self._task.problem.variables
        return np.clip(base + moves, variables.lower, variables.upper)
