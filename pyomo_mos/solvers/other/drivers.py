"""Pyomo's own solvers that drive others: MindtPy, GDPopt and `multistart`.

They take their options as keywords, and load their design themselves.
"""

import math
import random
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from logging import CRITICAL, INFO, Logger
from typing import Any

from pyomo.environ import Block, SolverFactory, Var

from pyomo_mos.problem.problem import Problem
from pyomo_mos.solvers.common.executable import OWN_SHARE
from pyomo_mos.solvers.common.scratch import Scratch
from pyomo_mos.solvers.ipopt.pyomo_plugin import PyomoIpopt
from pyomo_mos.solvers.other.adapters import Answer, PyomoAdapter
from pyomo_mos.solvers.registry import named_solver
from pyomo_mos.subproblems.exchange import Outcome, Subproblem
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM

# Their own defaults name solvers that pip does not bring.
_SETTINGS: dict[str, dict[str, Any]] = {
    "mindtpy": {"mip_solver": "appsi_highs"},
    "gdpopt": {"mip_solver": "mos_highs", "force_subproblem_nlp": True},
    "multistart": {"suppress_unbounded_warning": True},
}
_WITHOUT_DESIGN = ("infeasible", "unbounded", "infeasibleOrUnbounded", "noSolution", "error")


def driver_adapter(solver: Any) -> PyomoAdapter | None:
    """None if the solver is not one of these."""
    for name in SolverFactory:
        if name.partition(".")[0] in _SETTINGS and SolverFactory.get_class(name) is type(solver):
            given = solver.config.user_values() if hasattr(solver, "config") else ()
            options = {setting.name(): setting.value() for setting in given}
            return _Driver(name, partial(SolverFactory, name), options)
    return None


class _Driver(PyomoAdapter):
    """One of those solvers. The in-process Ipopt serves it if there is no Ipopt executable."""

    least_seconds = 1.5  # its own limit is in whole seconds

    def solve(
        self, model: Any, options: dict[str, Any], seconds: float, place: Scratch, warm: bool
    ) -> Answer:
        kind = self.name.partition(".")[0]
        keywords = {**_SETTINGS[kind], **options}
        if self.name == "gdpopt" and "strategy" not in keywords:
            keywords.setdefault("algorithm", "LOA")
        if kind != "multistart":
            # A logger of its own, since they attach handlers to whichever they get.
            keywords |= {"tee": self.tee, "logger": Logger(kind, INFO if self.tee else CRITICAL)}
            if seconds < math.inf:
                limit = max(1, int(OWN_SHARE * seconds))
                keywords["time_limit"] = min(limit, keywords.get("time_limit", limit))
        with _same_random_numbers(), ExitStack() as stack:
            if not SolverFactory("ipopt").available(exception_flag=False):
                stack.enter_context(_registered_as("ipopt", PyomoIpopt))
            if kind == "gdpopt":
                stack.enter_context(_registered_as("mos_highs", _PyomoHighs))
                stack.enter_context(_with_a_disjunction(model))
            results = self.make().solve(model, **keywords)
        if results is None:  # MindtPy's answer when it has left a continuous model to Ipopt
            return Answer("locallyOptimal", True)
        condition = results.solver.termination_condition.name
        # That is how they end by themselves on a model that they cannot prove convex.
        condition = "locallyOptimal" if condition == "feasible" else condition
        return Answer(condition, condition not in _WITHOUT_DESIGN)


class _PyomoHighs(PyomoIpopt):
    """HiGHS for GDPopt. Pyomo's own interfaces raise on an infeasible problem, and on duals."""

    def _outcome(self, problem: Problem, options: dict[str, Any], seconds: float) -> Outcome:
        values = WEIGHTED_SUM.pack(origin=[0.0], scale=1.0, weight=1.0)
        highs = named_solver("highs", problem, {})
        return highs.solve(Subproblem(scalarization=WEIGHTED_SUM.name, values=values), seconds)


@contextmanager
def _registered_as(name: str, kind: type) -> Iterator[None]:
    earlier = (
        (SolverFactory.get_class(name), SolverFactory.doc(name)) if name in SolverFactory else ()
    )
    SolverFactory.register(name)(kind)
    try:
        yield
    finally:
        SolverFactory.unregister(name)
        if earlier:
            SolverFactory.register(name, earlier[1])(earlier[0])


@contextmanager
def _same_random_numbers() -> Iterator[None]:
    """`multistart` draws from Python's shared generator."""
    state = random.getstate()
    random.seed(0)
    try:
        yield
    finally:
        random.setstate(state)


@contextmanager
def _with_a_disjunction(model: Any) -> Iterator[None]:
    """Disjunctions are binary variables by now, and without one GDPopt only calls BARON."""
    from pyomo.gdp import Disjunction

    model.choice = block = Block()
    block.x = Var(bounds=(0, 1), initialize=0)
    block.either = Disjunction(expr=[[block.x <= 0]])
    try:
        yield
    finally:
        model.del_component(block)
