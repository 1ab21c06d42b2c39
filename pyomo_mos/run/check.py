"""Checks what solvers return against the model, trusting no status."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.evidence import proofs
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.feasibility import assess, inspected, onto_domains
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.presolve import Presolved
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem
from pyomo_mos.subproblems.scalarizations import SCALARIZATIONS

AT_ONCE = 50_000  # cells of the designs that are checked together, which then stay in the cache
_WELL_WITHIN = 1e-2  # of the tolerance, which moving a design onto its bounds may use up


def checked(
    presolved: Presolved, subproblems: Sequence[Subproblem], outcomes: Sequence[Outcome]
) -> list[Outcome]:
    """The outcomes, with a `design`, evaluated on the model, wherever `x` is feasible.

    A claimed optimum that breaks the model, presolved or as written, becomes a failure.
    """
    problem = presolved.problem
    results = [
        replace(outcome, status=Status.FAILED, message=f"No design came back ({outcome.message})")
        if outcome.x is None and outcome.status.converged
        else outcome
        for outcome in outcomes
    ]
    present = [k for k, outcome in enumerate(outcomes) if outcome.x is not None]
    if not present:
        return results
    designs, in_domain, assessment = inspected(problem, np.array([outcomes[k].x for k in present]))
    designs, objectives = designs.copy(), assessment.objectives.copy()
    feasible = assessment.feasible & in_domain
    asked = [subproblems[k] for k in present]
    is_interior = feasible & [one.start.basis is None and one.limits is None for one in asked]
    snapped = _snap_to_bounds(problem, asked, designs, objectives, is_interior)
    written = presolved.assess_as_written(designs) if presolved.is_changed else assessment
    kept = written.feasible

    for row, k in enumerate(present):
        outcome = outcomes[k]
        status, message = outcome.status, outcome.message
        if not feasible[row] and status.converged:
            fault = _fault(problem, assessment.excess[row], in_domain[row])
            status, message = Status.FAILED, f"The design {fault} ({message})"
        elif feasible[row] and not kept[row]:
            feasible[row] = False
            if status.converged:
                fault = _fault(presolved.original, written.excess[row], True)
                status, message = Status.FAILED, f"The design {fault} ({message})"
        values, jacobians, hessians = outcome.evaluations
        results[k] = replace(
            outcome,
            status=status,
            message=message,
            x=designs[row],
            design=_design(asked[row], outcome, status, designs[row], objectives[row])
            if feasible[row]
            else None,
            evaluations=(values + 1 + int(snapped[row]), jacobians, hessians),
        )
    return results


def _design(
    subproblem: Subproblem, outcome: Outcome, status: Status, x: Floats, objectives: Floats
) -> Design:
    known, count = outcome.multipliers, len(objectives)
    design = Design(
        x,
        objectives,
        converged=status.converged,
        within_gap=outcome.within_gap,
        is_optimum=status is Status.OPTIMAL,
        isolated=outcome.isolated,
        is_unpolished=outcome.is_unpolished,
        parameter=subproblem.label.parameter,
        normal=None if known is None else known[:count].copy(),
        duals=None if known is None else known[count:],
    )
    return proofs.by_subproblem(design, subproblem)


def _fault(problem: Problem, excess: Floats, in_domain: bool) -> str:
    if not in_domain:
        return "breaks a variable's bounds or integrality"
    if excess.max(initial=0.0) > 1:
        return f"violates {problem.constraints.names[int(excess.argmax())]}"
    return "leaves an objective undefined"


def _snap_to_bounds(
    problem: Problem,
    subproblems: list[Subproblem],
    designs: Floats,
    objectives: Floats,
    feasible: np.ndarray,
) -> np.ndarray:
    """Move variables onto bounds that they all but touch, where that is feasible and no worse.

    An interior-point solver stops just inside, and a root turns that distance into a visible error.
    Updates `designs` and `objectives`, and returns which rows cost an evaluation.
    """
    if not feasible.any():
        return feasible
    moved = designs
    for bound in (problem.variables.lower, problem.variables.upper):
        moved = np.where(
            np.abs(designs - bound) <= tolerances.SNAP * problem.variable_scale, bound, moved
        )
    tried = feasible & (moved != designs).any(axis=1)
    rows = np.flatnonzero(tried)
    if rows.size:
        assessment = assess(problem, moved[rows])
        keeps = assessment.violation <= _WELL_WITHIN
        for name in {subproblems[row].scalarization for row in rows}:
            alike = keeps & [subproblems[row].scalarization == name for row in rows]
            if alike.any():
                group, after = rows[alike], assessment.objectives[alike]
                form = SCALARIZATIONS[name].form(np.array([subproblems[r].values for r in group]))
                gains = form.score(after) <= np.minimum(
                    form.score(objectives[group]), tolerances.HUGE
                )
                designs[group[gains]], objectives[group[gains]] = moved[group[gains]], after[gains]
    return tried


def refitted(presolved: Presolved, stored: Floats) -> tuple[Floats, Floats, Flags]:
    """Designs with the variables as written, in today's problem: x, objectives, and which fit."""
    problem = presolved.problem
    # Presolve may have cut a design off, but then one within its bounds is at least as good.
    designs, _ = onto_domains(problem, presolved.reduce(stored))
    assessment = assess(problem, designs)
    feasible = assessment.feasible & presolved.assess_as_written(designs).feasible
    return designs, assessment.objectives, feasible


def rechecked(presolved: Presolved, stored: Floats) -> list[Design]:
    """Those of the designs, with the variables as written, that the model admits today."""
    if not len(stored):
        return []
    designs, objectives, feasible = refitted(presolved, stored[np.isfinite(stored).all(axis=1)])
    return [Design(designs[k], objectives[k]) for k in np.flatnonzero(feasible)]
