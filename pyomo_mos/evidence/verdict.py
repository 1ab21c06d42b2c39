"""The one place where evidence becomes claims: labels, gap, completeness, infeasibility, notes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import InfeasibleError
from pyomo_mos.evidence.record import Evidence
from pyomo_mos.evidence.shortcomings import Doubt, Remark, Shortcoming, Stopped, Unfinished
from pyomo_mos.front.records import SolveRecord
from pyomo_mos.geometry.planes import Plane, proven_gap
from pyomo_mos.geometry.upper_bounds import enclosure_widths
from pyomo_mos.problem.transforms.extremes import range_doubt
from pyomo_mos.subproblems.design import Design, objectives_of

_MOST_FOR_A_FREE_GAP = 2000  # points of a surface; their local upper bounds take quadratic time
_OPEN_ENDS = Unfinished.RUNAWAY_END, Unfinished.INFINITE_END
_NO_CONFLICT = "The objectives do not conflict: one design is best in all of them."
_NONE_FOUND = (
    "The objectives do not conflict, as far as the solver can tell without a proof: one design is "
    "the best found in all of them."
)


@dataclass(frozen=True, kw_only=True)
class Brief:
    """What a verdict must know besides the evidence."""

    solver_proves: bool
    needs_proof: bool  # the user asked for one, so the front is unfinished without it
    gives_gap: bool  # the method's planes are meant to enclose the whole front


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What may be said of some points, in the terms of `Front`. `doubt` is among the `notes`."""

    labels: list[str]
    gap: float | None
    bounds: Floats | None
    faces: list[tuple[int, ...]]
    is_ideal: bool  # the one point is the best in every objective
    finished: bool
    notes: list[str]
    doubt: str | None
    solves: list[SolveRecord]
    planes: tuple[Plane, ...] | None = None  # under a convex curve

    @property
    def has_claims(self) -> bool:
        return self.gap is not None or "global" in self.labels


class NoDesign(InfeasibleError):
    """A search found no design. `confirmed` says that a second look agreed that there is none."""

    def __init__(self, blame: str, confirmed: bool) -> None:
        super().__init__(blame)
        self.blame, self.confirmed = blame, confirmed


def verdict(
    evidence: Evidence, brief: Brief, points: Sequence[Design], further: Sequence[Shortcoming] = ()
) -> Verdict:
    """On the `points` that will be returned, so that it holds after thinning or an early stop.

    The `further` shortcomings arose in choosing them.
    """
    undone, remarks = _sorted(evidence, [*further, *evidence.shortcomings])
    doubt = _doubt(evidence, brief, points)
    gap = bounds = None
    faces: list[tuple[int, ...]] = []
    solves = evidence.solves
    labels = [_label(design, bool(doubt)) for design in points]
    if doubt:
        is_refuted = any(one.kind is Doubt.REFUTED for one in evidence.shortcomings)
        doubt = f"Nothing is claimed as proven. {doubt}"
        (undone if brief.needs_proof or is_refuted else remarks).append(doubt)
        solves = unproven(solves)
    elif points:
        values = objectives_of(points)
        row = {design: k for k, design in enumerate(points)}
        faces = [tuple(row[d] for d in face) for face in evidence.faces if row.keys() >= {*face}]
        if evidence.is_whole and len(faces) < len(evidence.faces) and not undone:
            undone.append(str(Unfinished.FEW_PLANES()))
        gap, bounds = _gap(evidence, brief, values, evidence.is_whole and not undone)
    ends = evidence.agreeing_ends
    is_ideal = bool(ends) and labels == ["global"] and (gap == 0 or all(end.proof for end in ends))
    if ends:
        remarks.insert(0, _NO_CONFLICT if is_ideal else _NONE_FOUND)
    problem = evidence.problem
    is_curve = gap and problem.objective_count == 2 and not problem.has_integers
    return Verdict(
        planes=tuple(evidence.planes) if is_curve and problem.is_convex else None,
        labels=labels,
        gap=gap,
        bounds=bounds,
        faces=faces,
        is_ideal=is_ideal,
        finished=not undone,
        notes=undone + remarks,
        doubt=doubt,
        solves=solves,
    )


