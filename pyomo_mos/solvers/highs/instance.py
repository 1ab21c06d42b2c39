"""A model loaded into HiGHS. From a known basis, it holds only the rows near their limits.

A pivot takes time in proportion to the rows that it moves, and a capacity moves one in every hour.
Most of those are far from their limits. They are left out, and added when an optimum breaks one
(row generation). An optimum that breaks none is one of the whole model, with multipliers of zero
on the rows left out.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.problem.highs_calls import run_highs
from pyomo_mos.solvers.common.library import Request
from pyomo_mos.solvers.highs.model import HighsModel, Slack
from pyomo_mos.subproblems.standard_form import StandardForm

# A basis has a byte for each column and row. The first four are HiGHS's own statuses. A basic row
# that has been far from its limits for k solves has _FREE + k, until it is _LEFT_OUT.
_AT_LOWER, _BASIC, _AT_UPPER, _FREE = range(4)
_LEFT_OUT = _FREE + 3
_NEAR, _TIGHT = 0.18, 0.01  # of the size of a row's terms
_WORTH_DELETING = 0.15  # of the rows held, since deleting costs a new factorisation
_MOST_ROUNDS = 8  # of adding the near rows in one solve, after which all are added


class Instance:
    """An instance of HiGHS with a request loaded, and what it has found.

    Its bases leave out rows only if the model `is_large`.
    """

    def __init__(self, highs: Any, model: HighsModel, request: Request, is_large: bool) -> None:
        self.highs, self._model, self._is_large = highs, model, is_large
        self.x: Floats | None = None
        self.status, self.iterations = "kNotset", 0
        self._codes = self._codes_of(request.basis)
        self._present_basis: bytes | None = None
        self._is_missing = self._row_codes == _LEFT_OUT
        model.load(highs, request, ~self._is_missing)
        # Which row of the model each of HiGHS's is. Those of the form count on from there.
        self._rows = np.flatnonzero(~self._is_missing)
        self._number_form_rows()
        if request.basis:
            self._set_basis()

    def go_on(self, request: Request) -> None:
        """Change to another request with a basis, in a third of the time of a new instance."""
        is_at_start = request.basis == self._present_basis
        self._codes, self.iterations = self._codes_of(request.basis), 0
        is_left_out = self._row_codes == _LEFT_OUT
        # The last form's rows go too.
        is_idle = np.append(is_left_out, True).take(self._rows, mode="clip")
        if not is_at_start or np.count_nonzero(is_idle) > _WORTH_DELETING * len(is_idle):
            self.highs.deleteRows(np.count_nonzero(is_idle), np.flatnonzero(is_idle))
            self._rows = self._rows[~is_idle]
            self._is_missing |= is_left_out
        self._add(self._is_missing & ~is_left_out)
        self._model.set_form(self.highs, request.form)
        self._number_form_rows()
        if not is_at_start:
            self._set_basis()

    def run(self, on_new_rows: Callable[[], None]) -> None:
        """Solve until no row is broken. `on_new_rows` may set the options that suit a repair."""
        _, tolerance = self.highs.getOptionValue("primal_feasibility_tolerance")
        for done in range(_MOST_ROUNDS + 2):
            status = self._run_once()
            # A model that is infeasible without some rows is so with them.
            if status == "kInfeasible" or not self._is_missing.any():
                return
            fits = self.x is not None and (self._slack.room >= -tolerance)[self._is_missing].all()
            if status.endswith(("Limit", "Interrupt")) or (status == "kOptimal" and fits):
                self.x = self.x if fits else None
                return
            is_selective = status == "kOptimal" and done < _MOST_ROUNDS
            self._add(self._is_missing & (self._is_near() if is_selective else True))
            on_new_rows()

    def basis(self) -> bytes | None:
        """The one that the run ended at, if the simplex method ran and the form has no rows."""
        model = self._model
        if self.x is None or self._rows.max(initial=-1) >= model.row_count:
            return None
        # After any other method HiGHS has no factors, and `getBasicVariables` crashes the process.
        is_simplex = self.highs.getOptionValue("solver")[1] in ("choose", "simplex")
        if not is_simplex or self.highs.getInfoValue("ipm_iteration_count")[1] > 0:
            return None
        # Reading the statuses one by one would take longer than most warm solves.
        status, basic = self.highs.getBasicVariables()
        if status.name != "kOk":
            return None
        columns = (self.x > model.middle) * np.uint8(_AT_UPPER)
        columns[model.free_columns] = _FREE
        columns[basic[basic >= 0]] = _BASIC
        rows = np.full(model.row_count, _BASIC, dtype=np.uint8)
        if self._is_large:
            older = np.minimum(np.maximum(self._row_codes, _FREE) + 1, _LEFT_OUT)
            rows += ~self._is_near() * (older - _BASIC)
        active = np.delete(self._rows, -1 - basic[basic < 0])
        rows[active] = self._slack.is_upper[active] * np.uint8(_AT_UPPER)
        self._present_basis = columns.tobytes() + rows.tobytes()
        return self._present_basis

    def multipliers(self, form: StandardForm, of_bounds: bool) -> Floats | None:
        """Without `of_bounds`, the bounds get 0, which saves a third of the copying."""
        if not self._solution.dual_valid:
            return None
        of_rows = np.zeros(self._model.row_count + len(form.rows))
        of_rows[self._rows] = self._solution.row_dual
        of_columns = np.array(self._solution.col_dual) if of_bounds else None
        return self._model.multipliers(form, of_rows, of_columns)

    def _run_once(self) -> str:
        highs, self._present_basis = self.highs, None
        self.status = run_highs(highs)
        self.iterations += max(highs.getInfoValue("simplex_iteration_count")[1], 0)
        self._solution = solution = highs.getSolution()
        self.x = self._model.design(solution) if solution.value_valid else None
        vars(self).pop("_slack", None)
        return self.status

    @cached_property
    def _slack(self) -> Slack:
        assert self.x is not None
        return self._model.slack(self.x)

    def _is_near(self) -> Flags:
        room, _, size = self._slack
        is_near, is_tight = room <= _NEAR * size, room <= _TIGHT * size
        # A row's neighbours are mostly the same constraint at the next index, and often bind next.
        is_near[1:] |= is_tight[:-1]
        is_near[:-1] |= is_tight[1:]
        return is_near

    def _codes_of(self, basis: bytes | None) -> np.ndarray:
        """Without a basis, all rows are held, and those that end far are left out next."""
        return np.frombuffer(
            basis or bytes([_LEFT_OUT - 1]) * self._model.row_count, dtype=np.uint8
        )

    @property
    def _row_codes(self) -> np.ndarray:
        return self._codes[len(self._codes) - self._model.row_count :]

    def _add(self, is_wanted: Flags) -> None:
        if len(rows := is_wanted.nonzero()[0]):
            self._model.add_rows(self.highs, rows)
            self._rows = np.concatenate([self._rows, rows])
            self._is_missing[rows] = False

    def _number_form_rows(self) -> None:
        if count := self.highs.getNumRow() - len(self._rows):
            self._rows = np.append(self._rows, self._model.row_count + np.arange(count))

    def _set_basis(self) -> None:
        """The form's rows start as basic."""
        import highspy

        statuses = [*range(_FREE + 1), *[_BASIC] * (_LEFT_OUT - _FREE)]
        kinds = np.array([highspy.HighsBasisStatus(code) for code in statuses], dtype=object)
        rows = np.append(self._row_codes, _BASIC).take(self._rows, mode="clip")
        start = highspy.HighsBasis()
        start.col_status = kinds[self._codes[: self.highs.getNumCol()]].tolist()
        start.row_status = kinds[rows].tolist()
        start.valid, start.alien = True, False
        self.highs.setBasis(start)
