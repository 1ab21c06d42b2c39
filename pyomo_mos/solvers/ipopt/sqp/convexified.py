"""A safe step where Newton's is not: the curvature made positive, within a trust region."""

from typing import Any

import casadi as ca
import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.solvers.ipopt.sqp.active_set import ROW_MET, QuadraticModel

_LEAST_CURVATURE = 1e-6  # of a matrix with a unit diagonal
_AUXILIARY_CURVATURE = 1e-2  # given to an auxiliary variable, which has no trust region
_LEAST_ROW = 1e-100  # keeps an empty row from dividing by zero
_WIDENING = 30  # of a trust region in which the rows cannot be met
_QP_TOLERANCE = 1e-11  # stricter than the SQP's own test of feasibility
_QP_ITERATIONS = 20  # for each variable; more mean that it cycles
_LEAST_MULTIPLIER = 1e-4  # so that inactive rows count a little toward a variable's scale
_FLAT_CURVATURE = 1e-2  # of slope over trust radius: the step then still reaches that radius
_LEAST_FLOOR = 1e-12  # for a variable without any slope


class ConvexSteps:
    """A solver of convexified QPs, on DAQP (Arnström, Bemporad and Axehill, 2022) from CasADi."""

    def __init__(self) -> None:
        self._solvers: dict[tuple[int, ...], Any] = {}

    def __call__(
        self, local: QuadraticModel, multipliers: Floats, trust: Floats
    ) -> tuple[Floats, Floats, Flags]:
        """The steps, each variable's within `trust`; their multipliers; and where there is one."""
        hessian, unit = _convexified(local, multipliers, trust)
        jacobian = local.jacobian / unit[:, None, :]
        size = np.maximum(np.abs(jacobian).max(axis=2), _LEAST_ROW)
        fixed = [
            hessian,
            local.gradient / unit,
            (jacobian / size[:, :, None]).transpose(0, 2, 1),
            local.row_low / size,
            local.row_high / size,
        ]
        steps, found = np.zeros(unit.shape), multipliers.copy()
        sound = np.zeros(len(unit), dtype=bool)
        # The constraints may be out of reach within the trust region: then it gives way.
        for room in (trust, _WIDENING * trust):
            rows = np.flatnonzero(~sound)
            if not rows.size:
                break
            low, high = np.maximum(local.low, -room)[rows], np.minimum(local.high, room)[rows]
            step, duals, held = self._solve(
                [part[rows] for part in fixed] + [low * unit[rows], high * unit[rows]]
            )
            step = np.where(
                held < 0, low, np.where(held > 0, high, (step / unit[rows]).clip(low, high))
            )
            change = (local.jacobian[rows] @ step[:, :, None])[:, :, 0]
            miss = np.maximum(local.row_low[rows] - change, change - local.row_high[rows])
            met = (miss < ROW_MET).all(axis=1) & np.isfinite(step.sum(axis=1) + duals.sum(axis=1))
            steps[rows[met]], found[rows[met]] = step[met], (duals / size[rows])[met]
            sound[rows[met]] = True
        return steps, found, sound

    def _solve(self, arguments: list[Floats]) -> tuple[Floats, Floats, Floats]:
        count, width, height = arguments[2].shape
        if (width, height) not in self._solvers:
            shapes = {"h": ca.Sparsity.dense(width, width), "a": ca.Sparsity.dense(height, width)}
            options = {
                "error_on_fail": False,
                "daqp": {"primal_tol": _QP_TOLERANCE, "iter_limit": _QP_ITERATIONS * width},
            }
            solver = ca.conic("step", "daqp", shapes, options)
            self._solvers[width, height] = (solver, *solver.buffer())
        _, buffer, run = self._solvers[width, height]
        flat = [np.ascontiguousarray(argument).reshape(count, -1) for argument in arguments]
        results = [np.zeros((count, length)) for length in (width, 1, height, width)]
        for row in range(count):
            for k, argument in enumerate(flat):
                buffer.set_arg(k, argument[row].data)
            for k, result in enumerate(results):
                buffer.set_res(k, result[row].data)
            run()
        return results[0], results[2], results[3]


def _convexified(
    local: QuadraticModel, multipliers: Floats, trust: Floats
) -> tuple[Floats, Floats]:
    """The Hessians with their eigenvalues' signs dropped, and the units that they are in."""
    slope = local.slope(multipliers)
    weights = np.abs(multipliers) + _LEAST_MULTIPLIER
    pull = np.abs(local.gradient) + (weights[:, None] @ np.abs(local.jacobian))[:, 0]
    # A flat direction gets just the curvature that keeps its step finite.
    least = np.where(
        np.isinf(trust), _AUXILIARY_CURVATURE, _FLAT_CURVATURE * pull / trust + _LEAST_FLOOR
    )
    held = ((local.low >= 0) & (slope >= 0)) | ((local.high <= 0) & (slope <= 0))
    diagonal = np.arange(slope.shape[1])
    own = np.abs(local.hessian[:, diagonal, diagonal])
    hessian = local.hessian * ~(held[:, :, None] | held[:, None, :])
    unit = np.sqrt(np.maximum(own, least))
    hessian /= unit[:, :, None] * unit[:, None, :]
    if (kept := np.flatnonzero(hessian.any(axis=(0, 1)))).size:
        values, vectors = np.linalg.eigh(hessian[:, kept[:, None], kept])
        hessian[:, kept[:, None], kept] = (vectors * np.abs(values)[:, None]) @ vectors.transpose(
            0, 2, 1
        )
    hessian[:, diagonal, diagonal] += np.where(held | (own <= least), 1.0, _LEAST_CURVATURE)
    return hessian, unit
