"""A model as flat, picklable data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pyomo_mos.arrays import Flags, Floats, Indices
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.polynomial import degrees
from pyomo_mos.problem.graph.evaluation import evaluate
from pyomo_mos.problem.graph.nodes import Graph
from pyomo_mos.problem.graph.terms import Terms

_ARRAYS = ("lower", "upper", "integer", "initial", "scaling_factors", "shown")


@dataclass(frozen=True)
class Variables:
    """The table of a problem's variables, an entry a variable.

    NaN marks a missing initial value or scaling factor. `shown` is false for the auxiliary
    variables that a reformulation added. `lists` has, by name, the ascending values of each
    variable whose domain is a list.
    """

    names: tuple[str, ...]
    lower: Floats
    upper: Floats
    integer: Flags
    initial: Floats
    scaling_factors: Floats
    shown: Flags
    lists: Mapping[str, tuple[float, ...]] = field(default_factory=dict)

    @classmethod
    def of(
        cls, names: Sequence[str], lower: Floats, upper: Floats, *, is_whole: bool = False
    ) -> "Variables":
        """Auxiliary ones."""
        unset, whole = np.full(len(names), np.nan), np.full(len(names), is_whole)
        return cls(tuple(names), lower, upper, whole, unset, unset, np.zeros_like(whole))

    def joined(self, other: "Variables") -> "Variables":
        own, theirs = vars(self), vars(other)
        arrays = {name: np.r_[own[name], theirs[name]] for name in _ARRAYS}
        return Variables(self.names + other.names, **arrays, lists={**self.lists, **other.lists})

    def within(self, lower: Floats, upper: Floats) -> "Variables":
        return replace(self, lower=lower, upper=upper)

    def take(self, kept: Indices) -> "Variables":
        arrays = {name: vars(self)[name][kept] for name in _ARRAYS}
        return Variables(tuple([self.names[k] for k in kept.tolist()]), **arrays, lists=self.lists)

    @cached_property
    def listed(self) -> dict[int, Floats]:
        """`lists`, by column."""
        names = enumerate(self.names if self.lists else ())
        return {k: np.array(self.lists[name]) for k, name in names if name in self.lists}


@dataclass(frozen=True)
class Objectives:
    """The names and senses of a problem's objectives.

    The user's value is sign * (the minimised value) + offset.
    """

    names: tuple[str, ...]
    signs: Floats
    offsets: Floats

    @property
    def senses(self) -> list[str]:
        return ["min" if sign > 0 else "max" for sign in self.signs]

    def to_user(self, values: Floats) -> Floats:
        return self.signs * values + self.offsets

    def from_user(self, values: Floats) -> Floats:
        return self.signs * (values - self.offsets)

    def caps(self, values: Floats) -> Floats:
        """`from_user`, rounded up by the digits that a large offset has cost these values."""
        return self.from_user(values) + 2 * np.spacing(np.abs(self.offsets)) * (self.offsets != 0)


@dataclass(frozen=True)
class Constraints:
    """The names and limits of a problem's constraints, an entry a row.

    `switches` has, for each row that a reformulation added, the binary variable that turns the
    user's constraint on, or None if the row stands for no constraint of the user's.
    """

    names: tuple[str, ...]
    lower: Floats
    upper: Floats
    scaling_factors: Floats
    switches: dict[int, int | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Statement:
    """A multi-objective model as flat, picklable data.

    The graph's first outputs are minimised, and the others are kept within the constraints' limits.
    """

    graph: Graph
    variables: Variables
    objectives: Objectives
    constraints: Constraints

    @property
    def variable_count(self) -> int:
        return len(self.variables.names)

    @property
    def objective_count(self) -> int:
        return len(self.objectives.names)

    @property
    def constraint_count(self) -> int:
        return len(self.constraints.names)

    @property
    def degrees_of_freedom(self) -> int:
        """The variables that can move, less the equations; at least 1."""
        return max(
            int((self.variables.lower < self.variables.upper).sum()) - self.equation_count, 1
        )

    @property
    def equation_count(self) -> int:
        return int((self.constraints.lower == self.constraints.upper).sum())

    @cached_property
    def has_integers(self) -> bool:
        return bool(self.variables.integer.any())

    @cached_property
    def is_linear(self) -> bool:
        return self.graph.ops <= {"input", "const", "sum"} or bool(self.degrees.max() <= 1)

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """The minimised objectives and the constraint bodies, a row a point."""
        if self.variable_count > tolerances.MOST_FOR_PLAIN_LP and self.is_linear:
            return _row_values(self.objective_terms, points), _row_values(self.terms, points)
        values = evaluate(self.graph, points)
        return values[:, : self.objective_count], values[:, self.objective_count :]

    @cached_property
    def node_degrees(self) -> list[float]:
        return degrees(self.graph)

    @cached_property
    def degrees(self) -> Floats:
        """The polynomial degree of each objective, then of each constraint; inf if none."""
        return np.array(self.node_degrees)[self.graph.output_nodes]

    @cached_property
    def terms(self) -> Terms:
        """Of the constraints."""
        if "terms" not in self.graph.memo:
            rows = self.graph.outputs[self.objective_count :]
            self.graph.memo["terms"] = Terms.of(self.graph, rows)
        return self.graph.memo["terms"]

    @cached_property
    def objective_terms(self) -> Terms:
        return Terms.of(self.graph, self.graph.outputs[: self.objective_count])


def _row_values(terms: Terms, points: Floats) -> Floats:
    """Of linear rows, in half the time that the graph's stages take for many."""
    values = np.empty((len(points), len(terms.constants)))
    with np.errstate(all="ignore"):
        for row, x in zip(values, np.asarray(points, dtype=float), strict=True):
            np.add(terms.row_sums(terms.at(x)), terms.constants, out=row)
    return values
