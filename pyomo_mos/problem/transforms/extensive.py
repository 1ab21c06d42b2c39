"""Joins a model's problems, one for each scenario, into one in which some variables are shared."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.errors import InfeasibleError
from pyomo_mos.problem.analysis.polynomial import flattened
from pyomo_mos.problem.graph.builder import GraphBuilder, Operand
from pyomo_mos.problem.graph.evaluation import evaluate
from pyomo_mos.problem.graph.nodes import Graph
from pyomo_mos.problem.graph.rewriting import substituted
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.reading.outputs import OutputTable
from pyomo_mos.problem.statement import Constraints, Objectives, Variables
from pyomo_mos.problem.transforms.lists import with_choices
from pyomo_mos.problem.transforms.risk import Tail, tails_of


@dataclass(frozen=True)
class ExtensiveForm:
    """A problem whose constraints hold in every scenario.

    `each` gives the minimised objectives in each scenario: all scenarios of the first objective,
    then of the next. `adapts` marks each scenario's own variables. `tied` names the equations of
    shared variables that the data change. `has_slack` says that the objectives do not see every
    scenario's values, so that a solver may leave some poorer than they need be.
    """

    problem: Problem
    outputs: OutputTable
    each: Graph
    tails: dict[int, Tail]
    adapts: Flags
    tied: tuple[str, ...]
    has_slack: bool

    def settled(self, designs: Floats) -> Floats:
        """The designs with the variables of each tail at their best, so that its value is true."""
        if not self.tails:
            return designs
        shape = len(designs), self.problem.objective_count, -1
        designs, values = designs.copy(), evaluate(self.each, designs).reshape(shape)
        for k, tail in self.tails.items():
            designs[:, tail.first : tail.first + tail.width] = tail.best(values[:, k])
        return designs


class Joiner:
    """An extensive form under construction. Whatever the scenarios have in common is kept once."""

    def __init__(self, is_shared: Callable[[str], bool]) -> None:
        self._is_shared, self._build = is_shared, GraphBuilder()
        self._scenarios: list[str] = []
        self._columns: dict[tuple[str, str | None], int] = {}  # by name and scenario
        self._variables: list[list[float]] = []  # in the order of the fields of `Variables`
        # By name, node, limits and switch: the scaling factor, and the scenarios that have it.
        self._rows: dict[tuple[str, int, float, float, int | None], tuple[float, list[str]]] = {}
        self._lists: dict[str, tuple[float, ...]] = {}
        self._goals: list[list[Operand]] = []
        self._offsets: list[Floats] = []
        self._outputs: dict[str, list[Operand]] = {}

    def add(self, scenario: str, problem: Problem, outputs: OutputTable) -> None:
        build, limits, count = self._build, problem.constraints, problem.objective_count
        self._scenarios.append(scenario)
        self._objectives, columns = problem.objectives, self._add_variables(scenario, problem)
        inputs: list[Operand] = [build.add("input", (), column) for column in columns]
        roots = substituted(problem.graph, build, inputs)
        self._goals.append(roots[:count])
        self._offsets.append(problem.objectives.offsets)
        sides = zip(limits.lower.tolist(), limits.upper.tolist(), strict=True)
        for k, (name, root, ends) in enumerate(
            zip(limits.names, roots[count:], sides, strict=True)
        ):
            switch = limits.switches.get(k, -1)
            switch = switch if switch is None or switch < 0 else columns[switch]
            entry = limits.scaling_factors[k], list[str]()
            self._rows.setdefault((name, build.node(root), *ends, switch), entry)[1].append(
                scenario
            )
        for name, root in zip(outputs.names, outputs.within(build, columns), strict=True):
            self._outputs.setdefault(name, []).append(root)

    def form(self, probabilities: Floats, shares: Sequence[float]) -> ExtensiveForm:
        """Each objective is the mean over its worst share of the scenarios."""
        build, objectives, offsets = self._build, self._objectives, np.array(self._offsets)
        names = [name if own is None else f"{name}[{own}]" for name, own in self._columns]
        lower, upper, whole, initial, factors, shown = np.reshape(self._variables, (-1, 6)).T.copy()
        variables = Variables(
            tuple(names), lower, upper, whole > 0, initial, factors, shown > 0, self._lists
        )
        adapts = np.array([own is not None for _, own in self._columns], dtype=bool)
        # Each value counts from the first scenario's constant, which is kept from the solvers.
        shifts = (objectives.signs * (offsets - offsets[0])).tolist()
        each = [
            [
                build.sum([(1.0, own[k])], shift[k])
                for own, shift in zip(self._goals, shifts, strict=True)
            ]
            for k in range(len(shares))
        ]
        flat = [value for values in each for value in values]
        bodies, constraints = self._constraints()
        tied, graph, tails = self._tied(adapts), build.graph(flat), dict[int, Tail]()
        is_certain = [len(set(map(build.node, values))) == 1 for values in each]
        if risky := [k for k, share in enumerate(shares) if share < 1 and not is_certain[k]]:
            unnamed = Objectives(("",) * len(flat), np.ones(len(flat)), np.zeros(len(flat)))
            every = Problem(build.graph(flat + bodies), variables, unnamed, constraints)
            tails = tails_of(every, probabilities, {k: shares[k] for k in risky})
        roots, constants = [], offsets[0].copy()
        for k, values in enumerate(each):
            if tail := tails.get(k):
                root, rows = tail.algebra(build, values)
                name, bodies = f"the tail of {objectives.names[k]}", bodies + rows
                variables = variables.joined(tail.variables(name))
                constraints = _with_hidden_rows(constraints, name, len(rows))
            elif is_certain[k]:
                root = values[0]
            else:
                root = build.sum(zip(probabilities.tolist(), values, strict=True))
            constant, terms = flattened(build.nodes, build.node(root))
            roots.append(build.sum((factor, term) for term, factor in terms.items()))
            constants[k] += objectives.signs[k] * constant
        objectives = replace(objectives, offsets=constants)
        problem = with_choices(
            Problem(build.graph(roots + bodies), variables, objectives, constraints)
        )
        seen = [each[k] for k in range(len(each)) if k not in tails]
        has_slack = not probabilities.all() or any(each[k] not in seen for k in tails)
        return ExtensiveForm(
            problem.with_unused_pinned(),
            self._output_table(problem.variable_count),
            graph,
            tails,
            np.r_[adapts, np.zeros(problem.variable_count - len(adapts), dtype=bool)],
            tied,
            has_slack and bool(adapts.any()),
        )

    def _add_variables(self, scenario: str, problem: Problem) -> list[int]:
        """Returns the column of each."""
        own, columns = problem.variables, []
        fields = own.lower, own.upper, own.integer, own.initial, own.scaling_factors, own.shown
        for name, row in zip(own.names, np.transpose(fields).tolist(), strict=True):
            key = name, None if row[-1] and self._is_shared(name) else scenario
            columns.append(self._columns.setdefault(key, len(self._variables)))
            if columns[-1] == len(self._variables):
                self._variables.append(row)
            if name in own.lists:
                self._lists[name if key[1] is None else f"{name}[{scenario}]"] = own.lists[name]
            known = self._variables[columns[-1]]
            known[:2] = max(known[0], row[0]), min(known[1], row[1])
            if known[0] > known[1]:
                raise InfeasibleError(
                    f"No value of {name} lies within its bounds in every scenario. To let it "
                    "adapt, name only the other variables in design=."
                )
        return columns

    def _constraints(self) -> tuple[list[Operand], Constraints]:
        """A row that only some scenarios have is named after the first of them."""
        bodies: list[Operand] = []
        names, numbers, switches = [], [], {}
        for k, ((name, node, *ends, switch), (factor, users)) in enumerate(self._rows.items()):
            bodies.append(node)
            names.append(name if len(set(users)) == len(self._scenarios) else f"{name}[{users[0]}]")
            numbers.append((*ends, factor))
            if switch != -1:
                switches[k] = switch
        lower, upper, factors = np.reshape(numbers, (-1, 3)).T.copy()
        return bodies, Constraints(tuple(names), lower, upper, factors, switches)

    def _tied(self, adapts: Flags) -> tuple[str, ...]:
        is_own: list[bool] = []
        for op, args, data in self._build.nodes:
            is_own.append(adapts[data] if op == "input" else any(is_own[arg] for arg in args))
        found = {
            name: None
            for (name, node, lower, upper, _), (_, users) in self._rows.items()
            if lower == upper and not is_own[node] and len(users) < len(self._scenarios)
        }
        return tuple(found)

    def _output_table(self, width: int) -> OutputTable:
        """The user's outputs, for each scenario unless they agree; then the objectives in each."""
        build, objectives, found = self._build, self._objectives, dict[str, Operand]()
        for name, roots in self._outputs.items():
            if len(set(map(build.node, roots))) == 1 and name not in objectives.names:
                found[name] = roots[0]
            else:
                found |= zip((f"{name}[{own}]" for own in self._scenarios), roots, strict=True)
        for k, (name, sign) in enumerate(
            zip(objectives.names, objectives.signs.tolist(), strict=True)
        ):
            for own, goals, offsets in zip(
                self._scenarios, self._goals, self._offsets, strict=True
            ):
                found[f"{name}[{own}]"] = build.sum([(sign, goals[k])], float(offsets[k]))
        return OutputTable(
            tuple(found), build.graph(list(found.values())), np.arange(width), np.zeros(width)
        )


def _with_hidden_rows(old: Constraints, name: str, count: int) -> Constraints:
    """With further rows of at most 0, which stand for none of the user's."""
    return Constraints(
        (*old.names, *(f"{name}, {k}" for k in range(count))),
        np.r_[old.lower, np.full(count, -np.inf)],
        np.r_[old.upper, np.zeros(count)],
        np.r_[old.scaling_factors, np.full(count, np.nan)],
        old.switches | dict.fromkeys(range(len(old.names), len(old.names) + count)),
    )
