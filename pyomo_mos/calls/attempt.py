"""One run of one method on one solver: the search, the verdict on it, and the audit."""

from contextlib import closing
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.evidence.audit import refuting_designs
from pyomo_mos.evidence.audit.claims import Claims
from pyomo_mos.evidence.shortcomings import Stopped
from pyomo_mos.evidence.verdict import Brief, NoDesign, Verdict, infeasibility, verdict
from pyomo_mos.methods.base import Method
from pyomo_mos.run.assemble import CheckedPoints, checked_points
from pyomo_mos.run.runner import Runner
from pyomo_mos.run.threads import one_thread
from pyomo_mos.run.watcher import Watcher
from pyomo_mos.search.diagnosis import note_open_ends
from pyomo_mos.search.task import Task
from pyomo_mos.uncertainty.recourse import Recourse


@dataclass
class Attempt:
    """After `drive`, the verdict on the `points` may leave only if `refuting` has no row."""

    method: Method
    task: Task
    runner: Runner
    recourse: Recourse | None = None
    points: CheckedPoints = field(init=False)
    verdict: Verdict = field(init=False)
    refuting: Floats = field(init=False)

    def drive(self, watcher: Watcher) -> None:
        task, runner, empty = self.task, self.runner, None
        try:
            with closing(watcher):
                runner.drive(self.method, task, watcher)
        except NoDesign as error:
            empty = error
        if not (runner.stopped or empty):
            note_open_ends(task, self.method.sought_ends(task.problem))
        with runner.ctrl_c, one_thread():
            self.judge()
            # A function whose code is out of sight may be costly, and allows no proof.
            if (empty or self.verdict.has_claims) and "external" not in task.problem.graph.ops:
                self._audit()
        if empty and not (len(self.refuting) or len(self.points.x)):
            raise infeasibility(task.evidence, self._brief, empty) from None
        if empty:
            self.refuting = np.vstack([self.refuting, self.points.x])

    def judge(self, *, is_running: bool = False) -> None:
        """Choose the points, and say what the evidence so far allows."""
        further = [Stopped.RUNNING()] if is_running else []
        self.points = checked_points(
            self.task,
            self.runner,
            further,
            partial(self._finished, is_running) if self.recourse else None,
        )
        self.verdict = verdict(self.task.evidence, self._brief, self.points.designs, further)
        self.refuting = self.points.x[:0]

    def _finished(self, is_running: bool, designs: Floats) -> Floats:
        assert self.recourse is not None
        may_solve = not is_running and self.method.scalarizations(self.task.problem)
        return self.recourse.finished(
            designs, self.task.evidence, self.runner if may_solve else None
        )

    def _audit(self) -> None:
        presolved, evidence, points = self.runner.presolved, self.task.evidence, self.points
        claims = Claims(presolved, points.x, points.values, self.verdict, evidence.planes)
        self.refuting = refuting_designs(presolved, evidence, claims, self.runner.is_over)

    @property
    def _brief(self) -> Brief:
        task = self.task
        return Brief(
            solver_proves=task.solver_proves,
            needs_proof=self.method.needs_proof(task.points, task.gap),
            gives_gap=self.method.gives_gap(task),
        )
