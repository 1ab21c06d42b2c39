"""Tells why an objective has no best design: infeasible, unbounded, or the solver's failure."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import InfeasibleError, ModelError, MosError, SolverError, UnboundedError
from pyomo_mos.methods.base import Task
from pyomo_mos.methods.starts import Sample
from pyomo_mos.subproblems import Outcome, Status

_FAR = 1e4  # in multiples of a variable's usual range
_STRETCHES = np.array([1.0, 1e2, 1e4, 1e6])[:, None]


def no_design_error(task: Task, outcomes: Sequence[Outcome], sample: Sample) -> MosError:
    problem = task.problem
    tried = np.vstack([sample.x, *(o.x for o in outcomes if o.x is not None)])
    assessment = task.assess(tried)
    closest = int(assessment.violation.argmin())
    excess = assessment.excess[closest]
    if np.isinf(assessment.violation[closest]):
        values = np.concatenate([assessment.objectives[0], assessment.excess[0]])
        names = np.array(problem.objectives.names + problem.constraints.names)[~np.isfinite(values)]
        return ModelError(
            f"{_listed(names)} is undefined at every design tried. Give the variables bounds or "
            "initial values at which it can be evaluated."
        )
    violated = [problem.constraints.names[k] for k in np.argsort(-excess) if excess[k] > 1]
    if any(outcome.status is Status.INFEASIBLE for outcome in outcomes):
        blame = f" The closest design tried violates {_listed(violated)}." if violated else ""
        if task.solver_proves or (problem.is_convex and not problem.has_integers):
            return InfeasibleError(
                f"The model is infeasible.{blame} Relax a constraint or a bound."
            )
        return InfeasibleError(
            f"The model appears infeasible: no start led to a feasible design.{blame} Relax a "
            'constraint or a bound, give better initial values, or let solver="scip" decide.'
        )
    messages = Counter(outcome.message for outcome in outcomes)
    return SolverError(
        f"The solver found no feasible design: {messages.most_common(1)[0][0] or 'no message'}. "
        "Give the variables bounds and initial values, or try another solver or other options."
    )


def require_bounded(
    task: Task, objective: int, outcome: Outcome, origin: Floats, unit: float
) -> None:
    """Raise if the outcome of minimising `objective` from `origin` shows it to have no minimum."""
    problem = task.problem
    runaway: Sequence[int] = ()
    unbounded = outcome.status is Status.UNBOUNDED and task.solver_proves
    if outcome.x is not None and np.isfinite(outcome.x).all():
        low, high = problem.box
        endless = np.isinf(
            np.where(outcome.x > origin, problem.variables.upper, problem.variables.lower)
        )
        far = endless & (np.abs(outcome.x - origin) > _FAR * (high - low))
        runaway = np.flatnonzero(far).tolist()
        if far.any() and not unbounded:
            unbounded = _keeps_falling(task, objective, outcome, origin, far, unit)
        unbounded = unbounded or _has_pole(task, objective, outcome.x)
    if unbounded:
        name, maximised = (
            problem.objectives.names[objective],
            problem.objectives.signs[objective] < 0,
        )
        culprits = _listed([problem.variables.names[k] for k in runaway]) or "its variables"
        raise UnboundedError(
            f"The objective {name} is unbounded: it can {'rise' if maximised else 'fall'} without "
            f"limit. Bound {culprits}, add the missing constraint, or check the objective's sense."
        )


def _keeps_falling(
    task: Task, objective: int, outcome: Outcome, origin: Floats, far: np.ndarray, unit: float
) -> bool:
    """A solver also stops where the slope is merely tiny, as on -log(x): look further out."""
    assert outcome.x is not None
    ray = task.assess(np.where(far, origin + _STRETCHES * (outcome.x - origin), outcome.x))
    values = ray.objectives[:, objective]
    if outcome.status is Status.UNBOUNDED or (outcome.feasible and not outcome.status.converged):
        at_origin = task.assess(origin[None]).objectives[0, objective]
        if values[0] < at_origin - 1e9 * unit:
            return True
    with np.errstate(invalid="ignore"):
        drops = -np.diff(values)
    return bool(
        (ray.excess <= 1).all() and (drops > 1e-6 * unit).all() and drops[-1] >= drops[0] / 2
    )


def _has_pole(task: Task, objective: int, x: Floats) -> bool:
    """Whether the objective is -inf at a bound that the design all but touches, as log(x) at 0."""
    variables, moved = task.problem.variables, x
    for bound in (variables.lower, variables.upper):
        moved = np.where(np.abs(x - bound) <= 1e-8 * task.problem.variable_scale, bound, moved)
    if (moved == x).all():
        return False
    at_bound = task.assess(moved[None])
    return bool(at_bound.objectives[0, objective] == -np.inf and (at_bound.excess <= 1).all())


def _listed(names: Sequence[str] | np.ndarray) -> str:
    more = f" and {len(names) - 4} more" if len(names) > 4 else ""
    return ", ".join(names[:4]) + more
