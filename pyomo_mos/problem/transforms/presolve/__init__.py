"""Turns the model as written into a smaller, well-scaled problem with the same front."""

from dataclasses import dataclass, replace

import numpy as np
from pyomo.common.gc_manager import PauseGC

from pyomo_mos.arrays import Floats, Indices
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.bounds import implied_bounds
from pyomo_mos.problem.feasibility import Assessment, assess, within_domains
from pyomo_mos.problem.graph.evaluation import evaluate
from pyomo_mos.problem.graph.nodes import Graph
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.scaling import Scaling, estimate_scaling
from pyomo_mos.problem.transforms.presolve.conditioning import (
    as_good_as_continuous,
    numerical_doubt,
)
from pyomo_mos.problem.transforms.presolve.extents import linear_extents
from pyomo_mos.problem.transforms.presolve.residues import drop_residues, residues
from pyomo_mos.problem.transforms.presolve.rows import Rows
from pyomo_mos.problem.transforms.presolve.substitution import Contradiction, substitute
from pyomo_mos.problem.transforms.presolve.tightening import (
    tightened_bounds,
    tightened_rows,
    with_margin,
)

_MOST_ROUNDS = 5  # a pinned variable can make a nonlinear row linear, and so pin the next
_FARTHEST = 1e8  # times its usual size, that a variable is allowed to go under a doubtful big-M
_SIZE_SAMPLES = 4  # designs from which the sizes of substituted variables are taken


@dataclass(frozen=True)
class Presolved:
    """A presolved problem, and the map from its designs back to the model as written.

    `problem` is what methods and solvers get. Its variables are the `columns` of `original`. Its
    constraints are the `rows`, where -1 marks one that presolve has given another meaning.
    """

    original: Problem
    problem: Problem
    columns: Indices
    rows: Indices
    steps: tuple[Graph, ...] = ()  # each gives the variables before it from those after it
    doubt: str | None = None  # why a global solver's proofs of `problem` cannot be trusted

    @classmethod
    def unchanged(cls, problem: Problem) -> "Presolved":
        return cls(
            problem, problem, np.arange(problem.variable_count), np.arange(problem.constraint_count)
        )

    def restore(self, designs: Floats) -> Floats:
        """Designs of `problem`, a row each, with all the variables of `original`."""
        if not self.is_changed:
            return designs
        for step in reversed(self.steps):
            designs = evaluate(step, designs)
        return within_domains(self.original, designs)

    @property
    def is_changed(self) -> bool:
        return self.problem is not self.original

    def assess_as_written(self, designs: Floats) -> Assessment:
        return assess(self.original, self.restore(designs))

    def reduce(self, designs: Floats) -> Floats:
        """Designs of `original` in the variables of `problem`, which may not admit them."""
        return designs[:, self.columns]

    def duals_as_written(self, duals: Floats | None) -> Floats:
        """For each row of `original`, the dual of its row in `problem`; NaN without one."""
        found, kept = (
            np.full(self.original.constraint_count, np.nan),
            np.flatnonzero(self.rows >= 0),
        )
        if duals is not None:
            found[self.rows[kept]] = duals[kept]
        return found

    def then(self, rows: Rows) -> "Presolved":
        problem, step, kept = rows.to_problem()
        return Presolved(
            self.original, problem, self.columns[kept], self.rows_after(rows), (*self.steps, step)
        )

    def rows_after(self, rows: Rows) -> Indices:
        found = np.r_[np.full(rows.first_constraint, -1), self.rows]
        found[list(rows.defining)] = -1
        return np.delete(found, [*range(rows.first_constraint), *rows.dropped])


