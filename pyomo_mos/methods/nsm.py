"""The nonlinear scalarization method."""

from dataclasses import dataclass

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import UsageError
from pyomo_mos.evidence import proofs
from pyomo_mos.geometry.point_sets import onto_faces
from pyomo_mos.methods.base.reference_points import ReferencePointMethod, References
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.anchors import Anchors
from pyomo_mos.search.sweep import Sweep, as_anchor
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import Search
from pyomo_mos.subproblems.scalarizations import SHORTFALL, Scalarization


@dataclass(frozen=True, kw_only=True)
class NSM(ReferencePointMethod):
    """The nonlinear scalarization method (Long, Jiang and Li, 2020, Algorithm 2).

    It minimises Σ (fᵢ − θᵢ)² for each reference point θ ≤ the utopia point.

    For any model. Each global optimum is efficient, but parts of a front may be out of reach.

    Args:
        placement: "faces" that leave the utopia point toward better values, or the "simplex"
            that joins their ends.
        sampling: "lattice" or "random".
        theta: your own reference points, a row each, in your signs and units.
        alpha: the length of the faces along each objective; by default its range.
        utopia: bounds on the objectives, to stand in for the utopia point.
        scale: divide each objective by its range over the anchors.
        starts: starts that stand in for a global solve with a local solver.
    """

    name = "nsm"

    def scalarizations(self, problem: Problem) -> tuple[Scalarization, ...]:
        # No design is better than θ in any objective, so the one-sided distance is the distance.
        return (SHORTFALL,)

    def offsets(self, simplex: Floats) -> Floats:
        return -(onto_faces(simplex) if self.placement == "faces" else simplex)

    def require_allowed(self, problem: Problem, beyond_utopia: np.ndarray) -> None:
        for row, column in np.argwhere(beyond_utopia):
            raise UsageError(
                f"theta[{row}] is worse than the best value of {problem.objectives.names[column]}, "
                "which nsm does not allow. Move it, or use snsm."
            )

    def solve_for(
        self, task: Task, anchors: Anchors, references: References, starts: int
    ) -> Search[None]:
        def chosen(_: int, design: Design) -> Design:
            return as_anchor(anchors, proofs.by_shortfall(design, anchors.designs))

        theta, scale = references.theta, references.scale
        values = SHORTFALL.pack(origin=theta, scale=scale, weight=0.0, reference=0.0)
        yield from Sweep(
            task, anchors, SHORTFALL, values, theta * scale, references.as_given, chosen=chosen
        ).run(starts)
