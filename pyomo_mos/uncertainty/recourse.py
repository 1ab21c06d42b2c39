"""Makes each scenario's own variables as good as the design allows.

A worst case or a tail depends on some scenarios only, so a solver leaves the others anywhere.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import SolverError
from pyomo_mos.evidence.record import Evidence
from pyomo_mos.evidence.shortcomings import Remark
from pyomo_mos.problem.feasibility import assess
from pyomo_mos.problem.graph.builder import GraphBuilder
from pyomo_mos.problem.graph.evaluation import evaluate
from pyomo_mos.problem.graph.nodes import Graph
from pyomo_mos.problem.graph.rewriting import substituted
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.caps import Row, with_rows
from pyomo_mos.problem.transforms.extensive import ExtensiveForm
from pyomo_mos.run.arguments import Arguments
from pyomo_mos.run.budget import Budget
from pyomo_mos.run.runner import Runner
from pyomo_mos.uncertainty.single import holding, minimised

_ROUNDING = 1e-11  # of a scenario's value, so that the design itself keeps its cap


@dataclass(frozen=True)
class Recourse:
    """The last step for designs of an extensive form, which `problem` may have limited further."""

    form: ExtensiveForm
    problem: Problem
    arguments: Arguments
    budget: Budget

    def finished(self, designs: Floats, evidence: Evidence, runner: Runner | None) -> Floats:
        """No objective gets worse in any scenario. Without a `runner`, nothing is solved."""
        designs = self.form.settled(designs)
        if not (runner and self.form.has_slack and len(designs)) or self.problem.python_functions:
            return designs
        problem, values = self._capped(), evaluate(self.form.each, designs)
        # The corners of a face must keep their common integers.
        is_held = ~self.form.adapts | (problem.variables.integer & bool(evidence.faces))
        sizes = np.abs(values).reshape(len(designs), problem.objective_count, -1).mean(axis=(0, 2))
        weights, improved, left = 1 / np.where(sizes > 0, sizes, 1.0), designs.copy(), len(designs)
        with suppress(SolverError, KeyboardInterrupt):
            for x, caps, row in zip(designs, values, improved, strict=True):
                if runner.is_over():
                    break
                upper = np.r_[self.problem.constraints.upper, caps + _ROUNDING * np.abs(caps)]
                capped = replace(problem, constraints=replace(problem.constraints, upper=upper))
                held = holding(capped, x, is_held)
                better = minimised(held, weights, self.arguments, self.budget.remaining)
                if better is not None:
                    [better] = self.form.settled(better[None])
                    if assess(self.problem, better[None]).feasible[0]:
                        row[:], left = better, left - 1
        if left:
            evidence.note(Remark.LOOSE_RECOURSE(count=left))
        return improved

    def _capped(self) -> Problem:
        """With the means as objectives, and a last row for each objective in each scenario."""
        problem, each, count = self.problem, self.form.each, self.problem.objective_count
        build = GraphBuilder(problem.graph.nodes)
        inputs = [build.add("input", (), k) for k in range(problem.variable_count)]
        values = substituted(each, build, inputs)
        roots, width = list(map(build.node, values)), len(values) // count
        means = [
            build.node(build.sum((1 / width, value) for value in values[k : k + width]))
            for k in range(0, len(values), width)
        ]
        graph = Graph.pruned(build.nodes, [*means, *problem.graph.outputs[count:], *roots])
        same = problem.with_bounds(problem.variables.lower, problem.variables.upper)
        rows = [Row("a scenario's objective", 0, -np.inf, np.inf)] * len(roots)
        return replace(with_rows(same, rows), graph=graph)
