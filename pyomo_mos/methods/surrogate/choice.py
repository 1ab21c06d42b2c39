"""Chooses the designs whose calls promise most for the front."""

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.methods.surrogate.cheap import CheapModel
from pyomo_mos.methods.surrogate.evolution import best, children, evolved
from pyomo_mos.methods.surrogate.fits import Fits
from pyomo_mos.problem.sampling import sample

_CHILDREN, _GENERATIONS = 300, 12  # and one more generation for each variable, up to 30
_DRAWS = 8  # of the functions' values, for each candidate
_NEAR, _ANYWHERE = 250, 150  # further candidates, since the fits may be wrong
_MOST_GOALS, _MOST_HOPES = 100, 25
_END_WEIGHT = 4  # goals at each end, which has none beyond it to draw calls there
_SAFE = 1.5  # times as far from a failed input as from a good one
_SAME = 1e-5  # of the inputs' ranges


def chosen(
    model: CheapModel, fits: Fits, designs: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """At most `count` new designs, given those simulated so far. Each adds most to those before.

    What it adds is the expected fall in the distance (IGD+) from the predicted front to the known.
    """
    is_held, size = np.zeros(len(model.span), dtype=bool), min(_CHILDREN, model.most_at_once)
    real = model.predicted(designs, None)

    parents = designs[best(real.objectives, real.violation, size)]

    def judge(x: Floats) -> tuple[Floats, Floats, Floats]:
        x = model.repaired(x, fits.median, is_held)
        objectives, violation, inputs = model.predicted(x, fits.median)
        if fits.has_failures:
            to_good, to_failed = fits.distances(inputs)
            violation += (_SAFE * to_good - to_failed).clip(0)
        return x, objectives, violation

    first = np.vstack([parents, sample(model.problem, rng, size)])
    generations = _GENERATIONS + min(len(model.span), 30)
    x, objectives, violation = evolved(
        first, judge, model.span, rng, size=size, generations=generations
    )
    goals = objectives[violation == 0]
    near = children(np.vstack([x, parents]), model.span, rng, min(_NEAR, size))
    others = np.vstack([near, sample(model.problem, rng, min(_ANYWHERE, size))])
    x = np.vstack([x, model.repaired(others, fits.median, is_held)])
    _, broken, inputs = model.predicted(x, fits.median, model.is_algebraic)
    to_good, to_failed = fits.distances(inputs)
    is_new = (broken == 0) & (np.minimum(to_good, to_failed) > _SAME)
    x, places, to_good, to_failed = (
        x[is_new],
        fits.scaled(inputs[is_new]),
        to_good[is_new],
        to_failed[is_new],
    )
    if not len(x):
        return x

    drawn = model.predicted(np.tile(x, (_DRAWS, 1)), fits.drawn(rng, _DRAWS), model.is_checked)
    is_met = (drawn.violation == 0) & np.isfinite(drawn.objectives).all(axis=1)
    hopes = drawn.objectives[is_met & np.tile(to_failed > _SAFE * to_good, _DRAWS)]
    known = real.objectives[real.violation == 0]
    shortfalls, present = _shortfalls(goals, hopes, known, drawn.objectives)
    shortfalls = np.where(is_met[:, None], shortfalls, np.inf).reshape(_DRAWS, len(x), -1)
    present = np.tile(present, (_DRAWS, 1, 1))
    chance = 1 / (1 + (_SAFE * to_good / to_failed) ** 4)
    room, rows = np.minimum(to_good, to_failed), list[int]()
    closeness = 1 / (1 + drawn.violation.reshape(_DRAWS, -1).min(axis=0)) ** 4
    while len(rows) < count and (room > _SAME).any():
        gains = (present - shortfalls).clip(0).sum(axis=2).mean(axis=0) * (room > _SAME)
        k = int((chance * (gains if gains.max(initial=0.0) > 0 else room * closeness)).argmax())
        rows.append(k)
        present = np.minimum(present, shortfalls[:, k : k + 1])
        room = np.minimum(room, np.linalg.norm(places - places[k], axis=1))
    return x[rows]


def _shortfalls(
    goals: Floats, hopes: Floats, known: Floats, drawn: Floats
) -> tuple[Floats, Floats]:
    """By how much each drawn row, and the best of the known ones, misses each of many goals.

    Those lie on the predicted front, and on the front of the `hopes`, which is further out.
    """
    fronts = [
        own[best(own, np.zeros(len(own)), max(most, 9))[:most]]
        for own, most in ((goals, _MOST_GOALS), (hopes, _MOST_HOPES))
    ]
    ends = fronts[0][fronts[0].argmin(axis=0)] if len(fronts[0]) else fronts[0]
    goals = np.vstack([*fronts, *[ends] * _END_WEIGHT])
    if not len(goals):
        return np.empty((len(drawn), 0)), np.empty(0)
    span = np.ptp(fronts[0] if len(fronts[0]) > 1 else np.vstack([goals, known]), axis=0)
    span = np.where(span > 0, span, 1.0)

    def missed(values: Floats) -> Floats:
        squares = (
            np.subtract.outer(own, aim).clip(0) ** 2
            for own, aim in zip((values / span).T, (goals / span).T, strict=True)
        )
        return np.sqrt(sum(squares))

    with np.errstate(all="ignore"):
        return missed(drawn), missed(known).min(axis=0, initial=2.0 * len(span))
