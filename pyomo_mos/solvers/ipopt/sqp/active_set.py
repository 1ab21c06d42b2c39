"""The dense linear algebra of one SQP step, for a batch of subproblems."""

from typing import Any, NamedTuple

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.problem import tolerances

_MOST_PASSES = 3  # guesses of the active set; a step that needs more goes to the convex QP
# On the diagonal, so that a degenerate system still has a solution.
_DAMPING, _DUAL_DAMPING = 1e-11, 1e-14
_CROSSED, _NEAR = 1e-11, 1e-8  # how far past a limit is a violation, and how near a bound is on it
_HUGE = 1e4  # a scaled step this long runs along a flat direction
_NEGLIGIBLE = 1e-12  # rounding, in a gain or a multiplier
SADDLE = -1e-7  # a curvature below this is no rounding error
ROW_MET = 1e-6  # how far a step may miss a linearised row
_HELD = 1e-7  # a slope that holds a variable at its bound
_BINDING = 1e-9  # a multiplier above it marks an active row
# Against curvatures of at most 1; a larger one would cost the eigenvalues their digits.
_PENALTY = 1e5


class QuadraticModel(NamedTuple):
    """A batch of QPs in the step p: min gradient·p + ½ p·hessian·p.

    The limits are low ≤ p ≤ high and row_low ≤ jacobian·p ≤ row_high. With b subproblems, n
    variables and m rows, `hessian` is (b, n, n), `jacobian` (b, m, n), and the rest (b, n) or (b,
    m).
    """

    gradient: Floats
    hessian: Floats
    jacobian: Floats
    low: Floats
    high: Floats
    row_low: Floats
    row_high: Floats

    def take(self, index: Any) -> "QuadraticModel":
        if index.dtype == bool and index.all():
            return self
        return QuadraticModel(*(array[index] for array in self))

    def slope(self, multipliers: Floats) -> Floats:
        """The Lagrangian's gradient."""
        return self.gradient + (multipliers[:, None] @ self.jacobian)[:, 0]


def active_set_step(local: QuadraticModel, multipliers: Floats) -> tuple[Floats, Floats, Flags]:
    """The steps, their multipliers, and where they are sound: settled, and not toward a maximum.

    This is the primal–dual active-set method (Hintermüller, Ito and Kunisch, 2002): guess which
    limits hold, solve, and correct the guess. A side is -1 at a lower limit, 1 at an upper one, and
    0 between.
    """
    slope = local.slope(multipliers)
    sides = ((local.high <= _NEAR) & (slope <= 0)) * 1 - ((local.low >= -_NEAR) & (slope >= 0))
    sides[local.low == local.high] = -1
    row_sides = np.sign(multipliers).astype(int)
    row_sides = np.where(
        local.row_high < -_CROSSED, 1, np.where(local.row_low > _CROSSED, -1, row_sides)
    )
    row_sides[np.isinf(np.where(row_sides > 0, local.row_high, local.row_low))] = 0
    row_sides[local.row_low == local.row_high] = 1

    steps, found = np.zeros(slope.shape), multipliers.copy()
    open_, sound = np.ones(len(slope), dtype=bool), np.zeros(len(slope), dtype=bool)
    for _ in range(_MOST_PASSES):
        index = np.flatnonzero(open_)
        part, side, row_side = local.take(open_), sides[index], row_sides[index]
        step, duals = _solve_on_face(part, side, row_side, multipliers[index])
        steps[index], found[index] = step, duals

        curved = (part.hessian @ step[:, :, None])[:, :, 0]
        change = (part.jacobian @ step[:, :, None])[:, :, 0]
        sides[index] = _mended(side, step, -part.slope(duals) - curved, part.low, part.high)
        row_sides[index] = _mended(row_side, change, duals, part.row_low, part.row_high)
        settled = (sides[index] == side).all(axis=1) & (row_sides[index] == row_side).all(axis=1)

        # Restoring feasibility may cost something; any other step must promise a gain.
        excess = np.maximum(np.maximum(part.row_low, -part.row_high), 0.0)
        gain = (2 * np.abs(duals) * excess).sum(axis=1) - (part.gradient * step).sum(axis=1)
        targets = np.where(row_side > 0, part.row_high, part.row_low)
        met = ((row_side == 0) | (np.abs(change - targets) < ROW_MET)).all(axis=1)
        sound[index] = settled & met & (gain > -_NEGLIGIBLE)
        # A huge step means a flat direction, which further guesses rarely mend.
        open_[index] = ~settled & (np.abs(step).max(axis=1) < _HUGE)
        if not open_.any():
            break
    return steps, found, sound


