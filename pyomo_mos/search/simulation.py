"""Makes random starts consistent with a system of equations, such as a flowsheet."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.problem.analysis.decisions import decision_variables
from pyomo_mos.search.starts import is_system
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.exchange import Label, Outcome, Start, Subproblem


class Simulation:
    """A step before a solve from a random start, which solves the equations for its decisions.

    The other variables start from the known design with the nearest decisions.
    """

    def __init__(self, task: Task) -> None:
        self._task = task

    def wanted(self, batch: list[Subproblem]) -> dict[int, Subproblem]:
        """The simulations, by the places in the batch that need one."""
        task = self._task
        drawn = {
            k: s.start.x for k, s in enumerate(batch) if s.stop.exploratory and not s.start.warm
        }
        if not drawn or task.solver_proves or not is_system(task.problem):
            return {}
        return {
            k: replace(
                batch[k],
                start=Start(self._with_decisions(x), warm=True, pinned=self._decisions),
                label=Label("simulation", batch[k].label.parameter),
            )
            for k, x in drawn.items()
            if x is not None
        }

    @staticmethod
    def started(subproblem: Subproblem, simulation: Subproblem, outcome: Outcome) -> Subproblem:
        """The result serves as a start even where it breaks an inequality."""
        is_usable = outcome.x is not None and np.isfinite(outcome.x).all()
        return subproblem.starting(x=outcome.x if is_usable else simulation.start.x, warm=True)

    @cached_property
    def _decisions(self) -> Flags:
        return decision_variables(self._task.problem)

    def _with_decisions(self, x: Floats) -> Floats:
        problem, chosen = self._task.problem, self._decisions
        known = [design.x for design in self._task.nominees] or [problem.start]
        scale = problem.variable_scale[chosen]
        base = min(known, key=lambda y: float(np.abs((y - x)[chosen] / scale).sum()))
        return np.where(chosen, x, base)
