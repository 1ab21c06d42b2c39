"""A verdict's claims, as a test of whether a design contradicts them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.evidence.audit.solves import Challenge
from pyomo_mos.evidence.verdict import Verdict
from pyomo_mos.front.dominance import nondominated
from pyomo_mos.geometry.curves import Curve
from pyomo_mos.geometry.planes import MOST_OBJECTIVES, Plane
from pyomo_mos.geometry.point_sets import thinned_in_order
from pyomo_mos.geometry.upper_bounds import local_upper_bounds
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.granularity import granularities
from pyomo_mos.problem.feasibility import Assessment, assess
from pyomo_mos.problem.graph.evaluation import node_values
from pyomo_mos.problem.highs_calls import run_highs, small_program
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.presolve import Presolved

# A rival must gain next to nothing from the tolerance on a constraint. It may use this share of
# that tolerance, or this share of the row's terms.
_WELL_WITHIN, _OF_TERMS = 2e-4, 1e-12
# Of a range: by how much it must beat a bound, and a proven point. A root makes 1e-5 of a
# violation of 1e-10, and at a smooth end an error of 1e-6 in one objective buys 1e-3 in another.
_LINEAR_MARGINS, _CURVED_MARGINS = (tolerances.REFUTED, tolerances.PROVEN), (3e-4, 1e-2)
_NO_RANGE = 1e-4  # of an objective's change around the points; a smaller range is noise
_NEARBY, _NEARBY_SAMPLES = 0.1, 6  # of the variables' sizes: moves that show that change
_MOST_TESTED = 300  # rivals of one batch
_MOST_FOR_BOXES = 100  # points of a surface; their local upper bounds take quadratic time


class Claims:
    """What is claimed of the points `x` with the minimised `values`, on the model as written.

    With no points, the claim is that there is no design. `unit` is each objective's range or a
    stand-in, and `shift` what presolve has taken off its values.
    """

    def __init__(
        self,
        presolved: Presolved,
        x: Floats,
        values: Floats,
        verdict: Verdict,
        planes: Sequence[Plane],
    ) -> None:
        self._problem = problem = presolved.original
        verdict = replace(verdict, gap=0.0) if verdict.is_ideal else verdict
        self.x, self._values, self._verdict = x, values, verdict
        # Without a gap, the planes are what says that an end or a weighted sum is the best.
        planes = planes if verdict.gap is None else ()
        self._normals = np.reshape([p.normal for p in planes], (-1, problem.objective_count))
        self._offsets = np.array([plane.offset for plane in planes])
        self._proven = values[[label == "global" for label in verdict.labels]]
        own, presolved_own = problem.objectives, presolved.problem.objectives
        self.shift = own.signs * (presolved_own.offsets - own.offsets)
        span = np.ptp(values, axis=0) if len(x) else np.zeros(problem.objective_count)
        nearby = _change_around(problem, x[0] if len(x) else problem.start)
        self.unit = np.where(span > _NO_RANGE * nearby, span, nearby)
        # A coefficient such as 0.1 + 0.2 - 0.3 gives an objective no range.
        self.unit[self.unit <= tolerances.ROUNDING * max(np.abs(x).max(initial=0.0), 1.0)] = 1.0
        size = np.abs(values).max(axis=0, initial=0.0) + np.abs(self.shift)
        self._rounding = tolerances.CANCELLED * size
        of_bounds, of_labels = _LINEAR_MARGINS if problem.is_linear else _CURVED_MARGINS
        steps = granularities(problem) if problem.has_integers else 0 * span
        self._margin = np.where(steps > 0, steps / 2, of_bounds * self.unit) + 10 * self._rounding
        self._margin += 2 * np.spacing(np.abs(own.offsets)) * (self.shift != 0)  # its lost digits
        self._label_margin = np.maximum(self._margin, of_labels * self.unit)
        self._gap = (verdict.gap or 0.0) * span

    def refuted_by(self, designs: Floats) -> Floats:
        """Those of the designs that are feasible and contradict a claim."""
        found = assess(self._problem, designs)
        rows = [
            k
            for k in np.flatnonzero(found.feasible).tolist()
            if found.violation[k] <= _WELL_WITHIN or self._is_rounding(designs[k], found, k)
        ]
        designs, values = designs[rows], found.objectives[rows]
        rows = [k for k in self.contradicted_by(values) if self._is_stable(designs[k], values[k])]
        return designs[rows]

    def contradicted_by(self, values: Floats) -> Indices:
        """The rows that no feasible design could have, if the claims were true."""
        rows = nondominated(values, 0.0)
        if len(rows) > _MOST_TESTED:
            rows = rows[thinned_in_order(values[rows], _MOST_TESTED)]
        return rows[[not len(self.x) or self._contradicts(values[k]) for k in rows]]

    def challenges(self, count: int, rng: np.random.Generator) -> list[Challenge]:
        """Solves that would find a refuting design: for each end, then for places at random."""
        values, faces, weights = self._values, self._verdict.faces, 1 / self.unit
        ends = [Challenge(axis * weights) for axis in np.eye(len(weights))]
        places = [*self._proven, *(values[list(face)].mean(axis=0) for face in faces)]
        has_few = len(weights) <= MOST_OBJECTIVES and len(values) <= _MOST_FOR_BOXES
        if self._verdict.gap is not None and not faces and (len(weights) == 2 or has_few):
            places += list(local_upper_bounds(values) - 2 * self._margin - self._gap)
        elif faces and len(weights) == 2:  # the jumps between segments
            uppers = local_upper_bounds(values) - 2 * self._margin
            places += list(uppers[~self._curve.covers(uppers + 3 * self._margin)])
        inner = [Challenge(weights, places[k]) for k in rng.permutation(len(places))[:count]]
        # An inner place goes first, so that a run with few solves is not checked at its ends alone.
        return (inner[:1] + ends + inner[1:] if len(values) > 1 else ends + inner)[:count]

    def _is_rounding(self, x: Floats, found: Assessment, k: int) -> bool:
        problem, terms, limits = self._problem, self._problem.terms, self._problem.constraints
        sizes = terms.row_sums(
            np.abs(terms.factors * node_values(problem.graph, x[None])[terms.nodes, 0])
        )
        misses = np.abs(found.bodies[k] - found.bodies[k].clip(limits.lower, limits.upper))
        return bool(((found.excess[k] <= _WELL_WITHIN) | (misses <= _OF_TERMS * sizes)).all())

    def _is_stable(self, x: Floats, values: Floats) -> bool:
        """On a pole, the last digit of a design decides its objectives."""
        beside, _ = self._problem.evaluate(x * (1 + np.array([[-1], [1]]) * tolerances.CANCELLED))
        return not (np.abs(beside - values) > self._label_margin).any()

    def _contradicts(self, rival: Floats) -> bool:
        verdict, gains = self._verdict, self._proven - rival
        if (
            (gains >= -self._rounding).all(axis=1) & (gains > self._label_margin).any(axis=1)
        ).any():
            return True
        safe = rival + self._margin - self.shift
        if (self._normals @ safe < self._offsets).any():
            return True
        if verdict.bounds is not None and (safe < verdict.bounds).any(axis=1).all():
            return True
        if (
            verdict.gap is None
            or (self._values <= rival + self._margin + self._gap).all(axis=1).any()
        ):
            return False
        return not (verdict.gap == 0 and verdict.faces and self._is_above_hull(rival))

    @cached_property
    def _curve(self) -> Curve:
        return Curve(self._values, self._verdict.faces)

    def _is_above_hull(self, rival: Floats) -> bool:
        """Whether some blend of the points is as good; on a curve, of those of one face."""
        if len(rival) == 2:
            return bool(self._curve.covers(rival[None] + self._margin)[0])
        # Not by SciPy, whose import takes longer than most linear fronts.
        z = ((self._values - rival - self._margin) / self.unit).T
        matrix, shares = np.vstack([z, np.ones(z.shape[1])]), np.tile([[0.0], [1.0]], z.shape[1])
        sides = np.c_[np.tile([[-np.inf], [tolerances.DOMINANCE]], len(z)), [1.0, 1.0]]
        at = np.nonzero(matrix)
        return run_highs(small_program((at[0], at[1], matrix[at]), sides, shares)) != "kInfeasible"


def _change_around(problem: Problem, x: Floats) -> Floats:
    """How much each objective usually changes when the variables move a little from x."""
    steps = np.random.default_rng(0).uniform(-_NEARBY, _NEARBY, (_NEARBY_SAMPLES, len(x)))
    moved = x + steps * np.maximum(np.abs(x), problem.variable_scale)
    moved = moved.clip(problem.variables.lower, problem.variables.upper)
    values, _ = problem.evaluate(np.vstack([x, moved]))
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(np.abs(values[1:] - values[0]), posinf=0.0).mean(axis=0)
