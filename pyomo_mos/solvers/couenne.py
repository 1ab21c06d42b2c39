"""The Couenne executable: global solves of nonconvex and mixed-integer models."""

import math
import re
import time
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.graph.nodes import Graph
from pyomo_mos.problem.transforms.guards import with_guarded_roots
from pyomo_mos.solvers.base import Capabilities
from pyomo_mos.solvers.common.claims import posed, score_of
from pyomo_mos.solvers.common.executable import Executable
from pyomo_mos.solvers.common.exported import ExportedModel
from pyomo_mos.solvers.common.polish import Polisher
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem
from pyomo_mos.subproblems.scalarizations import Scalarization
from pyomo_mos.subproblems.standard_form import StandardForm
from pyomo_mos.subproblems.work import node_limit

_REFUSED = {
    **{op: op for op in ("floor", "ceil", "asin", "acos", "atan", "asinh", "acosh", "atanh")},
    **dict.fromkeys(("if", "le", "lt", "eq"), "Expr_if, unless that is a min or max"),
    "external": "external functions",
}
_OPTIONS: dict[str, Any] = {
    "feas_tolerance": 1e-7,
    "integer_tolerance": 1e-7,
    "bound_relax_factor": 0.0,  # relaxed bounds would take sqrt(x) below zero
    "cutoff_decr": 1e-9,
    "allowable_gap": 1e-9,
    "allowable_fraction_gap": 0.0,
}
_WITHOUT_PRESOLVE = dict.fromkeys(("aggressive_fbbt", "optimality_bt", "redcost_bt"), "no")
# Branching on continuous variables never closes a MIP gap entirely.
_CURVED = {"allowable_gap": 1e-5, "allowable_fraction_gap": 1e-5}
_EASY_NODES, _NEARLY = 600, 5e-5  # a search that long may stop at this MIP gap
_PAUSES = (1500, 6000, 24_000)  # node counts at which to look at the MIP gap again
# Beside a smooth minimum, a tolerance of 1e-5 on one objective buys its root in another.
_TIE_GAP = 3e-3
_HARMLESS_SHIFT = 1e-8  # a tenth of the error that Couenne allows itself in every term
# By how much to move a root at zero. Less is slower, and is needed only for a root of a root.
_SHIFTS = (1e-9, 1e-18, 1e-36)
_ENDLESS_FALL = 1e6  # in multiples of the objectives' usual ranges
_MOST_TERMS = 2_000_000  # written out in the .nl file; more take it minutes to read
_LOWER_BOUND = re.compile(r"^Lower bound:\s*(-?\d[\d.e+-]*)", re.MULTILINE)
_USUAL_FEASIBILITY = 1e-5  # Couenne's default, for a search that proves hard
_START_SHARE = 4  # the local solve for a start gets a quarter of the time
_PRINTING_ERROR = 5e-6  # relative, of a number with six digits