def ranges_verdict(evidence: Evidence, solver_proves: bool, x: Floats) -> Verdict:
    """On near-optimal designs. None is called efficient, and a `doubt` withdraws every proof."""
    undone, remarks = _sorted(evidence, evidence.shortcomings)
    doubts = [str(one) for one in evidence.noted(Doubt)]
    doubt = (
        doubts[0] if doubts else range_doubt(evidence.problem, list(x)) if solver_proves else None
    )
    doubt = doubt and f"Nothing is claimed as proven. {doubt}"
    return Verdict(
        labels=["feasible"] * len(x),
        gap=None,
        bounds=None,
        faces=[],
        is_ideal=False,
        finished=not undone,
        notes=undone + remarks + ([doubt] if doubt else []),
        doubt=doubt,
        solves=unproven(evidence.solves) if doubt else evidence.solves,
    )


def infeasibility(evidence: Evidence, brief: Brief, found: NoDesign) -> InfeasibleError:
    doubt = _doubt(evidence, brief, [])
    if found.confirmed and not doubt:
        error = InfeasibleError(
            f"The model is infeasible.{found.blame} Relax a constraint or a bound."
        )
        error._is_proven = True
        return error
    if found.confirmed or brief.solver_proves:
        reason = doubt or "A second look did not settle it."
        return InfeasibleError(
            f"The model appears infeasible, without proof.{found.blame} {reason}"
        )
    return InfeasibleError(
        f"The model appears infeasible: no start led to a feasible design.{found.blame} Relax a "
        'constraint or a bound, give better initial values, or let solver="scip" decide.'
    )


def unproven(solves: list[SolveRecord]) -> list[SolveRecord]:
    return [replace(s, status="local") if s.status == "optimal" else s for s in solves]


def _label(design: Design, is_doubted: bool) -> str:
    if design.proof and not is_doubted:
        return "global"
    return "local" if design.converged else "feasible"


def _sorted(evidence: Evidence, found: list[Shortcoming]) -> tuple[list[str], list[str]]:
    """In words: those that leave the front unfinished, and the mere notes."""
    stops = [one for one in found if isinstance(one.kind, Stopped)][:1]
    undone, remarks = [str(one) for one in stops], []
    for one in found:
        # An enclosure holds for the whole front, wherever its points end.
        is_enclosed = one.kind in _OPEN_ENDS and evidence.enclosure is not None
        # A stop explains the work that the method left, but not what befell its points.
        is_explained = stops and one in evidence.shortcomings
        if isinstance(one.kind, Remark) or is_enclosed:
            remarks.append(str(one))
        elif isinstance(one.kind, Unfinished) and not is_explained:
            undone.append(str(one))
    return undone, remarks


def _doubt(evidence: Evidence, brief: Brief, points: Sequence[Design]) -> str | None:
    if doubts := evidence.noted(Doubt):
        return str(doubts[0])
    return range_doubt(evidence.problem, [d.x for d in points]) if brief.solver_proves else None


def _gap(
    evidence: Evidence, brief: Brief, values: Floats, is_complete: bool
) -> tuple[float | None, Floats | None]:
    """The gap of points with these values, and the rows that no design beats."""
    if is_complete:
        return 0.0, values if len(values) == 1 else None
    if (rows := evidence.enclosure) is not None:
        gap = float(enclosure_widths(-rows, -values, np.ptp(values, axis=0)).max())
        return gap if gap < np.inf else None, rows
    is_costly = values.shape[1] > 2 and len(values) > _MOST_FOR_A_FREE_GAP
    if not brief.gives_gap or (is_costly and not brief.needs_proof):
        return None, None
    return proven_gap(values, evidence.planes, evidence.lower_bounds) or (None, None)
