"""The call to make on a tiny model, with limits and levels at and between its true points."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pyomo.environ as pyo

import pyomo_mos as mos
from random_models.models import Affine

_FINER = {0.1: {"points": "all"}, 0.2: {"gap": 0.02}}  # for the segments of a mixed model
_OTHER_SOLVERS = ["gurobi_direct", "cplex_direct", "appsi_highs", "glpk", "cbc"]


@cache
def _is_installed(name):
    return bool(pyo.SolverFactory(name).available(exception_flag=False))


@dataclass
class Question:
    """`keywords` go to `solve`, or to `solve_point` if they state a preference.

    `history` is "start" or "checkpoint" where an earlier call comes first.
    """

    keywords: dict = field(default_factory=dict)
    history: str = ""
    wants_duals: bool = False

    @property
    def is_for_a_point(self):
        return bool(self.keywords.keys() & {"order", "weights", "targets"})

    @property
    def asks_for_proof(self):
        return "gap" in self.keywords or self.keywords.get("points") == "all"


def asked(model, truth, rng):
    question = Question()
    keywords, names = question.keywords, model.names
    is_continuous = not (model.integer.any() or model.either)
    kind = rng.choice(["proof", "points", "point", "method"], p=[0.45, 0.2, 0.2, 0.15])
    if kind == "proof" and model.family in ("finite", "linear") and rng.random() < 0.75:
        keywords |= {"points": "all"} if rng.random() < 0.7 else {"gap": 0}
        if model.family == "linear" and model.either:
            question.keywords = keywords = {"gap": 0.3} if len(names) > 2 else keywords
    elif kind == "proof":
        keywords["gap"] = float(rng.choice([0.05, 0.1, 0.2])) if len(names) == 2 else 0.3
    elif kind == "points":
        keywords["points"] = int(rng.choice([5, 8, 40] if model.family == "finite" else [5, 8]))
    elif kind == "point":
        keywords |= _preference(model, truth, rng)
    elif rng.random() < 0.6 and len(truth.F):
        levels = [_level(model, truth, rng, len(names) - 1) for _ in range(2)]
        keywords["method"] = mos.Epsilon(levels={names[-1]: levels})
    else:
        keywords |= {"method": str(rng.choice(["epsilon", "ewsm", "tchebycheff"])), "points": 6}
    if model.family == "mixed" and len(names) == 2 and keywords.get("gap") in _FINER:
        keywords |= _FINER[keywords.pop("gap")]
    if rng.random() < 0.35 and len(truth.F):
        keywords["limits"] = dict(_limit(model, truth, rng) for _ in range(rng.choice([1, 1, 2])))
    solvers = ["auto", "auto", "auto", "scip"]
    solvers += ["ipopt"] * (is_continuous and not question.asks_for_proof)
    keywords["solver"] = str(rng.choice(solvers))
    question.wants_duals = model.family == "linear" and is_continuous and rng.random() < 0.5
    question.history = str(rng.choice(["", "start", "checkpoint"], p=[0.8, 0.1, 0.1]))
    if rng.random() < 0.15 and all(
        isinstance(f, Affine) for f in [*model.objectives, *(row[0] for row in model.rows)]
    ):
        other = str(rng.choice(_OTHER_SOLVERS))
        keywords["solver"] = other if _is_installed(other) else "auto"
    if isinstance(keywords.get("method"), str) and rng.random() < 0.3:
        keywords |= {"method": str(rng.choice(["nbi", "nsm", "snsm"])), "solver": "auto"}
    return question


def _preference(model, truth, rng):
    names, kind = model.names, rng.choice(["order", "weights", "targets"], p=[0.5, 0.35, 0.15])
    if kind == "order":
        order = [names[k] for k in rng.permutation(len(names))]
        return {"order": order, "slack": {order[0]: float(rng.choice([0, 0.1, 0.3]))}}
    if kind == "targets" and len(truth.F):
        return {"targets": {name: _level(model, truth, rng, k) for k, name in enumerate(names)}}
    weights = rng.choice([0, 0.1, 1, 1, 3], len(names)).tolist()
    return {"weights": dict(zip(names, [weights[0] or 1.0, *weights[1:]], strict=True))}


def _among(values, rng):
    """One of the values, or a short decimal between two."""
    values = values[np.abs(values) < 1e5] if (np.abs(values) < 1e5).any() else np.zeros(1)
    a, b = rng.choice(values, 2)
    return float(a if rng.random() < 0.5 else np.round((a + b) / 2, 2))


def _level(model, truth, rng, k):
    level = _among(truth.F[truth.efficient, k], rng)
    return round(float(model.signs[k] * level + model.constants[k]), 7)


def _limit(model, truth, rng):
    if rng.random() < 0.3:
        j = int(rng.integers(len(model.lower)))
        name, ends = f"x[{j}]", [_among(truth.X[truth.efficient, j], rng) for _ in range(2)]
    else:
        k = int(rng.integers(len(model.names)))
        name, ends = model.names[k], [_level(model, truth, rng, k) for _ in range(2)]
    low, high = sorted(ends)
    return name, [(low, high), (None, high), (low, None)][rng.integers(3)]
