"""A scalarized problem as a CasADi NLP whose parameters are the numbers of a `StandardForm`."""

import os
from collections.abc import Callable, Mapping
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.solvers.common.derivatives import Derivatives
from pyomo_mos.subproblems.scalarizations import Scalarization
from pyomo_mos.subproblems.standard_form import StandardForm

_QUIET = {
    "print_time": False,
    "show_eval_warnings": False,
    "inputs_check": False,
    "error_on_fail": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
}
# Gives an interior to inequalities that together pin a value.
ROW_SLACK = 1e-10
_LEAST_SHARE = 1e-9  # so that a row without a multiplier can still take one
_PUSH_OPTIONS = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac")
_USUAL_PUSH = 1e-6  # the least that we ask for
_SAFE_PUSH = 1e-12  # relative; rounding cannot undo it, even after Ipopt's own scaling


class Iterates(NamedTuple):
    """Points in the NLP's terms, a row each.

    `v` is the scaled variables, then the auxiliary ones. `row_multipliers` belong to the scaled
    constraints, then the form's rows. A positive multiplier means an upper limit.
    """

    v: Floats
    row_multipliers: Floats
    bound_multipliers: Floats
    pinned: Flags

    def take(self, index: Any) -> "Iterates":
        return Iterates(*(array[index] for array in self))


def variable_limits(problem: Problem, form: StandardForm) -> tuple[Floats, Floats]:
    free = np.full(form.linear.shape[-1] - problem.objective_count, np.inf)
    return (
        np.concatenate([problem.variables.lower / problem.variable_scale, -free]),
        np.concatenate([problem.variables.upper / problem.variable_scale, free]),
    )


def row_limits(problem: Problem, form: StandardForm) -> tuple[Floats, Floats]:
    def joined(limit: Floats, of_form: Floats) -> Floats:
        scaled = np.broadcast_to(
            limit * problem.constraint_scale, (*of_form.shape[:-1], len(limit))
        )
        return np.concatenate([scaled, of_form], axis=-1)

    limits = problem.constraints
    return joined(limits.lower, form.lower), joined(limits.upper, form.upper)


def objective_weights(problem: Problem, form: StandardForm, row_multipliers: Floats) -> Floats:
    """The Lagrangian's factors on the model's objectives."""
    count = problem.objective_count
    of_form = row_multipliers[..., problem.constraint_count :, None]
    return form.linear[..., :count] + (of_form * form.rows[..., :count]).sum(axis=-2)


def to_model_terms(
    problem: Problem, form: StandardForm, iterates: Iterates
) -> tuple[Floats, Floats]:
    """The designs, and their multipliers as an `Outcome` holds them."""
    size = problem.variable_count
    multipliers = [
        objective_weights(problem, form, iterates.row_multipliers),
        iterates.row_multipliers[..., : problem.constraint_count] * problem.constraint_scale,
        iterates.bound_multipliers[..., :size] / problem.variable_scale,
    ]
    return iterates.v[..., :size] * problem.variable_scale, np.concatenate(multipliers, axis=-1)


