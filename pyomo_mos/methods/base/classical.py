"""What the classical scalarizations share: anchors, then one sweep of fixed parameters."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from numbers import Real
from typing import ClassVar

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import UsageError
from pyomo_mos.geometry.point_sets import lattice
from pyomo_mos.methods.base import Method
from pyomo_mos.methods.base.arguments import require_count
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.anchors import Anchors, find_anchors
from pyomo_mos.search.starts import start_count
from pyomo_mos.search.sweep import Sweep
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.exchange import Search
from pyomo_mos.subproblems.scalarizations import BOUNDED_SUM, Scalarization


@dataclass(frozen=True)
class ParameterGrid:
    """The parameters of a classical method, a row a subproblem.

    `settings` are the scalarization's values, beside the origin and the scale. `coordinates` say
    which rows are neighbours, and `parameters` label the points.
    """

    settings: dict[str, Floats | float]
    coordinates: Floats
    parameters: Floats


@dataclass(frozen=True, kw_only=True)
class ClassicalMethod(Method):
    """The base of methods that solve a fixed grid of subproblems.

    They work on z, the objectives scaled to run from 0 to 1 over the pay-off table.
    """

    scalarization: ClassVar[Scalarization]
    augmentation: float = tolerances.CLASSICAL_AUGMENTATION
    starts: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("starts", self.starts)
        if not (isinstance(self.augmentation, Real) and 0 < self.augmentation < math.inf):
            raise UsageError(
                f"augmentation must be a small positive number, not {self.augmentation!r}."
            )

    @abstractmethod
    def plan(self, task: Task, anchors: Anchors) -> ParameterGrid:
        """The subproblems that, with the anchors, make at most `task.points`."""

    def scalarizations(self, problem: Problem) -> tuple[Scalarization, ...]:
        return (self.scalarization,)

    def search(self, task: Task) -> Search[None]:
        starts = start_count(task, self.starts)
        anchors = yield from find_anchors(task, starts)
        anchors.report(task)
        if not anchors.conflict or task.point_count <= task.problem.objective_count:
            return
        plan = self.plan(task, anchors)
        if len(plan.parameters):
            yield from self.sweep(task, anchors, plan).run(starts)

    def sweep(self, task: Task, anchors: Anchors, plan: ParameterGrid) -> Sweep:
        form = self.scalarization
        values = form.pack(origin=anchors.utopia, scale=1 / anchors.span, **plan.settings)
        return Sweep(
            task,
            anchors,
            form,
            values,
            plan.coordinates,
            plan.parameters,
            may_be_infeasible=form is BOUNDED_SUM,
        )


def inner_lattice(task: Task) -> Floats:
    """A lattice on the unit simplex without its vertices, for which the anchors stand."""
    rows = lattice(task.problem.objective_count, task.point_count)
    return rows[rows.max(axis=1) < 1]
