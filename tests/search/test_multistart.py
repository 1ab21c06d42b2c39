"""Each kind of start, by itself, brings a front nearer to the true one."""

import runpy
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_mos as mos
from pyomo_mos.search.floor import Floor
from pyomo_mos.search.outline import multistart
from pyomo_mos.search.outline.restarts import Restarts
from pyomo_mos.search.outline.targets import TargetSolver

VARIANTS = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "variants.py"))["VARIANTS"]
MODELS = VARIANTS | {
    "uf5": lambda: (mos.catalog.build("uf5", n=4), mos.catalog.reference_front("uf5")),
}
SWITCHES = {
    "restarts": (Restarts, "restarts", lambda *_: []),
    "perturbations": (Restarts, "perturbations", lambda *_: []),
    "crossings": (Restarts, "across_discontinuities", lambda *_: []),
    "past ends": (Restarts, "past_ends", lambda *_: []),
    "samples": (multistart, "_MOST_SCREENED", 2),
    "evolution": (multistart, "_MOST_RUNS", 0),
    "scans": (multistart.Multistart, "_members_to_scan", lambda _: []),
    "repairs": (multistart.Multistart, "_repaired", lambda _, target: [target]),
    "hops": (multistart, "_MOST_HOPS", 0),
    "floor": (Floor, "search", lambda _: iter(())),
}


@contextmanager
def only(kinds):
    with pytest.MonkeyPatch.context() as patch:
        for kind in SWITCHES.keys() - set(kinds):
            patch.setattr(*SWITCHES[kind])
        yield


@cache
def mean_igd(name, kinds, seeds):
    """With only these kinds of start. One seed may be lucky, so several count."""
    model, truth = MODELS[name]()
    with only(kinds):
        fronts = [mos.solve(model, points=25, seed=seed) for seed in range(seeds)]
    return np.mean([mos.igd(front, truth) for front in fronts])


@pytest.mark.parametrize(
    ("kind", "name", "beside"),
    [
        *(
            (kind, "uf5", ())
            for kind in ("restarts", "perturbations", "samples", "evolution", "scans", "repairs")
        ),
        ("hops", "warped_rastrigin", ("scans",)),
    ],
)
def test_each_kind_of_start_gains(kind, name, beside):
    ratio = mean_igd(name, (kind, *beside), 5) / mean_igd(name, beside, 5)
    assert ratio < 0.9


@pytest.mark.parametrize(("kind", "place"), [("crossings", 0.5), ("past ends", 1.7)])
def test_blends_start_between_the_known_pieces_and_beyond_them(kind, place, monkeypatch):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 2))
    m.pieces = pyo.Constraint(expr=m.x * (m.x - 0.1) * (m.x - 0.9) * (m.x - 1) <= 0)
    starts = []
    solve = TargetSolver.solve

    def watched(self, targets, purpose):
        starts.extend(target.start.x[0] for target in targets if purpose == "multistart")
        return solve(self, targets, purpose)

    monkeypatch.setattr(TargetSolver, "solve", watched)
    for kinds, is_reached in (((), False), ((kind,), True)):
        with only(kinds):
            mos.solve(m, [m.x, 1 - m.x], points=10)
        assert any(abs(start - place) < 0.35 for start in starts) == is_reached
