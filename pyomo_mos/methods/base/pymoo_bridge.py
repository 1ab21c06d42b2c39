"""Runs a pymoo algorithm on a task, evaluating each generation in one batch."""

import io
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any

import numpy as np
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.repair import Repair
from pymoo.core.termination import NoTermination
from pymoo.operators.mutation.pm import PM

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.feasibility import onto_domains
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design

_UNDEFINED = 1e100  # loses every comparison, and its square is still finite
_MATING_ROUNDS = 10  # to replace duplicates; in a small integer space, more only waste time
_MUTATION_INDEX = 20  # the distribution index of Deb et al. (2002)


class Evolution:
    """A running pymoo algorithm. `make` builds it from the keywords `mutation` and `repair`."""

    def __init__(self, task: Task, make: Callable[..., Any]) -> None:
        self._model = _Model(task)
        with redirect_stdout(io.StringIO()):  # pymoo advertises its compiled modules
            self._algorithm = make(mutation=_Mutation(eta=_MUTATION_INDEX), repair=_OntoDomains())
        self._algorithm.mating.n_max_iterations = _MATING_ROUNDS
        seed = int(task.rng.integers(2**32))
        self._algorithm.setup(self._model, termination=NoTermination(), seed=seed)

    def step(self) -> bool:
        """Breed and judge one generation. False if mating finds no design that is new."""
        with np.errstate(all="ignore"):
            offspring = self._algorithm.ask()
            if offspring is None:
                return False
            self._algorithm.evaluator.eval(self._model, offspring)
            self._algorithm.tell(infills=offspring)
        return True

    def feasible_designs(self) -> list[Design]:
        x, objectives, feasible = self._algorithm.pop.get("X", "F", "passed")
        return [Design(x[k], objectives[k]) for k in np.flatnonzero(feasible)]


class _Model(PymooProblem):
    """A task as a pymoo problem. Its one constraint is zero within our own tolerances."""

    def __init__(self, task: Task) -> None:
        self.task = task
        problem, variables = task.problem, task.problem.variables
        margin = 0.499 * variables.integer  # gives the end values their fair share in rounding
        super().__init__(
            n_var=problem.variable_count,
            n_obj=problem.objective_count,
            n_ieq_constr=min(problem.constraint_count, 1),
            xl=variables.lower - margin,
            xu=variables.upper + margin,
        )

    def _evaluate(self, x: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
        judged = self.task.assess(x)
        defined = np.isfinite(judged.violation)
        out["F"] = np.where(defined[:, None], judged.objectives, _UNDEFINED)
        out["passed"] = judged.feasible
        if self.n_ieq_constr:
            out["G"] = np.where(defined, (judged.excess - 1).clip(0).sum(axis=1), _UNDEFINED)


class _OntoDomains(Repair):
    """A pymoo repair that clips designs to their bounds and rounds their integers."""

    def _do(self, model: _Model, x: Floats, **_: Any) -> Floats:
        return onto_domains(model.task.problem, x)[0]


class _Mutation(PM):
    """Polynomial mutation, in which integers also step by one: rounding undoes small steps."""

    def _do(self, model: _Model, x: Floats, *arguments: Any, **keywords: Any) -> Floats:
        mutated = super()._do(model, x, *arguments, **keywords)
        variables, rng = model.task.problem.variables, model.task.rng
        if not variables.integer.any():
            return mutated
        moves = variables.integer & (rng.random(x.shape) < min(0.5, 1 / x.shape[1]))
        stepped = np.round(x) + (step := rng.choice([-1.0, 1.0], x.shape))
        outside = (stepped < variables.lower) | (stepped > variables.upper)
        return np.where(moves, stepped - 2 * step * outside, mutated)
