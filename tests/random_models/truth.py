"""What is true of a tiny model, from enumeration, a grid or SciPy. All objectives are minimised."""

from functools import cached_property
from itertools import combinations, product

import moocore
import numpy as np
from scipy.optimize import linprog

_FAR = 1e6  # stands in for a missing bound, so that every slice has vertices
_SHARES = np.array([0.02, 0.25, 0.5, 0.75, 0.98])[:, None]


def truth_of(model):
    return LinearTruth(model) if model.is_linear else Truth(model)


class Truth:
    """From the designs `X` of a grid, with objectives `F`. If `is_exact`, there are no others."""

    def __init__(self, model):
        self.model = model
        self.is_exact = model.is_linear or bool(model.integer.all())
        X = self._candidates()
        F = self.objectives(X)
        fits = (self.violations(X) <= 1e-10) & np.isfinite(F).all(axis=1)
        self.X, self.F = X[fits], F[fits]

    def objectives(self, X):
        with np.errstate(all="ignore"):
            return np.column_stack([formula(X.T, np) for formula in self.model.objectives])

    def violations(self, X):
        """NaN where a row is undefined."""

        def beyond(rows):
            bodies = [(formula(X.T, np), low, high) for formula, low, high in rows]
            return [np.maximum(low - b, b - high) + 0 * b for b, low, high in bodies]

        model = self.model
        with np.errstate(all="ignore"):
            parts = [*np.maximum(model.lower - X, X - model.upper).T, *beyond(model.rows)]
            parts += [np.min(beyond(model.either), axis=0)] if model.either else []
        return np.max([*parts, *np.abs(X - X.round()).T[model.integer]], axis=0)

    @cached_property
    def efficient(self):
        """The rows that no other row dominates, tied ones too."""
        if not len(self.F):
            return np.empty(0, dtype=int)
        return np.flatnonzero(moocore.is_nondominated(self.F.round(9), keep_weakly=True))

    @cached_property
    def scale(self):
        """Each objective's range over the front, but no less than its solvers can resolve."""
        F = self.F[self.efficient]
        F = F[np.abs(F).max(axis=1) < _FAR / 1e3] if self.is_unbounded else F
        if not len(F):
            return np.ones(F.shape[1])
        return np.maximum(np.ptp(F, axis=0), 1e-3 + 1e-5 * np.abs(F).min(axis=0))

    is_unbounded = False

    def least(self, weights, caps):
        """Of a weighted sum, with each objective at most its cap; inf if there is no design."""
        return (self.F[(caps + 1e-9 >= self.F).all(axis=1)] @ weights).min(initial=np.inf)

    def gain(self, f, scale):
        """By how much of `scale`, summed over the objectives, a design dominates f."""
        return f @ (1 / scale) - self.least(1 / scale, f)

    def _candidates(self):
        return np.stack(np.meshgrid(*self.model.grid), axis=-1).reshape(-1, len(self.model.grid))


class LinearTruth(Truth):
    """From a linear program for each setting of the integers and each side of a disjunction.

    `X` has the vertices of those slices, and blends of them.
    """

    def least(self, weights, caps, moved=(0, 0.0)):
        """`moved` is a row, and how far both of its limits are moved. -inf if it is unbounded."""
        costs, found = self._matrix([(f,) for f in self.model.objectives]), np.inf
        held = np.isfinite(caps)
        for rows, bounds in self._slices:
            matrix, sides = self._matrix(rows), self._sides(rows)
            sides[:, moved[0] : moved[0] + 1] += moved[1]
            A, b = np.vstack([-matrix, matrix, costs[held]]), np.r_[-sides[0], sides[1], caps[held]]
            A, b = A[np.isfinite(b)], b[np.isfinite(b)] + 1e-11
            for is_retry in (False, True):  # its presolve calls some unbounded programs infeasible
                options = {"presolve": not is_retry, "primal_feasibility_tolerance": 1e-10}
                result = linprog(weights @ costs, A, b, bounds=bounds.T, options=options)
                if result.status == 0 or np.isfinite(bounds).all():
                    break
            found = min(found, {0: result.fun, 3: -np.inf}.get(result.status, np.inf))
        return found

    @cached_property
    def is_unbounded(self):
        axes = np.eye(len(self.model.objectives))
        is_open = np.isinf(self.model.upper - self.model.lower).any()
        return is_open and any(self.least(axis, axis + np.inf) == -np.inf for axis in axes)

    @cached_property
    def _slices(self):
        model, whole = self.model, np.flatnonzero(self.model.integer)
        slices = []
        for values in product(*(np.arange(model.lower[j], model.upper[j] + 1) for j in whole)):
            bounds = np.array([model.lower, model.upper])
            bounds[:, whole] = values
            slices += [
                ([*model.rows, *side], bounds) for side in [[e] for e in model.either] or [[]]
            ]
        return slices

    def _matrix(self, rows):
        size = len(self.model.lower)
        return np.reshape([row[0].factors(size) for row in rows], (-1, size))

    def _sides(self, rows):
        sides = [(low - formula.constant, high - formula.constant) for formula, low, high in rows]
        return np.reshape(sides, (-1, 2)).T.round(9)

    def _candidates(self):
        found, size = [], len(self.model.lower)
        for rows, bounds in self._slices:
            normals = np.tile(np.vstack([np.eye(size), self._matrix(rows)]), (2, 1))
            levels = np.hstack([bounds.clip(-_FAR, _FAR), self._sides(rows)]).ravel()
            planes = np.unique(np.column_stack([normals, levels])[np.isfinite(levels)], axis=0)
            systems = planes[np.array(list(combinations(range(len(planes)), size)))]
            systems = systems[np.abs(np.linalg.det(systems[..., :-1])) > 1e-9]
            X = np.linalg.solve(systems[..., :-1], systems[..., -1:])[..., 0].round(12)
            X = np.unique(X[(np.abs(X - X.clip(*bounds)) < 1e-11).all(axis=1)], axis=0)
            if len(X := X[self.violations(X) <= 1e-10]):
                found += [X, *(a + _SHARES * (b - a) for a, b in combinations(X, 2))]
        return np.vstack(found) if found else np.empty((0, size))
