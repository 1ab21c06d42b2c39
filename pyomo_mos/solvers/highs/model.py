"""A linear or quadratic problem as the arrays that HiGHS takes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pyomo_mos.arrays import Flags, Floats, Indices
from pyomo_mos.errors import SolverError
from pyomo_mos.problem.analysis.polynomial import Polynomial
from pyomo_mos.problem.problem import Problem
from pyomo_mos.solvers.common.library import Request
from pyomo_mos.subproblems.standard_form import StandardForm

# HiGHS's codes for the matrix format, the Hessian's and the sense.
_ROWWISE, _TRIANGULAR, _MINIMISE = 2, 1, 1


def _equilibration(problem: Problem) -> tuple[Floats, Floats]:
    """Factors of the rows and units of the variables that give each a Euclidean norm near 1.

    A warm simplex starts without edge weights, so it prices by the reduced costs in these units.
    HiGHS's own scaling, by extreme entries, has taken up to twice as many pivots.
    """

    def factors(groups: Indices, entries: Floats, count: int) -> Floats:
        squares = np.bincount(groups, entries**2, count)
        return np.exp2(-np.round(np.log2(np.where(squares > 0, squares, 1.0)) / 2))

    terms, units = problem.terms, problem.variable_scale
    entries = terms.factors * units[terms.columns]
    of_rows = factors(terms.rows, entries, problem.constraint_count)
    return of_rows, units * factors(terms.columns, entries * of_rows[terms.rows], len(units))


class Slack(NamedTuple):
    """For each scaled row: the room to its nearer limit, which that is, and its terms' size."""

    room: Floats
    is_upper: Flags
    size: Floats


