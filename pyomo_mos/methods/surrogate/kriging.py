"""A Gaussian process for one function's values (Rasmussen and Williams, 2006)."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from pyomo_mos.arrays import Floats
from pyomo_mos.geometry.point_sets import squared_distances

_MOST_TUNED = 120  # points, since each step of the tuning is cubic in them
_MOST_STEPS = 30
# Logarithms of the least, the usual and the most: length, in ranges of an input, and noise.
_LENGTHS, _NOISES = np.log([0.03, 1.0, 100.0]), np.log([1e-10, 1e-6, 0.1])
# The prior's spreads, in logarithms: of the mean length, and of each about that, by Student's t.
# Without them, a fit to few points takes inputs for idle that are not.
_LENGTH_SPREAD, _APART, _TAIL = 0.5, 0.15, 8
_WIDEST = 1e-8  # of the largest value; a smaller one is as good as 0, and has no logarithm
_FARTHEST = 3.0  # in logarithms, by which a prediction may leave the range of the data


class Warp(NamedTuple):
    """The map from y to log(sign·(y − origin)); with a sign of 0, y itself."""

    sign: float = 0.0
    origin: float = 0.0

    def forward(self, y: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.log(self.sign * (y - self.origin)) if self.sign else y

    def back(self, z: Floats) -> Floats:
        return self.origin + self.sign * np.exp(z) if self.sign else z


class Settings(NamedTuple):
    """The choice among `_warps`, and the logarithms of each input's length and of the noise."""

    warp: int
    logs: Floats


class Kriging:
    """With the Matérn 5/2 kernel and a constant trend, on inputs scaled to a range of 1."""

    def __init__(self, inputs: Floats, values: Floats, settings: Settings) -> None:
        warps = _warps(values)
        self._warp = warps[settings.warp] or Warp()
        z, self._lengths = self._warp.forward(values), np.exp(settings.logs[:-1])
        self._inputs, self._top = inputs / self._lengths, z.max() + _FARTHEST
        # An extreme that several inputs share is taken for a limit, such as no waste at all.
        ends = np.array([[values.min()], [values.max()]])
        is_limit = (np.abs(values - ends) <= _WIDEST * np.ptp(values)).sum(axis=1) > 1
        self._ends = np.where(is_limit, ends.ravel(), [-np.inf, np.inf])
        correlations = _matern(squared_distances(self._inputs, self._inputs))
        self._factor = _cholesky(correlations, np.exp(settings.logs[-1]))
        self._trend, self._weights, self._variance = _fitted(self._factor, z)

    def at(self, inputs: Floats, deviations: Floats | None = None) -> Floats:
        """The median prediction; or a row for each of so many standard deviations from it."""
        near = _matern(squared_distances(inputs / self._lengths, self._inputs))
        z = self._trend + near @ self._weights
        if deviations is not None:
            known = linalg.solve_triangular(self._factor, near.T, lower=True, check_finite=False)
            left = (1 - (known**2).sum(axis=0)).clip(0)
            z = z + deviations[:, None] * np.sqrt(self._variance * left)
        return self._warp.back(np.minimum(z, self._top) if self._warp.sign else z).clip(*self._ends)


def tuned(inputs: Floats, values: Floats) -> Settings:
    """The most probable settings."""
    rows = np.unique(np.linspace(0, len(values) - 1, _MOST_TUNED).round().astype(int))
    count = inputs.shape[1]
    low, start, high = np.array([_LENGTHS] * count + [_NOISES]).T
    start[:-1] += np.log(max(count, 3) / 3) / 2
    best, least = Settings(0, start), np.inf
    for k, warp in enumerate(_warps(values) if np.ptp(values[rows]) else []):
        if warp:
            z = warp.forward(values[rows])
            found = optimize.minimize(
                _misfit,
                best.logs,
                (inputs[rows], (z - z.mean()) / z.std(), start[0]),
                "L-BFGS-B",
                jac=True,
                bounds=optimize.Bounds(low, high),
                options={"maxfun": _MOST_STEPS, "ftol": 1e-4},
            )
            # The warp's slope makes the densities of unlike scales comparable.
            misfit = found.fun + len(z) * np.log(z.std()) + abs(warp.sign) * z.sum()
            if misfit < least:
                best, least = Settings(k, found.x), misfit
    return best


def _warps(y: Floats) -> list[Warp | None]:
    """None for one that the values do not admit."""
    reach = np.ptp(y) or 1.0
    return [
        Warp(),
        Warp(np.sign(y[0])) if (y * np.sign(y[0])).min() > _WIDEST * np.abs(y).max() else None,
        Warp(1.0, y.min() - 0.2 * reach),
        Warp(-1.0, y.max() + 0.05 * reach),
    ]


def _matern(squared: Floats) -> Floats:
    return _with_slope(squared)[0]


def _with_slope(squared: Floats) -> tuple[Floats, Floats]:
    """The kernel at these squared distances, and twice its fall in them."""
    r = np.sqrt(5 * squared.clip(0))
    decay = np.exp(-r)
    return (1 + r + r * r / 3) * decay, (5 / 3) * (1 + r) * decay


def _cholesky(correlations: Floats, noise: float) -> Floats:
    """Inputs that nearly coincide need more noise than was tuned."""
    while True:
        try:
            matrix = correlations + noise * np.eye(len(correlations))
            return linalg.cholesky(matrix, lower=True, check_finite=False)
        except linalg.LinAlgError:
            noise *= 100


def _fitted(factor: Floats, z: Floats) -> tuple[float, Floats, float]:
    """The trend, the kernels' weights and the variance."""
    of_ones, of_values = linalg.cho_solve((factor, True), np.c_[np.ones(len(z)), z - z.mean()]).T
    shift = of_values.sum() / of_ones.sum()
    weights = of_values - shift * of_ones
    return z.mean() + shift, weights, max((z - z.mean() - shift) @ weights / len(z), 1e-300)


def _misfit(logs: Floats, inputs: Floats, z: Floats, usual: float) -> tuple[float, Floats]:
    """The negative logarithm of the settings' probability, and its gradient."""
    scaled, noise = inputs / np.exp(logs[:-1]), np.exp(logs[-1])
    correlations, falls = _with_slope(squared_distances(scaled, scaled))
    factor = _cholesky(correlations, noise)
    _, weights, variance = _fitted(factor, z)
    pull = linalg.cho_solve((factor, True), np.eye(len(z))) - np.outer(weights, weights) / variance
    shares = pull * falls
    slopes = shares.sum(axis=1) @ scaled**2 - (scaled * (shares @ scaled)).sum(axis=0)
    common = logs[:-1].mean()
    off, apart = (common - usual) / _LENGTH_SPREAD, (logs[:-1] - common) / _APART
    prior = off**2 / 2 + (_TAIL + 1) / 2 * np.log1p(apart**2 / _TAIL).sum()
    pulls = (_TAIL + 1) * apart / (_TAIL + apart**2) / _APART
    slopes += pulls - pulls.mean() + off / _LENGTH_SPREAD / len(apart)
    misfit = len(z) * np.log(variance) / 2 + np.log(np.diag(factor)).sum() + prior
    return misfit, np.r_[slopes, noise * np.trace(pull) / 2]
