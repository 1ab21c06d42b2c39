"""Answers the subproblems of an integer model whose integer variables are not free.

A design from a search over the integers is polished by such a solve, with its own integers.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import groupby

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.errors import SolverError
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.granularity import granularities
from pyomo_mos.problem.feasibility import within_domains
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.exclusion import without_slices
from pyomo_mos.problem.transforms.presolve import Presolved
from pyomo_mos.problem.transforms.presolve.fixing import with_integers_of, without_integers
from pyomo_mos.solvers.base import Solver, interrupted
from pyomo_mos.solvers.common.claims import score_of
from pyomo_mos.solvers.common.rounding import Rounding
from pyomo_mos.solvers.common.validation import Validated
from pyomo_mos.solvers.highs.series import LP_CHUNK
from pyomo_mos.solvers.registry import named_solver
from pyomo_mos.subproblems.exchange import Outcome, Start, Status, Stop, Subproblem
from pyomo_mos.subproblems.scalarizations import (
    BOUNDED_SUM,
    SCALARIZATIONS,
    WEIGHTED_SUM,
    Scalarization,
)
from pyomo_mos.subproblems.work import newton_work, simplex_work

_KEPT_SLICES = 24  # each holds its own derivatives, and takes about three solves to make again
_SET_UP = 30  # in iterations, what a solve costs before its first

# Of a solve's time, what is kept for polishing: before any has been timed, and at most.
_FIRST_RESERVE, _MOST_RESERVE = 0.1, 0.3
_OVERTIME = 0.3  # seconds, well within the runner's patience; enough for any small model
_PLAIN_GAIN = 1e-4  # of an objective's scale; for less, the design stays as the solver gave it
_POLISH_STOP = Stop(exploratory=True)


class Decomposed(Solver):
    """A solver for integer models. HiGHS or Ipopt solve what is left without the integers.

    A solver that the user named does that itself if it can. It is only a part of the model, so the
    optima are LOCAL and come with no bound.
    """

    def __init__(self, adapter: Validated) -> None:
        super().__init__(adapter.problem, adapter.options)
        self.adapter, self.name, self.capabilities = adapter, adapter.name, adapter.capabilities
        self.least_seconds = adapter.least_seconds
        self._longest_polish: float | None = None

    def refusal(self, scalarization: Scalarization) -> str | None:
        return self.adapter.refusal(scalarization)

    def close(self) -> None:
        self.adapter.close()

    @property
    def chunk_size(self) -> int:
        problem = self.problem
        is_small = problem.variable_count <= tolerances.MOST_FOR_PLAIN_LP
        return LP_CHUNK if problem.is_linear and is_small and self._is_continuous.all() else 1

    def advance(
        self, subproblems: Sequence[Subproblem], seconds: float
    ) -> Sequence[Outcome | Subproblem]:
        """The proven solves of one linear slice are made together."""
        if len(subproblems) == 1:
            return self.solve_all(subproblems, seconds)
        if any(subproblem.integers != "proven" for subproblem in subproblems):
            return subproblems
        deadline, answers = time.monotonic() + seconds, list[Outcome | Subproblem]()
        for key, group in groupby(subproblems, self._key):
            part = self._slice(key)
            assert part is not None
            solver = Validated(part[1])
            found = solver.advance(list(group), max(deadline - time.monotonic(), 0.0))
            answers += [_of_slice(solver, a) if isinstance(a, Outcome) else a for a in found]
        return answers

    def solve(self, subproblem: Subproblem, seconds: float) -> Outcome:
        if subproblem.excluded is not None:
            return self._on_other_slices(subproblem, subproblem.excluded, seconds)
        if subproblem.integers == "free":
            return self._searched(subproblem, seconds)
        assert subproblem.start.x is not None
        if subproblem.integers == "nearest":
            return self._rounding.nearest(subproblem.start.x, subproblem.start.pinned, seconds)
        deadline = time.monotonic() + seconds
        if subproblem.integers == "relaxed":
            found = _solved(self._relaxation, subproblem, deadline)
            # Its optimum is no design of the model, and so is no answer to the subproblem.
            return replace(found, status=Status.LIMIT) if found.status.converged else found
        part = self._slice(self._key(subproblem))
        if part is None:
            return Outcome(Status.INFEASIBLE, message="Infeasible with these integers")
        presolved, solver = part
        solver = Validated(solver) if subproblem.integers == "proven" else solver
        found = _solved(solver, _in_terms_of(presolved, subproblem), deadline)
        return replace(found, x=None if found.x is None else presolved.restore(found.x[None])[0])

    def _key(self, subproblem: Subproblem) -> bytes:
        assert subproblem.start.x is not None
        return subproblem.start.x[self.problem.variables.integer].tobytes()

    def _on_other_slices(self, subproblem: Subproblem, excluded: Floats, seconds: float) -> Outcome:
        if not len(excluded):
            return self.adapter.solve(subproblem, seconds)
        solver = Validated(self.adapter.adapter.for_problem(without_slices(self.problem, excluded)))
        found = solver.solve(subproblem, seconds)
        # A slice that is cut off may hold a better design.
        return replace(found, status=Status.LOCAL) if found.status.converged else found

    def _searched(self, subproblem: Subproblem, seconds: float) -> Outcome:
        """By the run's own solver, and polished if it was cut short or left out an objective."""
        deadline, longest = time.monotonic() + seconds, self._longest_polish
        if self._is_continuous.any() and seconds < math.inf:
            wanted = _FIRST_RESERVE * seconds if longest is None else longest
            seconds -= min(wanted, _MOST_RESERVE * seconds)
        found = self.adapter.solve(subproblem, seconds)
        if found.x is None or not self._is_continuous.any() or interrupted.get():
            return found
        is_weak = subproblem.has_weight and not subproblem.weight[self._is_continuous].all()
        if not (is_weak if found.is_as_asked else found.status is Status.LIMIT):
            return found
        started = time.monotonic()
        found = self._polished(subproblem, found, max(deadline, started) + _OVERTIME)
        self._longest_polish = max(longest or 0.0, time.monotonic() - started)
        return found

    def _polished(self, subproblem: Subproblem, found: Outcome, deadline: float) -> Outcome:
        """With a design of the same integers, no worse in the subproblem and plainly better."""
        assert found.x is not None
        problem, form, scale = self.problem, subproblem.form, subproblem.values[1]
        if (score := score_of(problem, form, found.x)) == math.inf:
            return found
        x = within_domains(problem, found.x)
        before = problem.evaluate(x[None])[0][0]
        for asked in _polishing(subproblem, before):
            start = Start(x, warm=True, basis=(found.basis or b"") if problem.is_linear else None)
            fixed = replace(asked, integers="fixed", start=start, stop=_POLISH_STOP)
            better = self.solve(fixed, deadline - time.monotonic())
            if not better.status.converged or better.x is None:
                return replace(found, is_unpolished=time.monotonic() >= deadline - _OVERTIME / 2)
            found = replace(found, basis=better.basis or found.basis)
            gain = ((before - problem.evaluate(better.x[None])[0][0]) * scale).max()
            if gain <= _PLAIN_GAIN:
                break
            if score_of(problem, form, better.x) <= score + tolerances.TIE:
                return replace(found, x=better.x, multipliers=None)
        return found

    @cached_property
    def _is_continuous(self) -> Flags:
        """For each objective, whether it can change while the integers stay."""
        return (granularities(self.problem) == 0) & ~self.problem.variables.integer.all()

    @cached_property
    def _rounding(self) -> Rounding:
        return Rounding(self.problem)

    @cached_property
    def _relaxation(self) -> Solver:
        return self._continuous_solver(self.problem.relaxed())

    @cached_property
    def _slice(self) -> Callable[[bytes], tuple[Presolved, Solver] | None]:
        """From the integers' values to the problem that they leave, and a solver for it."""
        problem = self.problem

        def made(values: bytes) -> tuple[Presolved, Solver] | None:
            x = np.zeros(problem.variable_count)
            x[problem.variables.integer] = np.frombuffer(values)
            if problem.is_linear:  # HiGHS's own presolve is quicker
                part: Presolved | None = Presolved.unchanged(with_integers_of(problem, x))
            else:
                part = without_integers(problem, x)
            return None if part is None else (part, self._continuous_solver(part.problem))

        return lru_cache(_KEPT_SLICES)(made)

    def _continuous_solver(self, problem: Problem) -> Solver:
        # A global solver has no quick local search, and CBC prints too few digits for the check.
        can = self.capabilities
        is_fit = can.precision <= tolerances.VERTEX if problem.is_linear else not can.proves
        if self.adapter.is_named and is_fit:
            return self.adapter.adapter.for_problem(problem)
        helper = named_solver("highs" if problem.is_linear else "ipopt", problem, {})
        helper.is_named = self.adapter.is_named
        return helper


