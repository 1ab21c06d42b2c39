"""The Ipopt executable, which can also call compiled external functions."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.solvers.base import Capabilities
from pyomo_mos.solvers.common.executable import LocalExecutable, ProgramRun
from pyomo_mos.solvers.common.nlp import Iterates, to_model_terms
from pyomo_mos.solvers.ipopt.options import (
    EXPLORATORY_ITERATIONS,
    ITERATIONS,
    OPTIONS,
    OPTIONS_BY_START,
    SHOWN,
)
from pyomo_mos.subproblems.exchange import Outcome, Subproblem
from pyomo_mos.subproblems.standard_form import StandardForm

# Options come from a file here, and pounce, which can stand in for Ipopt, refuses the second.
_LEFT_OUT = ("option_file_name", "bound_mult_init_method")
_COUNTED = ("function|constraint", "gradient|Jacobian", "Hessian")


class IpoptExecutable(LocalExecutable):
    """An Ipopt program, or one that speaks its protocol."""

    name = "ipopt-exe"
    capabilities = Capabilities(proves=False, integers=False)
    program = "ipopt"
    time_option = "max_cpu_time"

    def options_for(self, subproblem: Subproblem) -> dict[str, Any]:
        shared = OPTIONS | OPTIONS_BY_START["near" if subproblem.warm else "cold"]
        return {
            **{name: value for name, value in shared.items() if name not in _LEFT_OUT},
            "max_iter": EXPLORATORY_ITERATIONS if subproblem.exploratory else ITERATIONS,
            "print_level": 3,  # the least that counts evaluations
            **(SHOWN if self.tee else {}),
        }

    def outcome_of(self, reply: ProgramRun, form: StandardForm) -> Outcome:
        values, jacobians, hessians = (_evaluations(reply.output, kind) for kind in _COUNTED)
        solved = reply.outcome.status.converged and reply.solution is not None
        return replace(
            reply.outcome,
            evaluations=(values, jacobians, hessians),
            multipliers=self._multipliers(reply, form) if solved else None,
        )

    def _multipliers(self, reply: ProgramRun, form: StandardForm) -> Floats:
        problem, model = self.problem, self.exported.model
        rows = np.zeros(problem.constraint_count + len(form.upper))
        for row, dual in zip(reply.written.constraints, reply.solution.duals, strict=False):
            offset = 0 if row.parent_block() is model else problem.constraint_count
            rows[offset + row.index()] = -dual
        bounds = np.zeros(problem.variable_count)
        for side in ("ipopt_zL_out", "ipopt_zU_out"):
            for column, dual in reply.solution.var_suffixes.get(side, {}).items():
                variable = reply.written.variables[column]
                if variable.parent_block() is model:
                    bounds[variable.index()] -= dual
        return to_model_terms(
            problem,
            form,
            Iterates(np.zeros_like(bounds), rows, bounds, np.zeros(bounds.shape, bool)),
        )[1]


def _evaluations(output: str, kind: str) -> int:
    counts = re.findall(rf"Number of .*(?:{kind}) evaluations\s*=\s*(\d+)", output)
    return sum(map(int, counts))
