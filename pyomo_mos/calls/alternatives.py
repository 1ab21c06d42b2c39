"""One call of `alternatives`: the quantities join the objectives, and the points become caps."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from pyomo_mos.calls.call import Call
from pyomo_mos.calls.near import check_count, points_of, regions_near
from pyomo_mos.errors import InfeasibleError, UsageError
from pyomo_mos.evidence.verdict import ranges_verdict
from pyomo_mos.front import Evaluations, Front
from pyomo_mos.front.near import NearRanges
from pyomo_mos.front.wording import some_of
from pyomo_mos.methods.alternatives import Alternatives, Count
from pyomo_mos.problem.activity import ActiveLimits
from pyomo_mos.problem.analysis.granularity import granularities
from pyomo_mos.problem.reading.model import require_concrete
from pyomo_mos.problem.reading.objectives import select_objectives
from pyomo_mos.problem.reading.outputs import select_outputs
from pyomo_mos.problem.transforms.caps import with_limits
from pyomo_mos.problem.transforms.presolve import Presolved
from pyomo_mos.problem.transforms.presolve.conditioning import numerical_doubt
from pyomo_mos.run.arguments import Arguments
from pyomo_mos.run.watcher import Watcher
from pyomo_mos.search.task import Task
from pyomo_mos.solvers.choice import choose_solver
from pyomo_mos.solvers.common.confined import Confined

MOST_QUANTITIES = 500
POSITION = "near"


class AlternativesCall(Call):
    """It runs on the model as written, since presolve may drop any design that is not efficient."""

    def __init__(
        self, model: Any, objectives: Any, near: Any, vary: Any, slack: Any, arguments: Arguments
    ) -> None:
        points = points_of(near)
        require_concrete(model)
        objectives = list(objectives) if isinstance(objectives, Iterator) else objectives
        goals, quantities = select_objectives(model, objectives), select_outputs(model, vary)
        self._own, self._varied = tuple(goal.name for goal in goals), tuple(quantities)
        self._is_along = isinstance(near, Front)
        if not 0 < len(quantities) <= MOST_QUANTITIES:
            raise UsageError(
                f"vary must name from 1 to {MOST_QUANTITIES} quantities, not {len(quantities):,}. "
                'Sum those of a kind, as in {"wind": sum(m.size[:, "wind"])}.'
            )
        outputs = quantities | select_outputs(model, arguments.outputs)
        if self._is_along and POSITION in outputs:
            raise UsageError(f"The output {POSITION} gives each design's point. Rename yours.")
        wanted = {g.name: (g.expression, "max" if g.maximised else "min") for g in goals}
        for words, sense in (("the least", "min"), ("the most", "max")):
            wanted |= {f"{words} {name}": (item, sense) for name, item in quantities.items()}
        super().__init__(model, wanted, replace(arguments, outputs=outputs))
        self._points = points
        self._regions = regions_near(self.problem, self._own, points, slack)

    def explore(self, count: Count) -> Front:
        check_count(count)
        problem, arguments = self.problem, self._arguments
        if count == "all":
            steps = granularities(problem)[len(self._own) :]
            if names := list(compress(self._varied, steps == 0)):
                raise UsageError(
                    f'count="all" lists whole-numbered quantities, and {some_of(names)} can vary '
                    "continuously. Vary the integer variables, or pass a number as count."
                )
        method = Alternatives(regions=self._regions, count=count)
        capped = with_limits(problem, self._regions[0].limits)
        options, needed = arguments.solver_options or {}, method.scalarizations(problem)
        adapter = choose_solver(arguments.solver, capped, needed, False, options, False)
        adapter.tee = bool(arguments.tee)
        written = replace(Presolved.unchanged(problem), doubt=numerical_doubt(problem))
        engine = Confined(adapter, problem)
        task = self._task(written, method, engine, "all", None)
        watcher = Watcher(
            method.name, arguments.progress, None, lambda: self._front(task, engine.name)
        )
        with closing(watcher):
            self._runner(written, method, engine, None).drive(method, task, watcher)
        if empty := [k for k, region in enumerate(self._regions) if region.is_empty]:
            raise InfeasibleError(
                f"No design was found within the slack of {self._points[empty[0]]!r}. Pass the "
                "model that the point was computed from, or more slack."
            )
        return self._front(task, engine.name)

    def _front(self, task: Task, solver: str) -> Front:
        problem, regions, own = self.problem, self._regions, len(self._own)
        variables, objectives = problem.variables, problem.objectives
        x = np.reshape([d.x for r in regions for d in r.result], (-1, problem.variable_count))
        values, bodies = problem.evaluate(x)
        outputs, names = self.outputs.at(x), self.outputs.names
        if self._is_along:
            positions = np.repeat(np.arange(len(regions)), [len(r.result) for r in regions])
            outputs, names = np.column_stack([outputs, positions]), (*names, POSITION)
        verdict = ranges_verdict(task.evidence, task.solver_proves, x)
        ranges = self._ranges(is_doubted=bool(verdict.doubt))
        notes, counts = verdict.notes, task.evidence.evaluations.tolist()
        for side, words in enumerate(("lower", "upper")):
            is_open = np.flatnonzero(np.isinf(ranges.ends[..., side]).any(axis=0))
            if free := [self._varied[k] for k in is_open]:
                notes.append(f"Within the slack, no {words} limit was found for {some_of(free)}.")
        functions = problem.python_functions
        return Front(
            objectives.to_user(values)[:, :own],
            x[:, variables.shown],
            objective_names=self._own,
            variable_names=list(compress(variables.names, variables.shown)),
            senses=objectives.senses[:own],
            active=ActiveLimits(problem)(x, bodies),
            finished=verdict.finished,
            solves=verdict.solves,
            evaluations=Evaluations(
                counts[0] + task.effort.evaluations,
                counts[1],
                counts[2],
                functions.calls.total() if functions else 0,
            ),
            method=Alternatives.name,
            solver=solver,
            seconds=self._budget.elapsed,
            notes=notes,
            outputs=outputs,
            output_names=names,
            units={
                name: unit
                for name, unit in self._read.units.items()
                if not name.startswith(("the least ", "the most "))
            },
            near=ranges,
        )

    def _ranges(self, *, is_doubted: bool) -> NearRanges:
        regions, objectives, own = self._regions, self.problem.objectives, len(self._own)
        ends = np.array([region.ends for region in regions])
        ends[ends == np.inf] = np.nan
        ends = ends * [1, -1] + objectives.offsets[own:].reshape(2, -1).T + 0.0
        given = [
            [point.variables.get(name, np.nan) for name in self.problem.variables.names]
            for point in self._points
        ]
        return NearRanges(
            self._varied,
            np.array([[point.objectives[name] for name in self._own] for point in self._points]),
            self.outputs.at(np.array(given))[:, : len(self._varied)],
            ends,
            np.array([region.is_proven for region in regions]) & (not is_doubted),
        )
