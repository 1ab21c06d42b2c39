"""Sequential quadratic programming (SQP) on many small subproblems at once.

From a predicted start, two or three steps do what costs Ipopt milliseconds of set-up. A result
counts as solved only if the first- and second-order optimality conditions hold there. The method
follows Nocedal and Wright (2006), chapter 18. Every array has a row for each subproblem.
"""

from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Flags, Floats, Indices
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.feasibility import assess
from pyomo_mos.solvers.common.continuation import (
    FINAL_WIDTH,
    NO_WIDTH,
    SQP_WIDTHS,
    WARM_WIDTH,
    continuation,
)
from pyomo_mos.solvers.common.derivatives import Derivatives
from pyomo_mos.solvers.common.nlp import Iterates, row_limits, variable_limits
from pyomo_mos.solvers.ipopt.sqp.active_set import (
    SADDLE,
    QuadraticModel,
    active_set_step,
    least_curvature,
)
from pyomo_mos.solvers.ipopt.sqp.convexified import ConvexSteps
from pyomo_mos.solvers.ipopt.sqp.expansion import Expansion
from pyomo_mos.subproblems.standard_form import StandardForm

# As strict as Ipopt's options, so that both give the same front.
_STATIONARY, _FEASIBLE = 1e-8, 1e-9
_ISOLATED = 1e-6  # a least curvature above it shows that no other minimiser is near
_MOST_ROUNDING = 1e-5  # the most error in a slope that curvature may excuse
_STEPS_BETWEEN = 12  # at a width that is neither the first nor the last
_WARM_RADIUS = 0.125  # of `reach`; short first steps keep to the start's basin

_ROUGHLY = 1e5  # how much looser the tolerances are before the last width
_STEEP = 1e12  # a derivative this large, at a bound, is singular, as of a root at zero
# The step away from a singular derivative, and from a saddle point.
_OFF_SINGULAR, _OFF_SADDLE = 1e-6, 0.05
_LEAST_REACH = 1e-9  # keeps a fixed variable from dividing by zero
_REACHES_IN_BOX = 4  # the unit of step lengths is a quarter of the box
_COLD_RADIUS = 2.0  # the first trust radius from a distant start
_COLD_LONGEST = 4.0  # and the largest; from a near start that is 1
_NEARLY_FEASIBLE = 1e-7  # an unconverged point within it passes the check against the model
_STATIONARY_RISE = 1e-7  # of the penalty function, that a stationary point may show from rounding
_GROWTH = 3  # of the trust radius after a step that gains
_SHORT_OF_SINGULAR = 0.9  # of a step that ended on a singular derivative
_BACKTRACK = 0.25  # of any other rejected step
_MOST_REJECTIONS = 3  # of a start, before Ipopt gets it
_MOST_OVERREACH = 8  # times the trust radius; a longer Newton step is not worth shortening
_ON_BOUND = 1e-9  # of a step: within it the step ends on the bound
_PENALTY_MARGIN = 1.2  # over the multipliers, which an exact penalty must exceed
_STEEP_CURVATURE = _STEEP**1.5  # the same for a second derivative


class SqpResult(NamedTuple):
    """The result of a batch. `iterates` has the solution, or else the best point on the way."""

    iterates: Iterates
    solved: Flags
    isolated: Flags
    feasible: Flags
    steps: Indices


