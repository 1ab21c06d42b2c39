"""A batch of subproblems to second order, as dense arrays."""

import casadi as ca
import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.forms import Form
from pyomo_mos.solvers.derivatives import Derivatives
from pyomo_mos.solvers.newton import Local
from pyomo_mos.solvers.nlp import objective_weights


class Expansion:
    def __init__(self, derivatives: Derivatives) -> None:
        self.problem = derivatives.problem
        x, width, weights = derivatives.hessian.mx_in()
        values = ca.vertcat(derivatives.objectives(x, width), derivatives.constraints(x, width))
        jacobian = ca.vertcat(
            derivatives.objective_jacobian(x, width), derivatives.constraint_jacobian(x, width)
        )
        hessian = derivatives.hessian(x, width, weights)
        function = ca.Function("local", [x, width, weights], [values, jacobian, hessian])
        self._patterns = [
            np.array(part.sparsity().get_triplet(), dtype=np.intp) for part in (jacobian, hessian)
        ]
        self._sizes = [function.nnz_out(k) for k in range(3)]
        mapped = {batch: function.map(batch) for batch in (16, 4, 1)}
        self._mapped = {batch: (each, *each.buffer()) for batch, each in mapped.items()}

    def at(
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
