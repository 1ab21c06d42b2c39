"""Asks for the alternatives near a point of a tiny model, and checks them by brute force."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

import pyomo_mos as mos
from random_models.judge import MOST_SECONDS, Case, require
from random_models.models import Affine
from random_models.truth import truth_of


class NearCase(Case):
    """The quantities are each variable that the model uses, and one sum of them."""

    def __init__(self, seed, solver=None):
        super().__init__(seed, solver)
        model, rng = self.model, np.random.default_rng([seed, 1])
        used = [j for j in self.pyomo.x if f"x[{j}]" in self._used_variables()]
        self.formulas = {f"q{j}": Affine([(1.0, j)]) for j in used}
        self.formulas["sum"] = Affine([(float(rng.choice([-1, 1, 2])), j) for j in used])
        slack = {name: float(rng.choice([0, 0.05, 0.3, 2])) for name in model.names}
        self.keywords = {"solver": self.keywords["solver"], "slack": slack}
        self.keywords["count"] = [None, None, 4, "all" if model.integer.all() else None][seed % 4]
        self.place = rng.random()
        self._drop_limits()

    def answer(self):
        vary = {name: f(self.pyomo.x, pyo) for name, f in self.formulas.items()}
        return mos.alternatives(
            self.pyomo, self.point, vary, time_limit=MOST_SECONDS, **self.keywords
        )

    def _graded(self):
        try:
            front = mos.solve(self.pyomo, points=4, time_limit=MOST_SECONDS)
            self.point = front[int(self.place * len(front))]
        except (mos.MosError, IndexError):
            return "right", ""  # there is no point to be near
        return super()._graded()

    def _check_error(self, error):
        require(False, f"{type(error).__name__}: {error}", "declined")

    def _check(self, front, warned):
        model, truth = self.model, self.truth
        caps = model.from_user(np.array(list(self.point.objectives.values())))
        caps += list(self.keywords["slack"].values())
        require(len(front), " ".join(front.notes), "declined")
        _, F = self._designs(list(front))
        require((caps + 1e-5 * (1 + np.abs(caps)) >= F).all(), "a design exceeds the slack")
        require(front.gap is None, "alternatives claim a gap")
        quantities = list(self.formulas.values())
        if self.keywords["count"] == "all":
            X = truth.X[(caps + 1e-7 >= truth.F).all(axis=1)]
            wanted = set(zip(*(f(X.T, np) for f in quantities), strict=True))
            found = [tuple(row) for row in front.outputs.round(6)]
            require(len(found) == len(set(found)), "a design is listed twice")
            require(wanted <= set(found) or not front.finished, f"{wanted - set(found)} is missing")
        else:
            self._check_ranges(front.near, quantities, caps)
        require(front.finished, " ".join(front.notes), "declined")

    def _check_ranges(self, near, quantities, caps):
        joint = truth_of(replace(self.model, objectives=self.model.objectives + quantities))
        # A constant of 5e7 leaves the point's values this uncertain.
        noise, free = 2e-8 * self.model.constants.any(), np.full(len(quantities), np.inf)
        for k, axis in enumerate(np.eye(len(caps) + len(quantities))[len(caps) :]):
            for side, sign in enumerate((1, -1)):
                end, is_proven = sign * near.ends[0, k, side], near.proven[0, k, side]
                best = joint.least(sign * axis, np.r_[caps - noise, free])
                why = f"{near.names[k]} reaches {sign * best:.9g}, not {sign * end:.9g}"
                is_met = end <= best or end <= best + self.close * (1 + abs(end))
                require(is_met, why, "false" if is_proven else "declined")
                if end == -np.inf and is_proven:
                    require(joint.least(sign * axis, np.r_[caps + 1e-7, free]) == end, why)
