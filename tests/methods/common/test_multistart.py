"""Each kind of start, by itself, brings a front nearer to the true one."""

import runpy
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import pyomo_mos as mos
from pyomo_mos.methods.common.outline import multistart
from pyomo_mos.methods.common.outline.restarts import Restarts

VARIANTS = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "variants.py"))["VARIANTS"]
MODELS = VARIANTS | {
    "uf5": lambda: (mos.catalog.build("uf5", n=4), mos.catalog.reference_front("uf5")),
    "uf6": lambda: (mos.catalog.build("uf6", n=4), mos.catalog.reference_front("uf6")),
}
SWITCHES = {
    "restarts": (Restarts, "restarts", lambda *_: []),
    "perturbations": (Restarts, "perturbations", lambda *_: []),
    "crossings": (Restarts, "across_discontinuities", lambda *_: []),
    "samples": (multistart, "_MOST_SCREENED", 2),
    "evolution": (multistart, "_MOST_RUNS", 0),
    "scans": (multistart.Multistart, "_members_to_scan", lambda _: []),
    "repairs": (multistart.Multistart, "_repaired", lambda _, target: [target]),
    "hops": (multistart, "_MOST_HOPS", 0),
}


@cache
def mean_igd(name, kinds, seeds):
    """With only these kinds of start. One seed may be lucky, so several count."""
    model, truth = MODELS[name]()
    with pytest.MonkeyPatch.context() as patch:
        for kind in SWITCHES.keys() - set(kinds):
            patch.setattr(*SWITCHES[kind])
        fronts = [mos.solve(model, points=25, seed=seed) for seed in range(seeds)]
    return np.mean([mos.igd(front, truth) for front in fronts])


@pytest.mark.parametrize(
    ("kind", "name", "beside"),
    [
        *(
            (kind, "uf5", ())
            for kind in ("restarts", "perturbations", "samples", "evolution", "scans", "repairs")
        ),
        ("crossings", "uf6", ()),
        ("hops", "warped_rastrigin", ("scans",)),
    ],
)
def test_each_kind_of_start_gains(kind, name, beside):
    ratio = mean_igd(name, (kind, *beside), 5) / mean_igd(name, beside, 5)
    assert ratio < 0.9
