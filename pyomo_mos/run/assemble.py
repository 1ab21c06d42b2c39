"""Turns the designs that a method left into the user's `Front`."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.evidence.filtering import efficient
from pyomo_mos.front import Evaluations, Front
from pyomo_mos.front.dominance import nondominated
from pyomo_mos.geometry.planes import proven_gap
from pyomo_mos.geometry.point_sets import farthest_first
from pyomo_mos.geometry.tails import tail_notes
from pyomo_mos.geometry.upper_bounds import enclosure_widths
from pyomo_mos.methods.base import Method, Task
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.activity import ActiveLimits
from pyomo_mos.problem.analysis.capping import binding_caps
from pyomo_mos.problem.feasibility import assess
from pyomo_mos.problem.reading.outputs import OutputTable
from pyomo_mos.problem.transforms.extremes import range_doubt
from pyomo_mos.problem.transforms.presolve import Presolved
from pyomo_mos.run.check import AT_ONCE
from pyomo_mos.run.runner import Runner
from pyomo_mos.search.reuse import still_wanted
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.work import size_of

_MOST_FOR_A_FREE_GAP = 2000  # points of a surface; their local upper bounds take quadratic time
_LEAK_MARGIN = 4.0  # on a first-order estimate, which at a degenerate row is half of the truth
NO_PROOF = "Nothing is claimed as proven."
NO_DUALS = (
    "No duals are known at {}: no multipliers there meet the optimality conditions with a weight "
    "on the first objective, as at the far end of a smooth front."
)


def assemble_front(
    task: Task,
    runner: Runner,
    method: Method,
    outputs: OutputTable,
    is_running: bool,
    own_rows: int,
    **fields: Any,
) -> Front:
    """The first `own_rows` constraints are the model's, and the others stand for limits.

    `fields` go to the `Front` as they are.
    """
    presolved, original = runner.presolved, runner.presolved.original
    objectives, variables = original.objectives, original.variables
    undone = [runner.stopped] if runner.stopped else list(task.undone)
    undone = ["The run was still going."] if is_running else undone
    designs = task.designs + still_wanted(task, bool(undone))
    if len(designs) > (most := runner.affordable_designs):
        undone.append(
            f"The time limit left room to check {int(most):,} of {len(designs):,} points."
        )
        designs = _thinned(task, designs, int(most))
    designs = _selected(task, designs)
    # Whatever found a design, the model as written has the last word on it.
    kept, x, written, active = _as_written(presolved, designs)
    if lost := len(designs) - len(x):
        undone.append(f"{lost} designs failed the last check against the model, and were left out.")
    designs = list(compress(designs, kept))
    if not task.keeps_dominated:  # a large constant may have swallowed a point's only advantage
        rows = nondominated(objectives.to_user(written) * objectives.signs, 0.0).tolist()
        designs, active = [designs[k] for k in rows], [active[k] for k in rows]
        x, written = (x, written) if len(rows) == len(x) else (x[rows], written[rows])
    values = _table(task, designs)

    notes = task.notes + tail_notes(task.problem, task.tails, values, [d.x for d in designs])
    notes += _cap_notes(presolved, own_rows, objectives.to_user(written))
    if task.gap is not None and task.gap >= 1:
        notes.append(
            f"gap={task.gap:g} asks for next to nothing. It is a share of each objective's range, "
            f"so 5% is written 0.05."
        )
    bounds, labels, records = task.bounds, [design.optimality for design in designs], runner.records
    gap, faces = _proven_gap(values, bounds), _faces(task, designs)
    if task.is_complete and not undone:
        gap, bounds = 0.0, values if len(values) == 1 else None
    elif task.planes is not None:
        gap, bounds = _by_planes(task, values)
    doubt = task.doubt
    if task.solver_proves and not doubt:
        doubt = range_doubt(task.problem, [design.x for design in designs])
    if doubt:
        gap, faces = None, []
        bounds, labels = None, ["local" if label == "global" else label for label in labels]
        records = [replace(r, status="local") if r.status == "optimal" else r for r in records]
        is_asked = method.needs_proof(task.points, task.gap)
        (undone if is_asked else notes).append(f"{NO_PROOF} {doubt}")
    counts, recorded, calls = runner.evaluations.tolist(), outputs.at(x), 0
    if functions := original.python_functions:
        calls = functions.calls.total()
        notes += [f"{note} Such designs count as undefined." for note in functions.failure_notes()]
    normals, duals = _prices(task, method, presolved, designs, x, own_rows, is_running)
    if duals is not None and (unknown := int(np.isnan(duals).any(axis=1).sum())):
        notes.append(NO_DUALS.format(f"{unknown} of the points"))
    return Front(
        objectives.to_user(written),
        x if variables.shown.all() else x[:, variables.shown],
        objective_names=objectives.names,
        variable_names=[
            name for name, shown in zip(variables.names, variables.shown, strict=True) if shown
        ],
        senses=["min" if sign > 0 else "max" for sign in objectives.signs],
        parameters=[design.parameter for design in designs],
        optimality=labels,
        normals=normals,
        active=active,
        finished=not undone,
        gap=gap,
        faces=faces,
        constraint_names=original.constraints.names[:own_rows] if duals is not None else (),
        duals=duals,
        frontier_bounds=None if bounds is None else task.problem.objectives.to_user(bounds),
        solves=records,
        evaluations=Evaluations(counts[0] + task.evaluations, counts[1], counts[2], calls),
        method=method.name,
        solver=runner.solver.name,
        notes=undone + notes,
        outputs=recorded,
        output_names=outputs.names,
        **fields,
    )


def _as_written(
    presolved: Presolved, designs: list[Design]
) -> tuple[list[bool], Floats, Floats, list[tuple[str, ...]]]:
    """Which designs are feasible as written, and those ones' variables, objectives and limits."""
    original, active_limits = presolved.original, ActiveLimits(presolved.original)
    x = np.empty((len(designs), original.variable_count))
    objectives = np.empty((len(designs), original.objective_count))
    kept: list[bool] = []
    active: list[tuple[str, ...]] = []
    step = max(AT_ONCE // size_of(original), 1)
    for start in range(0, len(designs), step):
        points = presolved.restore(np.array([d.x for d in designs[start : start + step]]))
        found = assess(original, points)
        fits = found.feasible
        rows = slice(len(active), len(active) + fits.sum())
        x[rows], objectives[rows] = points[fits], found.objectives[fits]
        kept += fits.tolist()
        active += active_limits(x[rows], found.bodies[fits])
    return kept, x[: len(active)], objectives[: len(active)], active


def _proven_gap(values: Floats, bounds: Floats | None) -> float | None:
    """From the points that are returned, so that it holds after thinning or an early stop."""
    if bounds is None or not len(values):
        return None
    gap = float(enclosure_widths(-bounds, -values, np.ptp(values, axis=0)).max())
    return gap if gap < np.inf else None


def _by_planes(task: Task, values: Floats) -> tuple[float | None, Floats | None]:
    is_costly = values.shape[1] > 2 and len(values) > _MOST_FOR_A_FREE_GAP and task.gap is None
    if not len(values) or is_costly or task.planes is None:
        return None, None
    return proven_gap(values, task.planes, task.lower_bounds) or (None, None)


def _faces(task: Task, designs: list[Design]) -> list[tuple[int, ...]]:
    row = {design: k for k, design in enumerate(designs)}
    return [tuple(row[d] for d in face) for face in task.faces if all(d in row for d in face)]


def _table(task: Task, designs: list[Design]) -> Floats:
    return np.array([design.objectives for design in designs]).reshape(
        -1, task.problem.objective_count
    )


def _thinned(task: Task, designs: list[Design], count: int) -> list[Design]:
    """Quickly: even steps through the order of the first objective, and each objective's best."""
    values = _table(task, designs)
    places = np.linspace(0, len(designs) - 1, count - values.shape[1]).astype(int)
    return [designs[k] for k in np.union1d(values[:, 0].argsort()[places], values.argmin(axis=0))]


def _selected(task: Task, designs: list[Design]) -> list[Design]:
    """No duplicates, none dominated, and at most `points`: the extremes, then the most spread."""
    designs = designs if task.keeps_dominated else _without_leaks(task, designs)
    values = _table(task, designs)
    if task.keeps_dominated:
        kept = np.sort(np.unique(values, axis=0, return_index=True)[1])
    else:
        kept = efficient(designs, task.tolerance, task.tails)
    if task.points != "all" and len(kept) > task.points:
        width = np.ptp(values[kept], axis=0)
        scaled = values[kept] / np.where(width > 0, width, 1.0)
        kept = kept[farthest_first(scaled, task.points, scaled.argmin(axis=0))]
    return [designs[k] for k in kept]


def _without_leaks(task: Task, designs: list[Design]) -> list[Design]:
    """Without those that only the tolerance on the constraints keeps from being dominated.

    Where x·y ≤ 0 is met to 1e-10, both may be 1e-5. The multipliers show what that has bought.
    """
    problem, count = task.problem, task.problem.objective_count
    rows = slice(count, count + problem.constraint_count)
    priced = [d for d in designs if d.multipliers is not None and len(d.multipliers) > count]
    if not priced or (problem.degrees[count:] <= 1).all():
        return designs
    values, limits = _table(task, designs), problem.constraints
    span, leaking = np.ptp(values, axis=0), set()
    _, bodies = problem.evaluate(np.array([design.x for design in priced]))
    misses = np.abs(bodies - bodies.clip(limits.lower, limits.upper))
    for design, beyond in zip(priced, misses, strict=True):
        assert design.multipliers is not None
        weight = max(design.multipliers[:count].clip(0) @ span, tolerances.TINY)
        leak = _LEAK_MARGIN * np.abs(design.multipliers[rows]) @ beyond / weight
        if tolerances.DOMINANCE < leak < tolerances.FEASIBILITY**0.5:
            gains = design.objectives - values
            is_beaten = (gains >= -leak * span).all(axis=1) & (gains > leak**0.5 * span).any(axis=1)
            leaking |= {design} if is_beaten.any() else set()
    return [design for design in designs if design not in leaking]


def _cap_notes(presolved: Presolved, own_rows: int, values: Floats) -> list[str]:
    """Presolve shows a cap through a total, and the model as written one that became a bound."""
    found: dict[str, str] = {}
    original = presolved.original
    views = (original, np.arange(original.constraint_count)), (presolved.problem, presolved.rows)
    for problem, rows in views if len(values) and own_rows else ():
        for row, objective, cap in binding_caps(problem, values):
            if 0 <= rows[row] < own_rows:
                name = problem.constraints.names[row]
                found[objective] = (
                    f"The constraint {name} holds {objective} to {cap:.6g}, and the front ends "
                    "there. If it is left over from a loop, deactivate it."
                )
    return list(found.values())


def _prices(
    task: Task,
    method: Method,
    presolved: Presolved,
    designs: list[Design],
    x: Floats,
    own_rows: int,
    is_running: bool,
) -> tuple[Floats | None, Floats | None]:
    """The front's normals and, if wanted, the duals; NaN where they are not known."""
    problem, count = presolved.original, presolved.original.objective_count
    normals = np.full((len(designs), count), np.nan)
    if problem.has_integers or not designs:
        return normals, None
    for row, design in enumerate(designs):
        if design.multipliers is not None:
            normals[row] = design.multipliers[:count].clip(0)
    # A limit's multiplier takes over a part of its objective's. The sandwich settles the last
    # edge of a curve, whose slope no cap changes.
    limits = problem.constraints
    if own_rows < problem.constraint_count:
        is_cap = np.isin(problem.graph.outputs[count:], problem.graph.outputs[:count])
        is_harmless = is_cap & np.isinf(limits.lower) & (method.uses_duality and count == 2)
        bodies = problem.evaluate(x)[1]
        room = np.minimum(bodies - limits.lower, limits.upper - bodies) * problem.constraint_scale
        normals[((room <= tolerances.ACTIVE) & ~is_harmless)[:, own_rows:].any(axis=1)] = np.nan
    normals[~(normals > 0).any(axis=1)] = np.nan
    # At an end of a linear curve, any steeper slope is a multiplier too.
    has_loose_ends = problem.is_linear and count == 2 and not method.uses_duality
    has_loose_ends &= len(designs) > 1 and task.solver_proves
    if is_running or not (task.wants_duals or has_loose_ends):
        return normals, None
    from pyomo_mos.run.duals import Prices

    if has_loose_ends:
        normals[_table(task, designs).argmin(axis=0)] = np.nan
    prices, duals = Prices(presolved, own_rows), np.full((len(designs), own_rows), np.nan)
    for row, design in enumerate(designs):
        if normals[row, 0] > 0 and task.wants_duals:
            assert design.multipliers is not None
            duals[row] = prices.from_multipliers(x[row], design.multipliers)
        is_missing = np.isnan(duals[row]).any() if task.wants_duals else False
        if design.converged and (is_missing or not normals[row, 0] > 0):
            normal, duals[row] = prices.from_conditions(x[row])
            normals[row] = normals[row] if np.isnan(normal).any() else normal
    return normals, duals if task.wants_duals else None
