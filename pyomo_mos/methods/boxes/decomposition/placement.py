"""Chooses evenly spread points on the slices' common front."""

import moocore
import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.evidence.filtering import efficient
from pyomo_mos.geometry.point_sets import nearest, neighbour_pairs, topped_up
from pyomo_mos.geometry.spacing import Blends, even_blends, even_on_cloud, random_blends
from pyomo_mos.methods.boxes.decomposition.pool import CURVE_STEP, Outline, SolutionPool
from pyomo_mos.methods.boxes.decomposition.slices import SliceSolver
from pyomo_mos.problem import tolerances
from pyomo_mos.subproblems.design import Design, objectives_of
from pyomo_mos.subproblems.exchange import Search

_MOST_WORK = 10.0  # for the points' own solves, where blends could stand in for them
_NEAR_COPY = 0.2  # of the usual distance between neighbours
_SLIGHT_LAG = 5e-3  # a flat blend may lie this far behind the curved front that it stands for


def place_blends(pool: SolutionPool) -> None:
    """With no solve. Where the slices are convex, a blend within one is feasible."""
    places, x = _targets(pool)
    assessment = pool.task.assess(x)
    rows = np.flatnonzero(assessment.feasible)
    _choose(pool, pool.front + [Design(x[k], assessment.objectives[k]) for k in rows], places)


def place_points(pool: SolutionPool, slices: SliceSolver) -> Search[None]:
    """Nominate the wanted count of designs, each solved for on its slice."""
    is_costly = slices.work * pool.point_count > _MOST_WORK * slices.solves
    if is_costly and pool.task.problem.is_convex:
        return place_blends(pool)
    places, x = _targets(pool)
    z = pool.z(pool.values)
    is_new = np.abs(z[nearest(z, places, 1)[:, 0]] - places).max(axis=1) > tolerances.DOMINANCE
    batch = [slices.toward(places[k], x[k]) for k in np.flatnonzero(is_new & slices.has_trades)]
    yield from slices.solve(batch)
    _choose(pool, pool.front, places)


def replace_near_copies(pool: SolutionPool) -> None:
    """A proof may move a point onto its neighbour. The farthest proven design takes its place."""
    z = pool.z(objectives_of(pool.task.nominees))
    if len(z) < 3:
        return
    other = nearest(z, z, 2)[:, 1]
    distances = np.linalg.norm(z - z[other], axis=1)
    is_copy = (other < np.arange(len(z))) & (distances < _NEAR_COPY * np.median(distances))
    is_copy[z.argmin(axis=0)] = False
    if is_copy.any():
        proven = [design for design in pool.front if design.proof]
        _choose(pool, pool.task.nominees + proven, z[~is_copy])


def _targets(pool: SolutionPool) -> tuple[Floats, Floats]:
    """Even places on the outline, and the blend of designs at each."""
    outline, count = pool.outline, pool.point_count
    is_curve = outline.z.shape[1] == 2
    blends = _on_curve(pool, outline, count) if is_curve else _on_surface(pool, outline, count)
    designs = np.array([design.x for design in outline.designs])
    # As steps from the first member, so that the integers stay whole.
    x = designs[blends.members[:, 0]]
    for members, shares in zip(blends.members.T[1:], blends.shares.T[1:], strict=True):
        x = x + shares[:, None] * (designs[members] - designs[blends.members[:, 0]])
    variables = pool.task.problem.variables
    return blends.places(outline.z), x.clip(variables.lower, variables.upper)


def _on_curve(pool: SolutionPool, outline: Outline, count: int) -> Blends:
    pairs = neighbour_pairs(outline.places)
    lengths = np.linalg.norm(np.diff(outline.places[pairs], axis=1)[:, 0], axis=1)
    # A jump of less than the spacing, as from one slice to the next, needs no points of its own.
    links = pairs[lengths < max(1 / count, 2 * CURVE_STEP)]
    even = even_blends(outline.places, links, count, pool.task.rng)
    rows = np.unique(even.members[np.arange(len(even.members)), even.shares.argmax(axis=1)])
    return Blends(outline.front.members[rows], outline.front.shares[rows])


def _on_surface(pool: SolutionPool, outline: Outline, count: int) -> Blends:
    rng = pool.task.rng
    members = np.pad(outline.front.members, ((0, 0), (0, 1)), "edge")
    cloud = Blends(members, np.pad(outline.front.shares, ((0, 0), (0, 1))))
    on_front = outline.lag(outline.z) < _SLIGHT_LAG
    if len(links := outline.links[on_front[outline.links].any(axis=1)]):
        links = np.vstack([links, _chords(pool, outline, np.flatnonzero(on_front))])
        inner = random_blends(outline.z, links, count, rng)
        cloud = Blends(
            np.vstack([cloud.members, inner.members]), np.vstack([cloud.shares, inner.shares])
        )
    places = cloud.places(outline.z)
    kept = np.array(moocore.is_nondominated(places), dtype=bool)
    cloud = Blends(cloud.members[kept], cloud.shares[kept])
    if kept.sum() <= count:
        return cloud
    return even_on_cloud(outline.z, cloud, places[kept].argmin(axis=0).tolist(), count, rng, True)


def _chords(pool: SolutionPool, outline: Outline, rows: Indices) -> Indices:
    """Random pairs within convex slices. No link crosses a flat face that is known by its rim."""
    _, slices = np.unique([pool.key(outline.designs[k].x).hex() for k in rows], return_inverse=True)
    order = np.lexsort([pool.task.rng.random(len(rows)), slices])
    is_pair = (np.diff(slices[order]) == 0) & pool.task.problem.is_convex
    return np.column_stack([rows[order[:-1]], rows[order[1:]]])[is_pair]


def _choose(pool: SolutionPool, designs: list[Design], places: Floats) -> None:
    task = pool.task
    designs = [
        designs[k]
        for k in efficient(designs, task.evidence.tolerance, task.evidence.tails, pool.span)
    ]
    z = pool.z(objectives_of(designs))
    if len(designs) > pool.point_count:
        tolerance = np.full(z.shape[1], tolerances.DOMINANCE)
        chosen = topped_up(z, nearest(z, places, 1)[:, 0], pool.point_count, tolerance)
        designs = [designs[k] for k in chosen]
    task.nominate(designs)
