"""What NSM and SNSM share: the settings that place reference points around the utopia point."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import UsageError
from pyomo_mos.evidence.filtering import efficient
from pyomo_mos.evidence.shortcomings import Unfinished
from pyomo_mos.geometry.point_sets import on_simplex
from pyomo_mos.methods.base import Method
from pyomo_mos.methods.base.arguments import (
    per_objective,
    require_choice,
    require_count,
    rows_per_objective,
)
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.anchors import Anchors
from pyomo_mos.search.outline.basins import anchors_with_basins
from pyomo_mos.search.starts import start_count
from pyomo_mos.search.task import Points, Task
from pyomo_mos.subproblems.exchange import Search

_ON_ANCHOR = 1e-9  # of a range: a θ this near an anchor leads to it
_LEAST_REFINED, _MOST_REFINED = 1.5, 3.0  # times as many θ, in a second pass


@dataclass(frozen=True)
class References:
    """Reference points θ as minimised objectives, and the scale in which distance is measured."""

    theta: Floats
    scale: Floats
    as_given: Floats  # in the user's signs and units


@dataclass(frozen=True, kw_only=True)
class ReferencePointMethod(Method):
    """The base of NSM and SNSM, which places reference points around the utopia point."""

    placement: str = "faces"
    sampling: str = "lattice"
    theta: ArrayLike | None = None
    alpha: ArrayLike | None = None
    utopia: ArrayLike | None = None
    scale: bool = True
    starts: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("placement", self.placement, ("faces", "simplex"))
        require_choice("sampling", self.sampling, ("lattice", "random"))
        require_count("starts", self.starts)

    @abstractmethod
    def offsets(self, simplex: Floats) -> Floats:
        """(θ − utopia) / α for points of the unit simplex."""

    @abstractmethod
    def require_allowed(self, problem: Problem, beyond_utopia: np.ndarray) -> None:
        """Refuse the user's θ, given which coordinates are worse than the utopia point."""

    @abstractmethod
    def solve_for(
        self, task: Task, anchors: Anchors, references: References, starts: int
    ) -> Search[None]:
        """Find the nearest design to each reference point."""

    def own_parameters(self, problem: Problem) -> Floats | None:
        count = problem.objective_count
        return None if self.theta is None else rows_per_objective("theta", self.theta, count)

    def check(self, problem: Problem, points: Points, gap: float | None) -> None:
        super().check(problem, points, gap)
        count = problem.objective_count
        if self.utopia is not None:
            per_objective("utopia", self.utopia, count)
        if self.alpha is not None and (per_objective("alpha", self.alpha, count) <= 0).any():
            raise UsageError("alpha must be positive: it is a length along each objective.")

    def search(self, task: Task) -> Search[None]:
        starts = start_count(task, self.starts)
        anchors = yield from anchors_with_basins(task, starts)
        anchors.report(task)
        if not anchors.conflict:
            return
        objectives = task.problem.objectives
        if (as_given := self.own_parameters(task.problem)) is None:
            theta = self._placed(task, anchors, task.point_count)
            as_given = objectives.to_user(theta)
        else:
            theta = objectives.from_user(as_given)
            self.require_allowed(
                task.problem, theta > anchors.utopia + tolerances.ANCHOR_ERROR * anchors.span
            )
            task.nominate([])
        # One common factor changes no minimiser, and keeps the unscaled form well conditioned.
        scale = 1 / (anchors.span if self.scale else np.full(len(anchors.span), anchors.span.max()))
        if not len(theta):
            return
        left = task.evaluations_left
        yield from self.solve_for(task, anchors, References(theta, scale, as_given), starts)
        if self.theta is None and len(objectives.names) > 2 and not task.evidence.keeps_dominated:
            # On a surface most θ may lead to dominated points, or to one another's.
            found = len(efficient(task.nominees, task.evidence.tolerance, task.evidence.tails))
            factor = min(task.point_count / max(found, 1), _MOST_REFINED)
            is_affordable = (
                left == math.inf or factor * (left - task.evaluations_left) < task.evaluations_left
            )
            if factor > _LEAST_REFINED and is_affordable and not task.evidence.noted(Unfinished):
                theta = self._placed(task, anchors, int(factor * task.point_count))
                finer = References(theta, scale, objectives.to_user(theta))
                yield from self.solve_for(task, anchors, finer, starts)

    def _placed(self, task: Task, anchors: Anchors, wanted: int) -> Floats:
        objectives, count = task.problem.objectives, task.problem.objective_count
        utopia = anchors.utopia
        if self.utopia is not None:
            utopia = objectives.from_user(per_objective("utopia", self.utopia, count))
            for k in np.flatnonzero(
                utopia > anchors.utopia + tolerances.ANCHOR_ERROR * anchors.span
            ):
                reached = objectives.to_user(anchors.utopia)[k]
                raise UsageError(
                    f"utopia is no bound on {objectives.names[k]}, which reaches {reached:.6g}. "
                    "Pass a value at least that good."
                )
        alpha = anchors.span + (anchors.utopia - utopia)
        if self.alpha is not None:
            alpha = per_objective("alpha", self.alpha, count)

        def place(most: int) -> Floats:
            return utopia + alpha * self.offsets(
                on_simplex(self.sampling, count, max(most, 0), task.rng)
            )

        # The anchors are returned too, so each takes a place unless a θ lies on it.
        theta = place(wanted)
        distances = np.abs((theta[:, None] - anchors.objectives) / anchors.span).max(axis=2)
        apart = int((distances.min(axis=0) > _ON_ANCHOR).sum())
        return theta if len(theta) + apart <= wanted else place(wanted - count)
