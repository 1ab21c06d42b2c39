"""Finds the designs that a global solver cannot represent, and whether a proof can do without them.

SCIP takes 1e20 for infinity, and keeps divisors and the arguments of logarithms 1e-9 from zero. It
cuts off whatever lies beyond, and still says "optimal". Other global solvers have like limits.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.bounds import narrowed_bounds
from pyomo_mos.problem.analysis.granularity import node_steps
from pyomo_mos.problem.analysis.intervals import intervals
from pyomo_mos.problem.graph.evaluation import node_values
from pyomo_mos.problem.graph.nodes import needed_by
from pyomo_mos.problem.graph.terms import Terms
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.caps import Row, with_rows
from pyomo_mos.problem.transforms.domains import pole_argument
from pyomo_mos.problem.transforms.normalise import normalised

# In scaled units, with a margin on the solvers' own limits.
_NEAR_POLE, _LARGEST = 1e-8, 1e12
_AT_POLE, _OVERFLOW = 1e-30, 1e300  # where the ranges beyond those limits are taken to end
_STEEP_POWER = 4  # a lower one passes 1e20 only where its base is as good as unbounded
_UNFELT = 1e-5  # a term that varies less, as x·log(x) does beside 0, loses nothing there
_ABSURD = 1e6  # ranges beyond the front's worst value, from which a design counts as dominated
_CLEAR = 1e3  # a value this factor short of the limit is not held there by the solver
_MOST_EXAMINED = 100  # ranges, each at a few passes over the graph


class _Extreme(NamedTuple):
    """A range of one node's values. `culprit` is the function that the solver fails on."""

    node: int
    low: float
    high: float
    culprit: int


def range_doubt(problem: Problem, designs: Sequence[Floats]) -> str | None:
    """Why a global solver's proof about these designs leaves others out; or None."""
    if problem.degrees.max() < _STEEP_POWER:
        return None
    scaled, units = normalised(problem)
    if (bounds := narrowed_bounds(scaled)) is None:
        return None
    x = np.reshape(designs, (-1, problem.variable_count)) / problem.variable_scale
    values = node_values(scaled.graph, x)
    front = values[scaled.graph.output_nodes[: len(units)]].T
    # On a convex set, an optimum that no limit of the solver's holds back is one without them.
    is_convex = len(designs) > 0 and not problem.has_integers and problem.is_convex
    examined = 0
    with np.errstate(all="ignore"):
        for extreme in dict.fromkeys(_extremes(scaled, intervals(scaled.graph, *bounds))):
            sizes, is_pole = np.abs(values[extreme.node]), extreme.node != extreme.culprit
            is_clear = sizes > _CLEAR * _NEAR_POLE if is_pole else _CLEAR * sizes < _LARGEST
            if is_convex and is_clear.all():
                continue
            examined += 1
            if examined > _MOST_EXAMINED or _may_matter(scaled, bounds, extreme, front):
                return _sentence(scaled, extreme)
    return None


def _extremes(problem: Problem, ranges: Floats) -> Iterator[_Extreme]:
    steps, (least, greatest) = node_steps(problem), ranges.tolist()
    for position, node in enumerate(problem.graph.nodes):
        ends, k = [], pole_argument(node)
        if k is not None and float(steps[k] or 0) < _NEAR_POLE:
            ends = [(_AT_POLE, _NEAR_POLE), (-_NEAR_POLE, -_AT_POLE)]
            ends = ends[: 1 if node.op.startswith("log") else 2]
        elif node.op in ("exp", "sinh", "cosh", "pow") or (
            node.op == "power" and node.data >= _STEEP_POWER
        ):
            k, ends = position, [(_LARGEST, _OVERFLOW), (-_OVERFLOW, -_LARGEST)]
        for low, high in ends:
            assert k is not None
            if least[k] <= high and low <= greatest[k]:
                yield _Extreme(k, low, high, position)


def _may_matter(problem: Problem, bounds: Floats, extreme: _Extreme, front: Floats) -> bool:
    """False if intervals show the designs in that range to be infeasible, or no gain."""
    node, low, high, culprit = extreme
    box = narrowed_bounds(with_rows(problem, [Row("", node, low, high)]), known=bounds)
    if box is None:
        return False
    graph, limits, count = problem.graph, problem.constraints, problem.objective_count
    ranges = intervals(graph, box[0], box[1], within={node: (low, high)})
    least, greatest = ranges[:, graph.output_nodes]
    if ((least[count:] > limits.upper) | (greatest[count:] < limits.lower)).any():
        return False
    if node != culprit and _is_mere_edge(problem, ranges, extreme):
        return False
    if not len(front):
        return True
    span = np.ptp(front, axis=0)
    size = np.where(span > 0, span, 1 + np.abs(front[0]))
    is_covered = (front <= least[:count] + tolerances.CURVED_DOMINANCE * span).all(axis=1).any()
    return not (is_covered or (least[:count] > front.max(axis=0) + _ABSURD * size).any())


def _is_mere_edge(problem: Problem, ranges: Floats, extreme: _Extreme) -> bool:
    """Whether each design beside this pole has a twin a tolerance away, which the solver sees.

    It has if the argument is continuous, and its terms hardly vary or their rows hold anyway.
    """
    graph, limits, (node, _, _, culprit) = problem.graph, problem.constraints, extreme
    inputs = (graph.nodes[k] for k in needed_by(graph.nodes, [node]))
    if problem.variables.integer[[n.data for n in inputs if n.op == "input"]].all():
        return False
    terms = Terms.of(graph, graph.outputs)
    own = terms.take(_above(problem, culprit)[terms.nodes])
    least, greatest = ranges[:, graph.output_nodes[problem.objective_count :]]
    holds = (least >= limits.lower) & (greatest <= limits.upper)
    holds = np.pad(holds, (problem.objective_count, 0))
    return bool(((np.ptp(own.extremes(ranges), axis=0) < _UNFELT) | holds[own.rows]).all())


def _above(problem: Problem, position: int) -> np.ndarray:
    """For each node, whether it depends on that one."""
    found = [False] * len(problem.graph.nodes)
    for k, node in enumerate(problem.graph.nodes[position:], position):
        found[k] = k == position or any(map(found.__getitem__, node.args))
    return np.array(found)


def _sentence(problem: Problem, extreme: _Extreme) -> str:
    names = problem.objectives.names + problem.constraints.names
    owner = names[int(_above(problem, extreme.culprit)[problem.graph.output_nodes].argmax())]
    op = problem.graph.nodes[extreme.culprit].op
    function = {"div": "a quotient", "pow": "a power", "power": "a power"}.get(op, op)
    fault = (
        f"can pass {_LARGEST:g}" if extreme.node == extreme.culprit else "can come near its pole"
    )
    return (
        f"In {owner}, {function} {fault}, where a solver cuts designs off, and some of those may "
        "be better. Tighten the bounds of its variables, or restate it."
    )
