"""The model with its algebra as it is, and stand-ins for its Python functions."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.feasibility import within_domains
from pyomo_mos.problem.graph.evaluation import StandIn, node_values
from pyomo_mos.problem.graph.external import ExternalCall
from pyomo_mos.problem.graph.nodes import Graph, needed_by
from pyomo_mos.problem.problem import Problem

_MET = 0.01 * tolerances.FEASIBILITY  # so that no call is spent on a design that a check rejects
_NEWTON_STEPS, _DIFFERENCE = 8, 1e-7  # the second is a share of a variable's range
_MOST_CELLS = 3_000_000  # of node values in one step of a repair


@dataclass(frozen=True, kw_only=True)
class NumberedCall(ExternalCall):
    """A call with its `place` in the model's graph, by which any part of that graph knows it."""

    place: int


class Prediction(NamedTuple):
    """For some designs, a row each. A `violation` is 0 if the design is feasible.

    `inputs` has the arguments of all `calls`, side by side.
    """

    objectives: Floats
    violation: Floats
    inputs: Floats


class CheapModel:
    """`calls` are the nodes of Python functions. `is_input` marks the variables that reach one."""

    def __init__(self, problem: Problem) -> None:
        self.problem, graph, limits = (
            problem,
            _with_numbered_calls(problem.graph),
            problem.constraints,
        )
        self.graph = graph
        self.calls = [node for node in graph.nodes if node.op == "external" and node.data.callback]
        self._arguments = [arg for node in self.calls for arg in node.args]
        self.is_input = self._used_by(graph, self._arguments)
        self.low, high = problem.box
        self.span = high - self.low
        self._scale = np.maximum(problem.constraint_scale, 1.0)
        is_simulated = [False] * len(graph.nodes)
        for k, node in enumerate(graph.nodes):
            is_simulated[k] = node in self.calls if node.op == "external" else False
            is_simulated[k] |= any(is_simulated[arg] for arg in node.args)
        rows = graph.output_nodes[problem.objective_count :]
        self.is_algebraic = ~np.array(is_simulated)[rows]
        is_equation = limits.lower == limits.upper
        # A drawn value never meets an equation, which other variables will take up.
        self.is_checked = self.is_algebraic | ~is_equation
        self._equations = Graph.pruned(graph.nodes, rows[is_equation].tolist())
        self._levels, self._sizes = limits.lower[is_equation], self._scale[is_equation]
        self._is_solved_for = self._used_by(graph, rows[is_equation].tolist())
        self._is_solved_for &= ~problem.variables.integer & (self.span > 0)
        cells = (self._is_solved_for.sum() + 1) * len(self._equations.nodes)
        self.most_at_once = max(_MOST_CELLS // max(cells, 1), 20)

    def values(self, x: Floats, stand_in: StandIn | None) -> Floats:
        return node_values(self.graph, x, stand_in)

    def predicted(
        self, x: Floats, stand_in: StandIn | None, rows: Flags | None = None
    ) -> Prediction:
        """Only the constraints among `rows` count, and then no objective need be defined."""
        problem, values = self.problem, self.values(x, stand_in)
        objectives, bodies = np.hsplit(
            values[problem.graph.output_nodes].T, [problem.objective_count]
        )
        with np.errstate(invalid="ignore"):
            misses = np.abs(
                bodies - bodies.clip(problem.constraints.lower, problem.constraints.upper)
            )
        misses = (misses * self._scale - _MET).clip(0)[:, slice(None) if rows is None else rows]
        violation, inputs = np.log1p(misses).sum(axis=1), values[self._arguments].T
        is_defined = np.isfinite(violation) & (
            rows is not None or np.isfinite(objectives).all(axis=1)
        )
        return Prediction(objectives, np.where(is_defined, violation, np.inf), inputs)

    def repaired(self, x: Floats, stand_in: StandIn, is_held: Flags) -> Floats:
        """Within the bounds, rounded, and moved onto the equations by Gauss–Newton steps."""
        x, variables = within_domains(self.problem, x), self.problem.variables
        columns = np.flatnonzero(self._is_solved_for & ~is_held)
        moves = np.eye(len(is_held))[columns] * self.span * _DIFFERENCE
        is_free, rows = np.ones((len(x), len(columns))), np.arange(len(x))
        for _ in range(_NEWTON_STEPS if len(columns) else 0):
            misses = self._misses(x[rows], stand_in)
            is_open = np.abs(misses).max(axis=1) > _MET / 2
            rows, misses = rows[is_open], misses[is_open]
            if not len(rows):
                break
            moved = self._misses((x[rows, None] + moves).reshape(-1, x.shape[1]), stand_in)
            slopes = (moved.reshape(len(rows), len(columns), -1) - misses[:, None]) / _DIFFERENCE
            slopes = np.nan_to_num(slopes, posinf=0, neginf=0) * is_free[rows, :, None]
            steps = np.einsum("km,kmn->kn", np.nan_to_num(misses, posinf=0), np.linalg.pinv(slopes))
            wanted = x[np.ix_(rows, columns)] - steps * self.span[columns]
            allowed = wanted.clip(variables.lower[columns], variables.upper[columns])
            x[np.ix_(rows, columns)] = allowed
            is_free[rows] *= allowed == wanted
        return within_domains(self.problem, x)

    def _misses(self, x: Floats, stand_in: StandIn) -> Floats:
        values = node_values(self._equations, x, stand_in)[self._equations.output_nodes].T
        return (values - self._levels) * self._sizes

    def _used_by(self, graph: Graph, positions: list[int]) -> Flags:
        nodes = [graph.nodes[k] for k in needed_by(graph.nodes, positions)]
        used = [node.data for node in nodes if node.op == "input"]
        return np.isin(np.arange(self.problem.variable_count), used)


def _with_numbered_calls(graph: Graph) -> Graph:
    nodes = [
        node._replace(data=NumberedCall(**vars(node.data), place=k))
        if node.op == "external"
        else node
        for k, node in enumerate(graph.nodes)
    ]
    return Graph(nodes, graph.depths, graph.outputs)
