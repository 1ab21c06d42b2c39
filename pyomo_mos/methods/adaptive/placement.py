"""Solves for the final, evenly spread points."""

import numpy as np

from pyomo_mos.evidence.filtering import efficient
from pyomo_mos.geometry.point_sets import coarse_to_fine, nearest, topped_up
from pyomo_mos.geometry.spacing import even_blends
from pyomo_mos.search.outline.coverage import Coverage
from pyomo_mos.search.outline.multistart import Multistart
from pyomo_mos.search.outline.targets import Aim, Target, TargetSolver
from pyomo_mos.search.starts import has_costly_solves
from pyomo_mos.subproblems.design import objectives_of
from pyomo_mos.subproblems.exchange import Search

_LARGEST_ARCHIVE = 1000  # its upkeep is quadratic, so more points than this bypass it
# As shares of the spacing: a target that is missed, and the error of an even placement.
_MISSED, _EVEN_CURVE, _EVEN_SURFACE = 0.4, 0.06, 0.25
_ON_MEMBER = 1 - 1e-3  # a blend with this share of one member is that member
_FINE = 0.01  # of the spacing, or of its square: differences that no even placement needs
_SAME_RANGE = 0.02  # a larger change in a range calls for another placement


def place_evenly(
    target_solver: TargetSolver, coverage: Coverage, multistart: Multistart | None
) -> Search[bool]:
    """Nominate the design nearest to each even target; say whether they are even."""
    task, archive = target_solver.task, target_solver.archive
    pairs, _ = archive.edges()
    blends = even_blends(archive.z, pairs[~coverage.discontinuities()], task.point_count, task.rng)
    origin, span, places = archive.origin, archive.span, blends.places(archive.z)
    order = coarse_to_fine(places, task.rng)
    # A target on a member needs no solve, unless that member is from an earlier run: those only
    # outline the front, and give way to the solves.
    nearest_member = blends.members[np.arange(len(places)), blends.shares.argmax(axis=1)]
    inherited = set(task.evidence.known)
    is_unsolved = np.array([archive.designs[k] in inherited for k in nearest_member])
    order = order[((blends.shares.max(axis=1) < _ON_MEMBER) | is_unsolved)[order]]
    separation = _FINE / task.point_count
    targets = [Target(places[k], target_solver.blend(*blends.of(k)), separation) for k in order]
    if own := [k for k, design in enumerate(archive.designs) if design not in inherited]:
        archive.keep(own)
    task.effort.planned_solves = len(target_solver.attempts.converged) + len(targets)
    is_last = task.point_count > _LARGEST_ARCHIVE
    if is_last:
        results = yield from target_solver.solve(targets, Aim.POINT)
        pool = archive.designs + [design for design in results if design]
    else:
        yield from target_solver.run(targets, Aim.POINT)
        if multistart:
            yield from multistart.spread_gains(at_junctions=True)
        pool = list(archive.designs)

    # Near a smooth end, neighbours differ in one objective by the square of their spacing.
    task.evidence.tolerance = min(task.evidence.tolerance, _FINE / task.point_count**2)
    pool = [pool[k] for k in efficient(pool, task.evidence.tolerance, task.evidence.tails, span)]
    z = (objectives_of(pool) - origin) / span
    picks = nearest(z, places, 1)[:, 0]
    chosen = (
        np.unique(picks) if is_last else topped_up(z, picks, task.point_count, archive.tolerance)
    )
    task.nominate([pool[k] for k in chosen])
    if is_last or len(places) < 2:
        return True

    spacing = np.median(np.linalg.norm(places - places[nearest(places, places, 2)[:, 1]], axis=1))
    errors = np.linalg.norm(z[picks] - places, axis=1) / max(spacing, separation)
    coverage.mark_discontinuities(archive.scaled(origin + span * places[errors > _MISSED]))
    allowed = (
        _EVEN_CURVE if len(span) == 2 and not has_costly_solves(task.problem) else _EVEN_SURFACE
    )
    is_even = (
        np.sqrt((errors**2).mean()) < allowed
        and np.abs(archive.span / span - 1).max() < _SAME_RANGE
    )
    return bool(is_even or len(span) > 3)