class BatchedSqp:
    """The SQP solver for one problem, with smoothing continuation."""

    def __init__(self, derivatives: Derivatives) -> None:
        self.problem = problem = derivatives.problem
        self.expansion, self.convex_steps = Expansion(derivatives), ConvexSteps()
        self._is_nonsmooth = derivatives.is_nonsmooth
        low, high = problem.box
        self.reach = (
            np.maximum((high - low) / problem.variable_scale, _LEAST_REACH) / _REACHES_IN_BOX
        )

    def solve(
        self,
        form: StandardForm,
        start: Iterates,
        warm: Flags,
        most_steps: Indices,
        allowance: float,
    ) -> SqpResult:
        """Each subproblem takes `most_steps` at a smoothing width, and `allowance` in all."""
        if not self._is_nonsmooth:
            most = np.minimum(most_steps, allowance).astype(np.intp)
            return _SqpBatch(self, form, start, FINAL_WIDTH, 1.0, warm).run(most)
        most = np.minimum(most_steps, allowance / (len(SQP_WIDTHS) + 1)).astype(np.intp)
        result = self._continued(form, start, warm, most)
        x = result.iterates.v[:, : self.problem.variable_count] * self.problem.variable_scale
        is_valid = assess(self.problem, x).feasible
        if (result.solved & is_valid).all():
            return result
        # Smoothing may be what misled the solve. Away from a kink, none is needed.
        again = _either(result.solved | ~warm, result.iterates, start)
        batch = _SqpBatch(self, form, again, NO_WIDTH, 1.0, np.ones(len(warm), dtype=bool))
        sharp = batch.run(np.where(result.solved & is_valid, 0, most))
        is_better = sharp.solved | (sharp.feasible & ~is_valid)
        return SqpResult(
            _either(is_better, sharp.iterates, result.iterates),
            sharp.solved | (result.solved & is_valid),
            np.where(is_better, sharp.isolated, result.isolated),
            is_better | is_valid,
            result.steps + sharp.steps,
        )

    def _continued(
        self, form: StandardForm, start: Iterates, warm: Flags, most: Indices
    ) -> SqpResult:
        """Solve at each width, whose solution predicts the next one's."""
        widths = SQP_WIDTHS
        first_stage = np.where(warm, widths.index(WARM_WIDTH), 0)

        def solve(width: float, earlier: list[SqpResult]) -> SqpResult:
            stage, first = len(earlier), earlier[-1].iterates if earlier else start
            if stage > 1:
                share = (width - widths[stage - 1]) / (widths[stage - 1] - widths[stage - 2])
                both = (earlier[-1].solved & earlier[-2].solved)[:, None]
                first = first._replace(
                    v=first.v + share * ((first.v - earlier[-2].iterates.v) * both)
                )
            is_last = width == widths[-1]
            batch = _SqpBatch(
                self, form, first, width, 1.0 if is_last else _ROUGHLY, warm | bool(stage)
            )
            steps = np.where(is_last | (stage == first_stage), most, most.clip(0, _STEPS_BETWEEN))
            return batch.run(steps * (stage >= first_stage))

        results = continuation(widths, solve)
        return results[-1]._replace(steps=np.sum([result.steps for result in results], axis=0))


def _either(rows: Flags, first: Iterates, second: Iterates) -> Iterates:
    return Iterates(*(np.where(rows[:, None], *pair) for pair in zip(first, second, strict=True)))


