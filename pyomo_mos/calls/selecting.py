"""The limits that only select from a front, as constraints, and the efficient part of that front.

A design that is efficient and within the limits is also efficient in the model that has them as
constraints. So that model's front holds all that is wanted, and dominated designs besides.
"""

from collections.abc import Mapping

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.front import Front
from pyomo_mos.geometry.curves import Curve
from pyomo_mos.geometry.hull import efficient_faces, hull
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.graph.builder import GraphBuilder
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.reading.outputs import OutputTable
from pyomo_mos.problem.transforms.caps import Row, cap_name, with_rows

_SAME = 1e-8  # of an objective's range: how exactly two runs find one vertex
_ROUNDING = 1e-14  # of its values


def with_selecting_limits(
    problem: Problem, outputs: OutputTable, limits: Mapping[str, tuple[float, float]]
) -> Problem:
    """`limits` are on minimised objectives, outputs and variables, by name."""
    build = GraphBuilder(problem.graph.nodes)

    nodes = dict(zip(outputs.names, outputs.within(build), strict=True))
    nodes |= zip(problem.objectives.names, problem.graph.outputs, strict=False)
    for name in limits.keys() - nodes.keys():
        nodes[name] = build.add("input", (), problem.variables.names.index(name))
    rows = [Row(cap_name(name), build.node(nodes[name]), *ends) for name, ends in limits.items()]
    return with_rows(problem, rows, build.nodes)


def dominated(front: Front, rivals: Floats, span: Floats, tolerance: float) -> Flags:
    """Which points a row of `rivals` beats by more than this share of `span`, and matches."""
    margin = tolerance * span + _ROUNDING * np.abs(front.F).max(axis=0)
    found = np.zeros(len(front), dtype=bool)
    for k, point in enumerate(front.F):
        losses = (point - rivals) * front.signs
        found[k] = ((losses >= -margin).all(axis=1) & (losses > 2 * margin).any(axis=1)).any()
    return found


def matching(point: Floats, front: Front) -> int:
    """The row of the front that has these objective values, or -1."""
    span = np.ptp(np.vstack([front.F, point]), axis=0)
    margin = (
        tolerances.DOMINANCE * span + _SAME * np.abs(point).clip(0, 1) + _ROUNDING * np.abs(point)
    )
    return int(next(iter(np.flatnonzero((np.abs(front.F - point) <= margin).all(axis=1))), -1))


def on_segments(inner: Front, whole: Front) -> tuple[Flags, list[tuple[int, ...]], bool]:
    """The same for a mixed-integer curve, and whether those leave out nothing that lies on it.

    They leave out a face of `inner` of which only a part is efficient.
    """
    values, points = whole.F * whole.signs, inner.F * inner.signs
    span, curve = np.ptp(np.vstack([values, points]), axis=0), Curve(values, whole.faces)
    rounding = _ROUNDING * np.abs(values).max(axis=0)
    surely, perhaps = _SAME * span + rounding, tolerances.REFUTED * span + rounding
    is_kept, faces = curve.passes(points, surely), []
    left_out = [points[~is_kept]]
    for face in inner.faces:
        places = curve.places_along(points[list(face)])
        if is_kept[list(face)].all() and curve.passes(places, surely).all():
            faces.append(face)
        else:
            left_out.append(places)
    return is_kept, faces, not curve.passes(np.vstack(left_out), perhaps).any()


def on_complete_front(inner: Front, whole: Front) -> tuple[Flags, list[tuple[int, ...]]]:
    """Which points of `inner` lie on the complete front `whole`, and the faces that they span."""
    span = np.ptp(np.vstack([whole.F, inner.F]), axis=0)
    if not whole.faces:
        return ~dominated(inner, whole.F, span, _SAME), []
    values, points = whole.F * whole.signs, inner.F * inner.signs
    noise = _SAME * span + _ROUNDING * np.abs(values).max(axis=0)
    corners, facets = hull(values, np.tile(noise, (len(values), 1)))
    normals = np.array([facet.normal for facet in facets])
    heights = (values[corners] @ normals.T).min(axis=0) + 2 * normals @ noise
    touches = points @ normals.T <= heights
    spanned = {
        frozenset(np.flatnonzero(touches[:, around].all(axis=1)).tolist())
        for around in efficient_faces(facets).values()
    }
    faces = [tuple(sorted(a)) for a in spanned if a and not any(a < b for b in spanned)]
    return np.isin(np.arange(len(inner)), [k for face in faces for k in face]), sorted(faces)
