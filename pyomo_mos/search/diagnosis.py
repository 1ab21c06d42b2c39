"""Tells why an objective has no best design: infeasible, unbounded, or the solver's failure."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import ModelError, MosError, SolverError, UnboundedError
from pyomo_mos.evidence.shortcomings import Shortcoming, Unfinished
from pyomo_mos.evidence.verdict import NoDesign
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.unboundedness import UnboundednessTest
from pyomo_mos.problem.feasibility import term_sizes
from pyomo_mos.problem.graph.evaluation import node_values
from pyomo_mos.problem.graph.nodes import needed_by
from pyomo_mos.problem.graph.operators import ops_where
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.starts import Sample
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM

_FAR = 1e4  # in multiples of a variable's usual range
# How near a converged design is taken to be at a pole, or at a bound.
_BESIDE_POLE, _BESIDE_BOUND = 1e-6, 1e-3
_MOST_RUNAWAYS = 3  # variables that are followed outward, each at a few dozen evaluations
_PLUNGE = 1e9  # times its usual range, a fall that no bounded objective makes
_MOST_NAMED = 4  # in one message


def no_design_error(task: Task, outcomes: Sequence[Outcome], sample: Sample) -> MosError:
    problem = task.problem
    tried = np.vstack([sample.x, *(o.x for o in outcomes if o.x is not None)])
    assessment = task.assess(tried)
    closest = int(assessment.violation.argmin())
    excess = assessment.excess[closest]
    if np.isinf(assessment.violation[closest]):
        values = np.concatenate([assessment.objectives[0], assessment.excess[0]])
        names = np.array(problem.objectives.names + problem.constraints.names)[~np.isfinite(values)]
        failures = problem.python_functions.failure_notes() if problem.python_functions else []
        cure = "Give the variables bounds or initial values at which it can be evaluated."
        return ModelError(
            " ".join([f"{_listed(names)} is undefined at every design tried.", *failures, cure])
        )
    violated = [problem.constraints.names[k] for k in np.argsort(-excess) if excess[k] > 1]
    if any(outcome.status is Status.INFEASIBLE for outcome in outcomes):
        blame = f" The closest design tried violates {_listed(violated)}." if violated else ""
        return NoDesign(blame, confirmed=any(outcome.confirmed for outcome in outcomes))
    messages = Counter(outcome.message for outcome in outcomes)
    return SolverError(
        f"The solver found no feasible design: {messages.most_common(1)[0][0] or 'no message'}. "
        "Give the variables bounds and initial values, or try another solver or other options."
    )


def require_bounded_sum(task: Task, subproblem: Subproblem, outcome: Outcome) -> None:
    """`require_bounded` for the main objective of a weighted sum."""
    if subproblem.scalarization == WEIGHTED_SUM.name:
        _, scale, weight = subproblem.values
        start = task.problem.start if subproblem.start.x is None else subproblem.start.x
        k = int(weight.argmax())
        require_bounded(task, k, outcome, start, 1 / float(scale[k]))


def require_bounded(
    task: Task, objective: int, outcome: Outcome, origin: Floats, unit: float
) -> None:
    """Raise if the outcome of minimising `objective` from `origin` shows it to have no minimum."""
    problem = task.problem
    runaway: Sequence[int] = ()
    if problem.ranges[0, problem.graph.outputs[objective]] > -np.inf or (
        outcome.bound > -np.inf and problem.degrees.max() <= 1
    ):
        return
    unbounded = outcome.status is Status.UNBOUNDED and outcome.confirmed
    if outcome.x is not None and np.isfinite(outcome.x).all():
        distance = _way_out(problem, origin, outcome.x)
        # A solver also stops where the slope is merely tiny, as on -log(x), or gives up early.
        converged = outcome.status.converged
        far = distance > (_FAR if converged else 1.0)
        runaway = np.flatnonzero(far).tolist()
        test = UnboundednessTest(problem, objective, unit)
        unbounded = (
            unbounded
            or (distance.max() > _FAR and _has_plunged(task, objective, outcome, origin, unit))
            or (bool(runaway) and test.falls_outward(origin, outcome.x, far))
            or test.falls_into_pole(outcome.x, _BESIDE_POLE if converged else np.inf)
        )
        task.effort.evaluations += test.spent
    if unbounded:
        name, maximised = (
            problem.objectives.names[objective],
            problem.objectives.signs[objective] < 0,
        )
        culprits = _listed([problem.variables.names[k] for k in runaway]) or _endless(
            task, objective
        )
        raise UnboundedError(
            f"The objective {name} is unbounded: it can {'rise' if maximised else 'fall'} without "
            f"limit. Bound {culprits}, add the missing constraint, or check the objective's sense."
        )


def note_open_ends(task: Task, objectives: Iterable[int]) -> None:
    """Say which objectives only approach their best value: there the front ends arbitrarily."""
    problem, count = task.problem, task.problem.objective_count
    if not task.nominees or task.max_evaluations < np.inf:
        return
    for objective in objectives:
        x = min(task.nominees, key=lambda design: design.objectives[objective]).x
        # A quadratic that is bounded below on a polyhedron attains its minimum.
        attained = problem.degrees[objective] <= 2 and (problem.degrees[count:] <= 1).all()
        runaway = None if attained else _runaway(task, objective, x)
        if shortcoming := runaway or _infinite_at_bound(task, objective, x):
            task.evidence.note(shortcoming)


def _runaway(task: Task, objective: int, x: Floats) -> Shortcoming | None:
    problem = task.problem
    distance = _way_out(problem, problem.start, x)
    far = [k for k in np.argsort(-distance)[:_MOST_RUNAWAYS] if distance[k] > 1]
    test, columns = UnboundednessTest(problem, objective, 1.0), np.arange(len(x))
    culprit = next((k for k in far if test.improves_outward(problem.start, x, columns == k)), None)
    task.effort.evaluations += test.spent
    if culprit is None:
        return None
    name = problem.objectives.names[objective]
    return Unfinished.RUNAWAY_END(name=name, variable=problem.variables.names[culprit])


def _infinite_at_bound(task: Task, objective: int, x: Floats) -> Shortcoming | None:
    """Where it improves toward a bound at which another objective is infinite."""
    problem, variables = task.problem, task.problem.variables
    if not problem.graph.ops & ops_where(lambda operator: operator.has_pole):
        return None
    nearest = np.where(x - variables.lower < variables.upper - x, variables.lower, variables.upper)
    close = (x != nearest) & (np.abs(x - nearest) < _BESIDE_BOUND * problem.variable_scale)
    if not close.any():
        return None
    here, there = task.assess(np.array([x, np.where(close, nearest, x)])).objectives
    if not (there[objective] < here[objective] and (there == np.inf).any()):
        return None
    names = _listed(np.array(variables.names)[close])
    other = problem.objectives.names[int(np.isposinf(there).argmax())]
    return Unfinished.INFINITE_END(
        name=problem.objectives.names[objective], other=other, variables=names
    )


def _way_out(problem: Problem, origin: Floats, x: Floats) -> Floats:
    """How far each variable went toward a bound that it lacks, in multiples of its usual range."""
    low, high = problem.box
    endless = np.isinf(np.where(x > origin, problem.variables.upper, problem.variables.lower))
    return endless * np.abs(x - origin) / np.maximum(high - low, tolerances.TINY)


def _has_plunged(task: Task, objective: int, outcome: Outcome, origin: Floats, unit: float) -> bool:
    """Whether the solver diverged, and took the objective down by a billion times its range."""
    if outcome.status is not Status.UNBOUNDED:
        return False
    assert outcome.x is not None
    problem, found = task.problem, task.assess(np.array([origin, outcome.x]))
    (before, after), limits = found.objectives[:, objective], problem.constraints
    # It also diverges on an infeasible model. So far out, a row holds only to its terms' digits.
    rows, values = (
        problem.graph.output_nodes[problem.objective_count :],
        node_values(problem.graph, outcome.x[None]),
    )
    miss = np.abs(found.bodies[1] - found.bodies[1].clip(limits.lower, limits.upper))
    allowed = tolerances.FEASIBILITY * (1 + term_sizes(problem.graph, values, rows)[0])
    return bool(after < before - _PLUNGE * unit and (miss <= allowed).all())


def _endless(task: Task, objective: int) -> str:
    """The objective's variables that lack a bound, or else all of them."""
    graph, variables = task.problem.graph, task.problem.variables
    nodes = [graph.nodes[k] for k in needed_by(graph.nodes, [graph.outputs[objective]])]
    used = [node.data for node in nodes if node.op == "input"]
    endless = [k for k in used if np.isinf(variables.upper[k] - variables.lower[k])]
    return _listed([variables.names[k] for k in sorted(endless or used)])


def _listed(names: Sequence[str] | np.ndarray) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
