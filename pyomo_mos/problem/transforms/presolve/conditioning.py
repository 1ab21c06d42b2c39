"""Finds numbers that are beyond what a solver with fixed tolerances can prove."""

import numpy as np

from pyomo_mos.arrays import Flags
from pyomo_mos.problem.problem import Problem

# Between an integer's coefficient and the usual size of its row's other terms, either way.
# Integers cannot be scaled, and solvers take a number within 1e-5 to 1e-9 of a whole one for whole.
_WIDEST_RANGE = 1e7
_WIDEST_WHOLE_RANGE = 1e12  # the same within a row of integers alone
_READ_AS_ZERO = 1e-9  # SCIP drops a smaller coefficient as the row is added
_UNFELT = 1e-8  # of its row, a step that is within the tolerance of our own check
_NEGLIGIBLE = 1e-6  # of its row, a term that does not matter however far its variable goes


def as_good_as_continuous(problem: Problem) -> Flags:
    """Integers, such as whole euros in a budget of billions, whose rounding no row can feel."""
    variables, terms = problem.variables, problem.terms.take(problem.terms.columns >= 0)
    entries = np.abs(terms.factors) * problem.variable_scale[terms.columns]
    others = terms.row_maxima(entries * ~variables.integer[terms.columns])[terms.rows]
    spans = entries * (variables.upper - variables.lower)[terms.columns]
    is_felt, matters = (
        np.bincount(terms.columns, flags, problem.variable_count) > 0
        for flags in (entries > _UNFELT * others, spans > _NEGLIGIBLE * others)
    )
    is_wide = (variables.upper - variables.lower) * _UNFELT > 1
    return variables.integer & matters & ~is_felt & ~problem.is_curved & is_wide


def numerical_doubt(problem: Problem) -> str | None:
    """A sentence that names the worst row and its range, if a solver's proofs cannot be trusted."""
    return _integer_range(problem) or _dropped_coefficient(problem)


def _dropped_coefficient(problem: Problem) -> str | None:
    """A scaled coefficient that a solver reads as zero, though its variable can move the row."""
    variables, terms = problem.variables, problem.terms.take(problem.terms.columns >= 0)
    factors = np.abs(terms.factors) * problem.constraint_scale[terms.rows]
    entries = factors * problem.variable_scale[terms.columns]
    spans = factors * (variables.upper - variables.lower)[terms.columns]
    largest = terms.row_maxima(entries)[terms.rows]
    for k in np.flatnonzero((entries < _READ_AS_ZERO) & (spans > largest) & (spans < np.inf)):
        row, name = problem.constraints.names[terms.rows[k]], variables.names[terms.columns[k]]
        return (
            f"The terms of {row} differ by a factor of about {largest[k] / entries[k]:.3g}, which "
            f"is beyond what a solver can prove. Give {name} tight bounds or a scaling factor."
        )
    return None


def _integer_range(problem: Problem) -> str | None:
    variables, terms = problem.variables, problem.terms.take(problem.terms.columns >= 0)
    is_whole = variables.integer[terms.columns]
    if not is_whole.any():
        return None
    entries = np.abs(terms.factors) * problem.variable_scale[terms.columns]
    others = terms.row_maxima(entries * ~is_whole)
    is_curved = problem.terms.row_sums(problem.terms.columns < 0) > 0
    others = np.where(is_curved, np.maximum(others, 1 / problem.constraint_scale), others)
    usual = np.where(others > 0, others, terms.row_maxima(entries))[terms.rows]
    spans = entries * (variables.upper - variables.lower)[terms.columns]
    matters = is_whole & ((spans > _NEGLIGIBLE * usual) | (others[terms.rows] == 0))
    allowed = np.where(others > 0, _WIDEST_RANGE, _WIDEST_WHOLE_RANGE)[terms.rows]
    excess = matters * np.maximum(entries / usual, usual / entries) / allowed
    if excess.max() <= 1:
        return None
    worst = int(excess.argmax())
    name = variables.names[terms.columns[worst]]
    cure = f"Lower the coefficient of {name} there, or bound the row's other variables."
    if entries[worst] < usual[worst]:
        cure = f"Count {name} in larger units, or make it continuous."
    low, high = sorted((entries[worst], usual[worst]))
    return (
        f"The terms of {problem.constraints.names[terms.rows[worst]]} range from about {low:.3g} "
        f"to {high:.3g}, which is beyond what a solver can prove. {cure}"
    )
