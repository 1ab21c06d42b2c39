"""Takes out what the user's own arithmetic left in place of a zero, such as 0.1 + 0.2 − 0.3."""

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.graph.terms import Terms
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.presolve.rows import Rows

_FEW_BITS = 4
_UNFELT = 1e-12  # of a row's size: the most that a residue may move it, however far its term goes


def drop_residues(rows: Rows) -> bool:
    """Among the coefficients and the limits. Says whether there were any."""
    problem, first, found = rows.problem, rows.first_constraint, False
    for offset, terms in ((0, problem.objective_terms), (first, problem.terms)):
        gone = terms.take(residues(terms, problem))
        for row, node in zip((gone.rows + offset).tolist(), gone.nodes.tolist(), strict=True):
            del rows.sums[row][node]
            rows.uses[node].discard(row)
            found = True
    # A tiny limit may be meant, to keep a logarithm defined.
    is_plain = terms.row_sums((terms.columns < 0) | problem.is_curved[terms.columns]) == 0
    noise = is_plain * tolerances.LAST_DIGIT * _row_sizes(terms, problem)
    for side in (rows.lower, rows.upper):
        sizes = np.abs(side[first:])
        for row in np.flatnonzero((sizes > 0) & (sizes <= noise)).tolist():
            side[first + row], found = 0.0, True
    return found


def residues(terms: Terms, problem: Problem) -> Flags:
    """The entries with such a coefficient. A huge variable may need a tiny one, and keeps it."""
    weights, sizes = np.abs(terms.factors), _row_sizes(terms, problem)[terms.rows]
    # With no other term to go by: cancelling leaves a few bits, where data fills them all.
    sizes = np.where(np.frexp(weights)[0] * 2**_FEW_BITS % 1 == 0, 1.0, sizes)
    is_tiny = (weights < tolerances.ROUNDING * sizes) & (terms.columns >= 0)
    return is_tiny & (weights * _reach(terms, problem) < _UNFELT * sizes)


def _row_sizes(terms: Terms, problem: Problem) -> Floats:
    """Each row's largest term. No factor counts for more than 1, since it may be a big-M."""
    return terms.row_maxima(np.abs(terms.factors).clip(0, 1) * _reach(terms, problem).clip(0, 1))


def _reach(terms: Terms, problem: Problem) -> Floats:
    return np.abs(problem.ranges[:, terms.nodes]).max(axis=0)
