"""Gives a tiny model uncertain data, and checks robust fronts and sensitivities on it."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

import pyomo_mos as mos
from random_models.judge import MOST_SECONDS, Case, require
from random_models.models import INF, Affine, drawn, written
from random_models.questions import Question
from random_models.truth import LinearTruth


class Programs(LinearTruth):
    """Only its linear programs, since an extensive form has too many vertices to list."""

    def _candidates(self):
        return np.empty((0, len(self.model.lower)))


class UncertainCase(Case):
    """Each datum p adds p·x[j] to an affine objective or row, or else p to its constant."""

    def __init__(self, seed, solver=None):
        self.rng = rng = np.random.default_rng([seed, 2])
        while True:
            self.model = model = drawn(rng)
            formulas = [*model.objectives, *(row[0] for row in model.rows)]
            settings = (model.upper - model.lower + 1)[model.integer].prod()
            is_small = len(model.objectives) < 4 and settings <= 16
            if is_small and all(isinstance(f, Affine) for f in formulas) and not model.either:
                break
        model.constants = np.where(model.constants > 1e3, 7.0, model.constants)
        self.places = [
            (int(rng.integers(len(formulas))), int(rng.integers(-1, len(model.lower))))
            for _ in range(3)
        ]
        data = pyo.Block(concrete=True)
        data.p = pyo.Param(range(3), initialize=0.0, mutable=True)
        self.pyomo = written(self.at(list(data.p.values())), rng)
        self.pyomo.data, self.question = data, Question()
        self.keywords = {"solver": solver or str(rng.choice(["auto", "auto", "scip"]))}
        self.draw(rng)

    def __str__(self):
        shown = {name: given for name, given in self.keywords.items() if name != "scenarios"}
        return f"{self.model.family} {shown}"

    def at(self, values):
        """The model with these data."""
        model = deepcopy(self.model)
        formulas = [*model.objectives, *(row[0] for row in model.rows)]
        for (k, j), value in zip(self.places, values, strict=True):
            if j < 0:
                formulas[k].constant = formulas[k].constant + value
            else:
                formulas[k].terms.append((value, j))
        return model


class RobustCase(UncertainCase):
    def draw(self, rng):
        model, count = self.model, int(rng.integers(2, 4))
        self.values = rng.choice([0, 0, 0.1, -0.1, 0.5, -1], (count, 3))
        self.chances = [[0.5, 0.5], [0.2, 0.3, 0.5]][count - 2]
        self.shares = rng.choice([1, 1, 0, 0.4, 0.75], len(model.names)).tolist()
        self.adapts = rng.random(len(model.lower)) < 0.4
        self.adapts[np.flatnonzero(self.adapts & model.integer)[1:]] = False
        self.keywords |= {
            "scenarios": {
                f"s{s}": {"data.p": row.tolist(), "probability": chance}
                for s, (row, chance) in enumerate(zip(self.values, self.chances, strict=True))
            },
            "design": [f"x[{j}]" for j in np.flatnonzero(~self.adapts)],
            "risk": {n: s or "worst" for n, s in zip(model.names, self.shares, strict=True)},
            "points": "all" if len(model.names) == 2 or model.family != "mixed" else 6,
        }
        self.truth = Programs(self.by_hand())

    def by_hand(self):
        """The extensive form, with each scenario's variables and then those of the tails."""
        model, size = self.model, len(self.model.lower)
        bounds, whole = list(zip(model.lower, model.upper, strict=True)), list(model.integer)

        def new(low, high, is_whole=False):
            bounds.append((low, high))
            whole.append(is_whole)
            return len(whole) - 1

        rows, goals = [], []
        for s, values in enumerate(self.values):
            own = self.at(values.tolist())
            to = [new(*bounds[j], whole[j]) if s and self.adapts[j] else j for j in range(size)]
            moved = [
                Affine([(factor, to[j]) for factor, j in f.terms], f.constant)
                for f in [*own.objectives, *(row[0] for row in own.rows)]
            ]
            goals.append(moved[: len(own.names)])
            rows += [
                (f, *row[1:]) for f, row in zip(moved[len(own.names) :], own.rows, strict=True)
            ]
        objectives = []
        for each, share in zip(zip(*goals, strict=True), self.shares, strict=True):
            objectives.append(Affine([(1.0, level := new(-INF, INF))]))
            for f, chance in zip(each, self.chances, strict=True):
                excess = new(0.0, INF if share else 0.0)
                objectives[-1].terms.append((chance / (share or 1), excess))
                rows.append(
                    (Affine([*f.terms, (-1.0, level), (-1.0, excess)], f.constant), -INF, 0)
                )
        lower, upper = np.array(bounds).T
        parts = {"lower": lower, "upper": upper, "integer": np.array(whole)}
        return replace(model, objectives=objectives, rows=rows, **parts)

    def answer(self):
        return mos.solve(self.pyomo, time_limit=MOST_SECONDS, **self.keywords)

    def _ends(self):
        axes = np.eye(len(self.shares))
        return np.array([self.truth.least(axis, axis + INF) for axis in axes])

    def _check_error(self, error):
        text, ends = f"{type(error).__name__}: {error}", self._ends()
        is_claim = isinstance(error, mos.InfeasibleError | mos.UnboundedError)
        is_true = (ends == (-INF if isinstance(error, mos.UnboundedError) else INF)).any()
        require(is_true, text, "false" if is_claim else "declined")

    def _check(self, front, warned):
        model, ends = self.model, self._ends()
        require(len(front), " ".join(front.notes), "declined")
        require(np.isfinite(ends).all() or not front.finished, f"the ends are {ends}")
        F = model.from_user(front.F)
        scale = np.maximum(np.ptp(F, axis=0), 1e-2)
        for point, f in list(zip(front, F, strict=True))[:: len(F) // 4 + 1]:
            self._check_design(point, f)
            gain = self.truth.gain(f + 1e-9, scale) if point.optimality == "global" else 0
            require(gain < 1e-3, f"the global point {f} is dominated by {gain:.3g}")
        require(front.finished, " ".join(front.notes), "declined")
        sums = self.rng.random((3, len(ends))) if front.gap == 0 else []
        for weights in [*np.eye(len(ends)), *sums] / scale:
            best = self.truth.least(weights, ends + INF)
            require((F @ weights).min() < best + 1e-3, f"the sum {weights} misses {best:.9g}")

    def _check_design(self, point, f):
        model, landed = self.model, []
        for s, values in enumerate(self.values):
            point.load(self.pyomo, scenario=f"s{s}")
            x = np.array([[v.value or 0.0 for v in self.pyomo.x.values()]])
            x, own = x.clip(model.lower, model.upper), Programs(self.at(values.tolist()))
            require(own.violations(x)[0] < 1e-5, f"a point is infeasible in scenario {s}")
            landed.append(own.objectives(x)[0])
            given = np.array([point.outputs[f"{name}[s{s}]"] for name in model.names])
            require(np.allclose(model.from_user(given), landed[-1], atol=1e-5), "an output is off")
        for values, share, value in zip(np.transpose(landed), self.shares, f, strict=True):
            order = np.argsort(-values)
            parts = np.diff(np.cumsum(np.take(self.chances, order)).clip(0, share), prepend=0)
            true = values[order] @ parts / share if share else values.max()
            require(np.isclose(true, value, atol=1e-5), f"a risk is {true}, not {value}")


class SensitivityCase(UncertainCase):
    def draw(self, rng):
        self.place = rng.random()
        if rng.random() < 0.5:
            self.pyomo.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

    def _graded(self):
        try:
            front = mos.solve(self.pyomo, points=5, time_limit=MOST_SECONDS, **self.keywords)
            self.point = front[int(self.place * len(front))]
        except (mos.MosError, IndexError):
            return "right", ""
        return super()._graded()

    def answer(self):
        return mos.sensitivity(self.pyomo, self.point)

    def _check_error(self, error):
        require(False, f"{type(error).__name__}: {error}", "declined")

    def _check(self, effects, warned):
        model = self.model
        require(effects.notna().all(), " ".join(warned), "declined")
        x = np.array([self.point.variables.get(v.name, 0.0) for v in self.pyomo.x.values()])
        held = np.where(model.integer, x.clip(model.lower, model.upper), [model.lower, model.upper])
        caps = np.r_[INF, model.from_user(np.array([*self.point.objectives.values()]))[1:] + 1e-13]

        def best(values):
            own = replace(self.at(values.tolist()), lower=held[0], upper=held[1])
            constants = np.array([formula.constant for formula in own.objectives])
            return Programs(own).least(np.eye(len(caps))[0], caps - constants) + constants[0]

        for axis, (name, effect) in zip(np.eye(3), effects.items(), strict=True):
            effect, near = model.signs[0] * effect, 5e-3 * (1 + abs(effect))
            is_flagged = name in effects.attrs["one_sided"]
            for step in [1e-5] if is_flagged else [1e-5, 1e-7]:  # a kink may lie close by
                with np.errstate(invalid="ignore"):
                    sides = np.diff([best(move * axis) for move in (-step, 0, step)]) / step
                if np.abs(sides - effect).max() <= near:
                    break
            why = f"the effect of {name} is {effect:.6g}, and its sides are {sides}"
            is_smooth = np.abs(sides - effect).max() <= near
            if is_flagged:
                require(not is_smooth, f"{why}: no kink", "declined")
            else:
                require(is_smooth, why)
