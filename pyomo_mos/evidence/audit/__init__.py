"""Tries to refute a verdict on the model as written, without our presolve or the run's solver.

It only looks for designs. A claim falls if one of them is feasible and clearly contradicts it, so
a fault in the looking can miss a false claim, but cannot condemn a true one.
"""

from collections.abc import Callable, Iterator, Sequence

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
    presolved: Presolved, evidence: Evidence, claims: Claims, is_over: Callable[[], bool]
) -> Floats:
    """A row each, with the variables as written. Nothing is solved once the run `is_over`."""
    for designs in _Rivals(presolved, evidence, claims, is_over):
        if len(refuting := claims.refuted_by(designs)):
            return refuting
    return claims.x[:0]


class _Rivals:
    """Batches of designs that may refute the claims, the cheapest first."""

    def __init__(
        self, presolved: Presolved, evidence: Evidence, claims: Claims, is_over: Callable[[], bool]
    ) -> None:
        self._presolved, self._problem, self._rng = (
            presolved,
            presolved.original,
            np.random.default_rng(0),
        )
        self._evidence, self._claims, self._is_over = evidence, claims, is_over
        is_repeated = any(one.kind is Remark.REPEATED for one in evidence.shortcomings)
        self._share = _SHARE_IF_REPEATED if is_repeated else _SHARE
        self._is_small = size_of(self._problem) <= tolerances.MOST_FOR_SPARE_SOLVES
        self._least = self._problem.objective_count + _SPARE_CHALLENGES if self._is_small else 1

    def __iter__(self) -> Iterator[Floats]:
        problem, claims, found = self._problem, self._claims, self._evidence.found
        if len(rows := claims.contradicted_by(found.values + claims.shift)):
            yield self._presolved.restore(np.array([found.designs[k].x for k in rows]))
        pools: Sequence[Floats] = ()
        if problem.has_integers or not problem.is_linear:
            pools = _drawn(problem, claims.x, self._rng)
            yield np.vstack(pools)
        if not self._is_over():
            yield from self._of_linear() if problem.is_linear else self._of_nonlinear(pools)

    def _challenges(self, solves: int) -> list[Challenge]:
        return self._claims.challenges(max(int(self._share * solves), self._least), self._rng)

    def _of_linear(self) -> Iterator[Floats]:
        problem, claims, evidence = self._problem, self._claims, self._evidence
        challenges = self._challenges(evidence.whole_solves)
        is_large = problem.variable_count > tolerances.MOST_FOR_PLAIN_LP
        if is_large and len(claims.x) and not problem.has_integers:
            from pyomo_mos.evidence.audit.duality import unsupported_normals

            # One solve from no basis may cost as much as the whole front did.
            normals = unsupported_normals(self._presolved, evidence.found.designs, claims.unit)
            challenges = challenges[:1] if normals is None else list(map(Challenge, normals))
        nodes = node_limit(problem, evidence.work / max(evidence.whole_solves, 1))
        solves = LinearSolves(
            problem, max(nodes, _LEAST_NODES if self._is_small else 1), self._is_over
        )
        for done, challenge in enumerate(challenges):
            if self._is_over() or (
                done >= self._least and solves.work >= self._share * evidence.work
            ):
                return
            yield solves.solve(challenge)

    def _of_nonlinear(self, pools: Sequence[Floats]) -> Iterator[Floats]:
        problem, claims = self._problem, self._claims
        if size_of(problem) > _MOST_FOR_LOCAL_SOLVES or problem.variables.integer.all():
            return
        if len(claims.x) and problem.is_convex and not problem.has_integers:
            pools = [claims.x]  # any start leads to the optimum
        challenges = self._challenges(min(len(self._evidence.solves), _MOST_COUNTED))
        for challenge, start in _starts(problem, challenges, pools):
            if not self._is_over():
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
    problem: Problem, challenges: list[Challenge], pools: Sequence[Floats]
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
