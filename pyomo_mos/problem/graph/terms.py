"""A graph's outputs as a sparse matrix over its variables and nonlinear nodes."""

from collections.abc import Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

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
        # A sum of the first depth holds no other, and is nearly every row of a large model.
        everything, depths = graph.nodes, graph.depths
        sums = [
            (node.args, *node.data) if depths[k] == 1 and node.op == "sum" else _opened(graph, k)
            for k, node in zip(outputs, map(everything.__getitem__, outputs), strict=True)
        ]
        rows = np.repeat(np.arange(len(sums)), np.array([len(s[0]) for s in sums], dtype=int))
        nodes = np.fromiter(chain.from_iterable([s[0] for s in sums]), np.intp, len(rows))
        factors = np.fromiter(chain.from_iterable([s[2] for s in sums]), float, len(rows))
        columns = np.full(len(graph.nodes), -1, dtype=np.intp)
        variables = graph.input_nodes
        columns[variables[0]] = variables[1]
        constants = np.array([s[1] for s in sums], dtype=float) + 0.0
        return cls(constants, rows, nodes, columns[nodes], factors).take(factors != 0)

    def as_dicts(self) -> list[dict[int, float]]:
        """Each row's factors by node."""
        pairs = zip(self.nodes.tolist(), self.factors.tolist(), strict=True)
        lengths = np.bincount(self.rows, minlength=len(self.constants)).tolist()
        return [dict(islice(pairs, length)) for length in lengths]

    def matrix(self, variable_count: int) -> Any:
        """SciPy's sparse array of the linear entries."""
        from scipy import sparse

        own, shape = self.take(self.columns >= 0), (len(self.constants), variable_count)
        return sparse.csr_array((own.factors, (own.rows, own.columns)), shape)

    def take(self, entries: np.ndarray) -> "Terms":
        return Terms(self.constants, *(array[entries] for array in self[1:]))

    def at(self, x: Floats) -> Floats:
        """Each entry's value at a design, if all are of variables."""
        values = x.take(self.columns, mode="clip")  # checking them would take twice as long
        values *= self.factors
        return values

    def row_sums(self, values: np.ndarray) -> Floats:
        return np.bincount(self.rows, values, len(self.constants)).astype(float, copy=False)

    def row_maxima(self, values: Floats) -> Floats:
        """Of values that are not negative; 0 for a row without entries."""
        maxima = np.zeros(len(self.constants))
        np.maximum.at(maxima, self.rows, values)
        return maxima

    def extremes(self, ranges: Floats) -> Floats:
        """Each entry's least and greatest value, given those of the nodes."""
        ends = ranges.take(self.nodes, axis=1) * self.factors
        return np.where(self.factors < 0, ends[::-1], ends)


def _opened(graph: Graph, output: int) -> tuple[Any, float, Any]:
    constant, terms = flattened(graph.nodes, output)
    return terms.keys(), constant, terms.values()