def presolve(original: Problem) -> Presolved:
    """A model that seems infeasible is left as it is, for a solver to decide."""
    unchanged = Presolved.unchanged(original)
    if not (original.constraint_count or residues(original.objective_terms, original).any()):
        return unchanged
    try:
        with PauseGC(), np.errstate(all="ignore"):
            result, implied = _substituted(unchanged)
            if ((extents := linear_extents(result.problem, implied)) != implied).any():
                implied = implied_bounds(result.problem, dual=True, known=extents)
            result = _tightened(result, implied)
            return replace(result, original=replace(original, scaling=_original_scaling(result)))
    except Contradiction:
        return unchanged


def _substituted(result: Presolved) -> tuple[Presolved, Floats]:
    """The problem without the variables that can go, and its implied bounds."""
    problem = result.problem
    for _ in range(_MOST_ROUNDS):
        rows = Rows(problem)
        had_residues = drop_residues(rows)
        substitute(rows)
        if had_residues or rows.definitions or rows.dropped:
            result = result.then(rows)
        problem = result.problem
        _require_defined(problem.graph)
        implied = implied_bounds(problem, dual=True)
        columns = problem.graph.input_nodes[1]
        is_pinned = implied[0] == implied[1]
        if not (is_pinned[columns].any() or rows.curved & rows.definitions.keys()):
            break
        variables = problem.variables
        lower, upper = np.where(is_pinned, implied, [variables.lower, variables.upper])
        problem = replace(problem, variables=replace(variables, lower=lower, upper=upper))
    return result, implied


def _tightened(result: Presolved, implied: Floats) -> Presolved:
    declared = result.problem
    low, high, sizes = estimate_scaling(declared, implied)
    lower, upper = tightened_bounds(declared, implied)
    problem = replace(declared, variables=replace(declared.variables, lower=lower, upper=upper))
    roomy, kept = with_margin(declared, implied), result.rows
    if rows := tightened_rows(problem, roomy):
        problem, kept = rows.to_problem()[0], result.rows_after(rows)
    scaling = Scaling(np.clip(low, lower, upper), np.clip(high, lower, upper), sizes)
    problem = replace(problem, scaling=scaling)
    if (relaxed := as_good_as_continuous(problem)).any():
        variables = replace(declared.variables, integer=declared.variables.integer & ~relaxed)
        return _tightened(replace(result, problem=replace(declared, variables=variables)), implied)
    doubt = numerical_doubt(problem)
    # With no proof to lose, a big-M may as well be one that a solver can load.
    reach = _FARTHEST * np.maximum(sizes, np.abs([low, high]).max(axis=0))
    if doubt and (rows := tightened_rows(problem, np.clip(roomy, -reach, reach))):
        problem = replace(rows.to_problem()[0], scaling=scaling)
        kept = replace(result, rows=kept).rows_after(rows)
    return replace(result, problem=problem.with_unused_pinned(), rows=kept, doubt=doubt)


def _require_defined(graph: Graph) -> None:
    """A pinned value may leave a function undefined, as in a division by zero."""
    for op, _, _, data in graph.stages:
        numbers = [data] if op == "const" else data[:2] if op == "sum" else []
        if not all(np.isfinite(part).all() for part in numbers):
            raise Contradiction


def _original_scaling(result: Presolved) -> Scaling:
    """The sizes that the variables as written take over the presolved problem's box."""
    problem = result.problem
    shares = np.random.default_rng(0).random((_SIZE_SAMPLES, problem.variable_count))
    points = problem.start + (2 * shares - 1) * problem.variable_scale
    designs = np.nan_to_num(result.restore(np.clip(points, *problem.box)), posinf=0.0, neginf=0.0)
    low, high = designs.min(axis=0), designs.max(axis=0)
    varies = high - low > tolerances.VERTEX_ROUNDING * np.abs(high)
    sizes = np.where(varies, high - low, np.abs(high))
    sizes[sizes < tolerances.ROUNDING] = 1.0  # terms that cancel leave a residue, which is no size
    low[result.columns], high[result.columns] = problem.box
    sizes[result.columns] = problem.variable_scale
    return Scaling(low, high, sizes)
