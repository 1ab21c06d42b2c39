"""The augmented ε-constraint method."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import InfeasibleError, UsageError
from pyomo_mos.evidence.shortcomings import Remark
from pyomo_mos.methods.base.classical import ClassicalMethod, ParameterGrid
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.anchors import Anchors
from pyomo_mos.search.open_ended import anchors_for_question
from pyomo_mos.search.outline.basins import anchors_with_basins
from pyomo_mos.search.starts import start_count
from pyomo_mos.search.task import MOST_POINTS, Points, Task
from pyomo_mos.subproblems.exchange import Search
from pyomo_mos.subproblems.scalarizations import BOUNDED_SUM

_MOST_NAMED = 4  # levels in one message


@dataclass(frozen=True, kw_only=True)
class Epsilon(ClassicalMethod):
    """The augmented ε-constraint method, AUGMECON (Mavrotas, 2009).

    It minimises zₖ + ρ Σ zᵢ subject to zᵢ ≤ εᵢ for i ≠ k, on a grid of ε.

    For any model. The grid ends at the anchors' worst values, which with three or more
    objectives may leave out part of the front.

    Args:
        primary: the name of objective k; by default the first that has no `levels`.
        levels: your own ε by objective name, in your units, in place of the grid and the anchors.
            Each combination gives a point.
        augmentation: ρ, which keeps weakly efficient points out.
        starts: starts that stand in for a global solve with a local solver.
    """

    name = "epsilon"
    scalarization = BOUNDED_SUM
    primary: str | None = None
    levels: Mapping[str, ArrayLike] | None = None

    def sought_ends(self, problem: Problem) -> Iterable[int]:
        return super().sought_ends(problem) if self.levels is None else ()

    def check(self, problem: Problem, points: Points, gap: float | None) -> None:
        names = problem.objectives.names
        if self.primary is not None and self.primary not in names:
            raise UsageError(
                f"primary={self.primary!r} is no objective. Choose from: {', '.join(names)}."
            )
        super().check(problem, points, gap)

    def search(self, task: Task) -> Search[None]:
        if (caps := self.own_parameters(task.problem)) is None:
            return (yield from super().search(task))
        starts, objectives = start_count(task, self.starts), task.problem.objectives
        is_primary = np.arange(len(objectives.names)) == self._primary(objectives.names)
        weight, usual = (
            np.where(is_primary, 1.0, self.augmentation),
            anchors_with_basins(task, starts, is_thorough=True),
        )
        anchors = yield from anchors_for_question(
            task, usual, starts, weight, objectives.caps(caps), is_scaled=True
        )
        assert anchors is not None
        anchors.report_missed(task)
        task.nominate([])
        sweep = self.sweep(task, anchors, self.plan(task, anchors))
        yield from sweep.run(starts)
        task.evidence.admits_known = False
        best = objectives.to_user(anchors.utopia)
        if unmet := [row for k, row in enumerate(caps) if k not in sweep.designs]:
            listed = "; ".join(_named(objectives.names, row) for row in unmet[:_MOST_NAMED])
            reach = _named(objectives.names, np.where(np.isfinite(caps[0]), best, np.inf))
            reach = f" The best reachable is {reach}." if anchors.designs else ""
            shortcoming = Remark.LEVELS_UNMET(count=len(unmet), levels=listed, reach=reach)
            if not sweep.designs:
                yield []  # a run that is out of time ends here, and is not called infeasible
                raise InfeasibleError(str(shortcoming))
            task.evidence.note(shortcoming)

    def plan(self, task: Task, anchors: Anchors) -> ParameterGrid:
        objectives, others = task.problem.objectives, task.problem.objective_count - 1
        primary = self._primary(objectives.names)
        if (caps := self.own_parameters(task.problem)) is None:
            # The loosest ε gives the primary's anchor; the other anchors take a place each.
            levels = int((task.point_count - others) ** (1 / others) + tolerances.WHOLE)
            grid = np.array(list(product(np.arange(1, levels + 1) / levels, repeat=others)))
            limit = np.insert(grid, primary, np.inf, axis=1)
            caps = objectives.to_user(anchors.utopia + limit * anchors.span)
        else:
            limit = (objectives.caps(caps) - anchors.utopia) / anchors.span
            grid = np.delete(limit, primary, 1).clip(0, 1)
        weight = np.insert(np.full(others, self.augmentation), primary, 1.0)
        # The augmentation must stay small against the head of a primary with a tail.
        weight[primary] = (anchors.span / task.evidence.tails.finest(anchors.span))[primary]
        return ParameterGrid({"weight": weight, "limit": limit}, grid, np.delete(caps, primary, 1))

    def _primary(self, names: tuple[str, ...]) -> int:
        free = [name for name in names if name not in (self.levels or ())]
        if not free or (self.primary or free[0]) not in free:
            raise UsageError("One objective is minimised, and so must have no levels.")
        return names.index(self.primary or free[0])

    def own_parameters(self, problem: Problem) -> Floats | None:
        """A row for each combination of levels, in the user's signs; infinite without a cap."""
        names, levels = problem.objectives.names, self.levels
        if levels is None:
            return None
        if not (isinstance(levels, Mapping) and levels):
            raise UsageError('levels must be a dict of lists, as in {"co2": [900, 600]}.')
        axes = [np.array([sign * np.inf]) for sign in problem.objectives.signs]
        for name, given in levels.items():
            if name not in names:
                raise UsageError(
                    f"levels names no objective in {name!r}. Choose from: {', '.join(names)}."
                )
            try:
                values = np.atleast_1d(np.asarray(given, dtype=float))
            except (TypeError, ValueError):
                values = np.empty(0)
            if values.ndim > 1 or not values.size or not np.isfinite(values).all():
                raise UsageError(f"The levels of {name} must be a list of finite numbers.")
            axes[names.index(name)] = np.unique(values)
        self._primary(names)
        if math.prod(map(len, axes)) > MOST_POINTS:
            raise UsageError(f"The levels make over {MOST_POINTS:,} combinations. Give fewer.")
        return np.array(list(product(*axes)))


def _named(names: tuple[str, ...], values: Floats) -> str:
    pairs = zip(names, values, strict=True)
    return ", ".join(f"{name} = {value:.6g}" for name, value in pairs if np.isfinite(value))
