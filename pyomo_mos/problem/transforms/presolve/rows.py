"""A problem as rows that can be edited, and the way back to a `Problem`."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import cast

import numpy as np

from pyomo_mos.problem.graph.addition import added
from pyomo_mos.problem.graph.builder import GraphBuilder, Operand
from pyomo_mos.problem.graph.nodes import Graph, needed_by
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.statement import Constraints

Sum = dict[int, float]  # factors by node


class Rows:
    """A problem in editable form: each objective and constraint as a `Sum` over nodes.

    Variables go by their input nodes. A constraint's constant is moved into its limits, and an
    objective's into `constants`. `curved` has the variables inside nonlinear terms, and
    `definitions` those taken out, in order.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, graph, limits = problem, problem.graph, problem.constraints
        self.first_constraint = first = problem.objective_count
        of_rows = problem.objective_terms, problem.terms
        self.sums: list[Sum] = [terms for table in of_rows for terms in table.as_dicts()]
        constants = np.concatenate([table.constants for table in of_rows]).tolist()
        self.constants = constants[:first]
        self.lower = [-math.inf] * first + limits.lower.tolist()
        self.upper = [math.inf] * first + limits.upper.tolist()
        self.dropped: set[int] = set()
        self.defining: set[int] = set()  # rows that now hold the bounds of a variable taken out
        self.uses: dict[int, set[int]] = defaultdict(set)
        for row, constant in enumerate(constants):
            if constant and row >= first:
                self._shift(row, constant)
            for node in self.sums[row]:
                self.uses[node].add(row)
        self.column: dict[int, int] = dict(graph.input_nodes.T.tolist())
        integer = problem.variables.integer.tolist()
        self._integers = {node for node, column in self.column.items() if integer[column]}
        self.least, self.greatest = problem.ranges.tolist()
        self.initial = problem.variables.initial.copy()
        inside = needed_by(graph.nodes, [k for k in self.uses if k not in self.column])
        self.curved = self.column.keys() & inside
        self.definitions: dict[int, tuple[float, Sum]] = {}

    def is_integer(self, node: int) -> bool:
        return node in self._integers

    def drop(self, row: int) -> None:
        self.dropped.add(row)
        for node in self.sums[row]:
            self.uses[node].discard(row)

    def substitute(self, node: int, constant: float, definition: Sum) -> set[int]:
        """Replace a variable everywhere, and return the rows that changed."""
        self.definitions[node] = constant, definition
        if node in self.curved:
            self.curved.update(definition)
        changed = self.uses.pop(node, set())
        for row in changed:
            terms = self.sums[row]
            factor = terms.pop(node)
            self._shift(row, factor * constant)
            for other, coefficient in definition.items():
                terms[other] = added(terms.get(other, 0.0), factor * coefficient)
                self.uses[other].add(row)
                if not terms[other]:
                    del terms[other]
                    self.uses[other].discard(row)
        return changed

    def to_problem(self) -> tuple[Problem, Graph, np.ndarray]:
        """The problem, the graph that gives the earlier variables from its own, and its columns."""
        problem, first = self.problem, self.first_constraint
        gone = [self.column[node] for node in self.definitions]
        kept = np.setdiff1d(np.arange(problem.variable_count), gone)
        # One variable stays, pinned and unused, if otherwise there were none or no integer: solvers
        # need one, and a model with integers keeps the method and the proofs of such models.
        integer = problem.variables.integer
        is_emptied = not len(kept) or (integer.any() and not integer[kept].any())
        spare = [int(integer.argmax())] if is_emptied else []
        kept = np.union1d(kept, spare).astype(np.intp)
        build = GraphBuilder()
        inputs = {old: build.add("input", (), new) for new, old in enumerate(kept.tolist())}
        new = self._translated(build, inputs)
        rows = [row for row in range(len(self.sums)) if row not in self.dropped]
        # A sum of several variables, as most rows of a large model are, has nothing to fold.
        position = cast(dict[int, int], new).__getitem__
        outputs = [
            build.add("sum", tuple(map(position, terms)), (0.0, tuple(terms.values())))
            if len(terms) > 1 and terms.keys() <= self.column.keys()
            else _built(build, new, 0.0, terms)
            for terms in map(self.sums.__getitem__, rows)
        ]

        node_of = {column: node for node, column in self.column.items()}
        lower, upper = problem.variables.lower.copy(), problem.variables.upper.copy()
        nodes, columns = problem.graph.input_nodes
        lower[columns], upper[columns] = np.array([self.least, self.greatest])[:, nodes]
        lower[spare] = upper[spare] = np.clip(0.0, lower[spare], upper[spare])
        variables = replace(problem.variables, lower=lower, upper=upper, initial=self.initial)
        variables = variables.take(kept)
        objectives, limits = problem.objectives, problem.constraints
        offsets = objectives.offsets + objectives.signs * self.constants
        reduced = Problem(
            build.graph(outputs),
            variables,
            replace(objectives, offsets=offsets),
            Constraints(
                tuple([limits.names[row - first] for row in rows[first:]]),
                np.array(self.lower)[rows[first:]],
                np.array(self.upper)[rows[first:]],
                limits.scaling_factors[[row - first for row in rows[first:]]],
            ),
        )
        earlier = [new[node_of[k]] if k in node_of else inputs[k] for k in range(len(lower))]
        return reduced, build.graph(earlier), kept

    def _translated(self, build: GraphBuilder, inputs: dict[int, int]) -> dict[int, Operand]:
        """The variables and the nonlinear terms still in use, in terms of the new variables."""
        nodes = self.problem.graph.nodes
        new: dict[int, Operand] = {
            node: inputs[column]
            for node, column in self.column.items()
            if node not in self.definitions
        }
        # A definition may hold variables that were taken out later, and never earlier ones.
        defined = list(reversed(self.definitions))
        for node in filter(self.curved.__contains__, defined):
            new[node] = _built(build, new, *self.definitions[node])
        for node in needed_by(nodes, [k for k in self.uses if k not in self.column]):
            op, args, data = nodes[node]
            if op != "input":
                new[node] = build.operation(op, [new[arg] for arg in args], data)
        for node in defined:
            if node not in new:
                new[node] = _built(build, new, *self.definitions[node])
        return new

    def _shift(self, row: int, constant: float) -> None:
        if row < self.first_constraint:
            self.constants[row] = added(self.constants[row], constant)
        else:
            self.lower[row] = added(self.lower[row], -constant)
            self.upper[row] = added(self.upper[row], -constant)


def _built(build: GraphBuilder, new: dict[int, Operand], constant: float, terms: Sum) -> Operand:
    return build.sum([(factor, new[node]) for node, factor in terms.items()], constant)
