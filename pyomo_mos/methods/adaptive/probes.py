"""Solves for the point of the front that lies on the diagonal through a target."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.methods.adaptive.archive import Archive, Verdict
from pyomo_mos.methods.base import Design, Task
from pyomo_mos.methods.placement import nearest
from pyomo_mos.methods.starts import Start
from pyomo_mos.scalarizations import RAY, WEIGHTED_SUM
from pyomo_mos.subproblems import Search, Subproblem

_AUGMENTATION = 1e-5  # the weight that keeps an optimum from being only weakly efficient


class Probe(NamedTuple):
    """`target` is scaled. A result within `separation` of a member is not worth keeping."""

    target: Floats
    start: Start
    separation: float
    warm: bool = True


class Prober:
    def __init__(self, task: Task, archive: Archive) -> None:
        self.task, self.archive = task, archive
        self.spent = 0  # the solver's evaluations
        self.solves = 0
        self.failures = 0

    def blend(self, members: Sequence[int], shares: Sequence[float]) -> Start:
        """A start between members, or beyond them where a share is negative."""
        designs = [self.archive.designs[k] for k in members]
        variables = self.task.problem.variables
        x = np.clip(
            np.dot(shares, [design.x for design in designs]), variables.lower, variables.upper
        )
        return Start(x, designs[int(np.argmax(shares))].multipliers)

    def run(
        self, probes: Sequence[Probe], purpose: str
    ) -> Search[list[tuple[Verdict, Design] | None]]:
        """Solve, and offer each result to the archive."""
        designs = yield from self.solve(probes, purpose)
        results = [
            design and (self.archive.add(design, probe.separation), design)
            for probe, design in zip(probes, designs, strict=True)
        ]
        self.archive.rescale()
        self.task.designs = list(self.archive.designs)
        return results

    def solve(self, probes: Sequence[Probe], purpose: str) -> Search[list[Design | None]]:
        if not probes:
            return []
        archive, targets = self.archive, np.array([probe.target for probe in probes])
        scaling = {"origin": archive.origin, "scale": 1 / archive.span}
        if RAY.name in self.task.solver_takes:
            name, values = (
                RAY.name,
                RAY.pack(**scaling, weight=_AUGMENTATION, reference=targets, direction=1.0),
            )
            parameters = self.task.problem.objectives.to_user(
                archive.origin + targets * archive.span
            )
        else:
            parameters = self._weights_for(targets)
            name, values = WEIGHTED_SUM.name, WEIGHTED_SUM.pack(**scaling, weight=parameters)
        batch = [
            Subproblem(
                name,
                row,
                p.start.x,
                p.warm,
                p.start.multipliers,
                purpose != "point",
                tuple(parameter),
                purpose,
            )
            for p, row, parameter in zip(probes, values, parameters.tolist(), strict=True)
        ]
        outcomes = yield batch
        self.spent += sum(sum(outcome.evaluations) for outcome in outcomes)
        self.solves += len(batch)
        self.failures += sum(not outcome.status.converged for outcome in outcomes)
        return [
            Design.of(outcome, subproblem.parameter) if outcome.feasible else None
            for subproblem, outcome in zip(batch, outcomes, strict=True)
        ]

    def _weights_for(self, targets: Floats) -> Floats:
        """For a convex model whose solver takes only weighted sums: the front's normal nearby."""
        z = self.archive.z
        count = z.shape[1]
        if count == 2 and len(z) > 1:
            chain = z[np.argsort(z[:, 0])]
            after = np.searchsorted(chain @ [1, -1], targets @ [1, -1]).clip(1, len(z) - 1)
            normals = np.abs(chain[after] - chain[after - 1])[:, ::-1]
        else:
            near = nearest(z, targets, count)
            own = np.array([self._weight_of(k) for k in range(len(z))])
            closeness = 1 / (np.linalg.norm(z[near] - targets[:, None], axis=2) + 1e-9)
            normals = (own[near] * closeness[:, :, None]).sum(axis=1)
        return normals / normals.sum(axis=1, keepdims=True) + _AUGMENTATION

    def _weight_of(self, member: int) -> Floats:
        parameter, z = self.archive.designs[member].parameter, self.archive.z[member]
        best = (z <= z.min() + 1e-6) * 1.0
        return np.array(parameter) if parameter else best / best.sum()
