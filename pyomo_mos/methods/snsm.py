"""The slack nonlinear scalarization method."""

from dataclasses import dataclass, replace

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.errors import UsageError
from pyomo_mos.evidence import proofs
from pyomo_mos.geometry.point_sets import onto_faces
from pyomo_mos.methods.base.reference_points import ReferencePointMethod, References
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.anchors import Anchors
from pyomo_mos.search.efficiency import made_efficient
from pyomo_mos.search.sweep import Sweep, as_anchor
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import Search
from pyomo_mos.subproblems.scalarizations import DISTANCE, SHORTFALL, Scalarization


@dataclass(frozen=True, kw_only=True)
class SNSM(ReferencePointMethod):
    """The slack nonlinear scalarization method (Long, Jiang and Li, 2020, Algorithm 3).

    It minimises Σ (fᵢ − θᵢ)² for each θ with some θᵢ ≤ the utopia point's, and drops dominated
    results.

    For any model. It reaches more of a front than NSM, but not the inside of a concave surface.

    Args:
        placement: "faces" that leave the utopia point toward worse values, or the "simplex" in
            the plane through it.
        sort: False keeps the dominated results too, to study the method.

    The other arguments are those of `NSM`.
    """

    name = "snsm"
    sort: bool = True

    def scalarizations(self, problem: Problem) -> tuple[Scalarization, ...]:
        return (DISTANCE,)

    def offsets(self, simplex: Floats) -> Floats:
        count = simplex.shape[1]
        return (
            onto_faces(simplex)
            if self.placement == "faces"
            else (count * simplex - 1) / (count - 1)
        )

    def require_allowed(self, problem: Problem, beyond_utopia: np.ndarray) -> None:
        for row in np.flatnonzero(beyond_utopia.all(axis=1)):
            raise UsageError(
                f"theta[{row}] is worse than the utopia point in every objective. snsm needs one "
                "coordinate at least as good as that objective's best value."
            )

    def solve_for(
        self, task: Task, anchors: Anchors, references: References, starts: int
    ) -> Search[None]:
        theta, scale = references.theta, references.scale
        task.evidence.keeps_dominated = not self.sort
        doubtful: dict[int, Design] = {}

        def sweep(scalarization: Scalarization, rows: Indices) -> Sweep:
            def chosen(position: int, found: Design) -> Design | None:
                k, design = rows[position], found
                if scalarization is SHORTFALL:
                    design = proofs.by_shortfall(found, anchors.designs)
                doubtful.pop(k, None)
                if self.sort and (anchor := as_anchor(anchors, design)) is not design:
                    return anchor if scalarization is DISTANCE or is_behind(k, found) else None
                if is_behind(k, found):
                    return design
                if scalarization is not DISTANCE:
                    return None
                doubtful[k] = replace(design, converged=False, normal=None)
                # Level with θ in some objectives and behind it in the rest, it is weakly efficient.
                lag = (design.objectives - theta[k]) * scale
                return (
                    doubtful[k]
                    if not self.sort
                    or (lag.min() > -tolerances.DOMINANCE and lag.max() > tolerances.DOMINANCE)
                    else None
                )

            values = scalarization.pack(origin=theta[rows], scale=scale, weight=0.0, reference=0.0)
            return Sweep(
                task,
                anchors,
                scalarization,
                values,
                theta[rows] * scale,
                references.as_given[rows],
                chosen=chosen,
            )

        def is_behind(k: int, design: Design) -> bool:
            """Whether the design is worse than θ in every objective, and so minimised in all."""
            return bool(((design.objectives - theta[k]) * scale).min() > tolerances.DOMINANCE)

        rows = np.arange(len(theta))
        if anchors.proven and SHORTFALL.name in task.solver_takes:
            # The one-sided distance is never the larger. Where its optimum lies behind θ the two
            # agree, so that design is the nearest one, and provably efficient as well.
            first = sweep(SHORTFALL, rows)
            yield from first.attempt(starts)
            solved = [k for k, d in first.designs.items() if d.converged and is_behind(k, d)]
            rows = np.setdiff1d(rows, solved)
        if rows.size:
            yield from sweep(DISTANCE, rows).run(starts)
        if self.sort:
            # Sorting alone would keep a dominated result whose dominator was not among the results.
            designs = list(doubtful.values())
            tested = yield from made_efficient(task, designs, anchors.span)
            untested = set(designs)
            passed = [new for old, new in zip(designs, tested, strict=True) if new.x is old.x]
            task.nominate([design for design in task.nominees if design not in untested] + passed)
