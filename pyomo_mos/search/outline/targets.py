"""Solves for the point of the front that lies on the diagonal through a target."""

import math
from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.geometry.point_sets import nearest
from pyomo_mos.problem import tolerances
from pyomo_mos.search.outline.archive import Archive, Standing
from pyomo_mos.search.outline.attempts import Attempts
from pyomo_mos.search.starts import has_costly_solves
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import Label, Search, Start, Stop, Subproblem
from pyomo_mos.subproblems.scalarizations import RAY, WEIGHTED_SUM

_MOST_EVALUATIONS = 1500  # for one solve of a small model; another start is cheaper than more
_PATIENCE = 10  # times as many, for a patient solve
_NEARLY = 0.02  # an unconverged design that lags by less is worth finishing
_COINCIDENT = 1e-9  # a distance that keeps a member on the target from dividing by zero


class Aim(StrEnum):
    """What some targets are for. The values name the purpose in the record."""

    POINT = "point"
    EXPLORE = "explore"
    MULTISTART = "multistart"


class Target(NamedTuple):
    """A reference point in scaled objectives, with the start from which to solve for it.

    A result within `separation` of a member is not worth keeping. A `patient` solve gets all the
    iterations that it needs.
    """

    place: Floats
    start: Start
    separation: float
    patient: bool = False


class Finding(NamedTuple):
    """A design that a solve returned, and how it compares with the archive."""

    standing: Standing
    design: Design


class TargetSolver:
    """The source of reference-point subproblems, whose results go into the archive."""

    def __init__(self, task: Task, archive: Archive) -> None:
        self.task, self.archive = task, archive
        self.attempts = Attempts(archive)

    def blend(self, members: Sequence[int] | Indices, shares: Sequence[float] | Floats) -> Start:
        designs = [self.archive.designs[k] for k in members]
        x = np.dot(shares, [design.x for design in designs])
        return Start(x, warm=True, multipliers=designs[int(np.argmax(shares))].multipliers)

    def run(self, targets: Sequence[Target], aim: Aim) -> Search[list[Finding]]:
        """Solve, and offer each result to the archive.

        A solve from a distant start may reach its iteration limit. If it ended near the front, it
        is solved again with the point that it reached as its target.
        """
        archive, findings = self.archive, []
        for is_last in (False, True):
            results = yield from self.solve(targets, aim)
            unfinished = []
            for target, design in zip(targets, results, strict=True):
                if design is None:
                    continue
                z = archive.scaled(design.objectives)
                if not design.converged and not is_last:
                    if archive.lag(z[None])[0] < _NEARLY:
                        unfinished.append(Target(z, Start(design.x, warm=True), target.separation))
                # On a model that defeats the solver, feasible designs are all that there is.
                elif (
                    design.converged
                    or archive.is_beaten_by(z)
                    or self.attempts.converged.mean() < 0.5
                ):
                    standing = archive.add(design, target.separation)
                    findings.append(Finding(standing, design))
            targets = unfinished
            self.task.nominate(archive.designs)
        archive.rescale()
        return findings

    def solve(self, targets: Sequence[Target], aim: Aim) -> Search[list[Design | None]]:
        if not targets:
            return []
        archive, z = self.archive, np.array([target.place for target in targets])
        if RAY.name in self.task.solver_takes:
            places = archive.origin + z * archive.span
            scale = self.task.evidence.tails.scale_at(places, archive.span)
            name, values = (
                RAY.name,
                RAY.pack(
                    origin=archive.origin,
                    scale=1 / scale,
                    weight=tolerances.LOCAL_AUGMENTATION,
                    reference=z * (archive.span / scale),
                    direction=1.0,
                ),
            )
            parameters = self.task.problem.objectives.to_user(places)
        else:
            parameters = self._weights_for(z)
            name = WEIGHTED_SUM.name
            values = WEIGHTED_SUM.pack(
                origin=archive.origin, scale=1 / archive.span, weight=parameters
            )
        most = math.inf if has_costly_solves(self.task.problem) else _MOST_EVALUATIONS
        # A continued search has taken the known designs in, and blends its starts from them.
        is_deliberate = aim is Aim.MULTISTART or self.task.is_continued
        batch = [
            Subproblem(
                scalarization=name,
                values=row,
                start=replace(target.start, is_deliberate=is_deliberate),
                stop=Stop(
                    exploratory=aim is not Aim.POINT and not target.patient,
                    most_evaluations=_PATIENCE * most if target.patient else most,
                ),
                label=Label(aim.value, tuple(parameter)),
            )
            for target, row, parameter in zip(targets, values, parameters.tolist(), strict=True)
        ]
        outcomes = yield batch
        self.attempts.add(
            z, [outcome.is_as_asked for outcome in outcomes], [target.patient for target in targets]
        )
        return [outcome.design for outcome in outcomes]

    def _weights_for(self, targets: Floats) -> Floats:
        """For a convex model whose solver takes only weighted sums: the front's normal nearby."""
        z = self.archive.z
        if z.shape[1] == 2 and len(z) > 2:
            chain = z[np.argsort(z[:, 0])]
            chords, along = np.abs(np.diff(chain, axis=0)), chain @ [1, -1]
            # A chord's normal is the front's near its middle; the ends follow the trend.
            shares = np.pad(chords[:, 1] / chords.sum(axis=1), 1, "reflect", reflect_type="odd")
            middles = np.r_[along[0], (along[1:] + along[:-1]) / 2, along[-1]]
            shares[[0, -1]] = (shares[[0, -1]] + shares[[1, -2]]).clip(0, 2) / 2
            first = np.interp(targets @ [1, -1], middles, shares)
            return np.column_stack([first, 1 - first]) + tolerances.LOCAL_AUGMENTATION
        near = nearest(z, targets, z.shape[1])
        closeness = 1 / (np.linalg.norm(z[near] - targets[:, None], axis=2) + _COINCIDENT)
        own = np.array([self._weight_of(k) for k in range(len(z))])
        normals = (own[near] * closeness[:, :, None]).sum(axis=1)
        return normals / normals.sum(axis=1, keepdims=True) + tolerances.LOCAL_AUGMENTATION

    def _weight_of(self, member: int) -> Floats:
        parameter, z = self.archive.designs[member].parameter, self.archive.z[member]
        weight = np.array(parameter) if parameter else (z <= z.min() + tolerances.DOMINANCE) * 1.0
        return weight / weight.sum()