def _polishing(subproblem: Subproblem, objectives: Floats) -> Iterator[Subproblem]:
    """The subproblem with a little weight on each objective.

    If that weight has cost something, Benson's test follows. Its caps make it the slower solve.
    """
    yield subproblem.weighing(tolerances.TIE_WEIGHT) if subproblem.has_weight else subproblem
    values = BOUNDED_SUM.pack(
        origin=objectives, scale=subproblem.values[1], weight=1.0, limit=tolerances.TIE_SLACK
    )
    yield replace(subproblem, scalarization=BOUNDED_SUM.name, values=values)


def _in_terms_of(presolved: Presolved, subproblem: Subproblem) -> Subproblem:
    assert subproblem.start.x is not None
    whole, part = presolved.original.objectives, presolved.problem
    name, values = subproblem.scalarization, subproblem.values.copy()
    values[0] = part.objectives.from_user(whole.to_user(values[0]))
    if np.count_nonzero(part.degrees[: part.objective_count]) < 2:
        # Nothing is left to trade, and a constant objective would only hide the other.
        name, values = (
            WEIGHTED_SUM.name,
            WEIGHTED_SUM.pack(origin=values[0], scale=values[1], weight=1),
        )
    start = presolved.reduce(subproblem.start.x[None])[0]
    return replace(subproblem.starting(x=start), scalarization=name, values=values)


def _solved(solver: Solver, subproblem: Subproblem, deadline: float) -> Outcome:
    try:
        if reason := solver.refusal(SCALARIZATIONS[subproblem.scalarization]):
            raise SolverError(reason)
        [found] = solver.solve_all([subproblem], max(deadline - time.monotonic(), 0.0))
    except SolverError as error:  # the run's own solver may still take the model
        return Outcome(Status.FAILED, message=str(error), solver=solver.name)
    return _of_slice(solver, found)


def _of_slice(solver: Solver, found: Outcome) -> Outcome:
    """Without its claims, which hold for the slice alone. A checked optimum keeps its residual."""
    is_proven = found.status is Status.OPTIMAL and isinstance(solver, Validated)
    cost = simplex_work if solver.problem.is_linear else newton_work
    return replace(
        found,
        status={Status.OPTIMAL: Status.LOCAL, Status.SKIPPED: Status.LIMIT}.get(
            found.status, found.status
        ),
        bound=-math.inf,
        multipliers=None,
        residual=max(0.0, found.residual) if is_proven else math.nan,
        work=found.work + cost(solver.problem, _SET_UP + found.evaluations[2]),
        solver=found.solver or solver.name,
    )
