"""A batch of subproblems to second order, as dense arrays."""

from typing import NamedTuple

import casadi as ca
import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.solvers.common.derivatives import Derivatives
from pyomo_mos.solvers.common.nlp import objective_weights
from pyomo_mos.solvers.ipopt.sqp.active_set import QuadraticModel
from pyomo_mos.subproblems.standard_form import StandardForm

_CALL_SIZES = 16, 4, 1  # points for each CasADi call; any batch is a short sum of these
_PRESSED = 1e-6  # a slope that clearly holds a variable at its bound


class Expanded(NamedTuple):
    """A batch to second order at its iterates.

    `local` is over `columns`, without the variables that are held at a bound in every row.

    `slope` is the Lagrangian's gradient in all variables.
    """

    cost: Floats
    slope: Floats
    columns: Indices
    local: QuadraticModel


class Expansion:
    """An evaluator of values, Jacobians and Hessians for a whole batch of iterates."""

    def __init__(self, derivatives: Derivatives) -> None:
        self.problem = derivatives.problem
        x, width, weights = derivatives.hessian.mx_in()
        values = ca.vertcat(derivatives.objectives(x, width), derivatives.constraints(x, width))
        jacobian = ca.vertcat(
            derivatives.objective_jacobian(x, width), derivatives.constraint_jacobian(x, width)
        )
        hessian = derivatives.hessian(x, width, weights)
        function = ca.Function("local", [x, width, weights], [values, jacobian, hessian])
        self._first_places, self._second_places = (
            np.array(part.sparsity().get_triplet(), dtype=np.intp) for part in (jacobian, hessian)
        )
        self._sizes = [function.nnz_out(k) for k in range(3)]
        mapped = {size: function.map(size) if size > 1 else function for size in _CALL_SIZES}
        self._mapped = {batch: (each, *each.buffer()) for batch, each in mapped.items()}

    def at(
        self,
        form: StandardForm,
        v: Floats,
        multipliers: Floats,
        width: float,
        limits: tuple[Floats, ...],
    ) -> Expanded:
        problem = self.problem
        size, count = problem.variable_count, problem.objective_count
        of_model = multipliers[:, : problem.constraint_count]
        weights = np.hstack([objective_weights(problem, form, multipliers), of_model])
        values, first, second = self._evaluate(v[:, :size], width, weights)

        model = np.zeros((*values.shape, v.shape[1]))
        model[:, self._first_places[0], self._first_places[1]] = first
        lifted = np.hstack([values[:, :count], v[:, size:]])
        cost = form.constant + ((form.linear + form.squares * lifted) * lifted).sum(axis=1)
        slopes = form.linear + 2 * form.squares * lifted
        gradient = (slopes[:, None, :count] @ model[:, :count])[:, 0]
        gradient[:, size:] = slopes[:, count:]
        of_form = form.rows[:, :, :count] @ model[:, :count]
        of_form[:, :, size:] = form.rows[:, :, count:]
        jacobian = np.concatenate([model[:, count:], of_form], axis=1)
        bodies = np.hstack([values[:, count:], (form.rows @ lifted[:, :, None])[:, :, 0]])

        lower, upper, row_lower, row_upper = limits
        low, high = lower - v, upper - v
        slope = gradient + (multipliers[:, None] @ jacobian)[:, 0]
        held = (((low >= 0) & (slope > _PRESSED)) | ((high <= 0) & (slope < -_PRESSED))).all(axis=0)
        # Meeting a row without an auxiliary variable may take any variable, even a held one.
        held &= not problem.constraint_count and (v.shape[1] > size or not bodies.size)
        held[0] = False
        columns = np.flatnonzero(~held)
        hessian = self._hessian(second, form.squares[:, count:], held)
        local = QuadraticModel(
            gradient[:, columns],
            hessian,
            jacobian[:, :, columns],
            low[:, columns],
            high[:, columns],
            row_lower - bodies,
            row_upper - bodies,
        )
        return Expanded(cost, slope, columns, local)

    def _hessian(self, entries: Floats, squares: Floats, held: np.ndarray) -> Floats:
        place = np.cumsum(~held) - 1
        wanted = ~held[self._second_places].any(axis=0)
        rows, columns = place[self._second_places[:, wanted]]
        hessian = np.zeros((len(entries), place[-1] + 1, place[-1] + 1))
        hessian[:, rows, columns] = hessian[:, columns, rows] = entries[:, wanted]
        auxiliaries = place[self.problem.variable_count :]
        hessian[:, auxiliaries, auxiliaries] = 2 * squares
        return hessian

    def _evaluate(self, x: Floats, width: float, weights: Floats) -> list[Floats]:
        """Values, Jacobian entries and Hessian entries, written straight into NumPy's memory."""
        inputs = [np.ascontiguousarray(x), np.full(len(x), width), np.ascontiguousarray(weights)]
        results = [np.empty((len(x), size)) for size in self._sizes]
        done = 0
        for batch, (_, buffer, run) in self._mapped.items():
            while len(x) - done >= batch:
                for k in range(3):
                    buffer.set_arg(k, inputs[k][done : done + batch].reshape(-1).data)
                    buffer.set_res(k, results[k][done : done + batch].reshape(-1).data)
                run()
                done += batch
        return results
