"""Tries one design on one scenario's problem."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.calls.call import Call
from pyomo_mos.calls.fitting import judged
from pyomo_mos.calls.preference import preferred
from pyomo_mos.calls.reading import ReadModel
from pyomo_mos.errors import InfeasibleError, ModelError, OptionError, SolverError, UnboundedError
from pyomo_mos.problem.feasibility import assess, onto_domains, within_domains
from pyomo_mos.problem.graph.builder import GraphBuilder
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.reading.outputs import NO_OUTPUTS
from pyomo_mos.problem.statement import Objectives, Variables
from pyomo_mos.problem.transforms.lists import with_choices
from pyomo_mos.run.arguments import Arguments
from pyomo_mos.uncertainty.single import holding, minimised

_EQUATION_PRICE = 1e3  # an equation mostly states a law, so an inequality is blamed first


class TrialResult(NamedTuple):
    """How a design fares. `feasible` is None if that is not known, and `doubt` then says why."""

    feasible: bool | None
    violated: tuple[str, ...]
    objectives: Floats
    doubt: str = ""


class Candidate(NamedTuple):
    """A design in a problem. The variables that are not held start from `x`."""

    problem: Problem
    x: Floats
    is_held: Flags
    targets: Mapping[str, float]


@dataclass(frozen=True)
class Trial:
    """A function from a candidate to its finding, which can travel to workers."""

    arguments: Arguments

    def __call__(self, candidate: Candidate) -> TrialResult:
        problem, given, is_held, targets = candidate
        variables, unknown = problem.variables, np.full(problem.objective_count, math.nan)
        [x], broken = within_domains(problem, given[None]), []
        for k in np.flatnonzero(is_held & (x != given)).tolist():
            if not onto_domains(problem, np.where(np.arange(len(x)) == k, given, x)[None])[1][0]:
                kind = (
                    "domain" if variables.lower[k] <= given[k] <= variables.upper[k] else "bounds"
                )
                broken.append(f"the {kind} of {variables.names[k]}")
                x[k] = given[k]
        found = judged(problem, x)
        is_decided = _is_decided(problem, is_held)
        is_broken = np.r_[~np.isfinite(found.objectives[0]), found.excess[0] > 1] & is_decided
        names = problem.objectives.names + problem.constraints.names
        broken += [names[k] for k in np.flatnonzero(is_broken)]
        if broken or is_decided.all():
            values = problem.objectives.to_user(found.objectives[0])
            values = np.where(is_decided[: len(values)], values, math.nan)
            return TrialResult(not broken, tuple(dict.fromkeys(broken)), values)
        held = holding(_admitting(problem, found.bodies[0], found.excess[0] <= 1), x, is_held)
        free = with_choices(held)
        read = ReadModel(free, free, NO_OUTPUTS)
        try:
            call = Call(read, None, self.arguments)
            best = preferred(call, None, None, None, targets, None)
        except OptionError:
            raise
        except InfeasibleError as error:
            if not found.feasible[0]:
                return TrialResult(False, self._blamed(held), unknown)
            return TrialResult(True, (), unknown, str(error))
        except (SolverError, UnboundedError, ModelError) as error:
            return TrialResult(bool(found.feasible[0]) or None, (), unknown, str(error))
        return TrialResult(True, (), best.F[0], "" if best.finished else " ".join(best.notes))

    def _blamed(self, problem: Problem) -> tuple[str, ...]:
        """The constraints that are broken where the sum of all violations is least."""
        try:
            x = minimised(_elastic(problem), np.ones(1), self.arguments)
        except SolverError:
            x = None
        x = problem.start if x is None else x[: problem.variable_count]
        [excess] = assess(problem, x[None]).excess
        return tuple(
            dict.fromkeys(problem.constraints.names[k] for k in np.flatnonzero(excess > 1))
        )


def _is_decided(problem: Problem, is_held: Flags) -> Flags:
    """For each objective and constraint, whether it depends on held variables alone."""
    graph = problem.graph
    if is_held.all():
        return np.ones(len(graph.outputs), dtype=bool)
    is_free: list[bool] = []
    for op, args, data in graph.nodes:
        is_free.append(not is_held[data] if op == "input" else any(is_free[arg] for arg in args))
    return ~np.array(is_free)[graph.output_nodes]


def _admitting(problem: Problem, bodies: Floats, is_met: Flags) -> Problem:
    """Moves each limit to a body that meets it within our tolerance, as a solver's is tighter."""
    limits = problem.constraints
    shift = np.where(is_met, bodies - bodies.clip(limits.lower, limits.upper), 0.0)
    moved = replace(limits, lower=limits.lower + shift, upper=limits.upper + shift)
    return replace(problem, constraints=moved)


def _elastic(problem: Problem) -> Problem:
    """With a variable for each way in which a row can be broken, and their sum as the objective."""
    build, limits = GraphBuilder(problem.graph.nodes), problem.constraints
    bodies, costs = [], list[tuple[float, int]]()
    for k, node in enumerate(problem.graph.outputs[problem.objective_count :]):
        terms, unit = [(1.0, node)], 1 / float(problem.constraint_scale[k])
        for sign, end in ((1.0, limits.lower[k]), (-1.0, limits.upper[k])):
            if np.isfinite(end):
                slack = build.add("input", (), problem.variable_count + len(costs))
                costs.append(
                    (_EQUATION_PRICE if limits.lower[k] == limits.upper[k] else 1.0, slack)
                )
                terms.append((sign * unit, slack))
        bodies.append(build.sum(terms))
    names = [f"the violation {k}" for k in range(len(costs))]
    slacks = Variables.of(names, np.zeros(len(costs)), np.full(len(costs), np.inf))
    return Problem(
        build.graph([build.sum(costs), *bodies]),
        problem.variables.joined(slacks),
        Objectives(("the violations",), np.ones(1), np.zeros(1)),
        limits,
    )
