"""Follows the feasible set toward infinity or a pole, to see whether an objective ever stops."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from pyomo_mos.arrays import Flags, Floats, Indices
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.feasibility import term_sizes
from pyomo_mos.problem.graph.evaluation import node_values
from pyomo_mos.problem.graph.nodes import needed_by
from pyomo_mos.problem.graph.operators import ops_where
from pyomo_mos.problem.problem import Problem

_STEP = 100.0  # each trial design is this many times further out, or nearer the pole
_HORIZON = 1e18  # the distance at which an objective that still falls is called unbounded
_MOST_MOVED = 300  # variables; the Jacobian is dense, and taken by differences
# Tried for one design, and steps to regain feasibility at each trial.
_MOST_POLES, _NEWTON_STEPS = 3, 12
_TIGHT = 1e-2  # of the size of a row's terms

_POLE_AT_ZERO = ops_where(lambda operator: operator.has_pole) - {"tan", "atanh", "pow"}

RowLimits = tuple[Floats, Floats]  # lower and upper, of the rows
_FEWEST_TRIALS = 4  # along one path; fewer cannot tell a steady fall from a slowing one
_POLE_POWERS = range(3, 7)  # the pole's argument is set to these negative powers of the step
_FALL_NOISE = 1e-9  # of the objective's terms: a smaller drop may come from the Newton steps
_POLE_SLACK = 1e-2  # the relative error allowed in the pole's argument
# Of a row's terms; any looser, and a steep objective could fall on the slack alone.
_LAST_DIGIT = 1e-15
_DIFFERENCE = 1e-6  # the relative step of the finite differences


class UnboundednessTest:
    """A numerical test of whether one objective falls without limit.

    `unit` is the objective's usual range. `spent` counts evaluations.
    """

    def __init__(self, problem: Problem, objective: int, unit: float) -> None:
        self._problem, self._objective, self._unit = problem, objective, unit
        self._rows = np.array(problem.graph.outputs[problem.objective_count :], dtype=np.intp)
        self.spent = 0

    def falls_outward(self, origin: Floats, x: Floats, moving: Flags) -> bool:
        """Whether it falls without slowing as the `moving` variables go on from `origin`."""
        return self._keeps_falling(self._outward(origin, x, moving))

    def improves_outward(self, origin: Floats, x: Floats, moving: Flags) -> bool:
        """Whether it falls at all and never rises again, straight on or along the tight rows."""
        problem = self._problem
        values = self._values(x[None])
        bodies = values[self._rows, 0]
        near = _TIGHT * term_sizes(problem.graph, values, self._rows)[0]
        lower, upper = problem.constraints.lower, problem.constraints.upper
        tight = np.where(bodies - lower < upper - bodies, lower, upper)
        held = np.abs(bodies - tight) <= near
        along = (np.where(held, tight, lower), np.where(held, tight, upper))
        return any(self._improves(x, self._outward(origin, x, moving, w)) for w in (None, along))

    def falls_into_pole(self, x: Floats, nearness: float) -> bool:
        """Likewise as a divisor, or a logarithm's argument, below `nearness` at `x` vanishes."""
        problem = self._problem
        nodes, (least, greatest) = problem.graph.nodes, problem.ranges
        output = problem.graph.outputs[self._objective]
        if least[output] > -np.inf or not problem.graph.ops & _POLE_AT_ZERO:
            return False
        values = self._values(x[None])[:, 0]
        arguments = {
            args[-1]
            for op, args, data in map(nodes.__getitem__, needed_by(nodes, [output]))
            if op in _POLE_AT_ZERO and (op != "power" or data < 0)
        }
        poles = [k for k in arguments if least[k] <= 0 <= greatest[k] and abs(values[k]) < nearness]
        for pole in sorted(poles, key=lambda k: abs(values[k]))[:_MOST_POLES]:
            while nodes[pole].op in ("abs", "sqrt") or (
                nodes[pole].op == "power" and nodes[pole].data > 0
            ):
                pole = nodes[pole].args[0]
            if any(self._keeps_falling(self._toward(pole, side, x)) for side in (1.0, -1.0)):
                return True
        return False

    def _outward(
        self, origin: Floats, x: Floats, moving: Flags, limits: RowLimits | None = None
    ) -> Iterator[Floats | None]:
        way = np.where(moving, x - origin, 0.0)
        count = max(_FEWEST_TRIALS, int(np.log(_HORIZON / np.abs(way).max()) / np.log(_STEP)) + 1)
        lead = int(np.abs(way).argmax())
        for k in range(count):
            yield self._feasible_near(x + (_STEP**k - 1) * way, moving, held=lead, limits=limits)

    def _toward(self, pole: int, side: float, x: Floats) -> Iterator[Floats | None]:
        nodes = self._problem.graph.nodes
        moving = np.zeros(len(x), dtype=bool)
        moving[[nodes[k].data for k in needed_by(nodes, [pole]) if nodes[k].op == "input"]] = True
        for k in _POLE_POWERS:
            found = self._feasible_near(x, moving, pinned=(pole, side * _STEP**-k))
            yield found
            x = x if found is None else found

    def _improves(self, x: Floats, path: Iterator[Floats | None]) -> bool:
        graph = self._problem.graph
        heights: list[float] = []
        output, is_repaired = graph.outputs[self._objective], False
        for point in islice(path, _FEWEST_TRIALS):
            if point is None:
                return False
            is_repaired = is_repaired if heights else bool((point != x).any())
            values = self._values(point[None])
            heights.append(values[output, 0])
            size = term_sizes(graph, values, [output])[0, 0]
            if not heights[-1] <= min(heights) + tolerances.ROUNDING * size:
                return False
        noise = _FALL_NOISE if is_repaired else tolerances.ROUNDING
        return bool(heights[-1] < heights[0] - noise * size)

    def _keeps_falling(self, path: Iterator[Floats | None]) -> bool:
        problem, heights, drops = self._problem, [], []
        output = problem.graph.outputs[self._objective]
        for point in path:
            if point is None:
                return False
            values = self._values(point[None])
            heights.append(values[output, 0])
            if heights[-1] == -np.inf:
                return len(heights) > 1
            if len(heights) > 1:
                noise = _FALL_NOISE * term_sizes(problem.graph, values, [output])[0, 0]
                drops.append(heights[-2] - heights[-1])
                if not drops[-1] > max(noise, drops[0] / 2):
                    return False
        return bool(sum(drops) > tolerances.DOMINANCE * self._unit)

    def _feasible_near(
        self,
        x: Floats,
        moving: Flags,
        held: int | None = None,
        pinned: tuple[int, float] | None = None,
        limits: RowLimits | None = None,
    ) -> Floats | None:
        """A design feasible up to rounding, by Newton steps. `pinned` is (node, its value)."""
        problem, rows = self._problem, self._rows
        variables = problem.variables
        lower, upper = limits or (problem.constraints.lower, problem.constraints.upper)
        slack = np.zeros(len(rows))
        if pinned:
            rows, slack = np.append(rows, pinned[0]), np.append(slack, _POLE_SLACK * abs(pinned[1]))
            lower, upper = np.append(lower, pinned[1]), np.append(upper, pinned[1])
        free = ~variables.integer & (moving | (len(x) <= _MOST_MOVED))
        if held is not None:
            free[held] = False
        touched = np.zeros(len(rows), dtype=bool)
        x = np.where(variables.integer, np.round(x), x)
        for _ in range(_NEWTON_STEPS):
            values = self._values(x[None])
            bodies, sizes = values[rows, 0], term_sizes(problem.graph, values, rows)[0]
            if not np.isfinite(bodies).all():
                return None
            miss = np.clip(bodies, lower, upper) - bodies
            if (np.abs(miss) <= _LAST_DIGIT * sizes + slack).all():
                return x
            touched |= (miss != 0) | (lower == upper)
            columns = np.flatnonzero(free)
            if not 0 < len(columns) <= _MOST_MOVED:
                return None
            wanted = x + self._newton_step(x, columns, rows[touched], miss[touched])
            x = np.clip(wanted, variables.lower, variables.upper)
            free &= x == wanted
        return None

    def _newton_step(self, x: Floats, columns: Indices, rows: Indices, miss: Floats) -> Floats:
        reach = _DIFFERENCE * np.maximum(np.abs(x), self._problem.variable_scale)[columns]
        points = np.tile(x, (len(columns) + 1, 1))
        points[np.arange(len(columns)), columns] += reach
        values = self._values(points)[rows]
        with np.errstate(all="ignore"):
            slopes = np.nan_to_num(values[:, :-1] - values[:, -1:], posinf=0.0, neginf=0.0)
        size = np.abs(slopes).max(axis=1)
        size[size == 0] = 1.0
        step = np.zeros(len(x))
        step[columns] = reach * np.linalg.lstsq(slopes / size[:, None], miss / size)[0]
        return step

    def _values(self, points: Floats) -> Floats:
        self.spent += len(points)
        return node_values(self._problem.graph, points)
