"""Small models, and methods that need no solver, for the tests of comparisons."""

import os
import signal
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from pyomo_mos.evidence.shortcomings import Remark
from pyomo_mos.methods.base import Method
from pyomo_mos.subproblems.design import Design


def segment(length=1.0, maximised=False, name="segment"):
    """Its front is y = 0, from (0, length) to (length, 0), or the mirror image of that."""
    m = pyo.ConcreteModel(name)
    m.x, m.y = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 1))
    m.first = pyo.Objective(expr=length * m.x)
    second = length * (1 - m.x + m.y)
    m.second = pyo.Objective(
        expr=-second if maximised else second, sense="maximize" if maximised else "minimize"
    )
    return m


@dataclass(frozen=True, kw_only=True)
class Line(Method):
    """Evenly spaced designs of `segment`, at a height above its front."""

    name = "line"
    height: float = 0.0
    count: int = 3
    noise: float = 0.0
    mishap: str = ""

    def scalarizations(self, problem):
        return ()

    def search(self, task):
        if task.problem.objectives.names == ("first", "second"):  # and not the warm-up
            self.misbehave(task)
            height = self.height + self.noise * task.rng.random()
            x = np.column_stack([np.linspace(0, 1, self.count), np.full(self.count, height)])
            task.nominate(list(map(Design, x, task.assess(x).objectives)))
        yield []

    def misbehave(self, task):
        if self.mishap == "error":
            raise ZeroDivisionError("<b>oops</b>")
        if self.mishap == "death":
            os._exit(1)
        if self.mishap == "interrupt":
            signal.raise_signal(signal.SIGINT)
        task.evidence.note(
            Remark.LEVELS_UNMET(count=1, levels="", reach=f" process {os.getpid()}.")
        )