def first_iterates(
    problem: Problem, form: StandardForm, starts: Floats, objectives: Floats, multipliers: Floats
) -> Iterates:
    """Starts in the NLP's terms. A row of `multipliers` is a neighbour's, or NaN if unknown.

    The neighbour may have solved another scalarization, so its multipliers give directions only.
    Their length follows from this form's own optimality conditions.
    """
    count, constraints = problem.objective_count, problem.constraint_count
    auxiliaries = np.nan_to_num(form.complete(objectives)[:, count:], posinf=0.0, neginf=0.0)
    own = np.zeros(form.upper.shape)
    weights, known = np.nan_to_num(multipliers[:, :count]), np.nan_to_num(multipliers[:, count:])
    size = np.abs(form.rows[..., :count]).sum(axis=-1)
    if form.linear.shape[-1] > count:
        # Each auxiliary variable's cost is shared among its rows, as the neighbour shared it.
        share = np.abs(form.rows[..., :count] * weights[:, None]).sum(axis=-1) / size**2
        share = np.where(
            np.isfinite(form.upper), share + _LEAST_SHARE * share.max(axis=1)[:, None], 0.0
        )
        share = np.where(share.sum(axis=1, keepdims=True) > 0, share, np.isfinite(form.upper))
        relief = -form.rows[..., count:]
        cost = form.linear[:, count:] + 2 * form.squares[:, count:] * auxiliaries
        total = np.maximum((share[..., None] * relief).sum(axis=1), tolerances.TINY)
        own = ((relief > 0) * share[..., None] / total[:, None] * cost[:, None]).sum(axis=-1)
    rows = np.concatenate([np.zeros((len(starts), constraints)), own], axis=1)
    unit = 1 / size if form.upper.shape[-1] == count else np.ones(count)
    wanted = np.abs(objective_weights(problem, form, rows) * unit).sum(axis=1)
    length = np.abs(weights * unit).sum(axis=1)
    known *= (wanted / np.where(length > 0, length, np.inf))[:, None]
    rows[:, :constraints] = known[:, :constraints] / problem.constraint_scale
    return Iterates(
        np.hstack([starts / problem.variable_scale, auxiliaries]),
        rows,
        np.hstack([known[:, constraints:] * problem.variable_scale, np.zeros(auxiliaries.shape)]),
        np.zeros((len(starts), problem.variable_count + auxiliaries.shape[1]), dtype=bool),
    )


class NlpSolver:
    """One of CasADi's solvers, kept from a start at which Ipopt crashes the process.

    A "mu-based" start divides by the distances to the limits. If the push into a narrow range is
    lost in rounding, Ipopt 3.14 repairs that distance with multipliers that do not exist yet.
    Such a problem starts from constant multipliers instead.
    """

    def __init__(self, make: Callable[[dict[str, Any]], Any], options: Mapping[str, Any]) -> None:
        self._make, self._options = make, dict(options)
        self._usual = self._last = make(self._options)

    def __call__(self, **inputs: Floats) -> Any:
        self._last = self._usual if self._is_safe(inputs) else self._with_constant_start
        return self._last(**inputs)

    def stats(self) -> dict[str, Any]:
        return self._last.stats()

    @cached_property
    def _with_constant_start(self) -> Any:
        return self._make(self._options | {"bound_mult_init_method": "constant"})

    def _is_safe(self, inputs: Mapping[str, Floats]) -> bool:
        if str(self._options.get("bound_mult_init_method")).lower() != "mu-based":
            return True
        lower, upper = (np.concatenate([inputs[f"{s}bx"], inputs[f"{s}bg"]]) for s in "lu")
        is_range = (lower < upper) & np.isfinite(lower)
        widths = (upper[is_range] - lower[is_range]) / np.maximum(np.abs(lower[is_range]), 1.0)
        push = min(_USUAL_PUSH, *(self._options.get(name, 1.0) for name in _PUSH_OPTIONS))
        return bool(push * widths.min(initial=1.0) > _SAFE_PUSH)


