"""The extended weighted sum method."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import UsageError
from pyomo_mos.geometry.point_sets import on_simplex
from pyomo_mos.methods.base import Method
from pyomo_mos.methods.base.arguments import require_choice, require_count, rows_per_objective
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.efficiency import made_efficient
from pyomo_mos.search.outline.basins import anchors_with_basins
from pyomo_mos.search.starts import start_count
from pyomo_mos.search.sweep import Sweep, as_anchor
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.exchange import Search
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM, Scalarization


@dataclass(frozen=True, kw_only=True)
class EWSM(Method):
    """The extended weighted sum method: min Σ λᵢ fᵢ (Long, Jiang and Li, 2020, Algorithm 1).

    For any model, but it reaches only the convex hull of the front.

    Args:
        weights: "lattice", "random", or your own λ, a row each.
        scale: divide each objective by its range over the anchors.
        starts: starts that stand in for a global solve with a local solver.
    """

    name = "ewsm"
    weights: str | ArrayLike = "lattice"
    scale: bool = True
    starts: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("starts", self.starts)
        if isinstance(self.weights, str):
            require_choice("weights", self.weights, ("lattice", "random"))

    def scalarizations(self, problem: Problem) -> tuple[Scalarization, ...]:
        return (WEIGHTED_SUM,)

    def search(self, task: Task) -> Search[None]:
        starts = start_count(task, self.starts)
        anchors = yield from anchors_with_basins(task, starts)
        anchors.report(task)
        if not anchors.conflict:
            return
        weights = self._weights(task)
        # A unit weight is its anchor's subproblem, which is solved already.
        is_unit = weights.max(axis=1) == 1
        ends = [(anchors.designs[row.argmax()], tuple(row.tolist())) for row in weights[is_unit]]
        task.nominate([replace(design, parameter=row) for design, row in ends])
        weights = weights[~is_unit]
        if not len(weights):
            return
        effective = weights if self.scale else weights * anchors.span
        effective = effective / effective.sum(axis=1, keepdims=True)
        values = WEIGHTED_SUM.pack(origin=anchors.utopia, scale=1 / anchors.span, weight=effective)
        sweep = Sweep(task, anchors, WEIGHTED_SUM, values, weights, weights)
        yield from sweep.run(starts)

        # With a zero weight, an optimum may be only weakly efficient.
        doubtful = [
            as_anchor(anchors, d)
            for k, d in sweep.designs.items()
            if not (weights[k].all() or d.isolated)
        ]
        task.nominate((yield from made_efficient(task, doubtful, anchors.span)) + task.nominees)

    def _weights(self, task: Task) -> Floats:
        count = task.problem.objective_count
        if (own := self.own_parameters(task.problem)) is not None:
            return own
        if self.weights == "lattice" and task.point_count >= count:
            return on_simplex("lattice", count, task.point_count, task.rng)
        drawn = on_simplex("random", count, max(task.point_count - count, 0), task.rng)
        return np.vstack([np.eye(count), drawn])

    def own_parameters(self, problem: Problem) -> Floats | None:
        if isinstance(self.weights, str):
            return None
        weights = rows_per_objective("weights", self.weights, problem.objective_count)
        if (weights < 0).any() or not weights.any(axis=1).all():
            raise UsageError("Each row of weights must be non-negative, and not all zero.")
        return weights / weights.sum(axis=1, keepdims=True)
