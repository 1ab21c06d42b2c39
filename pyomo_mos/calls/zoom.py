"""Confines a call to the part of the front within the user's limits.

A limit on an objective's bad side is a constraint: whatever dominates a design within it is within
it too. Any other limit only selects from the front, since as a constraint it would admit dominated
designs.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from pyomo_mos.arrays import Flags, Floats
from pyomo_mos.calls.call import Call
from pyomo_mos.calls.selecting import (
    dominated,
    matching,
    on_complete_front,
    on_segments,
    with_selecting_limits,
)
from pyomo_mos.errors import (
    InfeasibleError,
    MosError,
    OptionError,
    SolverError,
    UnboundedError,
    UsageError,
)
from pyomo_mos.front import Front, selection
from pyomo_mos.front.merging import union
from pyomo_mos.geometry.point_sets import farthest_first
from pyomo_mos.methods.base import Method
from pyomo_mos.methods.preferences import AnchorsOnly, ByOrder, EfficiencyTest
from pyomo_mos.methods.registry import budgeted_method
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.granularity import granularities
from pyomo_mos.problem.transforms.caps import with_caps
from pyomo_mos.search.task import MOST_POINTS, Points

_ENOUGH = 0.8  # of the points asked for; with fewer inside the limits, the front is refined
_MOST_REFINED = 10  # times as many points
_OF_THE_CALL = ("method", "solver", "seconds", "solves", "evaluations")
_NO_GAP = "No gap is claimed, since its proof needs points outside the limits."
_NONE_FOUND = "No point was found within the limits, though the front may pass through them."


class Zoom:
    """The user's limits, as `caps` on the minimised objectives and as intervals that select."""

    def __init__(self, call: Call, limits: Mapping[str, Any] | None) -> None:
        self._call, objectives = call, call.problem.objectives
        self._limits = {} if limits is None else selection.intervals(call.empty_front(), limits)
        ends = [self._limits.get(name, (-np.inf, np.inf)) for name in objectives.names]
        self._floors = objectives.from_user(np.array(ends).T).min(axis=0)
        self.caps = objectives.caps(np.array(ends).T).max(axis=0)
        self._rounding = objectives.caps(objectives.offsets)

    def front(self, method: Method | None, points: Points | None, gap: float | None) -> Front:
        """The front within the limits, with about as many points there as were asked for."""
        if budgeted_method(self._call.problem, method):  # any further run would need more calls
            whole = self._call.run(method, points, gap, self.caps, self.selected)
            front = self.selected(whole)
            return front if len(front) or not len(whole) else self._nothing(whole, is_proven=False)
        if (stopped := self.narrow(keeps_gap=bool(gap))) is not None:
            return stopped
        whole = self.run(method, points, gap)
        front = self.selected(whole)
        if len(front) == len(whole) or self._call.is_stopped:
            return front
        is_whole = whole.gap == 0 and not whole.faces
        if is_whole and self._limits.keys() <= set(whole.objective_names):
            return front if len(front) else self._nothing(whole, is_proven=True)
        wanted = MOST_POINTS
        if points != "all" and gap is None and not self._is_listed(method):
            wanted = int(points or (method or AnchorsOnly()).default_points(self._call.problem))
            if len(front) < _ENOUGH * wanted <= len(whole) and whole.finished and not is_whole:
                factor = min(len(whole) / max(len(front), 1), _MOST_REFINED)
                self._call.start = whole
                whole = self.run(method, min(int(factor * wanted), MOST_POINTS), gap)
                front = self.selected(whole)
        # Another design may tie with one that was left out, or a face may pass through the limits.
        inner = self.efficient_within(whole, method, points, gap)
        if inner is not None and (inner.gap is not None or not len(front)):
            front = inner
        elif inner is not None:
            kept = {name: vars(inner)[name] for name in _OF_THE_CALL}
            front = union([front, inner])._with(notes=front.notes, **kept)
        if len(front) or self._call.is_stopped:
            front = _thinned(front, wanted)
            return front._with(finished=False) if self._call.is_stopped else front
        if front.gap is None and method is None and self.can_be_listed and points != "all":
            return _thinned(self.front(None, "all", None), wanted)
        return self._nothing(whole, is_proven=front.gap is not None)

    @property
    def can_be_listed(self) -> bool:
        """Whether `points="all"` gives the whole front."""
        problem = self._call.problem
        if not problem.has_integers:
            return problem.is_linear and self._call.can_prove
        is_curve = problem.is_linear and problem.objective_count == 2
        return (is_curve or (granularities(problem) == 0).sum() < 2) and self._call.can_prove

    def narrow(self, keeps_gap: bool = False) -> Front | None:
        """With two objectives, turn a lower limit on one into an upper limit on the other.

        Returns a front only if the call was cut short meanwhile.
        """
        problem = self._call.problem
        if problem.objective_count != 2:
            return None
        for k in np.flatnonzero(np.isfinite(self._floors)).tolist():
            caps = np.where(np.arange(2) == k, self._floors + self._rounding, np.inf)
            try:
                ends = self._within(caps, AnchorsOnly())
            except UnboundedError:
                ends = self._within(caps, ByOrder(order=(1 - k, k), slack=(0, 0), share=(0, 0)))
            if ends is not None and self._call.is_stopped:
                return self.selected(ends)
            if ends is None or not len(ends):
                continue
            values = problem.objectives.caps(ends.F)
            last = values[values[:, 1 - k].argmin()]
            steps = self._steps_past(last, np.ptp(values, axis=0), keeps_gap)
            is_outside = last[k] < self._floors[k] - steps[k]
            self.caps[1 - k] = min(self.caps[1 - k], last[1 - k] - steps[1 - k] * is_outside)
        return None

    def run(self, method: Method | None, points: Points | None, gap: float | None) -> Front:
        """A run within the caps."""
        call = self._call
        try:
            return call.run(method, points, gap, self.caps, self.selected)
        except (InfeasibleError, SolverError) as error:
            if isinstance(error, OptionError) or not np.isfinite(self.caps).any():
                raise
            call.start = self._any_design_within(error)
            return call.run(method, points, gap, self.caps, self.selected)

    def efficient_within(
        self, whole: Front, method: Method | None, points: Points | None, gap: float | None
    ) -> Front | None:
        """The efficient part of a run with all limits as constraints; None if none can be made.

        It keeps a gap only if that holds for all efficient designs within the limits.
        """
        call, problem = self._call, self._call.problem
        if call.is_stopped or (method and not method.scalarizations(problem)):
            return None
        is_listed = self._is_listed(method)
        if is_listed and not (problem.is_linear or problem.has_integers):
            return None  # only a tied design could be missing, and a smooth model seldom has one
        limits = {n: ends for n, ends in self._limits.items() if n not in whole.objective_names}
        for name, floor in zip(whole.objective_names, self._floors - self._rounding, strict=True):
            limits |= {name: (floor, np.inf)} if floor > -np.inf else {}
        confined = with_selecting_limits(problem, call.outputs, limits)
        try:
            inner = call.run(method, points, gap, self.caps, problem=confined)
        except InfeasibleError as error:
            is_proven = error._is_proven and not self.admits(whole).any()
            return whole[[]]._with(gap=0.0 if is_proven else None)
        except (SolverError, UsageError):  # a nonlinear output may be beyond the method or solver
            return None
        if not len(inner):
            return inner
        is_all = whole.gap == 0
        if whole.gap == 0 and problem.has_integers and (whole.faces or inner.faces):
            is_kept, faces, is_all = on_segments(inner, whole)
            tested = inner._with(faces=faces)
        elif whole.gap == 0:
            is_kept, faces = on_complete_front(inner, whole)
            tested = inner._with(faces=faces if inner.faces else ())
        else:
            is_kept, tested = self._tested(inner, whole)
        if is_listed:  # the user's parameters give the same points, only by other designs
            is_kept &= [matching(point, whole) >= 0 for point in inner.F]
        if is_kept.all() and (is_all or whole.gap != 0):
            return tested
        part, is_complete = tested[is_kept], is_all and inner.gap == 0
        notes = inner.notes + (_NO_GAP,) * (inner.gap is not None and not is_complete)
        return part._with(gap=0.0 if is_complete else None, notes=notes)

    def selected(self, front: Front) -> Front:
        if (inside := self.admits(front)).all():
            return front
        part, is_of_objectives = front[inside], self._limits.keys() <= set(front.objective_names)
        if front.gap == 0 and not front.faces and is_of_objectives:
            return part._with(gap=0.0, notes=front.notes)
        return part._with(notes=front.notes + (_NO_GAP,) * (front.gap is not None))

    def admits(self, front: Front) -> Flags:
        """Which points keep the limits that are no constraints."""
        inside = np.ones(len(front), dtype=bool)
        if not len(front):
            return inside
        is_exact = self._call.problem.variables.integer.all()
        share = tolerances.EXACT_FEASIBILITY if is_exact else tolerances.DOMINANCE
        for name, (low, high) in self._limits.items():
            _, values, sense = selection.column(front, name)
            known = np.nan_to_num(values)
            size, ends = np.abs(known).max(), np.abs([low, high])
            # The range may be nearly all tail, so it counts only up to the limits' own size.
            extent = min(np.ptp(known), 10 * ends[ends < np.inf].max(initial=0.0))
            margin = share * max(extent, min(size, 1.0)) + tolerances.LAST_DIGIT * size
            inside &= (values >= low - margin) | (sense == "max")
            inside &= (values <= high + margin) | (sense == "min")
        return inside

    def _steps_past(self, point: Floats, span: Floats, keeps_gap: bool) -> Floats:
        """By how much a cap leaves out this point, and no other that counts as different.

        A point left in is selected out later, which costs any gap but that of a complete front.
        """
        problem = self._call.problem
        steps = granularities(problem)
        share = tolerances.DOMINANCE if problem.is_linear else tolerances.CURVED_DOMINANCE
        scale = np.maximum(with_caps(problem, point).constraint_scale[-2:], 1.0)
        clearly = np.maximum(share * span, 10 * tolerances.FEASIBILITY / scale)
        return np.where(steps > 0, steps / 2, clearly * (keeps_gap or not steps.any()))

    def _tested(self, inner: Front, whole: Front) -> tuple[Flags, Front]:
        """Which points no design dominates, within the limits or not, and their labels by that."""
        call, span = self._call, np.ptp(np.vstack([whole.F, inner.F]), axis=0)
        call.start, start = inner, call.start
        tested = call.empty_front()
        with suppress(SolverError):
            unit = np.where(span > 0, span, 1.0)
            tested = call.run(EfficiencyTest(span=tuple(unit.tolist())), caps=self.caps)
        call.start = start
        rows = [matching(point, tested) for point in inner.F]
        labels = [tested.optimality[row] if row >= 0 else "feasible" for row in rows]
        is_kept = ~dominated(inner, whole.F, span, tolerances.DOMINANCE)
        is_kept &= np.array(labels) != "feasible"
        return is_kept, inner._with(optimality=labels, faces=())

    def _is_listed(self, method: Method | None) -> bool:
        """Whether the user listed the subproblems, so that more `points` would add none."""
        return method is not None and method.own_parameters(self._call.problem) is not None

    def _within(self, caps: Floats, method: Method) -> Front | None:
        try:
            return self._call.run(method, caps=caps)
        except InfeasibleError:
            return None

    def _any_design_within(self, error: MosError) -> Front:
        """Look again, from outside each cap in turn. If that fails too, say what can be reached."""
        objectives, capped = self._call.problem.objectives, np.flatnonzero(np.isfinite(self.caps))
        try:
            whole, reach = self._call.run(AnchorsOnly()), []
        except UnboundedError:  # so the model has designs, and no range to report
            raise InfeasibleError("No point was found within the limits.") from error
        if not len(whole):
            raise error
        for k in capped if len(capped) > 1 else ():
            others = np.where(np.arange(len(self.caps)) == k, np.inf, self.caps)
            if (ends := self._within(others, AnchorsOnly())) is not None and len(ends):
                if (objectives.from_user(ends.F) <= self.caps).all(axis=1).any():
                    return ends
                if (name := objectives.names[k]) in self._limits:
                    reach.append(f" Within the other limits, {name} reaches {ends.utopia[k]:.6g}.")
        if (objectives.from_user(whole.F) <= self.caps).all(axis=1).any():
            return whole
        raise InfeasibleError(
            f"No point was found within the limits. {self._extent(whole)}{''.join(reach)}"
        ) from None

    def _nothing(self, whole: Front, is_proven: bool) -> Front:
        """The error for limits that the front misses; an empty front if it may not."""
        if is_proven:
            raise InfeasibleError(
                f"No point of the front lies within the limits. {self._extent(whole)}"
            )
        columns = [(selection.column(whole, name)[1], *ends) for name, ends in self._limits.items()]
        is_missed = any((v < low).all() or (v > high).all() for v, low, high in columns)
        if is_missed and whole.finished:
            raise InfeasibleError(f"No point was found within the limits. {self._extent(whole)}")
        return whole[[]]._with(finished=False, notes=(_NONE_FOUND, *whole.notes))

    def _extent(self, front: Front) -> str:
        parts = []
        for name in self._limits:
            _, values, sense = selection.column(front, name)
            first, last = np.sort(values)[[-1, 0] if sense == "max" else [0, -1]]
            parts.append(f"{name} runs from {first:.6g}{' at best' * bool(sense)} to {last:.6g}")
        return f"Without them, {'; '.join(parts)}."


def _thinned(front: Front, count: int) -> Front:
    if len(front) <= count:
        return front
    z = selection.shortfalls(front)
    return front[farthest_first(z, count, z.argmin(axis=0))]._with(notes=front.notes)
