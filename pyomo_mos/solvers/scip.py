"""SCIP, straight on PySCIPOpt: global solves of nonconvex and mixed-integer models."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from pyomo_mos.errors import OptionError
from pyomo_mos.forms import Form
from pyomo_mos.scalarizations import SCALARIZATIONS, Scalarization
from pyomo_mos.solvers.base import Solver
from pyomo_mos.solvers.proving import ProvingSolver, Request
from pyomo_mos.subproblems import Outcome, Status, Subproblem

# Every other verdict names a limit.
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
    "display/verblevel": 0,
    "lp/threads": 1,
    # Below 1e-10 its LP solver prints a warning, whatever the verbosity.
    "constraints/nonlinear/tightenlpfeastol": False,
    "propagating/obbt/dualfeastol": 1e-7,
    "numerics/feastol": 1e-7,
    # It costs most of a small solve, and subproblems come with a start.
    "heuristics/multistart/freq": -1,
}
# Branching on continuous variables never closes a gap, and a hard solve's last digits take longest.
_EASY_GAP, _HARD_GAP = 1e-6, 5e-5
_EASY_NODES, _PROOF_NODES = 300, 5000


class Scip(ProvingSolver):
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
        form = SCALARIZATIONS[subproblem.scalarization].form(subproblem.values)
        is_nlp = self._is_curved(form) and not self.problem.has_integers
        if not is_nlp or outcome.status is not Status.OPTIMAL:
            return outcome
        # Within 1e-6 of a smooth minimum, a design is still 1e-3 from it. Local steps close that.
        nearby = replace(subproblem, start=outcome.x, warm=True, multipliers=None, tentative=True)
        local = self._polisher.solve_all([nearby], deadline - time.monotonic())[0]
        score = self._score(form, local.x) if local.status.converged else math.inf
        if not score <= min(self._score(form, outcome.x), 1e300) + _OPTIONS["numerics/feastol"]:
            return outcome
        bound = min(outcome.bound, score)
        return replace(outcome, x=local.x, multipliers=local.multipliers, bound=bound)

    def run(self, request: Request) -> Outcome:
        from pyscipopt import Model

        from pyomo_mos.solvers.scip_model import ScipModel

        scip = Model()
        scip.hideOutput("display/verblevel" not in self.options)
        model = ScipModel(scip, self.problem, request)
        self._configure(scip, request, lean=True)
        scip.optimizeNogil()
        is_hard = scip.getStatus() == "totalnodelimit"
        if is_hard:
            self._configure(scip, request, lean=False)
            scip.optimizeNogil()
        verdict = scip.getStatus()
        if verdict == "userinterrupt":
            raise KeyboardInterrupt
        status = STATUS_OF.get(verdict, Status.LIMIT)
        if status not in (Status.OPTIMAL, Status.LIMIT):
            return Outcome(status, message=verdict)
        if is_hard and request.gap > _HARD_GAP and verdict == "gaplimit":
            status = Status.LIMIT
        bound = scip.getDualbound()
        safe = -math.inf if scip.isInfinity(abs(bound)) else bound
        return Outcome(status, model.design(), verdict, safe)

    @cached_property
    def _polisher(self) -> Solver:
        from pyomo_mos.solvers.ipopt import Ipopt

        return Ipopt(self.problem, {})

    def _is_curved(self, form: Form) -> bool:
        return bool(form.squares.any() or (self.problem.degrees > 1).any())

    def _configure(self, scip: Any, request: Request, lean: bool) -> None:
        """Most solves are easy, and quickest `lean`. A hard one goes on with SCIP's full means."""
        from pyscipopt import SCIP_PARAMSETTING as Effort

        is_curved = self._is_curved(request.form)
        is_mere_proof = lean and request.warm and not is_curved
        scip.setHeuristics(Effort.FAST if lean else Effort.DEFAULT)
        scip.setSeparating(Effort.OFF if is_mere_proof else Effort.DEFAULT)
        is_exact = not is_curved or self.problem.variables.integer.all()
        gap = 0.0 if is_exact else _EASY_GAP if lean else _HARD_GAP
        most_nodes = _PROOF_NODES if is_mere_proof else _EASY_NODES
        scip.setParams(
            {
                **_OPTIONS,
                "limits/gap": gap,
                "limits/absgap": gap if lean else max(gap, request.gap),
                "limits/totalnodes": most_nodes if lean else -1,
            }
        )
        if request.delicate:
            scip.setParam("presolving/maxrounds", 0)
        if math.isfinite(request.enough):
            scip.setParam("limits/dual", request.enough)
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
            raise OptionError(
                f"scip rejected the option {name}={value!r}. Check the name and the value "
                'against SCIP\'s list of parameters; a name looks like "limits/gap".'
            )
