"""Takes out pinned variables, slacks, and totals that an equation defines.

A row on one variable becomes a bound. A defined variable's own bounds become the limits of the
row that defined it.
"""

import math
from collections import Counter, deque
from collections.abc import Iterable
from functools import reduce

from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.intervals import always_defined
from pyomo_mos.problem.graph.addition import added
from pyomo_mos.problem.transforms.presolve.rows import Rows, Sum

# Bounds that differ by this share of their size are one value, if they are under 0.01 apart.
_ONE_VALUE, _LARGEST_PINNED = 1e-12, 1e10
_DEEPEST = 8  # totals of totals; unrolling a long recurrence would lose digits
_MOST_ROWS = 2  # into which a sum is copied, besides the objectives
_LONGEST_INSIDE = 30  # a longer sum inside a nonlinear term would make the Hessian dense


class Contradiction(Exception):
    """Raised when the rows seem to leave no design. Only a solver may then say "infeasible"."""


def substitute(rows: Rows) -> None:
    _Substitution(rows).run()


class _Substitution:
    """The work list of one substitution pass (Andersen and Andersen, 1995)."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._depth = Counter[int]()
        self._defined = always_defined(rows.problem.graph, rows.problem.ranges).tolist()
        self._queue = deque[int]()
        self._queued = set[int]()
        self._holding = set[int]()  # rows with a variable that otherwise only objectives use

    def run(self) -> None:
        rows = self._rows
        for node in rows.column:
            self._pin_if_tight(node)
        # First bounds alone, then what is plainly a total or a slack, then the rest.
        for eagerness in range(3):
            first = rows.first_constraint
            few = (rows.uses[node] for row in rows.sums[:first] for node in row)
            self._holding = {max(uses) for uses in few if len(uses) <= 1 + first}
            self._enqueue(k for k in range(len(rows.sums)) if self._may_simplify(k, eagerness))
            while self._queue:
                self._queued.remove(row := self._queue.popleft())
                if row not in rows.dropped:
                    self._simplify(row, eagerness)

    def _may_simplify(self, row: int, eagerness: int) -> bool:
        """False for rows that this pass would leave. A row that changes is queued anew."""
        rows = self._rows
        if not eagerness:
            return len(rows.sums[row]) <= 1
        return rows.lower[row] == rows.upper[row] or row in self._holding

    def _enqueue(self, changed: Iterable[int]) -> None:
        fresh = sorted(k for k in changed if k >= self._rows.first_constraint)
        self._queue.extend([k for k in fresh if k not in self._queued])
        self._queued.update(fresh)

    def _simplify(self, row: int, eagerness: int) -> None:
        rows, terms = self._rows, self._rows.sums[row]
        if not terms:
            if (
                rows.lower[row] > tolerances.EXACT_FEASIBILITY
                or rows.upper[row] < -tolerances.EXACT_FEASIBILITY
            ):
                raise Contradiction
            rows.drop(row)
        elif len(terms) == 1 and (node := next(iter(terms))) in rows.column:
            self._into_bounds(row, node)
        elif eagerness:
            chosen = None
            if rows.lower[row] == rows.upper[row]:
                chosen = self._defined_by(row, terms, eagerness > 1)
            elif pressed := self._pressed(row):
                limits = rows.lower[row], rows.upper[row]
                rows.lower[row] = rows.upper[row] = next(filter(math.isfinite, limits))
                chosen = self._defined_by(row, pressed, False)
                if chosen is None:
                    rows.lower[row], rows.upper[row] = limits
            if chosen is not None:
                self._eliminate(row, chosen)

    def _pressed(self, row: int) -> list[int]:
        """As in `total >= sum`: a variable that only this row holds against the objectives."""
        rows, terms = self._rows, self._rows.sums[row]
        if not math.isinf(rows.upper[row] - rows.lower[row]):
            return []
        side, level = (1, rows.lower[row]) if rows.upper[row] == math.inf else (-1, rows.upper[row])
        for node, factor in terms.items():
            uses = rows.uses[node]
            if not 1 < len(uses) <= 1 + rows.first_constraint or min(uses) >= rows.first_constraint:
                continue
            if node not in rows.column or node in rows.curved or rows.is_integer(node):
                continue
            others = uses - {row}
            if all(
                k < rows.first_constraint and rows.sums[k][node] * factor * side > 0 for k in others
            ):
                low, high = self._range(level / factor, _solved_for(terms, node))
                if low >= rows.least[node] if factor * side > 0 else high <= rows.greatest[node]:
                    return [node]
        return []

    def _into_bounds(self, row: int, node: int) -> None:
        rows, factor = self._rows, self._rows.sums[row][node]
        low, high = sorted((rows.lower[row] / factor, rows.upper[row] / factor))
        if rows.is_integer(node):
            low = math.ceil(low - tolerances.EXACT_FEASIBILITY) if low > -math.inf else low
            high = math.floor(high + tolerances.EXACT_FEASIBILITY) if high < math.inf else high
        low, high = float(max(low, rows.least[node])), float(min(high, rows.greatest[node]))
        if low > high:
            if low - high > tolerances.EXACT_FEASIBILITY * abs(high):
                raise Contradiction
            low = high = min(low, rows.greatest[node])
        rows.least[node], rows.greatest[node] = low, high
        rows.drop(row)
        self._pin_if_tight(node)

    def _pin_if_tight(self, node: int) -> None:
        rows = self._rows
        least, greatest = rows.least[node], rows.greatest[node]
        if greatest - least <= _ONE_VALUE * min(abs(least), abs(greatest), _LARGEST_PINNED):
            self._enqueue(rows.substitute(node, rows.least[node], {}))

    def _defined_by(self, row: int, candidates: Iterable[int], eager: bool) -> int | None:
        """The variable of an equation that is best taken out, if any."""
        rows, terms = self._rows, self._rows.sums[row]
        curved = [node for node in terms if node not in rows.column]
        if not all(map(self._defined.__getitem__, curved)):
            return None  # the row also keeps the design where those terms have a value
        is_alias = len(terms) == 2 and not curved
        most = 0 if not eager else math.inf if is_alias else _MOST_ROWS
        objectives, ranked = range(rows.first_constraint), []
        counts: list[int] = []
        for node in candidates:
            uses = rows.uses[node]
            if len(uses) > 1 + len(objectives) + most or node not in rows.column:
                continue
            # Counted and not listed: a capacity may be in every one of 100,000 rows.
            others = len(uses) - 1 - len(uses.intersection(objectives))
            if others > most or self._depth.get(node, 0) >= _DEEPEST:
                continue
            if len(uses) == 1 and node not in rows.curved:
                if curved:
                    continue
                rank = 1  # a slack
            else:
                counts = counts or self._sign_counts(row)
                own = self._sign(node, terms[node])
                # Substituting a difference, such as unserved demand, would cancel digits.
                if not (
                    not own
                    or (counts[own] == 1 and not counts[0])
                    or (not others and all(len(rows.sums[k]) == 1 for k in uses if k != row))
                ):
                    continue
                rank = 2 if others else 0
            span = abs(terms[node]) * (rows.greatest[node] - rows.least[node])
            ranked.append((rank, node in rows.curved, others, -span, node))
        return next((node for *_, node in sorted(ranked) if self._may_go(row, node)), None)

    def _sign_counts(self, row: int) -> list[int]:
        """How many terms of an equation, its constant among them, have each sign: 0, 1 and -1."""
        terms, level = self._rows.sums[row], self._rows.lower[row]
        signs = [*map(self._sign, terms, terms.values()), *[-_sign(level)] * bool(level)]
        return [signs.count(0), signs.count(1), signs.count(-1)]

    def _may_go(self, row: int, node: int) -> bool:
        rows, terms = self._rows, self._rows.sums[row]
        is_affine = all(map(rows.column.__contains__, terms))
        if rows.is_integer(node):
            constant, definition = self._definition(row, node)
            numbers = [constant, *definition.values()]
            if not (all(map(rows.is_integer, terms)) and all(map(float.is_integer, numbers))):
                return False
        if is_affine and len(terms) == 2:
            # Its bounds pass to the other variable, and must do so exactly if they guard a root.
            constant, definition = self._definition(row, node)
            [factor], ends = definition.values(), (rows.least[node], rows.greatest[node])
            back = tuple(constant + factor * ((end - constant) / factor) for end in ends)
            return node not in rows.curved or (not constant and back == ends)
        others = [k for k in rows.uses[node] if k != row and k >= rows.first_constraint]
        if len(others) > _MOST_ROWS or any(rows.lower[k] == rows.upper[k] for k in others):
            return False
        if node not in rows.curved:
            return True
        # A sum inside a nonlinear term lets samples keep its equation. A large model is not
        # sampled, and the states of a trajectory would fill in Ipopt's factors.
        is_large = rows.problem.variable_count > tolerances.MOST_FOR_SPARE_SOLVES
        if is_large or not is_affine or len(terms) > _LONGEST_INSIDE:
            return False
        # A solver keeps bounds at every step, and rows only in the end.
        low, high = self._range(*self._definition(row, node))
        return low >= rows.least[node] and high <= rows.greatest[node]

    def _eliminate(self, row: int, node: int) -> None:
        rows, terms = self._rows, self._rows.sums[row]
        constant, definition = self._definition(row, node)
        factor, level = terms.pop(node), rows.lower[row]
        rows.uses[node].discard(row)
        rows.defining.add(row)
        low, high = self._range(constant, definition)
        least = rows.least[node] if low < rows.least[node] else -math.inf
        greatest = rows.greatest[node] if high > rows.greatest[node] else math.inf
        rows.lower[row], rows.upper[row] = sorted(
            (added(level, -factor * least), added(level, -factor * greatest))
        )
        if greatest == math.inf == -least:
            rows.drop(row)
        if len(definition) == 1:
            self._pass_initial_value(node, constant, definition)
        self._enqueue({row} | rows.substitute(node, constant, definition))
        for other in definition:
            self._depth[other] = max(self._depth[other], self._depth[node] + 1)
            if len(rows.uses[other]) <= 1 + rows.first_constraint + _MOST_ROWS:
                self._enqueue(rows.uses[other])

    def _pass_initial_value(self, node: int, constant: float, definition: Sum) -> None:
        rows, [(other, factor)] = self._rows, definition.items()
        if other in rows.column and math.isnan(rows.initial[rows.column[other]]):
            rows.initial[rows.column[other]] = (rows.initial[rows.column[node]] - constant) / factor

    def _definition(self, row: int, node: int) -> tuple[float, Sum]:
        terms = self._rows.sums[row]
        return self._rows.lower[row] / terms[node], _solved_for(terms, node)

    def _range(self, constant: float, terms: Sum) -> tuple[float, float]:
        rows = self._rows
        ends = [sorted((c * rows.least[k], c * rows.greatest[k])) for k, c in terms.items()]
        low, high = (reduce(added, (end[side] for end in ends), constant) for side in (0, 1))
        return low, high

    def _sign(self, node: int, factor: float) -> int:
        """Of a term, over its node's range; 0 if it takes both."""
        rows = self._rows
        own = 1 if rows.least[node] >= 0 else -(rows.greatest[node] <= 0)
        return own if factor > 0 else -own


def _solved_for(terms: Sum, node: int) -> Sum:
    return {other: -factor / terms[node] for other, factor in terms.items() if other != node}


def _sign(value: float) -> int:
    return (value > 0) - (value < 0)
