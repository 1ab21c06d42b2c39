"""Extra rows with small coefficients, where a solver's tolerances would blur whole numbers.

Against costs in the millions, a cent is below any tolerance. Solvers then accept designs that
break a limit by a cent, and now and then reject one that keeps it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.polynomial import Polynomial
from pyomo_mos.problem.feasibility import Assessment, inspected
from pyomo_mos.problem.graph.nodes import needed_by
from pyomo_mos.problem.problem import Problem
from pyomo_mos.subproblems.standard_form import StandardForm

LARGE = 1e5  # a tolerance times this is no longer small against 1
_BASE = 4096  # of the digits; a tolerance times it stays far below 1
_STEP_ERROR = 1e-3  # a limit this little under a whole number is that number


class IntegerCuts(NamedTuple):
    """Rows with small coefficients: a digit decomposition of limits, and no-good cuts.

    They are rows·v ≥ lower, where v is the variables followed by integer auxiliary ones.
    `auxiliaries` has the bounds of those.
    """

    rows: Floats
    lower: Floats
    auxiliaries: tuple[tuple[float, float], ...]

    @classmethod
    def none(cls, problem: Problem) -> "IntegerCuts":
        return cls(np.empty((0, problem.variable_count)), np.empty(0), ())

    @classmethod
    def by_digits(
        cls, problem: Problem, objectives: Sequence[Polynomial], form: StandardForm
    ) -> tuple["IntegerCuts", StandardForm]:
        """Rows for the form's limits on sums with large whole coefficients, and the form's rest."""
        exact, upper = cls.none(problem), form.upper.copy()
        for position, k in _plain_limits(form, len(objectives)) if problem.has_integers else ():
            factor, linear = form.rows[position, k], objectives[k].linear
            if problem.degrees[k] != 1 or not problem.variables.integer[list(linear)].all():
                continue
            coefficients = np.zeros(problem.variable_count)
            coefficients[list(linear)] = factor * np.array(list(linear.values()))
            whole = np.round(coefficients)
            is_whole = np.abs(coefficients - whole) <= tolerances.CANCELLED * np.abs(whole)
            if is_whole.all() and np.abs(whole).max() > LARGE:
                limit = math.floor(upper[position] - factor * objectives[k].constant + _STEP_ERROR)
                exact, upper[position] = exact._with_digits(problem, whole, limit), np.inf
        return exact, form._replace(upper=upper)

    def with_no_good_cut(
        self, problem: Problem, form: StandardForm, x: Floats
    ) -> "IntegerCuts | None":
        """These rows and more against `x`, if its integers alone break a limit; else None."""
        if not problem.has_integers:
            return None
        [design], _, assessment = inspected(problem, x[None])
        for output in _broken_outputs(problem, form, assessment):
            nodes = problem.graph.nodes
            needed = (nodes[k] for k in needed_by(nodes, [problem.graph.outputs[output]]))
            used = [node.data for node in needed if node.op == "input"]
            variables = problem.variables
            widths = variables.upper[used] - variables.lower[used]
            if used and variables.integer[used].all() and np.isfinite(widths).all():
                return self._without(problem, used, design)
        return None

    def _without(self, problem: Problem, used: list[int], design: Floats) -> "IntegerCuts":
        """Some variable must move. One inside its bounds gets a switch for each direction."""
        lower, upper = np.ceil(problem.variables.lower), np.floor(problem.variables.upper)
        inside = [j for j in used if lower[j] < design[j] < upper[j]]
        first, added = self.rows.shape[1], 2 * len(inside)
        rows, limits = np.zeros((1 + added, first + added)), np.zeros(1 + added)
        for j in set(used) - set(inside):
            rows[0, j] = 1.0 if design[j] == lower[j] else -1.0
        limits[0] = 1 + rows[0, : len(design)] @ design
        rows[0, first:] = 1.0
        moves = [(j, *way) for j in inside for way in ((1.0, lower[j]), (-1.0, upper[j]))]
        for k, (j, sign, bound) in enumerate(moves):
            rows[1 + k, [j, first + k]] = sign, -(abs(design[j] - bound) + 1)
            limits[1 + k] = sign * bound
        return self._extended(rows, limits, [(0.0, 1.0)] * added)

    def _with_digits(self, problem: Problem, coefficients: Floats, limit: int) -> "IntegerCuts":
        """coefficients·x ≤ limit as in written addition: a row a digit, linked by carries."""
        count = math.ceil(math.log(np.abs(coefficients).max() + 1, _BASE))
        first, variables = self.rows.shape[1], problem.variables
        rows, limits = np.zeros((count, first + count - 1)), np.zeros(count)
        sizes = np.maximum(np.abs(variables.lower), np.abs(variables.upper))[coefficients != 0]
        for k in range(count - 1):
            coefficients, rows[k, : len(coefficients)] = np.divmod(coefficients, _BASE)
            limit, limits[k] = divmod(limit, _BASE)
            rows[k : k + 2, first + k] = -_BASE, 1.0
        rows[-1, : len(coefficients)], limits[-1] = coefficients, limit
        reach = float(np.ceil(sizes.sum())) + 2
        return self._extended(-rows, -limits, [(-reach, reach)] * (count - 1))

    def _extended(
        self, rows: Floats, lower: Floats, auxiliaries: list[tuple[float, float]]
    ) -> "IntegerCuts":
        return IntegerCuts(
            np.vstack([np.pad(self.rows, ((0, 0), (0, len(auxiliaries)))), rows]),
            np.concatenate([self.lower, lower]),
            (*self.auxiliaries, *auxiliaries),
        )


def _broken_outputs(problem: Problem, form: StandardForm, assessment: Assessment) -> list[int]:
    """The constraints that the design violates, and the objectives beyond a limit of the form."""
    count = problem.objective_count
    broken = (count + np.flatnonzero(assessment.excess[0] > 1)).tolist()
    for position, k in _plain_limits(form, count):
        value = form.rows[position, k] * assessment.objectives[0, k]
        if value > form.upper[position] + tolerances.EXACT_FEASIBILITY + tolerances.CANCELLED * abs(
            value
        ):
            broken.append(k)
    return broken


def _plain_limits(form: StandardForm, count: int) -> list[tuple[int, int]]:
    """Each row that only limits one objective from above, with that objective."""
    is_plain = (np.count_nonzero(form.rows, axis=1) == 1) & np.isinf(form.lower)
    found = np.argwhere((form.rows[:, :count] != 0) & is_plain[:, None])
    return [(position, k) for position, k in found.tolist() if np.isfinite(form.upper[position])]
