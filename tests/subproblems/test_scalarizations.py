import numpy as np
import pytest

from pyomo_mos.subproblems.scalarizations import SCALARIZATIONS

FORMULAS = {
    "weighted_sum": lambda z, p: (p["weight"] * z).sum(1),
    "bounded_sum": lambda z, p: np.where(
        (z <= p["limit"]).all(1), (p["weight"] * z).sum(1), np.inf
    ),
    "distance": lambda z, p: ((z - p["reference"]) ** 2).sum(1),
    "shortfall": lambda z, p: ((z - p["reference"]).clip(0) ** 2 + p["weight"] * z).sum(1),
    "ray": lambda z, p: ((z - p["reference"]) / p["direction"]).max(1) + (p["weight"] * z).sum(1),
}


@pytest.mark.parametrize("name", SCALARIZATIONS)
@pytest.mark.parametrize("count", [2, 5])
def test_a_form_scores_as_its_formula(name, count):
    rng = np.random.default_rng(count)
    shape = (50, count)
    p = {key: rng.normal(size=shape) for key in ("origin", "reference")}
    p |= {key: rng.uniform(0.1, 2, shape) for key in ("scale", "weight", "direction")}
    p["limit"] = np.where(rng.random(shape) < 0.5, np.inf, 1.0)
    f = rng.normal(size=shape)
    scalarization = SCALARIZATIONS[name]
    scores = scalarization.form(scalarization.pack(**p)).score(f)
    np.testing.assert_allclose(
        scores, FORMULAS[name](p["scale"] * (f - p["origin"]), p), atol=1e-12
    )


@pytest.mark.parametrize("name", SCALARIZATIONS)
@pytest.mark.parametrize("count", [2, 5])
def test_one_form_alone_has_the_numbers_that_it_has_in_a_batch(name, count):
    rng, scalarization = np.random.default_rng(count), SCALARIZATIONS[name]
    values = rng.uniform(0.1, 2, (20, len(scalarization.parameters), count))
    if "limit" in scalarization.parameters:
        values[::2, scalarization.parameters.index("limit"), 0] = np.inf
    together = scalarization.form(values)
    for k, own in enumerate(values):
        for alone, among in zip(scalarization.form(own), together.take(k), strict=True):
            np.testing.assert_allclose(alone, among, rtol=1e-14, atol=1e-14)
