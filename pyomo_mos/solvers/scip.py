"""SCIP, straight on PySCIPOpt: global solves of nonconvex and mixed-integer models."""

import math
from typing import Any

from pyomo_mos.errors import SolverError
from pyomo_mos.scalarizations import Scalarization
from pyomo_mos.solvers.proving import ProvingSolver, Request
from pyomo_mos.subproblems import Outcome, Status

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
_OPTIONS = {
    "display/verblevel": 0,
    "lp/threads": 1,
    # Below 1e-10 its LP solver prints a warning, whatever the verbosity.
    "constraints/nonlinear/tightenlpfeastol": False,
    "numerics/feastol": 1e-7,
    # It costs most of a small solve, and subproblems come with a start.
    "heuristics/multistart/freq": -1,
}
_CURVED_GAP = 1e-6  # branching on continuous variables never closes a gap entirely
_EASY_NODES = 300  # a solve that takes more may settle for the subproblem's gap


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

    def run(self, request: Request) -> Outcome:
        from pyomo_mos.solvers.scip_model import ScipModel

        scip = self._configured(request)
        model = ScipModel(scip, self.problem, request)
        scip.setParam("limits/time", min(scip.getParam("limits/time"), request.seconds))
        settled = self._optimise(scip, request.gap)
        verdict = scip.getStatus()
        if verdict == "userinterrupt":
            raise KeyboardInterrupt
        status = STATUS_OF.get(verdict, Status.LIMIT)
        if status not in (Status.OPTIMAL, Status.LIMIT):
            return Outcome(status, message=verdict)
        bound = scip.getDualbound()
        return Outcome(
            Status.LIMIT if settled else status,
            model.design(),
            verdict,
            -math.inf if scip.isInfinity(abs(bound)) else bound,
        )

    def _optimise(self, scip: Any, gap: float) -> bool:
        """Solve, and say whether it settled for `gap`."""
        most_nodes = scip.getParam("limits/totalnodes")
        may_settle = gap > scip.getParam("limits/absgap") and most_nodes < 0
        if may_settle:
            scip.setParam("limits/totalnodes", _EASY_NODES)
        scip.optimizeNogil()
        if not may_settle or scip.getStatus() != "totalnodelimit":
            return False
        scip.setParams({"limits/totalnodes": most_nodes, "limits/absgap": gap})
        scip.optimizeNogil()
        return scip.getStatus() != "optimal"

    def _configured(self, request: Request) -> Any:
        from pyscipopt import Model

        scip = Model()
        scip.hideOutput("display/verblevel" not in self.options)
        scip.setParams(_OPTIONS)
        problem = self.problem
        is_curved = request.form.squares.any() or (problem.degrees > 1).any()
        if is_curved and not problem.variables.integer.all():
            scip.setParams({"limits/absgap": _CURVED_GAP, "limits/gap": _CURVED_GAP})
        if math.isfinite(request.enough):
            scip.setParam("limits/dual", request.enough)
        known = scip.getParams() if self.options else {}
        for name, value in self.options.items():
            try:
                known[name]
                scip.setParam(name, value)
            except (KeyError, ValueError, TypeError, OverflowError):
                raise SolverError(
                    f"scip rejected the option {name}={value!r}. Check the name and the value "
                    'against SCIP\'s list of parameters; a name looks like "limits/gap".'
                ) from None
        return scip
