"""Damped Newton steps on many small subproblems at once.

From a predicted start, two or three steps do what costs Ipopt milliseconds of set-up. A result
counts as solved only if the first- and second-order optimality conditions hold there.
"""

from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from pyomo_mos.arrays import Flags, Floats, Indices
from pyomo_mos.forms import Form
from pyomo_mos.solvers.derivatives import Derivatives
from pyomo_mos.solvers.newton import Local, curvature_verdict, newton_step
from pyomo_mos.solvers.nlp import Iterates, objective_weights, row_limits, variable_limits

_MOST_STEPS = 30
_STATIONARY, _FEASIBLE = 1e-9, 1e-10
_STEEP = 1e12  # a derivative this large means that a step ran into the zero of a root
_LEAST_DAMPING = 1e-10


class Correction(NamedTuple):
    """`iterates` has the solution where `solved`, and otherwise the best point on the way."""

    iterates: Iterates
    solved: Flags
    isolated: Flags
    steps: Indices


class Corrector:
    def __init__(self, derivatives: Derivatives) -> None:
        self.problem = derivatives.problem
        x, width, weights = derivatives.hessian.mx_in()
        values = ca.vertcat(derivatives.objectives(x, width), derivatives.constraints(x, width))
        jacobian = ca.vertcat(
            derivatives.objective_jacobian(x, width), derivatives.constraint_jacobian(x, width)
        )
        hessian = derivatives.hessian(x, width, weights)
        self._function = ca.Function("local", [x, width, weights], [values, jacobian, hessian])
        self._patterns = [
            np.array(part.sparsity().get_triplet(), dtype=np.intp) for part in (jacobian, hessian)
        ]
        self._mapped: dict[int, Any] = {}
        low, high = self.problem.box
        self._reach = np.maximum((high - low) / self.problem.variable_scale, 1e-9) / 4

    def correct(self, form: Form, start: Iterates, width: float) -> Correction:
        with np.errstate(all="ignore"):
            return self._correct(form, start, width)

    def _correct(self, form: Form, start: Iterates, width: float) -> Correction:
        size, count = self.problem.variable_count, len(start.v)
        lower, upper = variable_limits(self.problem, form)
        row_lower, row_upper = row_limits(self.problem, form)
        v, multipliers = np.clip(start.v, lower, upper), start.row_multipliers.copy()
        best = Iterates(v.copy(), multipliers.copy(), start.bound_multipliers.copy())
        best_cost, best_excess = np.full(count, np.inf), np.zeros(multipliers.shape)
        previous, was_steep = v.copy(), np.ones(count, dtype=bool)
        penalty, damping = np.zeros(multipliers.shape), np.full(count, _LEAST_DAMPING)
        strikes, steps = np.zeros(count, dtype=np.intp), np.zeros(count, dtype=np.intp)
        solved, isolated = np.zeros(count, dtype=bool), np.zeros(count, dtype=bool)

        going = np.arange(count)
        for _ in range(_MOST_STEPS):
            cost, local = self._expand(
                form.take(going), v[going], multipliers[going], width,
                (lower, upper, row_lower[going], row_upper[going]),
            )  # fmt: skip
            steps[going] += 1
            excess = np.maximum(np.maximum(local.row_low, -local.row_high), 0.0)
            steepness = np.abs(local.jacobian).max(axis=(1, 2), initial=0.0)
            steepness += np.abs(local.gradient).max(axis=1)
            defined = np.isfinite(cost + steepness + excess.sum(1) + local.hessian.sum(axis=(1, 2)))
            steep = steepness > _STEEP
            # Such a step is cut short. One from an undefined start has nowhere to go back to.
            blocked = ~defined | (steep & ~was_steep[going])
            was_steep[going[~blocked]] = steep[~blocked]

            # A watchdog on the exact penalty function: a step may go uphill if the next repays it.
            weights = penalty[going]
            to_beat = best_cost[going] + (weights * best_excess[going]).sum(axis=1)
            merit = cost + (weights * excess).sum(axis=1)
            better = ~blocked & (merit <= to_beat + 1e-12 * (1 + np.abs(merit)))
            stationary = ~blocked & _is_stationary(local, multipliers[going])
            stationary &= merit <= to_beat + 1e-7
            improved = going[better | stationary]
            best.v[improved], best.row_multipliers[improved] = v[improved], multipliers[improved]
            best_cost[going[better]], best_excess[going[better]] = cost[better], excess[better]
            strikes[going] = np.where(better, 0, strikes[going] + 1)

            if stationary.any():
                done = going[stationary]
                finished = local.take(stationary)
                solved[done], isolated[done] = curvature_verdict(finished, multipliers[done])
                best.bound_multipliers[done] = -finished.slope(multipliers[done])

            retreat = ~stationary & (strikes[going] > 2)
            cut = going[blocked & ~retreat]
            v[cut] = previous[cut] + np.where(defined, 0.9, 0.3)[blocked & ~retreat, None] * (
                v[cut] - previous[cut]
            )
            back = going[retreat]
            v[back], multipliers[back], strikes[back] = best.v[back], best.row_multipliers[back], 0
            damping[back] = np.maximum(30 * damping[back], 0.3)
            damping[going[better]] = np.maximum(damping[going[better]] / 10, _LEAST_DAMPING)

            advance = ~(stationary | blocked | retreat)
            moving = going[advance]
            stuck = np.zeros(len(going), dtype=bool)
            if moving.size:
                step, found, damping[moving], stuck[advance] = newton_step(
                    local.take(advance), multipliers[moving], damping[moving]
                )
                length = np.abs(step[:, :size] / self._reach).max(axis=1)
                share = 1 / np.maximum(length, 1.0)[:, None]
                previous[moving] = v[moving]
                moved = v[moving] + share * step
                # Rounding must not leave a variable a hair off the bound that it was sent to.
                at_lower, at_upper = (
                    (share * step <= local.low[advance]),
                    (share * step >= local.high[advance]),
                )
                v[moving] = np.where(at_lower, lower, np.where(at_upper, upper, moved))
                multipliers[moving] += share * (found - multipliers[moving])
                penalty[moving] = np.maximum(
                    1.5 * np.abs(found), (penalty[moving] + np.abs(found)) / 2
                )
            going = going[~(stationary | stuck | np.isinf(best_cost[going]))]
            if not going.size:
                break
        best.row_multipliers[~solved] = start.row_multipliers[~solved]
        return Correction(best, solved, isolated, steps)

    def _expand(
        self, form: Form, v: Floats, multipliers: Floats, width: float, limits: tuple[Floats, ...]
    ) -> tuple[Floats, Local]:
        """The cost, and the subproblem to second order, at each point."""
        problem = self.problem
        size, count, constraints = (
            problem.variable_count,
            problem.objective_count,
            problem.constraint_count,
        )
        weights = [objective_weights(problem, form, multipliers), multipliers[:, :constraints]]
        values, first, second = self._evaluate(v[:, :size], width, np.hstack(weights))
        batch, length = v.shape

        model = np.zeros((batch, count + constraints, length))
        model[:, self._patterns[0][0], self._patterns[0][1]] = first
        hessian = np.zeros((batch, length, length))
        rows, columns = self._patterns[1]
        hessian[:, rows, columns] = hessian[:, columns, rows] = second
        helpers = np.arange(size, length)
        hessian[:, helpers, helpers] = 2 * form.squares[:, count:]

        lifted = np.hstack([values[:, :count], v[:, size:]])
        slopes = form.linear + 2 * form.squares * lifted
        gradient = (slopes[:, None, :count] @ model[:, :count])[:, 0]
        gradient[:, size:] = slopes[:, count:]
        of_form = form.rows[:, :, :count] @ model[:, :count]
        of_form[:, :, size:] = form.rows[:, :, count:]
        bodies = np.hstack([values[:, count:], (form.rows @ lifted[:, :, None])[:, :, 0]])
        lower, upper, row_lower, row_upper = limits
        cost = form.constant + ((form.linear + form.squares * lifted) * lifted).sum(axis=1)
        jacobian = np.concatenate([model[:, count:], of_form], axis=1)
        return cost, Local(
            gradient,
            hessian,
            jacobian,
            lower - v,
            upper - v,
            row_lower - bodies,
            row_upper - bodies,
        )

    def _evaluate(self, x: Floats, width: float, weights: Floats) -> list[Floats]:
        """Values, Jacobian entries and Hessian entries, written straight into NumPy's memory."""
        batch = len(x)
        if batch not in self._mapped:
            function = self._function.map(batch)
            self._mapped[batch] = (function, *function.buffer())
        _, buffer, run = self._mapped[batch]
        inputs = [np.ascontiguousarray(x), np.full(batch, width), np.ascontiguousarray(weights)]
        results = [np.empty((batch, self._function.nnz_out(k))) for k in range(3)]
        for k in range(3):
            buffer.set_arg(k, memoryview(inputs[k].reshape(-1)))
            buffer.set_res(k, memoryview(results[k].reshape(-1)))
        run()
        return results


def _is_stationary(local: Local, multipliers: Floats) -> Flags:
    """The Karush–Kuhn–Tucker conditions."""
    slope = local.slope(multipliers)
    pull = np.abs(local.gradient) + (np.abs(multipliers)[:, None] @ np.abs(local.jacobian))[:, 0]
    held = ((local.low >= 0) & (slope > 0)) | ((local.high <= 0) & (slope < 0))
    # Where the curvature is huge, as in a rounded kink, the last digit of x moves the slope.
    curvature = np.abs(np.diagonal(local.hessian, axis1=1, axis2=2))
    rounding = np.minimum(1e-14 * curvature, 1e-5)
    flat = held | (np.abs(slope) <= _STATIONARY * (1 + pull) + rounding)
    feasible = (local.row_low <= _FEASIBLE) & (local.row_high >= -_FEASIBLE)
    room = np.where(multipliers > 0, local.row_high, -local.row_low)
    complementary = (multipliers == 0) | (room <= _FEASIBLE)
    return flat.all(axis=1) & (feasible & complementary).all(axis=1)
