"""HiGHS, straight on highspy: LP, MILP and convex QP."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from pyomo_mos.problem import tolerances
from pyomo_mos.problem.feasibility import inspected
from pyomo_mos.problem.problem import Problem
from pyomo_mos.solvers.common.library import LibrarySolver, Request
from pyomo_mos.solvers.highs.instance import Instance
from pyomo_mos.solvers.highs.model import HighsModel
from pyomo_mos.solvers.highs.series import LP_CHUNK, weighted_sums
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM, Scalarization
from pyomo_mos.subproblems.work import MOST_INCUMBENTS, node_limit, simplex_work, size_of

STATUS_OF = {
    "kOptimal": Status.OPTIMAL,
    "kInfeasible": Status.INFEASIBLE,
    "kUnbounded": Status.UNBOUNDED,
    "kUnboundedOrInfeasible": Status.UNBOUNDED,
    "kTimeLimit": Status.LIMIT,
    "kIterationLimit": Status.LIMIT,
    "kSolutionLimit": Status.LIMIT,
    "kMemoryLimit": Status.LIMIT,
    "kObjectiveBound": Status.LIMIT,
    "kObjectiveTarget": Status.LIMIT,
    "kInterrupt": Status.LIMIT,
}
_OPTIONS = {
    "output_flag": False,  # first, so that no other option is logged
    "threads": 1,
    # The default MIP gaps lose points of an integer front.
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-9,
    "mip_feasibility_tolerance": 1e-9,
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    "qp_regularization_value": 1e-12,
}
# Tight tolerances now and then make HiGHS call a feasible integer problem infeasible. Whole
# numbers need none: a design that a loose one lets through gets a no-good cut.
_WHOLE_NUMBER_OPTIONS = {
    "mip_feasibility_tolerance": 1e-6,
    "primal_feasibility_tolerance": 1e-7,
    "dual_feasibility_tolerance": 1e-7,
}
# From a start that is optimal already, these make a proof up to ten times shorter.
# A solve that outgrows the node limit is done again without them.
_PROOF_OPTIONS = {
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "feasibility_jump", "root_reduced_cost")
    },
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 1,
    "mip_max_nodes": 5000,
}
# From a fair start. HiGHS's other heuristics and its restarts take four times as long, and no node
# limit stops them.
_QUICK_OPTIONS = _PROOF_OPTIONS | {"mip_heuristic_run_rins": True}
_QP_ITERATIONS = 10_000  # and 50 for each row and column; the active-set method can cycle


# New costs leave a basis feasible, which suits the primal simplex, and new rows leave it dual
# feasible. Exact edge weights or a perturbation would cost more than the few pivots that follow.
_NEW_COSTS = {"simplex_strategy": 4, "primal_simplex_bound_perturbation_multiplier": 0.0}
_NEW_ROWS = {
    "simplex_strategy": 1,
    "simplex_dual_edge_weight_strategy": 1,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}
# Without new factors at the end of each solve, the errors of a long series grow to 1e-10.
_SERIES = _NEW_COSTS | {"presolve": "off", "no_unnecessary_rebuild_refactor": False}
# An LP that took few pivots from no basis gains less from exact edge weights than they cost.
_EASY_LP = {"simplex_dual_edge_weight_strategy": 1}
_FEW_PIVOTS = 1.5  # for each row

_LEAST_TOLERANCE = 1e-10  # that HiGHS accepts
_WELL_WITHIN = 0.5  # of our tolerance, which the model as written must keep too


_STOPPED = "Stopped at a sufficient MIP gap or bound"
_EASY_SEARCH = 30_000  # pauses times the model's size, within which a search is left to close


class _EarlyStop:
    """A callback that ends a branch-and-bound search once it has done what was asked."""

    def __init__(self, request: Request, size: int) -> None:
        self._request, self._pauses_left = request, _EASY_SEARCH // size
        self.has_stopped = False

    def __call__(self, event: Any) -> None:
        self._pauses_left -= 1
        best, bound = event.data_out.mip_primal_bound, event.data_out.mip_dual_bound
        is_near = self._pauses_left < 0 and best - bound <= self._request.mip_gap
        if is_near or self._request.bound_target <= bound < math.inf:
            self.has_stopped = True
            event.interrupt()


class Highs(LibrarySolver):
    """The solver HiGHS (Huangfu and Hall, 2018), in process."""

    name = "highs"
    _keeps = _is_easy = False

    def __init__(self, problem: Problem, options: Mapping[str, Any]) -> None:
        super().__init__(problem, options)
        is_simplex = self.options.get("solver", "choose") in ("choose", "simplex")
        self.capabilities = replace(self.capabilities, keeps_bases=is_simplex)

    @staticmethod
    def version() -> str:
        import highspy

        return highspy.Highs().version()

    def refusal(self, scalarization: Scalarization) -> str | None:
        problem, count = self.problem, self.problem.objective_count
        names = problem.objectives.names + problem.constraints.names
        form = scalarization.form(np.ones((len(scalarization.parameters), count)))
        for k in np.flatnonzero(problem.degrees > 1)[::-1]:
            if k >= count:
                return f"the constraint {names[k]} is not linear"
            if problem.degrees[k] > 2:
                return f"the objective {names[k]} is neither linear nor quadratic"
            if len(form.rows):
                return f"this method makes a constraint of the quadratic objective {names[k]}"
        if form.squares.any() or (problem.degrees > 1).any():
            if problem.has_integers:
                return "it takes no quadratic objective together with integer variables"
            if not problem.is_convex:
                return "a quadratic objective is not convex"
        return None

    def keep_state(self) -> bool:
        # A curve is walked in order anyway, and a step's set-up can cost more than its pivots.
        self._keeps = self._is_large_lp and self.problem.objective_count == 2
        return self._keeps

    @property
    def chunk_size(self) -> int:
        problem = self.problem
        is_lp = problem.is_linear and not problem.has_integers and self.capabilities.keeps_bases
        return LP_CHUNK if is_lp and not self._is_large_lp else 1

    def advance(
        self, subproblems: Sequence[Subproblem], seconds: float
    ) -> Sequence[Outcome | Subproblem]:
        """A small LP's set-up takes longer than its pivots, so weighted sums share one."""
        if len(subproblems) == 1:
            return self.solve_all(subproblems, seconds)
        if any(s.scalarization != WEIGHTED_SUM.name or s.start.basis for s in subproblems):
            return subproblems
        highs = self._configured(_SERIES, seconds)
        return weighted_sums(highs, self._model, self.problem, subproblems)

    def close(self) -> None:
        self._kept.clear()

    def run(self, request: Request) -> Outcome:
        is_limited = request.mip_gap or request.most_work < math.inf
        is_proof = request.warm or request.cutoff < math.inf
        if self.problem.has_integers and (is_proof or (is_limited and request.start is not None)):
            stop = _EarlyStop(request, size_of(self.problem))
            outcome = self._run_with(_PROOF_OPTIONS if is_proof else _QUICK_OPTIONS, request, stop)
            is_stopped = (
                stop.has_stopped
                or node_limit(self.problem, request.most_work) <= _PROOF_OPTIONS["mip_max_nodes"]
            )
            is_closed = outcome.status is Status.OPTIMAL or outcome.bound >= request.cutoff
            if is_closed or is_stopped or not request.seconds:
                return outcome
            start = request.start if outcome.x is None else outcome.x
            again = self._run_with({}, replace(request, start=start))
            return replace(again, work=outcome.work + again.work)
        if request.basis:
            return self._run_with(_NEW_ROWS if len(request.form.rows) else _NEW_COSTS, request)
        return self._run_with(_EASY_LP if self._is_easy else {}, request)

    def _run_with(
        self, tuning: dict[str, Any], request: Request, stop: _EarlyStop | None = None
    ) -> Outcome:
        if request.exact.auxiliaries or self.problem.variables.integer.all():
            tuning = {**tuning, **_WHOLE_NUMBER_OPTIONS}
        if request.presolve_off:
            tuning = {**tuning, "presolve": "off"}
        if self.problem.has_integers:
            nodes = min(
                node_limit(self.problem, request.most_work), tuning.get("mip_max_nodes", math.inf)
            )
            tuning = {**tuning, "mip_improving_solution_save": request.most_work < math.inf}
            tuning |= {"mip_max_nodes": int(nodes)} if nodes < math.inf else {}
            tuning |= {"objective_bound": request.cutoff}
        instance = self._loaded(tuning, request)
        highs = instance.highs
        if request.mip_gap or request.bound_target < request.cutoff:
            highs.cbMipInterrupt.subscribe(stop or _EarlyStop(request, size_of(self.problem)))
        on_new_rows = partial(self._tune, highs, _NEW_ROWS)
        instance.run(on_new_rows)
        has_factors = request.basis is not None and self.capabilities.keeps_bases
        if has_factors and self._is_inaccurate(instance):
            # Updates of the factors have cost digits, which a new factorisation gives back.
            basis = highs.getBasis()
            highs.clearSolver()
            highs.setBasis(basis)
            _, usual = highs.getOptionValue("primal_feasibility_tolerance")
            highs.setOptionValue("primal_feasibility_tolerance", _LEAST_TOLERANCE)
            instance.run(on_new_rows)
            highs.setOptionValue("primal_feasibility_tolerance", usual)
        status, info = STATUS_OF.get(instance.status, Status.FAILED), highs.getInfo()
        message = highs.modelStatusToString(highs.getModelStatus())
        work = simplex_work(self.problem, instance.iterations)
        is_empty = instance.status in ("kInfeasible", "kObjectiveBound") or (
            status is Status.OPTIMAL and info.objective_function_value >= request.cutoff
        )
        if is_empty and self.problem.has_integers and request.cutoff < math.inf:
            return Outcome(Status.LIMIT, message=_STOPPED, bound=request.cutoff, work=work)
        if status not in (Status.OPTIMAL, Status.LIMIT):
            return Outcome(status, message=message, work=work)
        has_design = status is Status.OPTIMAL or info.primal_solution_status == 2
        x = instance.x if has_design else request.start
        if self.problem.has_integers:
            started = info.mip_node_count >= 0 and info.mip_dual_bound < math.inf
            saved = highs.getSavedMipSolutions()[-1 - MOST_INCUMBENTS : -1]
            return Outcome(
                status,
                x,
                _STOPPED if instance.status == "kInterrupt" else message,
                info.mip_dual_bound if started else -math.inf,
                work=work,
                incumbents=np.array([self._model.design(one) for one in saved]) if saved else None,
            )
        has_basis = request.basis is not None and has_design and info.basis_validity
        basis = instance.basis() if has_basis else None
        if self._keeps and tuning in (_NEW_COSTS, _NEW_ROWS):
            self._kept[:] = [instance]
        elif self._keeps and status is Status.OPTIMAL:
            self._is_easy = instance.iterations <= _FEW_PIVOTS * self.problem.constraint_count
        if status is Status.LIMIT:
            return Outcome(status, x, message, basis=basis)
        multipliers = instance.multipliers(request.form, request.basis is None)
        return Outcome(
            status, x, message, info.objective_function_value, multipliers, basis=basis, work=work
        )

    def _loaded(self, tuning: dict[str, Any], request: Request) -> Instance:
        """An instance that is ready to run: the kept one for a warm LP, else a new one."""
        if self._kept and tuning in (_NEW_COSTS, _NEW_ROWS):
            instance = self._kept.pop()
            instance.go_on(request)
            highs, own_limit = instance.highs, float(self.options.get("time_limit", math.inf))
            self._tune(highs, tuning)
            # Its clock runs on from solve to solve.
            highs.setOptionValue("time_limit", highs.getRunTime() + min(own_limit, request.seconds))
            return instance
        is_large = self._is_large_lp and request.basis is not None
        if is_large and request.basis:
            tuning = {**tuning, "simplex_scale_strategy": 0}  # the model is equilibrated already
        highs = self._configured(tuning, request.seconds)
        return Instance(highs, self._equilibrated if is_large else self._model, request, is_large)

    def _tune(self, highs: Any, tuning: dict[str, Any]) -> None:
        for name in tuning.keys() - self.options.keys():
            highs.setOptionValue(name, tuning[name])

    @property
    def _is_large_lp(self) -> bool:
        problem = self.problem
        is_lp = problem.is_linear and not problem.has_integers
        return is_lp and problem.variable_count > tolerances.MOST_FOR_PLAIN_LP

    @cached_property
    def _kept(self) -> list[Instance]:
        """The instance of the last warm LP, if `keep_state` allows it."""
        return []

    def _is_inaccurate(self, instance: Instance) -> bool:
        """Whether an optimum fails the check against the model."""
        if instance.x is None or instance.status != "kOptimal":
            return False
        return bool(inspected(self.problem, instance.x[None])[2].violation[0] > _WELL_WITHIN)

    @cached_property
    def _model(self) -> HighsModel:
        return HighsModel(self.problem, self.polynomials)

    @cached_property
    def _equilibrated(self) -> HighsModel:
        return HighsModel(self.problem, self.polynomials, equilibrated=True)

    def _configured(self, tuning: dict[str, Any], seconds: float) -> Any:
        import highspy

        highs = highspy.Highs()
        # Python acts on Ctrl-C only when some of its own code runs.
        for pause in (highs.cbMipInterrupt, highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
            pause.subscribe(lambda _: None)
        size = self.problem.variable_count + self.problem.constraint_count
        for name, value in {
            **_OPTIONS,
            **tuning,
            "output_flag": self.tee,
            "qp_iteration_limit": _QP_ITERATIONS + 50 * size,
        }.items():
            highs.setOptionValue(name, value)
        for name, value in self.options.items():
            try:
                accepted = highs.setOptionValue(name, value) == highspy.HighsStatus.kOk
            except TypeError:
                accepted = False
            if not accepted:
                raise self.option_error(f"it does not take {name}={value!r}")
        own_limit = highs.getOptionValue("time_limit")[1]
        highs.setOptionValue("time_limit", min(own_limit, seconds))
        return highs
