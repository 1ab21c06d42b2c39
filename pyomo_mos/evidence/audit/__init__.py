"""Tries to refute a verdict on the model as written, without our presolve or the run's solver.

It only looks for designs. A claim falls if one of them is feasible and clearly contradicts it, so
a fault in the looking can miss a false claim, but cannot condemn a true one.
"""

from collections.abc import Callable, Iterator

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.evidence.audit.claims import Claims
from pyomo_mos.evidence.audit.solves import Challenge, LinearSolves, local_solve
from pyomo_mos.evidence.record import Evidence
from pyomo_mos.evidence.shortcomings import Remark
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.feasibility import assess, within_domains
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.sampling import neighbours, sample
from pyomo_mos.problem.transforms.presolve import Presolved
from pyomo_mos.subproblems.work import node_limit, size_of

_SHARE = 0.1  # of the run's solves, and of their work
_SHARE_IF_REPEATED = 2.0  # where a first search was refuted
_SPARE_CHALLENGES = 3  # that a small model gets in any case, beside one for each objective
_LEAST_NODES = 200  # for each solve of a small integer model
_MOST_COUNTED = 120  # solves of a nonlinear run, since its own are far quicker than SLSQP
_MOST_FOR_LOCAL_SOLVES = 250  # variables and constraints; SLSQP is dense
_MOST_SAMPLES, _MOST_NEIGHBOURS = 256, 2000
_MOST_OPERATIONS = 1_000_000  # in evaluating either, so a large model gets fewer
_LOG_STEPS = -8.0, 3.0  # powers of ten of a variable's size, by which a sample moves it


def refuting_designs(
    presolved: Presolved, evidence: Evidence, claims: Claims, seconds_left: Callable[[], float]
) -> Floats:
    """A row each, with the variables as written. Nothing is solved once the time is up."""
    for designs in _rivals(presolved, evidence, claims, seconds_left):
        if len(refuting := claims.refuted_by(designs)):
            return refuting
    return claims.x[:0]


def _rivals(
    presolved: Presolved, evidence: Evidence, claims: Claims, seconds_left: Callable[[], float]
) -> Iterator[Floats]:
    """The cheapest first."""
    problem, rng = presolved.original, np.random.default_rng(0)
    found = evidence.found
    if len(rows := claims.contradicted_by(found.values + claims.shift)):
        yield presolved.restore(np.array([found.designs[k].x for k in rows]))
    far = near = claims.x
    if problem.has_integers or not problem.is_linear:
        far, near = _drawn(problem, claims.x, rng)
        yield np.vstack([far, near])

    is_repeated = any(one.kind is Remark.REPEATED for one in evidence.shortcomings)
    share = _SHARE_IF_REPEATED if is_repeated else _SHARE
    is_small = size_of(problem) <= tolerances.MOST_FOR_SPARE_SOLVES
    least = problem.objective_count + _SPARE_CHALLENGES if is_small else 1
    challenges = claims.challenges(max(int(share * len(evidence.solves)), least), rng)
    if problem.is_linear:
        is_large = problem.variable_count > tolerances.MOST_FOR_PLAIN_LP
        if is_large and len(claims.x) and not problem.has_integers and seconds_left() > 0:
            from pyomo_mos.evidence.audit.duality import unsupported_normals

            # One solve from no basis may cost as much as the whole front did.
            normals = unsupported_normals(presolved, found.designs, claims.unit)
            challenges = (
                challenges[:1] if normals is None else [Challenge(normal) for normal in normals]
            )
        nodes = node_limit(problem, evidence.work / max(len(evidence.solves), 1))
        solves = LinearSolves(problem, max(nodes, _LEAST_NODES if is_small else 1))
        for done, challenge in enumerate(challenges):
            if seconds_left() > 0 and (done < least or solves.work < share * evidence.work):
                yield solves.solve(challenge, seconds_left())
    elif size_of(problem) <= _MOST_FOR_LOCAL_SOLVES and not problem.variables.integer.all():
        has_one_basin = len(claims.x) and problem.is_convex and not problem.has_integers
        challenges = challenges[: round(share * _MOST_COUNTED)]
        for challenge, start in _starts(
            problem, challenges, [claims.x] if has_one_basin else [near, far]
        ):
            if seconds_left() > 0:
                yield local_solve(problem, challenge, claims.unit, start)


def _drawn(problem: Problem, points: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Samples from the box; and samples at all distances from the points, and their neighbours."""
    affordable = _MOST_OPERATIONS // sum(len(node.args) + 1 for node in problem.graph.nodes) + 2
    count = min(affordable, _MOST_SAMPLES) // 2
    centres = rng.permutation(points if len(points) else problem.start[None])[:count]
    moved = np.resize(centres, (count, problem.variable_count))
    steps = rng.choice([-1, 0, 1], moved.shape) * 10 ** rng.uniform(*_LOG_STEPS, moved.shape)
    moved += steps * np.maximum(np.abs(moved), problem.variable_scale)
    parts = [moved]
    left = min(affordable, _MOST_NEIGHBOURS) if problem.has_integers else 0
    for centre in centres:
        if left > 0:
            parts.append(neighbours(problem, rng, centre, left))
            left -= len(parts[-1])
    return sample(problem, rng, count), within_domains(problem, np.vstack(parts))


def _starts(
    problem: Problem, challenges: list[Challenge], pools: list[Floats]
) -> Iterator[tuple[Challenge, Floats]]:
    """For each challenge, the most promising design of each pool."""
    for designs in pools:
        found = assess(problem, designs)
        if len(rows := np.flatnonzero(np.isfinite(found.violation))):
            # The best values may all be far from feasible, so both ranks count.
            violation = found.violation[rows].clip(1)
            infeasibility = np.searchsorted(np.sort(violation), violation)
            for challenge in challenges:
                ranks = challenge.merit(found.objectives[rows]).argsort().argsort()
                yield challenge, designs[rows[(ranks + infeasibility).argmin()]]
