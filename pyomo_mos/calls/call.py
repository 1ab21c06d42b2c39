"""One call on one model: reads it once, and runs methods on it under one clock."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC

from pyomo_mos.arrays import Floats
from pyomo_mos.calls.attempt import Attempt
from pyomo_mos.calls.reading import ReadModel, read_for_call
from pyomo_mos.calls.start import taken_over
from pyomo_mos.errors import InfeasibleError, SolverError, UsageError
from pyomo_mos.evidence.record import Evidence
from pyomo_mos.evidence.shortcomings import Doubt, Remark
from pyomo_mos.evidence.verdict import unproven
from pyomo_mos.front import Evaluations, Front, SolveRecord
from pyomo_mos.front.wording import some_of
from pyomo_mos.methods.base import Method
from pyomo_mos.methods.registry import automatic_method, budgeted_method
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.caps import with_caps
from pyomo_mos.problem.transforms.presolve import Presolved, presolve
from pyomo_mos.run.arguments import Arguments
from pyomo_mos.run.assemble import assemble_front
from pyomo_mos.run.budget import Budget
from pyomo_mos.run.check import rechecked
from pyomo_mos.run.checkpoint.file import Checkpoint
from pyomo_mos.run.checkpoint.fingerprints import problem_fingerprint
from pyomo_mos.run.checkpoint.identity import identity
from pyomo_mos.run.progress import Progress
from pyomo_mos.run.runner import Runner
from pyomo_mos.run.watcher import Watcher, log
from pyomo_mos.search.simulations import Simulations
from pyomo_mos.search.task import Points, Task
from pyomo_mos.solvers.base import Solver
from pyomo_mos.solvers.choice import choose_solver
from pyomo_mos.solvers.common.absent import NoSolver
from pyomo_mos.solvers.common.decomposed import Decomposed
from pyomo_mos.solvers.common.routes import Routed
from pyomo_mos.solvers.common.validation import Validated
from pyomo_mos.subproblems.scalarizations import SCALARIZATIONS
from pyomo_mos.uncertainty.recourse import Recourse


@contextmanager
def _phase(arguments: Arguments, name: str) -> Iterator[None]:
    """A step before the first solve. It makes many small objects, and no cycles to collect."""
    with closing(Progress(arguments.progress, name, unit="")), PauseGC():
        yield


class Call:
    """A model, which may be a `ReadModel` already, with the user's arguments.

    `start` is the front to go on from. `is_stopped` says that the last run was cut short, and
    `can_prove` that it had a global solver. `doubt` is the note of a run that could claim nothing.
    Each run's front also counts the work of earlier runs.
    """

    def __init__(self, model: Any, objectives: Any, arguments: Arguments) -> None:
        self._arguments, self._budget = arguments, Budget(arguments.time_limit)
        self.start, self.is_stopped, self.can_prove = arguments.start, False, False
        self.doubt: str | None = None
        with _phase(arguments, "reading the model"):
            read = (
                model
                if isinstance(model, ReadModel)
                else read_for_call(model, objectives, arguments)
            )
        self._read, self.problem, self.outputs = read, read.problem, read.outputs
        self._fingerprint, self._checkpoint = (
            problem_fingerprint(read.problem),
            arguments.checkpoint,
        )
        self._solves: list[SolveRecord] = []
        self._evaluations = Evaluations()

    def empty_front(self) -> Front:
        """With the names that every front of this call has."""
        objectives, variables = self.problem.objectives, self.problem.variables
        return Front(
            [],
            objective_names=objectives.names,
            senses=objectives.senses,
            variable_names=list(compress(variables.names, variables.shown)),
            output_names=self.outputs.names,
        )

    def run(
        self,
        method: Method | None,
        points: Points | None = None,
        gap: float | None = None,
        caps: Floats | None = None,
        shown: Callable[[Front], Front] | None = None,
        problem: Problem | None = None,
    ) -> Front:
        """Run the method, or for None one that suits, with `caps` on the minimised objectives.

        `shown` picks what the callback sees. A run without it only prepares another, and gets
        neither the callback nor the checkpoint. `problem` is the model's with further limits.
        """
        arguments = self._arguments
        original = problem or self.problem
        original = original if caps is None else with_caps(original, caps)
        is_ours = {"method": not method, "solver": arguments.solver == "auto", "points": not points}
        if budgeted := budgeted_method(original, method):
            method = budgeted
            if functions := original.python_functions:
                functions.most_inputs = 0  # not even for the scaling or the checkpoint
        # The baselines use no solver, and are compared on the model as written.
        is_presolved = method is None or method.call_budget or method.scalarizations(original)
        with _phase(arguments, "presolve"):
            presolved = presolve(original) if is_presolved else Presolved.unchanged(original)
        chosen, engine, points = self._planned(presolved, method, points, gap)
        task = self._task(presolved, chosen, engine, points, gap)
        if is_ours["method"] and (budget := chosen.call_budget):
            task.evidence.note(Remark.OWN_BUDGET(count=budget.calls, more=2 * budget.calls))
        self.can_prove = task.solver_proves
        fingerprint = self._fingerprint
        if fingerprint and original is not self.problem:
            fingerprint += f"+{problem_fingerprint(original)}"
        if self.start is not None:
            names = chosen.name, engine.name
            task = taken_over(task, presolved, self.start, fingerprint, names, self._read.form)
        memory = None
        if shown and self._checkpoint is not None:
            defaults = [name for name, is_default in is_ours.items() if is_default]
            defaults += ["caps"] * (original is not self.problem)
            stored = self._read.stored if caps is None else with_caps(self._read.stored, caps)
            call = identity(stored, task, chosen, engine, arguments.seed, defaults)
            memory, self._checkpoint = Checkpoint(self._checkpoint, call, presolved), None
        attempt = self._attempt(presolved, chosen, task, engine, memory)

        def front(attempt: Attempt, *, is_running: bool = False) -> Front:
            if is_running:
                attempt.judge(is_running=True)
            return assemble_front(
                attempt.task,
                attempt.runner,
                attempt.method,
                attempt.points,
                attempt.verdict,
                outputs=self.outputs,
                is_running=is_running,
                own_rows=self.problem.constraint_count,
                seconds=self._budget.elapsed,
                units=self._read.units,
                scenarios=self._read.scenarios,
                fingerprint=fingerprint,
            )

        sizes = original.objective_count, original.variable_count, original.constraint_count
        log.info(
            "%s on %s: %d objectives, %d variables, %d constraints",
            chosen.name,
            engine.name,
            *sizes,
        )
        callback, view = arguments.callback if shown else None, shown or (lambda front: front)
        watcher = Watcher(
            chosen.name, arguments.progress, callback, lambda: view(front(attempt, is_running=True))
        )
        with self._naming_ties(task.evidence):
            attempt.drive(watcher)
        if len(attempt.refuting):
            attempt = self._after_refutation(attempt, original)
        self.is_stopped = bool(attempt.runner.stopped)
        self.doubt = attempt.verdict.doubt or self.doubt
        result = self._with_earlier_work(front(attempt))
        log.info("%d points after %.3g s. %s", len(result), result.seconds, " ".join(result.notes))
        if callback:
            with suppress(KeyboardInterrupt):
                watcher.report(view(result))
        return result

    @contextmanager
    def _naming_ties(self, evidence: Evidence) -> Iterator[None]:
        """Such equations mostly leave no design, and otherwise far fewer than were meant."""
        tied = Remark.TIED(names=some_of(names)) if (names := self._read.tied) else None
        if tied:
            evidence.note(tied)
        try:
            yield
        except (InfeasibleError, SolverError) as error:
            if tied and not isinstance(error, UsageError):
                error.args = (f"{error} {tied}",)
            raise

    def _attempt(
        self,
        presolved: Presolved,
        method: Method,
        task: Task,
        engine: Solver,
        memory: Checkpoint | None,
    ) -> Attempt:
        form, runner = self._read.form, self._runner(presolved, method, engine, memory)
        recourse = (
            Recourse(form, presolved.original, self._arguments, self._budget) if form else None
        )
        return Attempt(method, task, runner, recourse)

    def _after_refutation(self, first: Attempt, original: Problem) -> Attempt:
        """Search again by a safer route. If that fails too, keep the designs and claim nothing."""
        presolved, refuted = Presolved.unchanged(original), [first]
        method, engine = first.method, first.runner.solver
        points, gap = first.task.points, first.task.gap
        is_free = self._arguments.solver == "auto" and not self._arguments.solver_options

        def attempt(engine: Solver) -> Attempt:
            task = self._task(presolved, method, engine, points, gap)
            designs = np.vstack([x for one in refuted for x in (one.refuting, one.points.x)])
            task.evidence.inherit(rechecked(presolved, designs))
            task.evidence.solves += unproven(refuted[-1].task.evidence.solves)
            return self._attempt(presolved, method, task, engine, None)

        with suppress(InfeasibleError, SolverError, UsageError):
            if not first.runner.stopped:
                method.check(original, points, gap)
                wanted = "scip" if is_free and engine.name == "highs" else self._arguments.solver
                second = attempt(self._solver_for(presolved, method, points, gap, wanted))
                second.task.evidence.note(Remark.REPEATED(solver=second.runner.solver.name))
                second.drive(
                    Watcher(method.name, progress=False, callback=None, so_far=self.empty_front)
                )
                if not len(second.refuting):
                    return second
                refuted.append(second)
        last = attempt(engine)
        last.task.evidence.note(Doubt.REFUTED())
        if stopped := refuted[-1].runner.stopped:
            last.runner.stopped = stopped
            last.task.evidence.note(stopped)
        last.judge()
        return last

    def _planned(
        self, presolved: Presolved, method: Method | None, points: Points | None, gap: float | None
    ) -> tuple[Method, Solver, Points]:
        problem = presolved.problem
        chosen = method or automatic_method(problem, points, gap)
        points = points or ("all" if gap is not None else chosen.default_points(problem))
        chosen.check(problem, points, gap)
        engine = self._solver_for(presolved, chosen, points, gap, self._arguments.solver)
        if method is None and not engine.capabilities.proves:
            chosen = automatic_method(problem, points, gap, has_simplex=False)
        return chosen, engine, points

    def _task(
        self,
        presolved: Presolved,
        method: Method,
        engine: Solver,
        points: Points,
        gap: float | None,
    ) -> Task:
        evidence, can = Evidence(presolved.problem), engine.capabilities
        if presolved.doubt and can.proves:
            evidence.note(Doubt.NUMERICAL(cause=presolved.doubt))
        if gap is not None and gap >= 1:
            evidence.note(Remark.WIDE_GAP(gap=gap))
        return Task(
            evidence=evidence,
            points=points,
            gap=gap,
            max_evaluations=method.max_evaluations or np.inf,
            wants_duals=self._read.wants_duals,
            rng=np.random.default_rng(self._arguments.seed),
            solver_proves=can.proves,
            solver_is_named=self._arguments.solver != "auto"
            or bool(self._arguments.solver_options),
            solver_keeps_bases=can.keeps_bases,
            solver_takes=frozenset(
                n for n, kind in SCALARIZATIONS.items() if not engine.refusal(kind)
            ),
            routes=engine.routes,
            precision=can.precision,
            simulations=Simulations(presolved, self.outputs, method.call_budget)
            if presolved.problem.python_functions
            else None,
        )

    def _runner(
        self, presolved: Presolved, method: Method, engine: Solver, memory: Checkpoint | None
    ) -> Runner:
        workers = 1 if method.uses_duality and engine.keep_state() else self._arguments.workers
        return Runner(presolved, engine, self._budget, workers, memory)

    def _solver_for(
        self, presolved: Presolved, method: Method, points: Points, gap: float | None, wanted: Any
    ) -> Solver:
        problem = presolved.problem
        if not (needed := method.scalarizations(problem)):
            return NoSolver(problem, {})
        arguments = self._arguments
        proof, by_duality = method.needs_proof(points, gap), method.uses_duality and bool(gap)
        options = arguments.solver_options or {}
        adapter = choose_solver(wanted, problem, needed, proof, options, by_duality)
        adapter.tee = bool(arguments.tee)
        solver = Validated(adapter)
        if problem.has_integers:
            return Decomposed(solver)
        # A proof needs no floor, and no plain solve can call a Python function.
        needs_no_floor = solver.capabilities.proves or problem.python_functions
        return solver if needs_no_floor else Routed(solver, presolved)

    def _with_earlier_work(self, front: Front) -> Front:
        is_first = not self._solves
        self._solves += front.solves
        # The calls are counted for the model, and so hold those of earlier runs already.
        self._evaluations = replace(self._evaluations, calls=0) + front.evaluations
        return (
            front if is_first else front._with(solves=self._solves, evaluations=self._evaluations)
        )
