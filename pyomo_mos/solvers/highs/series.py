"""A series of a small LP's weighted sums on one instance, each from the last one's basis."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyomo_mos.problem.highs_calls import own_highs_threads
from pyomo_mos.problem.problem import Problem
from pyomo_mos.solvers.common.integer_cuts import IntegerCuts
from pyomo_mos.solvers.common.library import Request, magnification
from pyomo_mos.solvers.highs.model import HighsModel
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM
from pyomo_mos.subproblems.work import simplex_work

LP_CHUNK = 128


def weighted_sums(
    highs: Any, model: HighsModel, problem: Problem, subproblems: Sequence[Subproblem]
) -> list[Outcome | Subproblem]:
    """One that does not end at an optimum is handed back, for a solve of its own."""
    forms = WEIGHTED_SUM.form(np.array([subproblem.values for subproblem in subproblems]))
    first = Request(forms.take(0), None, warm=False, exact=IntegerCuts.none(problem))
    model.load(highs, first, np.ones(problem.constraint_count, dtype=bool))
    answers: list[Outcome | Subproblem] = list(subproblems)
    with own_highs_threads():
        for k in range(len(answers)):
            started, form = time.monotonic(), forms.take(k)
            factor = magnification(problem, form)
            model.set_weights(highs, factor * form.linear)
            highs.run()
            if highs.getModelStatus().name == "kOptimal":
                solution = highs.getSolution()
                answers[k] = Outcome(
                    Status.OPTIMAL,
                    model.design(solution),
                    "Optimal",
                    multipliers=model.multipliers(form, np.array(solution.row_dual) / factor, None),
                    work=simplex_work(problem, highs.getInfoValue("simplex_iteration_count")[1]),
                    seconds=time.monotonic() - started,
                )
    return answers
