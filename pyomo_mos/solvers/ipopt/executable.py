"""The Ipopt executable, which can also call compiled external functions."""

import re
import time
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.solvers.base import Capabilities, Solver
from pyomo_mos.solvers.common.claims import posed
from pyomo_mos.solvers.common.executable import LocalExecutable, ProgramRun
from pyomo_mos.solvers.common.nlp import Iterates, first_iterates, to_model_terms
from pyomo_mos.solvers.ipopt.nl_template import NlTemplate, shape_of
from pyomo_mos.solvers.ipopt.options import (
    AS_SHIPPED,
    EXPLORATORY_ITERATIONS,
    ITERATIONS,
    OPTIONS_BY_START,
    as_given_with,
    own_options,
    start_kind,
)
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem

# Options come from a file here, and pounce, which can stand in for Ipopt, refuses the second.
_LEFT_OUT = ("option_file_name", "bound_mult_init_method")
# With thousands of bounds the usual barrier undoes a warm start. pounce is slow on an adaptive one.
_LARGE_AND_WARM = {name: 1e-9 for name in OPTIONS_BY_START["warm"] if "point" not in name}
_COUNTED = ("function|constraint", "gradient|Jacobian", "Hessian")


class IpoptExecutable(LocalExecutable):
    """An Ipopt program, or one that speaks its protocol."""

    name = "ipopt-exe"
    capabilities = Capabilities(proves=False, integers=False)
    program = "ipopt"
    time_option = "max_cpu_time"

    def as_shipped(self, problem: Problem) -> Solver:
        options = AS_SHIPPED | self.options | {"executable": self.path}
        return IpoptExecutable(as_given_with(problem, self.options), options)

    def options_for(self, subproblem: Subproblem) -> dict[str, Any]:
        start = start_kind(subproblem.start)
        iterations = EXPLORATORY_ITERATIONS if subproblem.stop.exploratory else ITERATIONS
        options = own_options(start, iterations, tee=self.tee)
        options |= _LARGE_AND_WARM if start == "warm" and self._is_large else {}
        options["print_level"] = max(options["print_level"], 3)  # the least that counts evaluations
        return {name: value for name, value in options.items() if name not in _LEFT_OUT}

    def _attempt(self, subproblem: Subproblem, width: float, seconds: float) -> Outcome:
        problem, deadline = self.problem, time.monotonic() + seconds
        form, start = posed(problem, subproblem)
        if not (self._is_large and (width, shape_of(form)) in self._templates):
            self.exported.model.width = width
            new = NlTemplate(self.exported, form, start, self._is_large)
            self._templates[width, shape_of(form)] = new
        template = self._templates[width, shape_of(form)]
        is_warm = start_kind(subproblem.start) == "warm"
        if not template.columns.size:
            return Outcome(Status.OPTIMAL, start, "Constant", float(form.constant))
        known = np.full((1, len(problem.graph.outputs) + len(start)), np.nan)
        if is_warm:
            known[0] = subproblem.start.multipliers
        objectives, _ = problem.evaluate(start[None])
        first = first_iterates(problem, form.take(None), start[None], objectives, known).take(0)
        text = template.text(form, first, objectives[0], is_warm)
        reply = self.run_file(text, template.written, self.options_for(subproblem), deadline)

        values, jacobians, hessians = (_evaluations(reply.output, kind) for kind in _COUNTED)
        outcome = replace(reply.outcome, evaluations=(values, jacobians, hessians))
        if reply.primals is None:
            return outcome
        x, multipliers = to_model_terms(problem, form, _last_iterate(first, template, reply))
        return replace(outcome, x=x, multipliers=multipliers if outcome.status.converged else None)

    @property
    def _is_large(self) -> bool:
        return self.problem.variable_count > tolerances.MOST_FOR_PLAIN_WARM_START

    @cached_property
    def _templates(self) -> dict[Any, NlTemplate]:
        return {}


def _last_iterate(first: Iterates, template: NlTemplate, reply: ProgramRun) -> Iterates:
    """A variable that the file lacks keeps its start."""
    v, rows, bounds = first.v.copy(), 0 * first.row_multipliers, np.zeros(len(first.v))
    is_own = template.columns < len(v)
    v[template.columns[is_own]] = np.array(reply.primals)[is_own]
    if reply.solution is not None:
        if len(reply.solution.duals) == len(template.rows):
            is_posed = template.rows < len(rows)
            rows[template.rows[is_posed]] = np.negative(reply.solution.duals)[is_posed]
        for side in ("ipopt_zL_out", "ipopt_zU_out"):
            for column, dual in reply.solution.var_suffixes.get(side, {}).items():
                if is_own[column]:
                    bounds[template.columns[column]] -= dual
    return Iterates(v, rows, bounds, first.pinned)


def _evaluations(output: str, kind: str) -> int:
    counts = re.findall(rf"Number of .*(?:{kind}) evaluations\s*=\s*(\d+)", output)
    return sum(map(int, counts))
