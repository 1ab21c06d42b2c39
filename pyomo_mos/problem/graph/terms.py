"""A graph's outputs as a sparse matrix over its variables and nonlinear nodes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.problem.analysis.polynomial import flattened
from pyomo_mos.problem.graph.nodes import Graph


class Terms(NamedTuple):
    """A sparse matrix of rows over variables and nonlinear nodes, in coordinate form.

    Row r is constants[r] + Σ factors·nodes, over the entries whose `rows` is r. No node is a sum.
    `columns` has an entry's variable, or -1 where its node is nonlinear.
    """

    constants: Floats
    rows: Indices
    nodes: Indices
    columns: Indices
    factors: Floats

    @classmethod
    def of(cls, graph: Graph, outputs: Sequence[int]) -> "Terms":
        sums = [flattened(graph.nodes, output) for output in outputs]
        rows = np.repeat(np.arange(len(sums)), np.array([len(t) for _, t in sums], dtype=int))
        nodes = np.array([node for _, terms in sums for node in terms], dtype=np.intp)
        factors = np.array([factor for _, terms in sums for factor in terms.values()], dtype=float)
        columns = np.full(len(graph.nodes), -1, dtype=np.intp)
        variables = graph.input_nodes
        columns[variables[0]] = variables[1]
        constants = np.array([constant for constant, _ in sums], dtype=float)
        return cls(constants, rows, nodes, columns[nodes], factors).take(factors != 0)

    def take(self, entries: np.ndarray) -> "Terms":
        return Terms(self.constants, *(array[entries] for array in self[1:]))

    def row_sums(self, values: np.ndarray) -> Floats:
        return np.bincount(self.rows, values, len(self.constants)).astype(float)

    def row_maxima(self, values: Floats) -> Floats:
        """Of values that are not negative; 0 for a row without entries."""
        maxima = np.zeros(len(self.constants))
        np.maximum.at(maxima, self.rows, values)
        return maxima

    def extremes(self, ranges: Floats) -> Floats:
        """Each entry's least and greatest value, given those of the nodes."""
        return np.sort(ranges[:, self.nodes] * self.factors, axis=0)
