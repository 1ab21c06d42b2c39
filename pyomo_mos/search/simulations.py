"""The designs at which a run has called the model's Python functions."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import UsageError
from pyomo_mos.evidence.store import DesignStore
from pyomo_mos.problem.feasibility import assess, onto_domains
from pyomo_mos.problem.graph.builder import GraphBuilder
from pyomo_mos.problem.graph.evaluation import evaluate
from pyomo_mos.problem.graph.nodes import Graph
from pyomo_mos.problem.reading.outputs import OutputTable
from pyomo_mos.problem.transforms.presolve import Presolved
from pyomo_mos.subproblems.design import Design


class CallBudget(NamedTuple):
    """How many calls a method may make, and the user's limit on the seconds of each."""

    calls: int
    timeout: float | None


class Simulations:
    """The `designs`, in the variables of the presolved problem. Each is kept, however a run ends.

    With a `budget`, calls are made by `run` alone. `on_new` hears of designs before their calls.
    """

    def __init__(
        self, presolved: Presolved, outputs: OutputTable, budget: CallBudget | None
    ) -> None:
        original = presolved.original
        assert original.python_functions is not None
        self.table, self.budget, self._presolved = original.python_functions, budget, presolved
        self.designs: list[Floats] = []
        self.on_new: Callable[[Floats], None] | None = None
        self._seen: set[bytes] = set()
        self._waiting: list[Floats] = []  # of the designs, those not known to have had their calls
        self._store = DesignStore(presolved.problem)
        # The outputs' functions often share a simulation with the others, so they run with them.
        build = GraphBuilder(original.graph.nodes)
        self._graph = build.graph([*original.graph.outputs, *outputs.within(build)])
        calls = [node for node in self._graph.nodes if node.op == "external" and node.data.callback]
        self._calls_each = max(len({(node.data.template, node.args) for node in calls}), 1)
        if budget and budget.calls < self._calls_each:
            raise UsageError(f"One design takes {self._calls_each} calls, so allow more than that.")

    @property
    def affordable(self) -> int:
        """How many more designs the budget is sure to cover."""
        assert self.budget is not None
        return max(self.budget.calls - len(self.table.inputs), 0) // self._calls_each

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Meanwhile every design at which the problem is evaluated is logged."""

        def heard(graph: Graph, designs: Floats) -> None:
            if graph is self._presolved.problem.graph:
                self.log(designs)

        self.table.listener = None if self.budget else heard
        try:
            yield
        finally:
            self.table.listener = None

    def log(self, designs: Floats) -> None:
        new = {key: x.copy() for x in designs if (key := x.tobytes()) not in self._seen}
        self._seen |= new.keys()
        self.designs += new.values()
        self._waiting += new.values()
        if new and self.on_new:
            self.on_new(np.array([*new.values()]))

    def run(self, designs: Floats) -> Floats:
        """Make their calls. Returns those of them that the budget has covered."""
        assert self.budget is not None
        designs = designs[: self.affordable]
        self.log(designs)
        with self.table.limited_to(self.budget.calls):
            evaluate(self._graph, self._presolved.restore(designs))
        return designs

    def unfinished(self) -> Floats:
        """The designs of an earlier run that lack a call."""
        problem, table, rows = self._presolved.problem, self.table, []
        for x in self.designs:
            before = table.refusals
            evaluate(self._graph, self._presolved.restore(x[None]))
            rows += [x] * (table.refusals > before)
        return np.reshape(rows, (-1, problem.variable_count))

    def efficient(self) -> list[Design]:
        """Among the feasible designs whose calls have been made. It makes none."""
        problem, waiting, self._waiting = self._presolved.problem, self._waiting, []
        with self.table.limited_to(-1):
            if waiting:
                x, is_inside = onto_domains(problem, np.array(waiting))
                found = assess(problem, x)
                is_kept = is_inside & found.feasible
                is_kept[is_kept] = self._presolved.assess_as_written(x[is_kept]).feasible
                self._store.add_efficient(x[is_kept], found.objectives[is_kept])
        return self._store.efficient()
