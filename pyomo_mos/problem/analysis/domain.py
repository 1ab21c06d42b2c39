"""Finds a design at which every function of the model is defined: anywhere, or close by."""

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.graph.evaluation import node_values
from pyomo_mos.problem.graph.nodes import needed_by
from pyomo_mos.problem.graph.operators import OPERATORS
from pyomo_mos.problem.problem import Problem

# A few thousand evaluations in all, before the model is called undefined.
_ROUNDS, _TRIALS = 150, 32
_COSTLY_ROUNDS = 5  # where each calls a Python function
_LOG_STEPS = -2, 3  # powers of ten of a variable's size, since the domain's scale is unknown
# Tried for all variables at once, after 1 and after fractions that sum to under 1.
_LEVELS = 10, 1e3, -1, -10
# Inside a domain's edge, tried in turn. The first suits a root, and the last a curved edge.
_MARGINS = 0.0, 1e-15, 1e-14, 1e-12, 1e-10
_HAIR = 1e-5  # by which a solver's tolerances may leave an argument outside its domain
_DIFFERENCE = 1e-6  # of a variable's scale
_MOST_MOVED = 300  # variables; the slopes are taken by differences


def into_domains(problem: Problem, x: Floats) -> Floats:
    """The design, moved by Newton steps if a solver left it just outside a function's domain."""
    graph, variables, edges = problem.graph, problem.variables, dict[int, tuple[float, float]]()
    moved = np.where(variables.integer, np.round(x), x).clip(variables.lower, variables.upper)
    for margin in _MARGINS:
        values = node_values(graph, moved[None])[:, 0]
        if np.isfinite(values[graph.output_nodes]).all():
            return moved if edges else x
        for op, args, _ in map(graph.nodes.__getitem__, np.flatnonzero(np.isnan(values)).tolist()):
            if op in OPERATORS and OPERATORS[op].is_restricted and np.isfinite(values[args[0]]):
                edges[args[0]] = OPERATORS[op].domain
        rows, (low, high) = list(edges), np.reshape(list(edges.values()), (-1, 2)).T
        miss = values[rows].clip(low + margin, high - margin) - values[rows]
        inputs = (graph.nodes[k] for k in needed_by(graph.nodes, rows))
        columns = [n.data for n in inputs if n.op == "input" and not variables.integer[n.data]]
        if not (0 < len(columns) <= _MOST_MOVED and np.abs(miss).max() < _HAIR):
            break
        reach = _DIFFERENCE * problem.variable_scale[columns]
        trials = np.tile(moved, (len(columns), 1))
        trials[np.arange(len(columns)), columns] += reach
        slopes = np.nan_to_num(node_values(graph, trials)[rows] - values[rows, None], posinf=0.0)
        held = np.where(miss @ slopes > 0, variables.upper[columns], variables.lower[columns])
        moved[columns] += reach * np.linalg.lstsq(slopes * (moved[columns] != held), miss)[0]
        moved = moved.clip(variables.lower, variables.upper)
    return x


def defined_design(problem: Problem, rng: np.random.Generator) -> tuple[Floats, int]:
    """The design nearest to being defined that a random descent finds, and its evaluations.

    It starts from the problem's start, and changes variables that the user initialised only if
    changing the others is not enough.
    """
    variables, size = problem.variables, problem.variable_count
    levels = np.array([1, 0.5, 0.5 / max(size, 1), *_LEVELS])[:, None]
    unset = np.isnan(variables.initial)
    trials = np.vstack(
        [problem.start, np.where(unset, levels, problem.start), levels * np.ones(size)]
    )
    best, least, spent = problem.start, np.inf, 0
    for _ in range(_COSTLY_ROUNDS if problem.python_functions else _ROUNDS):
        trials = np.clip(trials, variables.lower, variables.upper)
        trials = np.where(variables.integer, np.round(trials), trials)
        deficits = _deficits(problem, trials)
        spent += len(trials)
        if deficits.min() <= least:
            best, least = trials[deficits.argmin()], deficits.min()
        if least == 0:
            break
        chosen = rng.random((_TRIALS, size)) < size ** -rng.random((_TRIALS, 1))
        lengths = 10 ** rng.uniform(*_LOG_STEPS, (_TRIALS, 1)) * np.maximum(
            np.abs(best), problem.variable_scale
        )
        trials = best + chosen * lengths * rng.standard_normal((_TRIALS, size))
    return best, spent


def _deficits(problem: Problem, points: Floats) -> Floats:
    """Zero where the outputs are finite; otherwise it falls as arguments near their domains."""
    graph = problem.graph
    values = node_values(graph, points)
    undefined = ~np.isfinite(values)
    total = undefined.sum(axis=0).astype(float)
    for op, span, args, _ in graph.stages:
        if op in OPERATORS and OPERATORS[op].is_restricted:
            argument = np.nan_to_num(values[args[0]], posinf=0.0, neginf=0.0)
            distance = np.log1p(np.abs(argument - np.clip(argument, *OPERATORS[op].domain)))
            total += (undefined[span] * distance / (1 + distance)).sum(axis=0)
    return np.where(undefined[list(graph.outputs)].any(axis=0), total, 0.0)