class HighsModel:
    """A problem's scaled coefficients, kept for loading into HiGHS.

    The columns are the variables, then the auxiliary ones of the integer cuts and of the form. The
    rows are the constraints, the form's rows, then the integer cuts. Only an LP can be
    `equilibrated`; any other problem keeps its own scale.
    """

    def __init__(
        self, problem: Problem, polynomials: Sequence[Polynomial], equilibrated: bool = False
    ) -> None:
        usual = problem.constraint_scale, problem.variable_scale
        self._row_scale, self._scale = _equilibration(problem) if equilibrated else usual
        self._problem = problem
        count = problem.objective_count
        self._objectives, terms = polynomials, problem.terms
        self._costs = np.zeros((count, problem.variable_count))
        for row, objective in zip(self._costs, self._objectives, strict=True):
            row[list(objective.linear)] = list(objective.linear.values())
        self._costs *= self._scale
        self._costly = np.flatnonzero(self._costs.any(axis=0)).astype(np.int32)
        self._nonzero_costs = self._costs[:, self._costly]
        self._constants = np.array([objective.constant for objective in self._objectives])

        self.row_count, constants = problem.constraint_count, terms.constants
        self._terms, self._lengths = terms, np.bincount(terms.rows, minlength=self.row_count)
        self._values = terms.factors * (self._scale[terms.columns] * self._row_scale[terms.rows])
        self._starts = np.cumsum(self._lengths) - self._lengths
        bounds = np.array([problem.variables.lower, problem.variables.upper])
        self.bounds = bounds / self._scale
        self.free_columns = np.flatnonzero(np.isinf(bounds).all(axis=0))
        self.middle = np.nan_to_num(bounds / 2).sum(axis=0)
        self._lower = (problem.constraints.lower - constants) * self._row_scale
        self._upper = (problem.constraints.upper - constants) * self._row_scale

    def load(self, highs: Any, request: Request, held: Flags) -> None:
        """Of the constraints, only the rows `held` are loaded."""
        entries = held[self._terms.rows]
        form, exact, variables = request.form, request.exact, self._problem.variables
        count, bounds = len(self._costs), np.reshape(exact.auxiliaries, (-1, 2))
        auxiliaries = len(form.linear) - count

        def columns(of_variables: Any, of_exact: Any, of_auxiliaries: Any) -> Floats:
            parts = (
                of_variables,
                np.full(len(bounds), of_exact),
                np.full(auxiliaries, of_auxiliaries),
            )
            return np.concatenate(parts)

        cost, *rows = [
            columns(row[:count] @ self._costs, 0.0, row[count:])
            for row in (form.linear, *form.rows)
        ]
        cuts = np.hstack([exact.rows, np.zeros((len(exact.rows), auxiliaries))])
        dense = np.vstack([*rows, cuts])
        lengths = np.concatenate([self._lengths[held], np.count_nonzero(dense, axis=1)])
        shift = form.rows[:, :count] @ self._constants
        hessian = self._hessian(form, len(cost))
        status = highs.passModel(
            *(len(cost), len(lengths), lengths.sum(), len(hessian[2])),
            *(_ROWWISE, _TRIANGULAR, _MINIMISE),
            float(form.constant + form.linear[:count] @ self._constants),
            cost,
            columns(self.bounds[0], bounds[:, 0], -np.inf),
            columns(self.bounds[1], bounds[:, 1], np.inf),
            np.concatenate([self._lower[held], form.lower - shift, exact.lower]),
            np.concatenate([self._upper[held], form.upper - shift, np.inf + exact.lower]),
            np.cumsum(lengths) - lengths,
            np.concatenate([self._terms.columns[entries], np.nonzero(dense)[1]]),
            np.concatenate([self._values[entries], dense[dense != 0]]),
            *hessian,
            columns(variables.integer, 1, 0),
        )
        if status.name == "kError":
            raise SolverError(
                "highs cannot load the model: a coefficient or bound is undefined or beyond 1e15. "
                "Rescale the model."
            )
        if request.start is not None and self._problem.has_integers:
            objectives = self._problem.evaluate(request.start[None])[0][0]
            start = columns(request.start / self._scale, 0.0, form.complete(objectives)[count:])
            highs.setSolution(len(start), np.arange(len(start)), start)

    def add_rows(self, highs: Any, rows: Indices) -> None:
        lengths = self._lengths[rows]
        starts = np.cumsum(lengths) - lengths
        entries = np.repeat(self._starts[rows] - starts, lengths) + np.arange(lengths.sum())
        highs.addRows(
            *(len(rows), self._lower[rows], self._upper[rows], len(entries)),
            *(starts, self._terms.columns[entries], self._values[entries]),
        )

    def set_form(self, highs: Any, form: StandardForm) -> None:
        """Set the cost and add the rows of a form on linear objectives, with no auxiliaries."""
        columns, costs = self._costly, self._nonzero_costs
        for row, lower, upper in zip(form.rows, form.lower, form.upper, strict=True):
            values, shift = row @ costs, row @ self._constants
            used = np.flatnonzero(values)
            highs.addRow(lower - shift, upper - shift, len(used), columns[used], values[used])
        self.set_weights(highs, form.linear)
        highs.changeObjectiveOffset(float(form.constant + form.linear @ self._constants))

    def set_weights(self, highs: Any, weights: Floats) -> None:
        highs.changeColsCost(len(self._costly), self._costly, weights @ self._nonzero_costs)

    def design(self, solution: Any) -> Floats:
        return np.array(solution.col_value)[: len(self._scale)] * self._scale

    def slack(self, x: Floats) -> Slack:
        terms, parts = self._terms, self._terms.at(x)
        values = terms.row_sums(parts) * self._row_scale
        sizes = terms.row_sums(np.abs(parts, out=parts)) * self._row_scale
        below, above = values - self._lower, self._upper - values
        return Slack(np.minimum(below, above), above < below, sizes)

    def multipliers(self, form: StandardForm, of_rows: Floats, of_columns: Floats | None) -> Floats:
        """From HiGHS's duals, as an `Outcome` holds them."""
        count, size = self._costs.shape
        of_constraints, of_form = -of_rows[: self.row_count], -of_rows[self.row_count :]
        return np.concatenate(
            [
                form.linear[:count] + of_form @ form.rows[:, :count],
                of_constraints * self._row_scale,
                np.zeros(size) if of_columns is None else -of_columns[:size] / self._scale,
            ]
        )

    def _hessian(self, form: StandardForm, width: int) -> tuple[Any, Any, Floats]:
        """The lower triangle by columns: where each starts, the rows, and the values."""
        squares = form.squares[len(self._costs) :]
        if self._problem.is_linear and not squares.any():
            return np.zeros(width, dtype=int), np.empty(0, dtype=int), np.empty(0)
        keys = [np.arange(width - len(squares), width) * (width + 1)]
        values = [squares]
        for weight, (_, _, rows, columns, entries, _) in zip(
            form.linear, self._objectives, strict=False
        ):
            below = rows >= columns
            keys.append((columns * width + rows)[below])
            values.append((weight * entries * self._scale[rows] * self._scale[columns])[below])
        cells, cell_of = np.unique(np.concatenate(keys), return_inverse=True)
        sums = 2 * np.bincount(cell_of, np.concatenate(values), len(cells))
        columns, rows = np.divmod(cells[sums != 0], width)
        return np.searchsorted(columns, np.arange(width)), rows, sums[sums != 0]