class _SqpBatch:
    """The state of one batch at one smoothing width.

    A step is judged by an exact penalty function. One that raises it is accepted if the next step
    makes up for it, as on a curved constraint (the watchdog of Chamberlain et al., 1982). Otherwise
    it is shortened until it gains.
    """

    def __init__(
        self,
        sqp: BatchedSqp,
        form: StandardForm,
        start: Iterates,
        width: float,
        slack: float,
        warm: Flags,
    ) -> None:
        self.sqp, self.form, self.width, self.slack = sqp, form, width, slack
        self.lower, self.upper = variable_limits(sqp.problem, form)
        self.row_lower, self.row_upper = row_limits(sqp.problem, form)
        count, length = start.v.shape
        self.reach = np.r_[sqp.reach, np.full(length - len(sqp.reach), np.inf)]
        self.v, self.multipliers = (
            np.clip(start.v, self.lower, self.upper),
            start.row_multipliers.copy(),
        )
        self.best = Iterates(
            self.v.copy(), self.multipliers.copy(), start.bound_multipliers.copy(), start.pinned
        )
        self.best_cost, self.best_excess = np.full(count, np.inf), np.zeros(self.multipliers.shape)
        self.first_step = np.zeros(self.v.shape)  # from the best point
        self.penalty = np.zeros(self.multipliers.shape)
        # Pinned variables keep a start to its basin by themselves.
        is_near = warm & ~start.pinned.any(axis=1)
        self.radius = np.where(is_near, _WARM_RADIUS, _COLD_RADIUS)
        self.longest = np.where(is_near, 1.0, _COLD_LONGEST)
        self.rejections, self.steps = np.zeros(count, dtype=np.intp), np.zeros(count, dtype=np.intp)
        self.curvature = np.full(count, -np.inf)  # known once solved

    def run(self, most_steps: Indices) -> SqpResult:
        going = np.arange(len(self.v))
        with np.errstate(all="ignore"):
            while (going := going[self.steps[going] < most_steps[going]]).size:
                going = self.iterate(going)
        of_model = self.best_excess[:, : self.sqp.problem.constraint_count]
        feasible = np.isfinite(self.best_cost) & (of_model <= _NEARLY_FEASIBLE).all(axis=1)
        return SqpResult(
            self.best, self.curvature >= SADDLE, self.curvature > _ISOLATED, feasible, self.steps
        )

    def iterate(self, going: Indices) -> Indices:
        """Judge the present points and move on from them; return the rows still going."""
        multipliers = self.multipliers[going]
        limits = (self.lower, self.upper, self.row_lower[going], self.row_upper[going])
        cost, slope, columns, local = self.sqp.expansion.at(
            self.form.take(going), self.v[going], multipliers, self.width, limits
        )
        self.steps[going] += 1
        pinned = self.best.pinned[going[:, None], columns]
        local.low[pinned] = local.high[pinned] = 0.0
        excess = np.maximum(np.maximum(local.row_low, -local.row_high), 0.0)
        singular = np.zeros(slope.shape, dtype=bool)
        singular[:, columns] = _pin_singular(local, multipliers)
        total = (
            local.gradient.sum(axis=1)
            + local.jacobian.sum(axis=(1, 2))
            + local.hessian.sum(axis=(1, 2))
        )
        defined = np.isfinite(cost + total + excess.sum(axis=1))
        usable = defined & ~singular.any(axis=1)

        rise = (
            cost
            - self.best_cost[going]
            + (self.penalty[going] * (excess - self.best_excess[going])).sum(axis=1)
        )
        stationary = (
            usable
            & (rise <= _STATIONARY_RISE * self.slack)
            & _is_stationary(local, multipliers, self.slack)
        )
        better = stationary | (usable & (rise <= tolerances.CANCELLED * (1 + np.abs(cost))))
        kept = going[better]
        self.best.v[kept], self.best.row_multipliers[kept] = self.v[kept], multipliers[better]
        self.best_cost[kept], self.best_excess[kept] = cost[better], excess[better]
        self.radius[kept] *= _GROWTH
        self.rejections[going] = rejections = np.where(better, 0, self.rejections[going] + 1)

        advance = ~stationary & usable & (rejections <= 1)
        retreat = ~stationary & ~advance
        alive = np.ones(len(going), dtype=bool)
        if stationary.any():
            self.best.bound_multipliers[going[stationary]] = -slope[stationary].clip(
                -_STEEP, _STEEP
            )
            alive[stationary] = self._finish(going[stationary], columns, local.take(stationary))
        if retreat.any():
            alive[retreat] = self._retreat(going[retreat], defined[retreat], singular[retreat])
        if advance.any():
            alive[advance] = self._advance(going[advance], columns, local.take(advance))
        return going[alive]

    def _finish(self, rows: Indices, columns: Indices, local: QuadraticModel) -> Flags:
        """Accept the minima, and push on from the saddles."""
        if self.slack > 1:
            self.curvature[rows] = 0.0
            return np.zeros(len(rows), dtype=bool)
        self.curvature[rows], directions = least_curvature(local, self.multipliers[rows])
        is_saddle = self.curvature[rows] < SADDLE
        if is_saddle.any():
            rows = rows[is_saddle]
            push = np.zeros(self.v[rows].shape)
            push[:, columns] = directions[is_saddle]
            push *= _OFF_SADDLE / self._length(push)[:, None]
            either = np.clip(self.v[rows] + [push, -push], self.lower, self.upper)
            freer = np.abs(either - self.v[rows]).sum(axis=2).argmax(axis=0)
            self.v[rows], self.best_cost[rows] = either[freer, np.arange(len(rows))], np.inf
        return is_saddle

    def _retreat(self, rows: Indices, defined: Flags, singular: Flags) -> Flags:
        """Shorten the step from the best point, or move a start off a singular derivative."""
        is_singular = np.asarray(singular.any(axis=1))
        self.first_step[rows] *= np.where(
            is_singular & (self.rejections[rows] == 1), _SHORT_OF_SINGULAR, _BACKTRACK
        )[:, None]
        self.rejections[rows] += ~is_singular
        length = self._length(self.first_step[rows])
        self.radius[rows] = np.where(is_singular, self.radius[rows], length)
        v = self.best.v[rows] + self.first_step[rows]
        v += _OFF_SINGULAR * singular * ((v == self.lower) * 1 - (v == self.upper))
        self.v[rows] = v
        self.multipliers[rows] = np.where(
            is_singular[:, None], self.multipliers[rows], self.best.row_multipliers[rows]
        )
        return np.where(
            np.isinf(self.best_cost[rows]),
            defined & (self.rejections[rows] < _MOST_REJECTIONS),
            length > tolerances.CANCELLED,
        )

    def _advance(self, rows: Indices, columns: Indices, local: QuadraticModel) -> Flags:
        multipliers, radius = (
            self.multipliers[rows],
            np.minimum(self.radius[rows], self.longest[rows]),
        )
        step, found, sound = active_set_step(local, multipliers)
        reach = self.reach[columns]
        overreach = np.abs(step / reach).max(axis=1) / radius
        sound &= overreach < _MOST_OVERREACH
        step /= np.maximum(overreach, 1.0)[:, None]
        if not sound.all():
            hard = ~sound
            step[hard], found[hard], sound[hard] = self.sqp.convex_steps(
                local.take(hard), multipliers[hard], radius[hard, None] * reach
            )
        # Rounding must not leave a variable just off the bound that it was sent to.
        rounding = _ON_BOUND * np.abs(step)
        v, lower, upper = self.v[rows], self.lower[columns], self.upper[columns]
        moved = np.where(
            (step <= local.low + rounding) & (local.low < 0), lower, v[:, columns] + step
        )
        v[:, columns] = np.where((step >= local.high - rounding) & (local.high > 0), upper, moved)
        fresh = self.rejections[rows] == 0
        self.first_step[rows[fresh]] = (v - self.v[rows])[fresh]
        self.best.row_multipliers[rows[fresh & sound]] = found[fresh & sound]
        self.v[rows], self.multipliers[rows] = np.clip(v, self.lower, self.upper), found
        size = np.abs(found[sound])
        self.penalty[rows[sound]] = np.maximum(
            _PENALTY_MARGIN * size, (self.penalty[rows[sound]] + size) / 2
        )
        return sound | ~fresh

    def _length(self, steps: Floats) -> Floats:
        return np.abs(steps / self.reach).max(axis=1)


