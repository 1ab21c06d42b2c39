"""The whole front of binaries under one or two rows (Nemhauser and Ullmann, 1969).

A label is a setting of the first variables, with its objectives and what it uses of each limit.
One that is nowhere better than another can lead to no further point, and is dropped.
"""

import moocore
import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.evidence import proofs
from pyomo_mos.methods.boxes.search import is_whole_and_linear
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.granularity import granularities
from pyomo_mos.problem.graph.terms import Terms
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.task import Task, most_listed
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import Search

MOST_LABELS = 300_000  # after one variable; the solver then takes over
_MOST_KEPT = 30_000_000  # for all variables together, at 4 bytes each
_MOST_ROWS = 2


def suits(problem: Problem) -> bool:
    variables = problem.variables
    is_binary = bool((variables.upper - variables.lower <= 1).all())
    return is_binary and problem.constraint_count <= _MOST_ROWS and is_whole_and_linear(problem)


def list_by_labels(task: Task) -> Search[bool]:
    """Nominate every efficient point; False if the labels grew too many, or rounding interfered."""
    problem, count = task.problem, task.problem.objective_count
    lower, (sums, room) = problem.variables.lower, _sums_and_room(problem)
    # The variables that use most come first, which keeps the labels several times fewer.
    sizes = np.abs(sums[count:])
    use = (sizes / sizes.sum(axis=1, keepdims=True).clip(tolerances.TINY)).sum(axis=0)
    order = np.argsort(-use, kind="stable")
    columns = sums.T[order]
    rises, falls = (np.cumsum(c[::-1, count:], axis=0)[::-1] for c in _by_sign(columns))
    # A label raised to this level stays within the room, however its later sums round.
    level = room - len(columns) * tolerances.ROUNDING * (np.abs(room) + sizes.sum(axis=1))
    labels, origins, kept = np.zeros((1, len(sums))), list[np.ndarray](), 0
    for k, column in enumerate(columns):
        grown = np.vstack([labels, labels + column])
        rows = np.flatnonzero((grown[:, count:] + falls[k + 1] <= room).all(axis=1))
        labels = grown[rows]
        # Room that the remaining variables cannot use makes no label better.
        np.maximum(labels[:, count:], level - rises[k + 1], out=labels[:, count:])
        if not len(labels):
            return False
        is_kept = moocore.is_nondominated(labels)
        labels, (bits, parents) = labels[is_kept], np.divmod(rows[is_kept], len(grown) // 2)
        origins.append((2 * parents + bits).astype(np.int32))
        if len(labels) > MOST_LABELS or (kept := kept + len(labels)) > _MOST_KEPT:
            return False
        yield []
    rows = np.flatnonzero(moocore.is_nondominated(labels[:, :count]))
    if len(rows) > most_listed(problem):
        return False
    x = np.tile(lower, (len(rows), 1))
    for j, origin in zip(order[::-1], origins[::-1], strict=True):
        rows, bits = np.divmod(origin[rows], 2)
        x[:, j] += bits
    found = task.assess(x)
    if not found.feasible.all():
        return False
    task.nominate(proofs.by_enumeration(list(map(Design, x, found.objectives))))
    task.evidence.enclosure, task.evidence.tolerance = found.objectives, 0.0
    return True


def _sums_and_room(problem: Problem) -> tuple[Floats, Floats]:
    """What raising each variable adds to the objectives, in steps, and to each side of a row."""
    variables, limits = problem.variables, problem.constraints
    costs = np.round(_matrix(problem.objective_terms, problem) / granularities(problem)[:, None])
    rows, [bodies] = _matrix(problem.terms, problem), problem.evaluate(variables.lower[None])[1]
    slack = tolerances.EXACT_FEASIBILITY / np.maximum(problem.constraint_scale, 1.0)
    slack += tolerances.ROUNDING * np.abs(rows).sum(axis=1)
    room = np.r_[limits.upper - bodies + slack, bodies - limits.lower + slack]
    sums = np.vstack([costs, np.vstack([rows, -rows])[room < np.inf]])
    return sums * (variables.upper > variables.lower), room[room < np.inf]


def _matrix(terms: Terms, problem: Problem) -> Floats:
    matrix = np.zeros((len(terms.constants), problem.variable_count))
    np.add.at(matrix, (terms.rows, terms.columns), terms.factors)
    return matrix


def _by_sign(columns: Floats) -> tuple[Floats, Floats]:
    """The positive and the negative entries, each with a last row of zeros."""
    padded = np.pad(columns, ((0, 1), (0, 0)))
    return padded.clip(0), padded.clip(max=0)
