"""Algebra as a flat list of nodes, so that no depth of nesting needs recursion."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, count, groupby
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pyomo_mos.arrays import Indices

T = TypeVar("T")
_MOST_CELLS = 2_000_000  # of one table of node values: 16 MB
_MANY_SUMS = 1000


class Node(NamedTuple):
    """One operation on earlier nodes.

    | op                       | args             | data                     |
    | input                    |                  | position among inputs    |
    | const                    |                  | the value                |
    | sum                      | any number       | (constant, coefficients) |
    | power                    | base             | the constant exponent    |
    | mul, div, pow, max       | two              |                          |
    | le, lt, eq (give 0 or 1) | two              |                          |
    | if                       | test, then, else |                          |
    | a name in `FUNCTIONS`    | one              |                          |
    | external                 | any number       | an `ExternalCall`        |
    """

    op: str
    args: tuple[int, ...]
    data: Any = None


# From the tuple (op, args, data), at a third of the cost of Node(op, args, data).
node_from: Callable[[tuple[str, tuple[int, ...], Any]], Node] = partial(tuple.__new__, Node)


class Stage(NamedTuple):
    """A run of consecutive, independent nodes of one op, evaluated as one array operation.

    `args` has a row an argument. For sums it is flat, and `data` holds (constants, coefficients,
    where each node's terms start).
    """

    op: str
    span: slice
    args: Indices
    data: Any


@dataclass(frozen=True)
class Graph:
    """An expression graph: nodes ordered by depth, then op. `outputs` locate the results."""

    nodes: Sequence[Node]
    depths: Sequence[int]
    outputs: Sequence[int]

    @classmethod
    def pruned(cls, nodes: Sequence[Node], outputs: Sequence[int]) -> "Graph":
        """The graph of what `outputs` need, from nodes that follow their arguments."""
        needed = needed_by(nodes, outputs)
        depth = [0] * len(nodes)
        for index in needed:
            if args := nodes[index].args:
                depth[index] = 1 + max(map(depth.__getitem__, args))
        needed.sort(key=list(map(itemgetter(0), nodes)).__getitem__)
        needed.sort(key=depth.__getitem__)
        position = dict(zip(needed, count()))
        renumbered = position.__getitem__
        # Leaves come first. If they were first already, nodes on leaves alone stay as they are.
        leaves = bisect_right(needed, 0, key=depth.__getitem__)
        is_in_place = needed[:leaves] == list(range(leaves))
        same = bisect_right(needed, int(is_in_place), key=depth.__getitem__)
        kept = list(map(nodes.__getitem__, needed))
        kept[same:] = [
            node_from((op, tuple(map(renumbered, args)), data)) for op, args, data in kept[same:]
        ]
        return cls(kept, [depth[old] for old in needed], [position[old] for old in outputs])

    @cached_property
    def ops(self) -> frozenset[str]:
        return frozenset(map(itemgetter(0), self.nodes))

    @cached_property
    def output_nodes(self) -> Indices:
        return np.array(self.outputs, dtype=np.intp)

    @cached_property
    def memo(self) -> dict[str, Any]:
        """What other modules derive from the graph alone, shared by all problems that have it."""
        return {}

    @cached_property
    def input_nodes(self) -> Indices:
        """Two rows: the positions of the input nodes, and which input each is."""
        for op, span, _, data in self.stages:
            if op == "input":
                return np.array([np.arange(span.start, span.stop), data], dtype=np.intp)
        return np.empty((2, 0), dtype=np.intp)

    @cached_property
    def term_owners(self) -> dict[int, Indices]:
        """For each stage of very many sums, by its first position: the sum that holds each term.

        With these, np.bincount adds them up four times as fast as np.add.reduceat.
        """
        return {
            span.start: np.repeat(np.arange(len(data[2])), np.diff(data[2], append=len(args)))
            for op, span, args, data in self.stages
            if op == "sum" and _MANY_SUMS <= len(data[2]) < len(args)
        }

    @cached_property
    def points_at_once(self) -> int:
        """How many points can be evaluated together in a few tens of megabytes."""
        widest = max([len(self.nodes), 1] + [stage.args.size for stage in self.stages])
        return max(1, _MOST_CELLS // widest)

    @cached_property
    def stages(self) -> list[Stage]:
        stages = []
        keys = zip(self.depths, map(itemgetter(0), self.nodes), strict=True)
        start = 0
        for (_, op), members in groupby(keys):
            span = slice(start, start + len(list(members)))
            stages.append(_stage(op, span, self.nodes[span]))
            start = span.stop
        return stages

    def interpret(self, algebra: Mapping[str, Callable[..., T]]) -> list[T]:
        """Every node's value in another algebra; `algebra[op]` is called as (data, *arguments)."""
        values: list[T] = []
        for op, args, data in self.nodes:
            values.append(algebra[op](data, *[values[arg] for arg in args]))
        return values


def needed_by(nodes: Sequence[Node], outputs: Iterable[int]) -> list[int]:
    """The positions, ascending, of `outputs` and of all that they depend on."""
    found = fresh = set(outputs)
    while fresh := set(chain.from_iterable([nodes[index][1] for index in fresh])) - found:
        found |= fresh
    return sorted(found)


def _stage(op: str, span: slice, nodes: Sequence[Node]) -> Stage:
    if op == "sum":
        terms, data = list(map(itemgetter(1), nodes)), list(map(itemgetter(2), nodes))
        lengths = np.fromiter(map(len, terms), np.intp, len(nodes))
        args = np.fromiter(chain.from_iterable(terms), np.intp, lengths.sum())
        constants = np.fromiter(map(itemgetter(0), data), float, len(nodes))
        factors = np.fromiter(chain.from_iterable(map(itemgetter(1), data)), float, len(args))
        return Stage(op, span, args, (constants, factors, lengths.cumsum() - lengths))
    if op == "external":
        return Stage(op, span, np.empty(0, dtype=np.intp), nodes)
    args = np.array([node.args for node in nodes], dtype=np.intp).T
    has_data = op in ("input", "const", "power")
    return Stage(op, span, args, np.array([node.data for node in nodes]) if has_data else None)