def _pin_singular(local: QuadraticModel, multipliers: Floats) -> Flags:
    """Fix, in `local`, variables held at a singular derivative. Return those that leave one."""
    at_bound = (local.low >= 0) | (local.high <= 0)
    if not at_bound.any():
        return at_bound
    steepness = np.maximum(np.abs(local.jacobian).max(axis=1, initial=0.0), np.abs(local.gradient))
    curvature = np.abs(np.diagonal(local.hessian, axis1=1, axis2=2))
    singular = ((steepness > _STEEP) | (curvature > _STEEP_CURVATURE)) & at_bound
    if not singular.any():
        return singular
    slope = local.slope(multipliers)
    pinned = singular & (((local.low >= 0) & (slope >= 0)) | ((local.high <= 0) & (slope <= 0)))
    local.gradient[pinned] = local.low[pinned] = local.high[pinned] = 0.0
    for array in (
        local.hessian,
        local.hessian.transpose(0, 2, 1),
        local.jacobian.transpose(0, 2, 1),
    ):
        array[pinned] = 0.0
    return singular & ~pinned


def _is_stationary(local: QuadraticModel, multipliers: Floats, slack: float) -> Flags:
    """The Karush–Kuhn–Tucker conditions."""
    slope = local.slope(multipliers)
    pull = np.abs(local.gradient) + (np.abs(multipliers)[:, None] @ np.abs(local.jacobian))[:, 0]
    held = ((local.low >= 0) & (slope > 0)) | ((local.high <= 0) & (slope < 0))
    # Where the curvature is huge, as at a smoothed corner, the last digit of x moves the slope.
    curvature = np.abs(np.diagonal(local.hessian, axis1=1, axis2=2))
    rounding = np.minimum(tolerances.ROUNDING * curvature, _MOST_ROUNDING)
    flat = held | (np.abs(slope) <= slack * _STATIONARY * (1 + pull) + rounding)
    feasible = (local.row_low <= slack * _FEASIBLE) & (local.row_high >= -slack * _FEASIBLE)
    room = np.where(multipliers > 0, local.row_high, -local.row_low)
    complementary = (multipliers == 0) | (room <= slack * _FEASIBLE)
    return flat.all(axis=1) & (feasible & complementary).all(axis=1)
