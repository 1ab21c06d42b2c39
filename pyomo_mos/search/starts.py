"""Where a local solver starts: at screened samples, or between known designs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.domain import defined_design
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.sampling import sample
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design, objectives_of
from pyomo_mos.subproblems.exchange import Start
from pyomo_mos.subproblems.standard_form import StandardForm

USUAL_STARTS = 4  # for each anchor; if these disagree, more follow
_FEW_EQUATIONS = 20
_MOST_DECISIONS = 30  # of a large system of equations; a few starts say little about more
_MOST_FOR_RANDOM_STARTS = 2000  # variables; beyond it, even an easy cold solve takes seconds
_SAMPLE_SIZE = 256  # designs screened for starts and for a first guess of the ranges
# The shares of a second design that a predicted start may hold.
_BLENDS = np.linspace(0, 0.5, 11)[:, None]
_SAMPLED_NODES = 2e6  # evaluated for the whole sample, so a large model gets fewer designs
_CAP_PER_SAMPLE = 20  # the sample takes at most a twentieth of `max_evaluations`
_FEWEST_SAMPLES = 8  # however large the model
_SAMPLES_PER_FREEDOM = 4  # besides, where each takes a call of a Python function


class Sample(NamedTuple):
    """Designs at which the model is defined, for screening. The first is near the user's start."""

    x: Floats
    objectives: Floats
    violation: Floats

    def ranked(self, form: StandardForm) -> Indices:
        """For each subproblem, the designs from most to least promising."""
        scores = form.take((slice(None), None)).score(self.objectives)
        # The best-scoring designs may all be far from feasible, so both ranks count.
        infeasibility = np.searchsorted(np.sort(self.violation.clip(1)), self.violation.clip(1))
        ranks = scores.argsort(axis=1, kind="stable").argsort(axis=1)
        return (ranks + infeasibility).argsort(axis=1, kind="stable")


def has_costly_solves(problem: Problem) -> bool:
    """Whether each solve is worth saving."""
    is_large = problem.variable_count > tolerances.MOST_FOR_SPARE_SOLVES
    return is_large or problem.python_functions is not None


def start_count(task: Task, wanted: int | None) -> int:
    """How many starts stand in for one global solve."""
    problem = task.problem
    if task.solver_proves:
        return 1
    if wanted is not None:
        return wanted
    most = _MOST_DECISIONS if problem.equation_count > _FEW_EQUATIONS else _MOST_FOR_RANDOM_STARTS
    is_hopeless = has_costly_solves(problem) and problem.degrees_of_freedom > most
    is_hopeless |= (
        has_costly_solves(problem)
        and problem.has_integers
        and problem.equation_count > _FEW_EQUATIONS
    )
    return 1 if is_hopeless or problem.is_convex else USUAL_STARTS


def is_system(problem: Problem) -> bool:
    """Whether many equations tie a continuous model, so that no sample comes near to feasible."""
    limits = problem.constraints
    is_curved = (problem.degrees[problem.objective_count :] > 1) & (limits.lower == limits.upper)
    is_tied = problem.equation_count > _FEW_EQUATIONS and (
        has_costly_solves(problem) or is_curved.any()
    )
    return bool(is_tied and not problem.has_integers)


def is_worth_sampling(problem: Problem) -> bool:
    """Whether samples by the thousand are cheap, and can come near to feasible."""
    return not (is_system(problem) or problem.python_functions)


def draw_sample(task: Task) -> Sample:
    problem = task.problem
    count = int(
        np.clip(
            min(_SAMPLED_NODES / len(problem.graph.nodes), task.max_evaluations / _CAP_PER_SAMPLE),
            _FEWEST_SAMPLES,
            _SAMPLE_SIZE,
        )
    )
    if problem.python_functions:
        count = min(count, _FEWEST_SAMPLES + _SAMPLES_PER_FREEDOM * problem.degrees_of_freedom)
    points = np.vstack([problem.start, sample(problem, task.rng, count)])
    assessment = task.assess(points)
    is_defined = np.isfinite(assessment.violation)
    if problem.python_functions and is_defined.any():
        points, assessment = points[is_defined], task.assess(points[is_defined])
    elif not is_defined[0]:
        points[0], spent = defined_design(problem, task.rng)
        task.effort.evaluations += spent
        # Undefined samples move toward it, by shares that differ a thousandfold.
        lost = np.flatnonzero(np.isinf(assessment.violation))[1:]
        shares = 10 ** task.rng.uniform(-3, 0, (len(lost), 1))
        moved = points[0] + shares * (points[lost] - points[0])
        points[lost] = np.where(problem.variables.integer, np.round(moved), moved)
        assessment = task.assess(points)
    kept = np.isfinite(assessment.violation)
    kept[0] = True
    return Sample(points[kept], assessment.objectives[kept], assessment.violation[kept])


def predict(
    task: Task, form: StandardForm, designs: Sequence[Design], candidates: Indices
) -> list[Start]:
    """For each subproblem, the best of its `candidates`, blended with another if that is better."""
    known = objectives_of(designs)
    rows = np.arange(len(candidates))
    wide = form.take((slice(None), None))
    scores = wide.score(known[candidates])
    best = candidates[rows, scores.argmin(axis=1)]
    starts = [Start(designs[k].x, warm=True, multipliers=designs[k].multipliers) for k in best]
    if task.solver_proves or task.problem.has_integers or candidates.shape[1] < 2:
        return starts

    # Blending the objectives costs nothing, and says which blend of designs is worth evaluating.
    partners = np.take_along_axis(
        candidates, scores.argsort(axis=1)[:, 1 : 1 + known.shape[1]], axis=1
    )
    toward = known[partners] - known[best][:, None]
    blends = known[best][:, None, None] + _BLENDS * toward[:, :, None]
    estimates = wide.score(blends.reshape(len(rows), -1, known.shape[1]))
    partner, share = np.divmod(estimates.argmin(axis=1), len(_BLENDS))
    hopeful = np.flatnonzero(share > 0)
    if hopeful.size:
        x = np.array([design.x for design in designs])
        near, far = x[best[hopeful]], x[partners[hopeful, partner[hopeful]]]
        t = _BLENDS[share[hopeful]]
        # Beside a root's zero or a smooth minimum, the objectives move as the root or square of x.
        points = near + np.array([t, t**2, 1 - (1 - t) ** 2]) * (far - near)
        assessment = task.assess(points.reshape(-1, x.shape[1]))
        reached = form.take(hopeful).score(assessment.objectives.reshape(3, len(hopeful), -1))
        reached[np.isinf(assessment.violation).reshape(3, -1)] = np.inf
        for row in np.flatnonzero(reached.min(axis=0) < scores.min(axis=1)[hopeful]):
            blend = points[reached[:, row].argmin(), row]
            starts[hopeful[row]] = replace(starts[hopeful[row]], x=blend)
    return starts
