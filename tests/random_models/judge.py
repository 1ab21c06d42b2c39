"""Asks a seeded question of a seeded model, and tries to refute every claim in the answer."""

import tempfile
import traceback
import warnings
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables
from scipy.optimize import nnls

import pyomo_mos as mos
from pyomo_mos.calls.call import Call
from random_models.models import drawn, written
from random_models.questions import asked
from random_models.truth import truth_of

GRADES = ("right", "declined", "refuted", "false", "crash")
MOST_SECONDS = 6
_MOST_TESTED = 12  # witnesses whose efficiency takes a linear program each


class Verdict(Exception):
    """A grade other than "right", and the reason."""


def require(holds, why, grade="false"):
    if not holds:
        raise Verdict(grade, why)


class Case:
    """A model, its truth and a question. "Declined" is an answer that says what it lacks."""

    def __init__(self, seed, solver=None):
        rng = np.random.default_rng(seed)
        self.model = model = drawn(rng)
        self.pyomo, self.truth = written(model, rng), truth_of(model)
        self.question = question = asked(model, self.truth, rng)
        self.keywords = question.keywords | ({"solver": solver} if solver else {})
        if question.wants_duals:
            self.pyomo.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        limits = self.keywords.get("limits", {})
        used = self._used_variables()
        for name in [name for name in limits if name.startswith("x") and name not in used]:
            del limits[name]

        def ends(names):
            pairs = [limits.get(name, (None, None)) for name in names]
            given = np.array(pairs, dtype=float).T
            return np.where(np.isnan(given), [[-np.inf], [np.inf]], given)

        self.floors, self.caps = np.sort(model.from_user(ends(model.names)), axis=0).round(7)
        self.box = ends([f"x[{j}]" for j in range(len(model.lower))])
        self.selects = bool(np.isfinite(self.floors).any() or np.isfinite(self.box).any())
        # Beside a smooth minimum, a solver's tolerance in one objective buys its root in another.
        self.is_local = self.keywords["solver"] in ("ipopt", "bonmin")
        self.close = 1e-4 if self.truth.is_exact and not self.is_local else 1e-2

    @staticmethod
    def family_of(seed):
        return drawn(np.random.default_rng(seed)).family

    def _used_variables(self):
        kinds = (pyo.Objective, pyo.Constraint)
        parts = self.pyomo.component_data_objects(kinds, descend_into=False)
        return {variable.name for part in parts for variable in identify_variables(part.expr)}

    def __str__(self):
        history = f" after a {self.question.history}" * bool(self.question.history)
        shown = {name: getattr(given, "levels", given) for name, given in self.keywords.items()}
        return f"{self.model.family} {shown}{history}"

    def judged(self):
        """The grade, and the reason for it. "Refuted" is no false answer, but the audit struck."""
        repeat = Call._after_refutation
        with patch.object(Call, "_after_refutation", autospec=True, side_effect=repeat) as struck:
            grade, why = self._graded()
        if struck.called and grade in ("right", "declined"):
            return "refuted", f"by {struck.call_args[0][1].refuting[0]}, then {grade}. {why}"
        return grade, why

    def _graded(self):
        try:
            with warnings.catch_warnings(record=True) as said:
                warnings.simplefilter("always")
                try:
                    answer = self.answer()
                except mos.MosError as error:
                    self._check_error(error)
                    return "right", ""
                except Exception:
                    return "crash", traceback.format_exc(-2)
            self._check(answer, [str(warning.message) for warning in said])
        except Verdict as verdict:
            return verdict.args
        return "right", ""

    def _check(self, answer, warned):
        if self.question.is_for_a_point:
            self._check_point(answer, warned)
        else:
            self._check_front(answer)

    def _drop_limits(self):
        self.keywords.pop("limits", None)
        self.floors[:], self.caps[:], self.box[:] = -np.inf, np.inf, [[-np.inf], [np.inf]]
        self.selects = False

    def answer(self):
        keywords, history = self.keywords | {"time_limit": MOST_SECONDS}, self.question.history
        if history == "start":
            try:
                keywords["start"] = mos.solve(self.pyomo, points=3, time_limit=MOST_SECONDS)
            except mos.MosError:
                history = ""
        if self.question.is_for_a_point:
            return mos.solve_point(self.pyomo, **keywords)
        if history != "checkpoint":
            return mos.solve(self.pyomo, **keywords)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "run")
            mos.solve(self.pyomo, checkpoint=path, **keywords)
            lines = path.read_bytes().splitlines(keepends=True)
            path.write_bytes(b"".join(lines[: max(2, len(lines) // 2)]))
            return mos.solve(self.pyomo, checkpoint=path, **keywords)

    def _inside(self, X, F, margin):
        return (
            (self.floors - margin <= F).all(axis=1)
            & (self.caps + margin >= F).all(axis=1)
            & ~((self.box[0] - margin > X) | (self.box[1] + margin < X)).any(axis=1)
        )

    def _witnesses(self, suspect=None):
        """Objectives of the designs that the answer must cover; of those that are `suspect`."""
        truth = self.truth
        rows = truth.efficient
        rows = rows[self._inside(truth.X[rows], truth.F[rows], 1e-9 if truth.is_exact else -1e-6)]
        rows = rows[np.abs(truth.X[rows]).max(axis=1) < 1e4]
        F = truth.F[rows] if suspect is None else truth.F[rows][suspect(truth.F[rows])]
        if self.selects and self.model.is_linear:
            F = F[:: len(F) // _MOST_TESTED + 1]
            return F[[truth.gain(f, truth.scale) < 1e-8 for f in F]]
        return F if truth.is_exact or not self.selects else F[:0]

    def _check_error(self, error):
        text, truth = f"{type(error).__name__}: {error}", self.truth
        if isinstance(error, mos.InfeasibleError):
            levels = self._levels()
            meets = None if levels is None else lambda F: F[:, -1] <= levels.max() + 1e-9
            is_hedged = not truth.is_exact and any(w in text for w in ("appears", "was found"))
            is_hedged |= self.is_local and ("appears" in text or "was found" in text)
            if self.selects and levels is not None:
                return  # the limits select among the levels' points
            require(not len(self._witnesses(meets)), text, "declined" if is_hedged else "false")
        elif isinstance(error, mos.UnboundedError):
            require(self.model.has_pole or not self._has_answer(), text)
        else:
            require(not len(truth.F) or not self._has_answer(), text, "declined")

    def _levels(self):
        if levels := getattr(self.keywords.get("method"), "levels", None):
            [values] = levels.values()
            return (self.model.signs[-1] * (np.array(values) - self.model.constants[-1])).round(7)
        return None

    def _stages(self):
        """The preference as weighted sums in turn, each with what it may give up."""
        names, keywords = self.model.names, self.keywords
        axes = np.eye(len(names))
        if "order" in keywords:
            return [(axes[names.index(n)], keywords["slack"].get(n, 0)) for n in keywords["order"]]
        if "weights" in keywords:
            return [(np.array([keywords["weights"][name] for name in names]), 0)]
        return []

    def _has_answer(self):
        truth, caps = self.truth, self.caps.copy()
        if not truth.is_unbounded:
            return True
        axes = np.eye(len(caps))
        if self.selects:
            return False
        if (levels := self._levels()) is not None:
            caps[-1] = min(caps[-1], levels.max() + 5e-8)  # it was rounded to seven decimals
        for weights, slack in self._stages() or [(axes[0], 0)] * (levels is not None):
            if not np.isfinite(best := truth.least(weights, caps)):
                return False
            if np.count_nonzero(weights) > 1:
                return bool(weights.all())
            caps[weights > 0] = best / weights.max() + slack + 1e-9
        return all(np.isfinite(truth.least(axis, caps)) for axis in axes)

    def _designs(self, points):
        """Checks the points against the model. Returns their variables and objectives."""
        model, truth = self.model, self.truth
        X = np.array([[p.variables.get(f"x[{j}]", np.nan) for j in self.pyomo.x] for p in points])
        given = np.where(np.isnan(X), np.clip(0.0, model.lower, model.upper), X)
        F = model.from_user(np.array([list(point.objectives.values()) for point in points]))
        # A root magnifies the rounding of its argument, and one on its edge may be undefined.
        allowed = 1e-5 if model.is_linear else 1e-3
        excess = np.nan_to_num(truth.violations(given))
        require(excess.max() <= allowed, f"a point violates a row by {excess.max():.3g}")
        true = truth.objectives(given)
        is_off = np.abs(true - F) > allowed * (1 + np.abs(F))
        # Beside a pole, the order of a sum decides the value.
        for nudged in (given - 1e-13, given + 1e-13):
            is_off &= np.isclose(truth.objectives(nudged), true, allowed, allowed)
        require(
            not (is_off & (np.abs(F) < 1e3) & np.isfinite(true)).any(),
            f"objectives {F} are not {true}",
        )
        margin = 1e-5 * (1 + (0 if self.truth.is_unbounded else truth.scale.max()))
        require(self._inside(X, F, margin).all(), "a point lies outside the limits")
        for point, f in zip(points, F, strict=True):
            if point.optimality == "global":
                gain = truth.gain(f, self._scale(F))
                require(gain <= self.close, f"the global point {f} is dominated by {gain:.3g}")
        return given, F

    def _scale(self, F):
        return np.maximum(self.truth.scale, np.ptp(F, axis=0))

    def _check_point(self, point, warned):
        [x], [f] = self._designs([point])
        truth, caps = self.truth, self.caps.copy()
        for weights, slack in self._stages()[:2] if not self.selects else []:
            best = truth.least(weights, caps)
            require(best > -np.inf, "an unbounded preference got a design")
            is_met = weights @ f <= best + slack + self.close * (weights @ truth.scale)
            is_claimed = point.optimality == "global"
            why = f"{weights @ f:.9g} misses the best value, {best:.9g}"
            require(is_met, why, "false" if is_claimed else "declined")
            caps[weights > 0] = np.minimum(caps[weights > 0], best + slack)
            if not truth.is_exact:
                break
        if self.question.wants_duals:
            self._check_duals(point, f, warned)
        require(self.selects or not warned, " ".join(warned), "declined")

    def _check_front(self, front):
        notes = " ".join(front.notes)
        require(len(front) or not front.finished, "an empty front is finished")
        require(len(front), notes, "declined")
        require(self._has_answer() or self.selects or not front.finished, "no front exists")
        X, F = self._designs(list(front))
        scale = self._scale(F)
        for f in F:
            is_beaten = (f + 1e-13 >= F).all(axis=1) & (f - self.close * scale > F).any(axis=1)
            require(not is_beaten.any(), f"the point {f} is dominated by another")
        self._check_faces(front, X, F)
        self._check_gap(front, F)
        self._check_planes(front, scale)
        if "one design is best in all" in notes and not self.selects:
            beaten = self._witnesses(lambda W: (F[0] - self.close * scale > W).any(axis=1))
            require(not len(beaten), f"the objectives do conflict, at {beaten[:1]}")
        for point, f in list(zip(front, F, strict=True))[:: len(F) // 4 + 1] + [(front[-1], F[-1])]:
            if self.question.wants_duals:
                self._check_duals(point, f, front.notes)
            if self.model.family == "linear" and len(f) == 2 and not self.model.either:
                self._check_rate(front.trade_off(point, give="f1", gain="f0"), f)
        self._check_levels(front, F)
        require(front.finished, notes, "declined")
        self._check_ends(F)
        has_proof = front.gap is not None or not self.question.asks_for_proof
        require(has_proof or notes, "the proof is missing, and no note says so")
        require(has_proof or self.selects, notes, "declined")

    def _check_planes(self, front, scale):
        if front.planes is None:
            return
        normals, levels = front.planes[:, :2], front.planes[:, 2]
        floors = levels - self.close * np.abs(normals) @ scale
        under = self._witnesses(lambda W: (self.model.to_user(W) @ normals.T < floors).any(axis=1))
        require(not len(under), f"the design at {under[:1]} lies under a plane")

    def _check_ends(self, F):
        """Each is the best there is or, on a curved model, as good as a plain local solve."""
        model, truth = self.model, self.truth
        if self.keywords.keys() & {"gap", "method", "limits"} or model.has_pole:
            return
        is_smooth = not (model.is_linear or model.integer.any() or model.either)
        for k, axis in enumerate(np.eye(F.shape[1]) if truth.is_exact or is_smooth else []):
            best = self._plain_solve(k) if is_smooth else truth.least(axis, self.caps)
            is_met = F[:, k].min() <= best + max(self.close, 1e-3) * self._scale(F)[k]
            require(is_met, f"the end {F[:, k].min():.9g} misses {best:.9g}")

    def _plain_solve(self, k):
        mos.register_solver()
        plain = self.pyomo.clone()
        for name in np.delete(self.model.names, k):
            plain.component(str(name)).deactivate()
        try:
            pyo.assert_optimal_termination(pyo.SolverFactory("mos_ipopt").solve(plain))
        except (RuntimeError, ValueError, mos.MosError):
            return np.inf
        x = np.array([[np.nan if v.value is None else v.value for v in plain.x.values()]])
        x = np.where(np.isnan(x), 0.0, x).clip(self.model.lower, self.model.upper)
        [values], [excess] = self.truth.objectives(x), self.truth.violations(x)
        return values[k] if excess < 1e-8 and np.isfinite(values).all() else np.inf

    def _check_faces(self, front, X, F):
        for face in map(list, front.faces):
            require(self.truth.violations(X[face].mean(0)[None])[0] < 1e-5, "a face is infeasible")
            gain = self.truth.gain(F[face].mean(axis=0), self._scale(F))
            require(gain <= self.close, f"the face {face} is dominated by {gain:.3g}")

    def _check_gap(self, front, F):
        if front.gap is None:
            return
        if front.finished and self.question.asks_for_proof:
            wanted = self.keywords.get("gap", 0)
            require(front.gap <= wanted + 1e-6, f"finished with a gap of {front.gap:.3g}")
        is_finite = self.model.integer.all() and front.gap == 0
        noise = (2e-5 if is_finite else min(self.close, 1e-3)) * self._scale(F) + 1e-7
        reach = F - front.gap * np.ptp(F, axis=0) - noise

        def is_missed(W):
            missed = ~(reach <= W[:, None]).all(axis=2).any(axis=1)
            for k in np.flatnonzero(missed) if front.gap == 0 else ():
                missed[k] = not any(_covers(reach[list(face)], W[k]) for face in front.faces)
            return missed

        missed = self._witnesses(is_missed)
        require(not len(missed), f"{missed[:1]} refutes a gap of {front.gap:.3g}")
        if front.frontier_bounds is not None:
            with np.errstate(invalid="ignore"):
                rows = self.model.from_user(front.frontier_bounds) - noise
            below = self._witnesses(lambda W: ~(rows <= W[:, None]).all(axis=2).any(axis=1))
            require(not len(below), f"{below[:1]} lies below the frontier bounds")

    def _check_levels(self, front, F):
        if (levels := self._levels()) is None or self.selects or not front.finished:
            return
        axes, scale = np.eye(F.shape[1]), self._scale(F)
        for level in levels:
            caps = np.minimum(self.caps, np.where(axes[-1] > 0, level, np.inf))
            if (best := self.truth.least(axes[0], caps)) < np.inf:
                found = F[F[:, -1] <= level + 1e-5 * scale[-1] + 1e-7, 0].min(initial=np.inf)
                # The augmentation gives up a little of the first objective.
                is_met = found <= best + max(self.close, 1e-3) * scale[0]
                why = f"at the level {level}, {found:.9g} misses {best:.9g}"
                require(
                    is_met,
                    why,
                    "false" if self.truth.is_exact and not self.is_local else "declined",
                )

    def _check_duals(self, point, f, notes):
        """A dual is a subgradient of the first objective's best value, with the others held."""
        require(
            point.duals
            or not len(self.pyomo.row) + len(self.pyomo.total)
            or any("dual" in note for note in notes),
            "duals are missing, and no note says so",
        )
        axes, step = np.eye(len(f)), 0.01
        held = np.r_[np.inf, f[1:] + 1e-8]
        for k, row in self.pyomo.row.items() if point.duals else ():
            dual = self.model.signs[0] * point.duals.get(row.name, 0.0)
            for moved in (step, -step):
                best = self.truth.least(axes[0], held, (k, moved))
                allowed = self.close * (self.truth.scale[0] + abs(dual) * step)
                why = f"the dual {dual:.6g} of {row.name} at {f} is no slope: {best:.9g}"
                require(best >= f[0] + dual * moved - allowed, why)

    def _check_rate(self, trade_off, f):
        """From multipliers, a rate lies between the front's slopes on the two sides."""
        if trade_off.source != "multipliers":
            return
        steps = np.array([-1e-4, -1e-5, 1e-5, 1e-4]) * max(self.truth.scale[1], 0.1)
        here, *there = (
            self.truth.least(np.array([1.0, 0.0]), np.array([np.inf, f[1] + 2e-8 + step]))
            for step in (0.0, *steps)
        )
        slopes = [slope for slope in (here - np.array(there)) / steps if 1e-4 < slope < np.inf]
        is_between = not slopes or 0.98 * min(slopes) <= trade_off.rate <= 1.02 * max(slopes)
        require(is_between, f"the rate {trade_off.rate:.6g} at {f} is not within {slopes}")


def _covers(corners, f):
    """Whether a blend of the corners is nowhere worse than f."""
    unit = np.maximum(np.abs(corners - f).max(axis=0), 1e-12)
    matrix = np.block([[((corners - f) / unit).T, np.eye(len(f))], [np.ones(len(corners)), 0 * f]])
    return nnls(matrix, np.r_[0 * f, 1.0])[1] < 1e-9
