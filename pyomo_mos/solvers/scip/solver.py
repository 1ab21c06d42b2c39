"""SCIP, straight on PySCIPOpt: global solves of nonconvex and mixed-integer models."""

import math
import time
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_mos.problem.transforms.normalise import Normalised, normalised
from pyomo_mos.solvers.common.claims import posed, score_of
from pyomo_mos.solvers.common.library import LibrarySolver, Request
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem
from pyomo_mos.subproblems.scalarizations import Scalarization
from pyomo_mos.subproblems.standard_form import StandardForm
from pyomo_mos.subproblems.work import (
    MOST_INCUMBENTS,
    node_limit,
    node_work,
    simplex_work,
    size_of,
)

if TYPE_CHECKING:
    from pyomo_mos.solvers.common.polish import Polisher

# Every other status of SCIP's names a limit.
STATUS_OF = {
    "optimal": Status.OPTIMAL,
    "gaplimit": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "inforunbd": Status.UNBOUNDED,
    "unknown": Status.FAILED,
}
_REFUSED = {
    "external": "external functions",
    "floor": "floor",
    "ceil": "ceil",
    **dict.fromkeys(("if", "le", "lt", "eq"), "Expr_if, unless that is a min or max"),
}
_OPTIONS: dict[str, Any] = {
    "lp/threads": 1,
    # Below 1e-10 its LP solver prints a warning, whatever the verbosity.
    "constraints/nonlinear/tightenlpfeastol": False,
    "propagating/obbt/dualfeastol": 1e-7,
    "numerics/feastol": 1e-7,
    # It costs most of a small solve, and subproblems come with a start.
    "heuristics/multistart/freq": -1,
}
_USUAL_VERBOSITY = 4
# Branching on continuous variables never closes a MIP gap, and its last digits take longest.
_EASY_GAP, _HARD_GAP = 1e-6, 5e-5
# After which a solve counts as hard; more where the start is likely optimal.
_EASY_NODES, _PROOF_NODES = 300, 5000
_MOST_FOR_EASY = 300  # variables and constraints; on a larger model those nodes take long
_EXPLORATORY_NODES = 10_000  # under a limit that leaves no room, branching may never end
_MOST_AT_ROOT = 10  # times the work allowed for the whole solve