def least_curvature(local: QuadraticModel, multipliers: Floats) -> tuple[Floats, Floats]:
    """At stationary points: the least curvature over the free directions, and, where that is
    clearly negative, its direction."""
    slope = local.slope(multipliers)
    held = ((local.low >= 0) & (slope > _HELD)) | ((local.high <= 0) & (slope < -_HELD))
    free = ~held & (local.low < local.high)
    binding = (np.abs(multipliers) > _BINDING) | (local.row_low == local.row_high)
    kept = np.flatnonzero(free.any(axis=0))
    directions = np.zeros(slope.shape)
    if not kept.size:
        return np.ones(len(free)), directions
    free = free[:, kept]
    hessian = local.hessian[:, kept[:, None], kept] * (free[:, :, None] & free[:, None, :])
    # In units where the curvatures are at most one, so that a huge one hides no other.
    unit = np.sqrt(np.maximum(np.abs(np.diagonal(hessian, axis1=1, axis2=2)), 1.0))
    hessian /= unit[:, :, None] * unit[:, None, :]
    normals = local.jacobian[:, :, kept] * binding[:, :, None] * (free / unit)[:, None, :]
    normals /= np.maximum(np.linalg.norm(normals, axis=2, keepdims=True), tolerances.TINY)
    # Test the reduced Hessian by adding a penalty on each active constraint.
    hessian += _PENALTY * (normals.transpose(0, 2, 1) @ normals)
    diagonal = np.arange(len(kept))
    hessian[:, diagonal, diagonal] += ~free
    least = np.asarray(np.linalg.eigvalsh(hessian)[:, 0], dtype=float)
    if (saddles := np.flatnonzero(least < SADDLE)).size:
        directions[saddles[:, None], kept] = (
            np.linalg.eigh(hessian[saddles])[1][:, :, 0] / unit[saddles]
        )
    return least, directions


def _solve_on_face(
    local: QuadraticModel, sides: np.ndarray, row_sides: np.ndarray, multipliers: Floats
) -> tuple[Floats, Floats]:
    """The stationary point with the guessed limits held as equations."""
    step = np.where(sides < 0, local.low, np.where(sides > 0, local.high, 0.0))
    targets = np.where(row_sides > 0, local.row_high, local.row_low)
    targets = targets - (local.jacobian @ step[:, :, None])[:, :, 0] - _DUAL_DAMPING * multipliers
    gradient = local.gradient + (local.hessian @ step[:, :, None])[:, :, 0]

    # What the whole batch holds fixed, or leaves slack, need not enter the matrices.
    kept, rows = np.flatnonzero((sides == 0).any(axis=0)), np.flatnonzero(row_sides.any(axis=0))
    free, active, size = sides[:, kept] == 0, row_sides[:, rows] != 0, len(kept)
    matrix = np.zeros((len(step), size + len(rows), size + len(rows)))
    matrix[:, :size, :size] = local.hessian[:, kept[:, None], kept]
    matrix[:, size:, :size] = local.jacobian[:, rows[:, None], kept]
    matrix[:, :size, size:] = matrix[:, size:, :size].transpose(0, 2, 1)
    present = np.hstack([free, active])
    if not present.all():
        matrix *= present[:, :, None] & present[:, None, :]
    diagonal = np.arange(matrix.shape[1])
    shifts = np.hstack([np.where(free, _DAMPING, 1.0), np.where(active, -_DUAL_DAMPING, 1.0)])
    matrix[:, diagonal, diagonal] += shifts
    right = np.where(present, np.hstack([-gradient[:, kept], targets[:, rows]]), 0.0)
    solution = _solve_each(matrix, right)
    step[:, kept] += solution[:, :size]
    duals = np.zeros(row_sides.shape)
    duals[:, rows] = solution[:, size:]
    return step, duals


def _solve_each(matrices: Floats, right: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.solve(matrices, right[:, :, None])[:, :, 0], dtype=float)
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.full(right.shape, np.nan)
        half = len(matrices) // 2
        halves = (slice(half), slice(half, None))
        return np.vstack([_solve_each(matrices[part], right[part]) for part in halves])


def _mended(sides: np.ndarray, values: Floats, duals: Floats, low: Floats, high: Floats) -> Any:
    """Release a limit whose multiplier pulls the wrong way, and hold one that was crossed."""
    released = (sides * duals < -_NEGLIGIBLE) & (low < high)
    crossed = (values > high + _NEGLIGIBLE) * 1 - (values < low - _NEGLIGIBLE)
    return np.where(sides == 0, crossed, np.where(released, 0, sides))
