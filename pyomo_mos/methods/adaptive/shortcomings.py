"""Says where a front is less than it seems."""

import numpy as np

from pyomo_mos.evidence.shortcomings import Unfinished
from pyomo_mos.search.outline.targets import TargetSolver

_WIDE = 3.0  # even spacings; a narrower region lacks at most a point or two


def note_shortcomings(target_solver: TargetSolver) -> None:
    task, archive = target_solver.task, target_solver.archive
    objectives = task.problem.objectives
    pairs, lengths = archive.edges()
    spacing = task.point_count ** (-1 / (len(archive.span) - 1))
    regions = np.flatnonzero(target_solver.attempts.doubtful() & (lengths > _WIDE * spacing))
    if regions.size:
        ends = archive.z[pairs[regions[lengths[regions].argmax()]]]
        values = np.sort(objectives.to_user(archive.origin + archive.span * ends), axis=0).T
        spans = [
            f"{name} from {low:.6g} to {high:.6g}"
            for name, (low, high) in zip(objectives.names, values, strict=True)
        ]
        others = f", nor in {len(regions) - 1} narrower regions" * (len(regions) > 1)
        task.evidence.note(Unfinished.UNEXPLORED(region=" and ".join(spans), others=others))
    unconverged = sum(not design.is_as_asked for design in task.nominees)
    if 2 * unconverged > len(task.nominees):
        task.evidence.note(Unfinished.UNCONVERGED(count=unconverged, total=len(task.nominees)))
