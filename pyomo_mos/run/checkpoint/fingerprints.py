"""How stored files know their model. Nothing here may change what it gives for any model.

A front holds `problem_fingerprint`, which is quick. Checkpoints and study folders hold
`model_fingerprint`, which keeps a box and numbers of its own, whatever the scaling would choose.
"""

import hashlib
import operator
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.analysis.sizes import implied_sizes
from pyomo_mos.problem.graph.addition import added
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.run.checkpoint.serialisation import fingerprint


def problem_fingerprint(problem: Problem) -> str:
    """The same only for the same algebra and bounds. Empty if a function's code is out of sight."""
    graph, variables, limits = problem.graph, problem.variables, problem.constraints
    if "external" in graph.ops:
        return ""
    arrays = [graph.output_nodes, variables.lower, variables.upper, variables.integer]
    arrays += [limits.lower, limits.upper, problem.objectives.signs, problem.objectives.offsets]
    digest = hashlib.blake2b(digest_size=16)
    for op, _, args, data in graph.stages:
        digest.update(f"{op}{args.shape}".encode())
        arrays += [args, *(data if op == "sum" else [] if data is None else [data])]
    for array in arrays:
        digest.update(array.tobytes())
    return digest.hexdigest()


def read_for_storing(model: Any, objectives: Any) -> tuple[Problem, Problem]:
    """The problem, and the one that files know it by: that has the rounding errors of its sums."""
    is_changed = False

    def plus(first: float, second: float) -> float:
        nonlocal is_changed
        is_changed |= (total := added(first, second)) != first + second
        return total

    problem = read_problem(model, objectives, plus)
    return problem, read_problem(model, objectives, operator.add) if is_changed else problem


def model_fingerprint(problem: Problem) -> str:
    graph = problem.graph
    variables = replace(problem.variables, initial=np.empty(0))
    content = [graph.nodes, graph.outputs, variables, problem.objectives, problem.constraints]
    if "external" in graph.ops:
        # An external function's code is out of sight, so some of its values stand in for it.
        low, high = _box(problem)
        samples = np.random.default_rng(0).uniform(low, high, (3, problem.variable_count))
        values = np.hstack(problem.evaluate(samples))
        content.append([f"{value:.9g}" for value in values.flat])
    return fingerprint(content)


def _box(problem: Problem) -> Floats:
    variables, given = problem.variables, problem.variables.scaling_factors
    bounds = np.array([variables.lower, variables.upper])
    centre = np.clip(np.nan_to_num(variables.initial), *bounds)
    size = np.where(given > 0, 1 / given, implied_sizes(problem.graph, problem.variable_count))
    reach = 2 * np.maximum(size, np.abs(centre))
    is_meant = bounds[1] - bounds[0] <= 1e7 * reach / 2
    guessed = np.where(is_meant, bounds, np.clip([centre - reach, centre + reach], *bounds))
    implied, is_squared = _from_single_rows(problem, bounds)
    width = implied[1] - implied[0]
    is_huge = is_squared & (width > 1e4) & np.isinf(bounds).any(axis=0)
    return np.where(is_huge | ((width > 0) & (width < 1e-4)), implied, guessed)


def _from_single_rows(problem: Problem, bounds: Floats) -> tuple[Floats, np.ndarray]:
    nodes, ranges, limits = problem.graph.nodes, problem.ranges, problem.constraints
    (lower, upper), is_squared = bounds.copy(), np.zeros(problem.variable_count, dtype=bool)
    rows = np.array(problem.graph.outputs[problem.objective_count :], dtype=np.intp)
    with np.errstate(invalid="ignore"):
        rooms = (1.0, limits.upper - ranges[0, rows]), (-1.0, ranges[1, rows] - limits.lower)
    for sign, room in rooms:
        for k in np.flatnonzero(np.isfinite(room) & (room > 0)).tolist():
            op, args, data = nodes[rows[k]]
            terms = zip(args, data[1], strict=True) if op == "sum" else [(rows[k], 1.0)]
            for term, factor in terms:
                node, step = nodes[term], room[k] / (sign * factor)
                if node.op == "input" and step > 0:
                    upper[node.data] = min(upper[node.data], ranges[0, term] + step)
                elif node.op == "input":
                    lower[node.data] = max(lower[node.data], ranges[1, term] + step)
                elif node[::2] == ("power", 2) and step > 0 and nodes[node.args[0]].op == "input":
                    j, radius = nodes[node.args[0]].data, np.sqrt(ranges[0, term] + step)
                    lower[j], upper[j] = max(lower[j], -radius), min(upper[j], radius)
                    is_squared[j] = True
    return np.array([lower, upper]), is_squared