class Couenne(Executable):
    """The global solver Couenne (Belotti et al., 2009), run as a program."""

    name = program = "couenne"
    capabilities = Capabilities(proves=True, integers=True)
    time_option = "time_limit"
    shares_expressions = False  # it crashes on an .nl file's defined variables

    @cached_property
    def exported(self) -> ExportedModel:
        return ExportedModel(self.problem, self._guarded[0], is_global=True)

    def refusal(self, scalarization: Scalarization) -> str | None:
        graph = self.problem.graph
        for op in sorted(graph.ops & _REFUSED.keys()):
            return f"it cannot take {_REFUSED[op]}"
        terms: list[float] = []
        for op, args, _ in graph.nodes:
            terms.append(1.0 + (2 if op == "max" else 1) * sum(terms[arg] for arg in args))
        if max(terms) > _MOST_TERMS:
            return "it needs shared subexpressions written out, which would take millions of terms"
        if self._guarded[1] > _HARMLESS_SHIFT:
            return "a root that can reach zero is too steep to be guarded without changing it"
        return None

    def solve(self, subproblem: Subproblem, seconds: float) -> Outcome:
        deadline = time.monotonic() + seconds
        form, start = posed(self.problem, subproblem)
        if self._is_nonsmooth:
            guess = self._polisher.polished(
                subproblem, Outcome(Status.LIMIT, start), seconds / _START_SHARE
            ).x
            start = start if guess is None else guess
        mip_gap = max(subproblem.stop.mip_gap, self.tolerated_mip_gap(subproblem, form) / 2)
        options = _OPTIONS | (_WITHOUT_PRESOLVE if subproblem.independent else {})
        if (nodes := node_limit(self.problem, subproblem.stop.most_work)) < math.inf:
            options["node_limit"] = int(nodes)
        outcome = self._search(mip_gap, form, start, options, deadline - time.monotonic())
        if outcome.status.converged:
            return self._polisher.polished(subproblem, outcome, deadline - time.monotonic())
        if outcome.status is Status.LIMIT:
            scores = [score_of(self.problem, form, x) for x in (start, outcome.x)]
            return replace(outcome, x=start) if scores[0] < scores[1] else outcome
        return outcome

    def tolerated_mip_gap(self, subproblem: Subproblem, form: StandardForm) -> float:
        breaks_tie = (
            subproblem.stop.exploratory and self._is_curved(form) and (form.upper < np.inf).any()
        )
        return _TIE_GAP if breaks_tie else 0.0

    def _is_curved(self, form: StandardForm) -> bool:
        nonlinear = form.squares.any() or (self.problem.degrees > 1).any()
        return bool(nonlinear and not self.problem.variables.integer.all())

    def _search(
        self,
        mip_gap: float,
        form: StandardForm,
        start: Floats,
        base: dict[str, Any],
        seconds: float,
    ) -> Outcome:
        """Search to tight tolerances and, if that proves hard, again to Couenne's usual ones."""
        if not self._is_curved(form):
            return self._run(
                form, start, base | {"allowable_gap": max(mip_gap, base["allowable_gap"])}, seconds
            )
        usual = {
            "feas_tolerance": _USUAL_FEASIBILITY,
            "allowable_gap": max(mip_gap, _CURVED["allowable_gap"]),
        }
        rounds: list[dict[str, float]] = [usual]
        # The user's own limits are meant to be spent once.
        if not any(name.endswith(("node_limit", "time_limit")) for name in self.settings):
            pauses = [usual | {"node_limit": nodes} for nodes in _PAUSES if self._is_nonsmooth]
            rounds = [{"node_limit": _EASY_NODES}, *pauses]
            most = base.get("node_limit", math.inf)
            rounds = [*(options for options in rounds if options["node_limit"] < most), usual]
        deadline, held = time.monotonic() + seconds, Outcome(Status.LIMIT)
        for options in rounds:
            found = self._run(form, start, base | _CURVED | options, seconds)
            if found.status is Status.FAILED and held.x is not None:
                break
            design = held.x if found.x is None else found.x
            held = replace(found, x=design, bound=max(held.bound, found.bound))
            if held.status is not Status.LIMIT:
                break
            if design is not None and (best := score_of(self.problem, form, design)) < math.inf:
                # It applies its MIP gap only to designs from its own tree, not to one it was given.
                if best - held.bound <= max(mip_gap, _NEARLY * (1 + abs(best))):
                    return replace(held, status=Status.LOCAL, message="couenne: Within the MIP gap")
                start = design
            if (seconds := deadline - time.monotonic()) <= 0:
                break
        return held

    def _run(
        self, form: StandardForm, start: Floats, options: dict[str, Any], seconds: float
    ) -> Outcome:
        count, degrees = self.problem.objective_count, self.problem.degrees
        is_used = np.vstack([form.linear, form.rows])[:, :count].any(axis=0)
        # Its own local solves stall at nonsmooth points, so we hand it a good start instead.
        # Without them it crashes on a subproblem that is linear.
        if self._is_nonsmooth and np.r_[degrees[:count][is_used], degrees[count:], 0].max() > 1:
            options = options | {"local_optimization_heuristic": "no"}
        outcome, output, *_ = self.run(form, start, options, seconds)
        if outcome.status in (Status.FAILED, Status.OPTIMAL):
            return outcome
        bound = _printed_bound(output)
        finished = outcome.status is not Status.LIMIT
        if finished and bound == -math.inf and self._ran_away(form, start, outcome.x):
            return Outcome(Status.UNBOUNDED, outcome.x, f"Unbounded ({outcome.message})")
        if outcome.status is Status.INFEASIBLE:
            if outcome.x is None or bound == -math.inf:
                return outcome
            # With a design and a bound, this means that nothing beats that design.
            outcome = replace(outcome, status=Status.LOCAL, message="couenne: Nothing better")
        # It prints its best value as the bound once the rest of the tree is within the MIP gaps.
        mip_gap, share, step = (
            float(self.settings.get(name, self.settings.get(f"couenne.{name}", options[name])))
            for name in ("allowable_gap", "allowable_fraction_gap", "cutoff_decr")
        )
        if outcome.x is not None:
            value = form.cost(self.problem.evaluate(outcome.x[None])[0][0])
            slack = max(mip_gap, abs(value) * share / (1 - share)) if share < 1 else math.inf
            bound = min(bound, value - slack - max(step, 0.0))
        return replace(outcome, bound=bound)

    def _ran_away(self, form: StandardForm, start: Floats, design: Floats | None) -> bool:
        """Unbounded comes back as optimal or as infeasible, with no bound and a value of -1e13."""
        if design is None or self.problem.is_bounded_below:
            return False
        before, after = map(form.cost, self.problem.evaluate(np.array([start, design]))[0])
        return min(before, 0.0) - after > _ENDLESS_FALL

    @property
    def _is_nonsmooth(self) -> bool:
        return self._guarded[1] > 0 or bool(self.problem.graph.ops & {"abs", "max"})

    @cached_property
    def _polisher(self) -> Polisher:
        return Polisher(self.problem)

    @cached_property
    def _guarded(self) -> tuple[Graph, float]:
        for wanted in _SHIFTS:
            graph, shift = with_guarded_roots(self.problem, wanted)
            if shift <= _HARMLESS_SHIFT:
                break
        return graph, shift


def _printed_bound(output: str) -> float:
    """The dual bound, less what rounding it to six digits may have added."""
    printed = _LOWER_BOUND.search(output)
    if printed is None or abs(bound := float(printed[1])) >= tolerances.NO_LIMIT:
        return -math.inf
    return bound - _PRINTING_ERROR * abs(bound)