class Nlp:
    """One scalarization of a problem, for any of CasADi's NLP solvers."""

    def __init__(self, derivatives: Derivatives, scalarization: Scalarization) -> None:
        self.problem = problem = derivatives.problem
        count, size = problem.objective_count, problem.variable_count
        generic = scalarization.form(np.ones((len(scalarization.parameters), count)))
        height, width = generic.rows.shape
        self._pattern = np.nonzero(generic.rows.T)

        v = ca.MX.sym("v", size + width - count)
        ends = np.cumsum([0, derivatives.parameter_count, 1, width, width, len(self._pattern[0])])
        p = ca.MX.sym("p", int(ends[-1]))
        x, auxiliaries = v[:size, 0], v[size:, 0]
        smoothing, constant, linear, squares, entries = ca.vertsplit(p, ends.tolist())
        columns, rows = (indices.tolist() for indices in self._pattern)
        matrix = ca.MX(ca.Sparsity.triplet(height, width, rows, columns), entries)
        lifted = ca.vertcat(derivatives.objectives(x, smoothing), auxiliaries)
        cost = constant + ca.dot(linear + squares * lifted, lifted)
        bodies = ca.vertcat(derivatives.constraints(x, smoothing), ca.mtimes(matrix, lifted))

        lift = ca.diagcat(derivatives.objective_jacobian(x, smoothing), ca.MX.eye(width - count))
        gradient = ca.densify(ca.mtimes(lift.T, linear + 2 * squares * lifted))
        padding = ca.MX(problem.constraint_count, width - count)
        jacobian = ca.vertcat(
            ca.horzcat(derivatives.constraint_jacobian(x, smoothing), padding),
            ca.mtimes(matrix, lift),
        )
        sigma, multipliers = ca.MX.sym("sigma"), ca.MX.sym("multipliers", bodies.numel())
        of_model, of_form = ca.vertsplit(multipliers, [0, problem.constraint_count, bodies.numel()])
        weights = (sigma * linear + ca.mtimes(matrix.T, of_form))[:count]
        hessian = derivatives.hessian(x, smoothing, ca.vertcat(weights, of_model))
        if width > count:
            hessian = ca.diagcat(hessian, ca.diag(2 * sigma * squares[count:]))

        self._program = {"x": v, "p": p, "f": cost, "g": bodies}
        self._functions = {
            "grad_f": ca.Function("nlp_grad_f", [v, p], [cost, gradient]),
            "jac_g": ca.Function("nlp_jac_g", [v, p], [bodies, jacobian]),
            "hess_lag": ca.Function("nlp_hess_l", [v, p, sigma, multipliers], [hessian]),
        }

    def solver(self, plugin: str, options: Mapping[str, Any], **settings: Any) -> NlpSolver:
        """`options` go to the plugin's own solver, `settings` to CasADi."""
        _load(plugin)
        settings = {**_QUIET, **self._functions, **settings}
        make = partial(ca.nlpsol, "subproblem", plugin, self._program)
        return NlpSolver(lambda chosen: make({**settings, plugin: chosen}), options)

    def run(
        self,
        solver: NlpSolver,
        form: StandardForm,
        start: Iterates,
        smoothing: float | Floats,
        region: Floats | None = None,
    ) -> Iterates:
        """Solve one subproblem, with any `region` for bounds. `solver.stats()` says how it went."""
        lower, upper = np.where(start.pinned, start.v, variable_limits(self.problem, form))
        if region is not None:
            size = self.problem.variable_count
            lower[:size], upper[:size] = region / self.problem.variable_scale
        row_lower, row_upper = row_limits(self.problem, form)
        equal = row_lower == row_upper
        # Ipopt refuses more equations than unknowns, even if some are redundant.
        relaxed = ~equal | (equal.sum() > (lower < upper).sum())
        slack = ROW_SLACK * relaxed * (np.arange(len(equal)) < self.problem.constraint_count)
        result = solver(
            x0=start.v,
            p=np.hstack(
                [smoothing, form.constant, form.linear, form.squares, form.rows.T[self._pattern]]
            ),
            lbx=lower,
            ubx=upper,
            lbg=row_lower - slack,
            ubg=row_upper + slack,
            lam_g0=start.row_multipliers,
            lam_x0=start.bound_multipliers,
        )
        v, of_rows, of_bounds = (np.array(result[k].nonzeros()) for k in ("x", "lam_g", "lam_x"))
        return Iterates(v, of_rows, of_bounds, start.pinned)


def evaluation_counts(stats: Mapping[str, Any]) -> tuple[int, int, int]:
    def calls(*names: str) -> int:
        return sum(stats.get(f"n_call_nlp_{name}", 0) for name in names)

    return calls("f", "g"), calls("grad_f", "jac_g"), calls("hess_l")


def rejects(plugin: str, options: Mapping[str, Any]) -> bool:
    """Whether the options alone make a solver fail. CasADi raises one error for every cause."""
    x = ca.SX.sym("x")
    try:
        ca.nlpsol("tiny", plugin, {"x": x, "f": x**2}, {**_QUIET, plugin: dict(options)})(x0=1)
    except RuntimeError:
        return True
    return False


def casadi_message(error: Exception) -> str:
    return str(error).strip().splitlines()[-1].split(": ", 1)[-1].rstrip(".")


@cache
def _load(plugin: str) -> None:
    # The wheel's BLAS reads this as it loads; its threads only slow sparse factorisations down.
    given = "OPENBLAS_NUM_THREADS" in os.environ
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        ca.has_nlpsol(plugin)
    finally:
        if not given:
            del os.environ["OPENBLAS_NUM_THREADS"]
