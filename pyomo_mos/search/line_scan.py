"""Looks for a better basin by sampling whole lines through a design."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.analysis.directions import kink_planes, natural_directions
from pyomo_mos.search.starts import is_worth_sampling
from pyomo_mos.search.task import Task

# On a line: before its basins are counted, and the limits after.
_FIRST_SAMPLES, _FEWEST_SAMPLES, _MOST_SAMPLES = 64, 10, 400
_MOST_VARIABLES = 400  # a scan takes memory as the square of their number
_SAMPLES_OF_A_SCAN = 900  # with few lines, the first scan can afford more on each
_SAMPLES_PER_BASIN = 5  # enough for one of them to fall near each minimum
_OVERHANG = 0.1  # a slanted line may leave the box by this share, and is clipped onto it
# Random combinations of the lines' moves, and steps that improve the best one.
_SUBSETS, _CLIMBS = 12, 4
_MINIMA = 3  # followed on each line
_REFINING_SAMPLES = 18  # on each line, at most, in the bisections after the first
_KINKS_ON_A_LINE = 8  # at most
_FLAT = 1e-12  # of an objective's value: a smaller change along a line is rounding


class Scanned(NamedTuple):
    """The result of a scan: the best design, the feasible samples, and starts in nearby basins."""

    x: Floats
    objectives: Floats
    gain: float
    samples: Floats
    sample_objectives: Floats
    next_basins: Floats


class LineScanner:
    """A coordinate search that samples each line as finely as its basins require."""

    def __init__(self, task: Task) -> None:
        self._task = task
        size = task.problem.variable_count
        has_lines = size <= _MOST_VARIABLES and is_worth_sampling(task.problem)
        self._directions = natural_directions(task.problem) if has_lines else np.empty((0, size))
        self._basins = np.zeros(len(self._directions), dtype=int)
        self._kinks = kink_planes(task.problem) if len(self._basins) else (self._directions, 0.0)
        rates = self._directions @ self._kinks[0].T
        lines, kinks = np.nonzero(rates)
        kept = _least_of_each(lines, kinks.astype(float), _KINKS_ON_A_LINE)
        self._crossings = lines[kept], kinks[kept], rates[lines[kept], kinks[kept]]

    @property
    def cost(self) -> int:
        """The most evaluations that the next scan takes."""
        return (
            int(self._counts().sum())
            + (_CLIMBS + 2 * _MINIMA + _REFINING_SAMPLES) * len(self._basins)
            + len(self._crossings[0])
            + _SUBSETS
            + 2
        )

    @property
    def is_rugged(self) -> bool:
        """Whether several lines have shown several basins."""
        return bool((self._basins > 1).sum() > 1)

    def scan(self, base: Floats, score: Callable[[Floats], Floats]) -> Scanned:
        """Lower `score`, a function of changes in the objectives, without violating more."""
        task = self._task
        at_base = task.assess(base[None])
        origin, allowed = at_base.objectives[0], max(1.0, at_base.violation[0])
        if not len(self._basins) or np.isinf(allowed):
            return Scanned(base, origin, 0.0, base[None][:0], origin[None][:0], base[None][:0])

        def judged(points: Floats) -> tuple[Floats, Floats, Floats]:
            assessment = task.assess(points)
            with np.errstate(invalid="ignore"):
                scores = score(assessment.objectives - origin)
            violation = assessment.violation
            return np.where(violation <= allowed, scores, np.inf), assessment.objectives, violation

        lines, steps = self._steps(base)
        points = self._clipped(base, steps[:, None] * self._directions[lines])
        scores, objectives, violation = judged(points)
        self._count_basins(lines, objectives)
        next_basins = points[_adjacent_minima(lines, steps, scores)]

        def along(lines: np.ndarray, steps: Floats) -> Floats:
            return judged(self._clipped(base, steps[:, None] * self._directions[lines]))[0]

        # Even samples miss a narrow minimum at a nonsmooth point, whose place the algebra gives.
        crossed, kinks, rates = self._crossings
        to_kinks = -(self._kinks[0] @ base + self._kinks[1])[kinks] / rates
        at_kinks = crossed, to_kinks, along(crossed, to_kinks)
        minima = _lowest_minima(lines, steps, scores, along)
        lines, steps, values = map(np.concatenate, zip(minima, at_kinks, strict=True))
        lowest = _least_of_each(lines, values, 1)
        moves = (steps[:, None] * self._directions[lines])[lowest[values[lowest] < 0]]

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
        feasible = violation <= 1
        return Scanned(x, found, float(gain), points[feasible], objectives[feasible], next_basins)

    def _counts(self) -> np.ndarray:
        learned = np.clip(_SAMPLES_PER_BASIN * self._basins, _FEWEST_SAMPLES, _MOST_SAMPLES)
        first = np.clip(_SAMPLES_OF_A_SCAN // max(len(learned), 1), _FIRST_SAMPLES, _MOST_SAMPLES)
        return np.where(self._basins > 0, learned, first)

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

    def _count_basins(self, lines: np.ndarray, objectives: Floats) -> None:
        """A line with k ridges in some objective has k + 1 basins."""
        with np.errstate(invalid="ignore"):
            slopes, noise = np.diff(objectives, axis=0), _FLAT * np.abs(objectives[1:])
            ridges = (
                (slopes > noise)[:-1] & (slopes < -noise)[1:] & (lines[:-2] == lines[2:])[:, None]
            )
        counts = [np.bincount(lines[1:-1], column, len(self._basins)) for column in ridges.T]
        self._basins = np.maximum(self._basins, 1 + np.max(counts, axis=0).astype(int))

    def _clipped(self, base: Floats, moves: Floats) -> Floats:
        variables = self._task.problem.variables
        return np.clip(base + moves, variables.lower, variables.upper)


def _adjacent_minima(lines: np.ndarray, steps: Floats, scores: Floats) -> np.ndarray:
    """The samples in the next minimum to either side of the base on each line, lowest first."""
    inner = 1 + np.flatnonzero(
        (lines[:-2] == lines[2:]) & (scores[1:-1] < np.minimum(scores[:-2], scores[2:]))
    )
    others = inner[steps[inner - 1] * steps[inner + 1] > 0]
    sides = 2 * lines[others] + (steps[others] > 0)
    adjacent = others[_least_of_each(sides, np.abs(steps[others]), 1)]
    return adjacent[np.argsort(scores[adjacent], kind="stable")]


def _lowest_minima(
    lines: np.ndarray, steps: Floats, scores: Floats, along: Callable[[np.ndarray, Floats], Floats]
) -> tuple[np.ndarray, Floats, Floats]:
    """The lowest point of each line that has a minimum: its line, step and score."""
    same_line = lines[1:] == lines[:-1]
    left = np.r_[np.inf, np.where(same_line, scores[:-1], np.inf)]
    right = np.r_[np.where(same_line, scores[1:], np.inf), np.inf]
    minima = np.flatnonzero((scores < left) & (scores <= right))
    width = np.abs(np.where(np.r_[same_line, False], np.roll(steps, -1), np.roll(steps, 1)) - steps)
    lines, steps, width = lines[minima], steps[minima], width[minima]
    trio = np.array([left[minima], scores[minima], right[minima]])

    # The lowest minimum is bisected, and the most promising: a narrow one may go lower.
    for followed in (_MINIMA, 2, 2, 2):
        promise = _lowest_possible(trio)
        promise[_least_of_each(lines, trio[1], 1)] = -np.inf
        kept = _least_of_each(lines, promise, followed)
        lines, steps, width, trio = lines[kept], steps[kept], width[kept] / 2, trio[:, kept]
        inner = along(np.tile(lines, 2), np.r_[steps - width, steps + width]).reshape(2, -1)
        five = np.array([trio[0], inner[0], trio[1], inner[1], trio[2]])
        lowest = five[1:4].argmin(axis=0)
        steps = steps + (lowest - 1) * width
        trio = np.take_along_axis(five, lowest + np.arange(3)[:, None], axis=0)
    with np.errstate(all="ignore"):
        skew = (trio[0] - trio[2]) / 2
        bottoms = [skew / (trio[0] + trio[2] - 2 * trio[1]), skew / (trio.max(axis=0) - trio[1])]
    # The bottom is that of a parabola or of a V.
    places = steps + np.nan_to_num([np.zeros(len(steps)), *bottoms]) * width
    values = np.vstack([trio[1], along(np.tile(lines, 2), places[1:].ravel()).reshape(2, -1)])
    best = _least_of_each(lines, values.min(axis=0), 1)
    return lines[best], np.choose(values.argmin(axis=0), places)[best], values.min(axis=0)[best]


def _least_of_each(lines: np.ndarray, keys: Floats, count: int) -> np.ndarray:
    order = np.lexsort((keys, lines))
    return order[np.arange(len(order)) - np.searchsorted(lines[order], lines[order]) < count]


def _lowest_possible(trio: Floats) -> Floats:
    """The bottom of the V through three evenly spaced scores: the best that they allow."""
    with np.errstate(invalid="ignore"):
        return trio[1] - np.nan_to_num(np.abs(trio[0] - trio[2]) / 2, posinf=0.0)