class Scip(LibrarySolver):
    """The global solver SCIP (Bestuzheva et al., 2023), in process."""

    name = "scip"

    @staticmethod
    def version() -> str:
        from pyscipopt import Model

        scip = Model()
        return f"{scip.getMajorVersion()}.{scip.getMinorVersion()}.{scip.getTechVersion()}"

    def refusal(self, scalarization: Scalarization) -> str | None:
        graph = self.problem.graph
        for op in sorted(graph.ops & _REFUSED.keys()):
            return f"it cannot take {_REFUSED[op]}"
        if any(op == "pow" and self.problem.ranges[0, a[0]] <= 0 for op, a, _ in graph.nodes):
            return "it takes a variable exponent only on a base whose bounds keep it positive"
        return None

    def solve(self, subproblem: Subproblem, seconds: float) -> Outcome:
        deadline = time.monotonic() + seconds
        outcome = super().solve(subproblem, seconds)
        form, _ = posed(self.problem, subproblem)
        if not self._is_curved(form) or outcome.status is not Status.OPTIMAL:
            return outcome
        # With integers a local solve is often degenerate, and is kept for a design that fails.
        if self.problem.has_integers and score_of(self.problem, form, outcome.x) < math.inf:
            return outcome
        return self._polisher.polished(subproblem, outcome, deadline - time.monotonic())

    def run(self, request: Request) -> Outcome:
        from pyscipopt import Model

        from pyomo_mos.solvers.scip.model import ScipModel

        scip = Model()
        scip.hideOutput(not self.tee and "display/verblevel" not in self.options)
        model = ScipModel(scip, self._normalised, self.problem.variable_scale, request)
        self._branch(scip, request)
        reported = scip.getStatus()
        if reported == "userinterrupt":
            raise KeyboardInterrupt
        status = STATUS_OF.get(reported, Status.LIMIT)
        work = node_work(self.problem, scip.getNTotalNodes())
        if self.problem.is_linear:  # most of the time may go into cuts at the root
            work += simplex_work(self.problem, scip.getNLPIterations())
        if status not in (Status.OPTIMAL, Status.LIMIT):
            return Outcome(status, message=reported, work=work)
        if (
            scip.getParam("limits/absgap") > _HARD_GAP
            and reported == "gaplimit"
            and not self.options
        ):
            status = Status.LIMIT
        bound = scip.getDualbound()
        safe = -math.inf if scip.isInfinity(abs(bound)) else bound
        designs = model.designs(1 + MOST_INCUMBENTS * (request.most_work < math.inf))
        best, incumbents = next(iter(designs), None), np.array(designs[1:]) if designs[1:] else None
        return Outcome(status, best, reported, safe, work=work, incumbents=incumbents)

    @cached_property
    def _polisher(self) -> "Polisher":
        from pyomo_mos.solvers.common.polish import Polisher

        return Polisher(self.problem)

    @cached_property
    def _normalised(self) -> Normalised:
        return normalised(self.problem)

    def _is_curved(self, form: StandardForm) -> bool:
        return bool(form.squares.any() or (self.problem.degrees > 1).any())

    def _branch(self, scip: Any, request: Request) -> None:
        """In stages, each of which goes on from the node limit of the last."""
        most_nodes = node_limit(self.problem, request.most_work)
        self._configure(scip, request, lean=True)
        if most_nodes < math.inf and not self.problem.is_linear:
            # Long products can make every node fifty times as costly as usual. The root shows it.
            lean_nodes = scip.getParam("limits/totalnodes")
            scip.setParam("limits/totalnodes", 1)
            scip.optimizeNogil()
            work = simplex_work(self.problem, scip.getNLPIterations())
            if scip.getStatus() != "totalnodelimit" or work > _MOST_AT_ROOT * request.most_work:
                return
            scip.setParam("limits/totalnodes", lean_nodes)
        scip.optimizeNogil()
        if scip.getStatus() == "totalnodelimit" and scip.getNTotalNodes() < most_nodes:
            self._configure(scip, request, lean=False)
            scip.optimizeNogil()

    def _configure(self, scip: Any, request: Request, lean: bool) -> None:
        """Most solves are easy, and quickest `lean`. A hard one goes on with SCIP's full means."""
        from pyscipopt import SCIP_PARAMSETTING as Effort

        is_curved = self._is_curved(request.form)
        is_mere_proof = lean and request.warm and not is_curved
        scip.setHeuristics(Effort.FAST if lean else Effort.DEFAULT)
        scip.setSeparating(Effort.OFF if is_mere_proof else Effort.DEFAULT)
        is_exact = not is_curved or self.problem.variables.integer.all()
        mip_gap = 0.0 if is_exact else _EASY_GAP if lean else _HARD_GAP
        most_nodes = _EXPLORATORY_NODES if request.exploratory and not is_exact else math.inf
        if lean:
            most_nodes = _PROOF_NODES if is_mere_proof else _EASY_NODES
        most_nodes = min(most_nodes, node_limit(self.problem, request.most_work))
        is_easy = lean and size_of(self.problem) <= _MOST_FOR_EASY
        scip.setParams(
            {
                **_OPTIONS,
                "display/verblevel": _USUAL_VERBOSITY * self.tee,
                "limits/gap": mip_gap,
                "limits/absgap": mip_gap if is_easy else max(mip_gap, request.mip_gap),
                "limits/totalnodes": int(most_nodes) if most_nodes < math.inf else -1,
            }
        )
        if is_curved:  # after a restart, SCIP 10 can cut off the optimum and report a false bound
            scip.setParam("presolving/maxrestarts", 0)
        # Its dual fixing misjudges which way a term moves beside a pole, and cuts off the optimum.
        scip.setParam("misc/allowstrongdualreds", bool(self.problem.degrees.max() < math.inf))
        if request.presolve_off:
            scip.setParam("presolving/maxrounds", 0)
        if math.isfinite(request.bound_target):
            scip.setParam("limits/dual", request.bound_target)
        self._apply_options(scip)
        left = scip.getSolvingTime() + request.seconds
        scip.setParam("limits/time", min(scip.getParam("limits/time"), left))

    def _apply_options(self, scip: Any) -> None:
        # Setting an unknown name would print an error, so names are looked up first.
        known = scip.getParams() if self.options else {}
        for name, value in self.options.items():
            with suppress(ValueError, TypeError, OverflowError):
                if name in known:
                    scip.setParam(name, value)
                    continue
            raise self.option_error(f"it does not take {name}={value!r}", ', such as "limits/gap"')
