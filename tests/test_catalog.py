import json
import os
import pickle
import runpy
import shutil
import subprocess
import sys
from functools import lru_cache
from pathlib import Path

import moocore
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize
from scipy.spatial import KDTree

from pyomo_mos import UsageError, catalog

CHECKOUT = Path(__file__).resolve().parents[1]
CLASSIC = ["sch", "fon", "kur", "zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "dtlz1", "dtlz2"]
UF = [f"uf{k}" for k in range(1, 11)]
ENERGY = ["energy_system", "unit_commitment"]
DTLZ = [f"dtlz{k}" for k in range(3, 8)]
CF, MW, WFG = ([f"{s}{k + 1}" for k in range(n)] for s, n in [("cf", 10), ("mw", 14), ("wfg", 9)])
CONSTRAINED = ["welded_beam", "disc_brake", "car_side_impact"]


@lru_cache(maxsize=8)
def parts(model, kind):
    return list(model.component_data_objects(kind, active=True))


def bounds(model):
    return np.array([variable.bounds for variable in parts(model, pyo.Var)], dtype=float)


def move_to(model, x):
    for variable, value in zip(parts(model, pyo.Var), x, strict=True):
        variable.set_value(float(value), skip_validation=True)


def value_of(expression, known):
    """As `pyo.value`, which would work out WFG's shared parts thousands of times."""
    if not getattr(expression, "is_expression_type", bool)():
        return pyo.value(expression)
    if id(expression) not in known:
        operands = [value_of(operand, known) for operand in expression.args]
        known[id(expression)] = expression._apply_operation(operands)
    return known[id(expression)]


def objectives_at(model, x):
    move_to(model, x)
    known = {}
    return np.array([value_of(objective, known) for objective in parts(model, pyo.Objective)])


def slacks_at(model, x):
    move_to(model, x)
    return np.array([constraint.slack() for constraint in parts(model, pyo.Constraint)])


def random_designs(model, count):
    lower, upper = bounds(model).T
    return np.random.default_rng(0).uniform(lower, upper, (count, len(lower)))


def read_front(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


def distances(points, front):
    return KDTree(front).query(points)[0]


def test_names():
    designs = ["four_bar_truss", *CONSTRAINED, *ENERGY]
    assert catalog.names() == [*CLASSIC, *UF, *designs, *DTLZ, *CF, *MW, *WFG]


@pytest.mark.parametrize("name", catalog.names())
def test_models_are_new_picklable_and_give_no_hint(name):
    model = catalog.build(name)
    assert model is not catalog.build(name)
    assert pickle.loads(pickle.dumps(model)).name == name
    assert all(variable.value is None for variable in parts(model, pyo.Var))
    assert all(f.active and f.is_minimizing() for f in model.component_data_objects(pyo.Objective))


@pytest.mark.parametrize("name", CLASSIC + UF)
def test_objectives_match_published_values(name, shared_data):
    folder = "cec09" if name in UF else "classic"
    published = json.loads((shared_data / folder / "check_values.json").read_text())
    model = catalog.build(name)
    for case in published[name.upper()]:
        assert objectives_at(model, case["x"]) == pytest.approx(case["f"], rel=1e-10, abs=1e-12)
    if name == "sch":  # published with several boxes around the same Pareto set
        assert model.x.bounds == (-5, 10)
    elif name in CLASSIC:
        box = published["_meta"][name.upper()]
        assert bounds(model).T.tolist() == [box["lower"], box["upper"]]


@pytest.mark.parametrize("name", UF)
def test_uf_bounds(name):
    leading = 2 if name in UF[7:] else 1
    others = [0, 1] if name == "uf3" else [-2, 2] if name in ["uf4", *UF[7:]] else [-1, 1]
    assert bounds(catalog.build(name)).tolist() == [[0, 1]] * leading + [others] * (30 - leading)


@pytest.mark.parametrize("name", UF)
def test_uf_fronts_are_the_official_samples(name, shared_data):
    official = read_front(shared_data / "cec09" / f"{name.upper()}.csv")
    np.testing.assert_allclose(catalog.reference_front(name), official, atol=1e-7)


def test_kur_front_matches_the_published_one(shared_data):
    published = read_front(shared_data / "classic" / "KUR.csv")
    front = catalog.reference_front("kur")
    assert distances(published, front).mean() < 0.01
    assert distances(front, published).max() < 0.1
    assert moocore.hypervolume(front, ref=[-14, 1]) > moocore.hypervolume(published, ref=[-14, 1])
    assert (np.linalg.norm(np.diff(front, axis=0), axis=1) > 0.2).sum() == 3


def test_kur_variant():
    variant = catalog.build("kur", sine_cubed=True)
    expected = 2 + 2**0.8 + 5 * np.sin(2) ** 3
    assert objectives_at(variant, [1, -1, 2])[1] == pytest.approx(expected)
    least = minimize(lambda x: objectives_at(variant, x)[1], [-1.5] * 3).fun
    front = catalog.reference_front("kur", sine_cubed=True)
    assert front[0].tolist() == [-20, 0]
    assert front[-1, 1] == pytest.approx(least, abs=1e-5)


def test_changing_a_returned_front_does_not_change_the_next():
    catalog.reference_front("kur")[:] = 0
    assert catalog.reference_front("kur")[0].tolist() == [-20, 0]


@pytest.mark.parametrize(
    ("name", "design"),
    [
        ("sch", lambda t: [2 * t]),
        ("fon", lambda t: [(2 * t - 1) / np.sqrt(2)] * 2),
        *[(f"zdt{k}", lambda t: [t**2, 0]) for k in (1, 2, 3, 4)],
        ("zdt6", lambda t: [t / 6, 0]),
    ],
)
def test_curves_are_the_image_of_the_pareto_set(name, design):
    sizes = {} if name == "sch" else {"n": 2}
    model, front = catalog.build(name, **sizes), catalog.reference_front(name, **sizes)
    image = np.array([objectives_at(model, design(t)) for t in np.linspace(0, 1, 1500)])
    assert moocore.is_nondominated(front).all()
    assert distances(front, image).max() < 0.015
    assert distances(moocore.filter_dominated(image), front).max() < 0.005
    steps = np.linalg.norm(np.diff(front, axis=0) / np.ptp(front, axis=0), axis=1)
    if name == "fon":  # even along its Pareto set, where f1 = 1 - exp(-t²)
        steps = np.diff(np.sqrt(-np.log1p(-front[:, 0])))
    assert np.quantile(steps, 0.99) < 1.1 * np.quantile(steps, 0.01)


def test_zdt3_and_zdt6_have_their_known_ends():
    f1 = catalog.reference_front("zdt3")[:, 0]
    jumps = np.flatnonzero(np.diff(f1) > 0.05)
    ends = [0.0830015, 0.2577624, 0.4538821, 0.6525117, 0.8518329]
    assert f1[[*jumps, -1]] == pytest.approx(ends, abs=1e-6)
    assert f1[jumps + 1] == pytest.approx([0.1822287, 0.4093137, 0.6183968, 0.8233318], abs=1e-6)
    assert catalog.reference_front("zdt6")[0, 0] == pytest.approx(0.2807753, abs=1e-6)


@pytest.mark.parametrize("objectives", [2, 3, 5, 12])
@pytest.mark.parametrize(("name", "order", "radius"), [("dtlz1", 1, 0.5), ("dtlz2", 2, 1)])
def test_dtlz_with_any_number_of_objectives(name, order, radius, objectives):
    model = catalog.build(name, objectives=objectives)
    designs = random_designs(model, 5)
    designs[:, objectives - 1 :] = 0.5
    front = catalog.reference_front(name, objectives=objectives)
    points = np.vstack([front, [objectives_at(model, x) for x in designs]])
    assert points.shape[1] == objectives
    assert points.min() == 0
    np.testing.assert_allclose(np.linalg.norm(points, order, axis=1), radius)
    np.testing.assert_allclose(front.max(axis=0), radius)


def test_truss_front_matches_or_beats_the_published_one(shared_data):
    published = read_front(shared_data / "engineering" / "four_bar_truss.csv")
    front = catalog.reference_front("four_bar_truss")
    scale = np.ptp(front, axis=0)
    assert distances(published / scale, front / scale).max() < 0.005
    assert (np.interp(published[:, 0], *front.T) <= published[:, 1] + 1e-7).all()
    model = catalog.build("four_bar_truss")
    assert front[0] == pytest.approx(objectives_at(model, bounds(model)[:, 0]))
    assert front[-1] == pytest.approx(objectives_at(model, [3, 3, np.sqrt(2), 3]))


@pytest.mark.parametrize("name", CONSTRAINED)
def test_published_designs_are_reachable_and_nearly_efficient(name, shared_data):
    published = read_front(shared_data / "engineering" / f"{name}.csv")
    model = catalog.build(name)
    lower, upper = bounds(model).T
    scale = np.ptp(published, axis=0)
    slack_scale = np.abs(slacks_at(model, (lower + upper) / 2)) + 1

    def margins(z, target):
        x = lower + z[1:] * (upper - lower)
        excess = (objectives_at(model, x) - target) / scale
        return np.concatenate([z[0] - excess, slacks_at(model, x) / slack_scale])

    for target in published[:: len(published) // 4]:
        result = minimize(
            lambda z: z[0],
            [1] + [0.5] * len(lower),
            method="SLSQP",
            bounds=[(None, None)] + [(0, 1)] * len(lower),
            constraints={"type": "ineq", "fun": margins, "args": (target,)},
        )
        assert margins(result.x, target).min() > -1e-5
        assert -0.05 < result.fun < 1e-5


def test_the_example_is_the_catalog_model():
    example = runpy.run_path(str(CHECKOUT / "examples" / "welded_beam.py"))["create_model"]()
    model = catalog.build("welded_beam")
    assert list(example.component_map()) == list(model.component_map())
    assert bounds(example).tolist() == bounds(model).tolist()
    for x in random_designs(model, 20):
        assert objectives_at(example, x) == pytest.approx(objectives_at(model, x), rel=1e-12)
        assert slacks_at(example, x) == pytest.approx(slacks_at(model, x), rel=1e-10)


def test_rows():
    rows = {row.name: row for row in catalog._rows()}
    assert list(rows) == catalog.names()
    assert rows["dtlz2"] == ("dtlz2", 12, 3, 0, True, "A spherical front.")
    assert rows["car_side_impact"][1:5] == (7, 3, 10, False)
    assert [name for name, row in rows.items() if not row.has_reference_front] == [
        *CONSTRAINED,
        *ENERGY,
        *(f"mw{k}" for k in (3, 5, 7, 9, 10, 11, 12, 13)),
    ]


@pytest.mark.parametrize(
    ("name", "objectives"),
    [(name, None) for name in MW] + [(name, k) for name in DTLZ + WFG for k in (2, 3, 4)],
)
def test_suites_agree_with_pymoo(name, objectives):
    get_problem = pytest.importorskip("pymoo.problems").get_problem
    model = catalog.build(name, **({"objectives": objectives} if objectives else {}))
    theirs = get_problem(name, n_var=len(model.x), **({"n_obj": objectives} if objectives else {}))
    assert pytest.approx(np.array(theirs.bounds())) == bounds(model).T
    for x in random_designs(model, 5):
        f, g = theirs.evaluate(x, return_values_of=["F", "G"])
        assert objectives_at(model, x) == pytest.approx(f, rel=1e-9, abs=1e-12)
        assert np.sort(slacks_at(model, x)) == pytest.approx(np.sort(-g), rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("name", CF + [f"mw{k}" for k in (1, 2, 4, 6, 8, 14)] + ["wfg2", "wfg5"])
def test_suite_fronts_match_the_published_ones(name, shared_data):
    published = read_front(shared_data / "suites" / f"{name.upper()}.csv")
    front, span = catalog.reference_front(name), np.ptp(published, axis=0)
    assert np.quantile(distances(published / span, front / span), 0.99) < 0.015
    assert distances(front / span, published / span).max() < 0.07


def test_cf_fronts_are_reached_by_feasible_designs():
    angles = np.arange(2, 11) * np.pi / 10
    for name, pareto_set in {
        "cf1": lambda u: u ** (0.5 + 1.5 * np.arange(9) / 8),
        "cf2": lambda u: np.sin(6 * np.pi * u + angles + np.pi / 2 * (np.arange(2, 11) % 2 == 0)),
        "cf3": lambda u: np.sin(6 * np.pi * u + angles),
    }.items():
        model = catalog.build(name)
        for point in catalog.reference_front(name)[:: 1 if name == "cf1" else 100]:
            x = [point[0], *pareto_set(point[0])]
            assert objectives_at(model, x) == pytest.approx(point, abs=1e-12)
            assert slacks_at(model, x).min() > -1e-12


@pytest.mark.parametrize("objectives", [2, 3])
@pytest.mark.parametrize("name", ["dtlz5", "dtlz7", "wfg1", "wfg2", "wfg4"])
def test_no_design_at_distance_zero_beats_a_suites_front(name, objectives):
    model = catalog.build(name, objectives=objectives)
    front = catalog.reference_front(name, objectives=objectives)
    designs, moving = random_designs(model, 150), 4 if name in WFG else objectives - 1
    designs[:, moving:] = {"dtlz5": 0.5, "dtlz7": 0}.get(name, 0.35) * bounds(model)[moving:, 1]
    image = np.array([objectives_at(model, x) for x in designs])
    lags = (front[:, None] - image) / np.ptp(front, axis=0)
    assert moocore.is_nondominated(front).mean() > 0.99 and lags.min(axis=2).max() < 1e-4
    assert lags.max(axis=2).min(axis=0).max() < 0.02


@pytest.mark.parametrize(
    ("name", "sizes", "message"),
    [("wfg2", {"n": 7}, "n to be even, not 7"), ("wfg4", {"objectives": 13}, "at least 25")],
)
def test_wfg_sizes_are_checked(name, sizes, message):
    with pytest.raises(UsageError, match=message):
        catalog.build(name, **sizes)


@pytest.mark.parametrize("name", CLASSIC[1:] + UF)
def test_every_small_size_works_or_is_refused(name):
    fewest = 1 if name == "fon" else 5 if name in UF[7:] else 3 if name[0] in "du" else 2
    model = catalog.build(name, n=np.int64(fewest))
    assert np.isfinite(objectives_at(model, np.full(fewest, 0.3))).all()
    with pytest.raises(UsageError, match=f"at least {fewest}"):
        catalog.build(name, n=fewest - 1)


@pytest.mark.parametrize("function", [catalog.build, catalog.reference_front])
@pytest.mark.parametrize(
    ("name", "sizes", "message"),
    [
        ("ZDT1", {}, "Did you mean 'zdt1'"),
        ("welded-beam", {}, "Did you mean 'welded_beam'"),
        (["sch"], {}, "It has: sch, fon"),
        ("sch", {"n": 3}, "size is fixed"),
        ("dtlz1", {"n_obj": 3}, "It takes: n, objectives"),
        ("zdt1", {"n": 2.5}, "an integer"),
        ("fon", {"n": True}, "an integer"),
        ("dtlz2", {"objectives": "3", "n": 5}, "objectives to be an integer"),
        ("dtlz2", {"objectives": 1}, "at least 2"),
        ("dtlz2", {"objectives": 5, "n": 4}, "n to be an integer of at least 5"),
        ("kur", {"sine_cubed": "no"}, "True or False"),
    ],
)
def test_bad_requests(function, name, sizes, message):
    with pytest.raises(UsageError, match=message):
        function(name, **sizes)


@pytest.mark.parametrize(
    ("name", "sizes"), [("welded_beam", {}), ("kur", {"n": 4}), ("wfg3", {"objectives": 3})]
)
def test_unknown_fronts_are_refused(name, sizes):
    with pytest.raises(UsageError, match="reference front"):
        catalog.reference_front(name, **sizes)


@pytest.mark.parametrize("layout", ["wheel", "checkout"])
def test_the_users_own_models_package_is_left_alone(layout, tmp_path):
    home = CHECKOUT
    if layout == "wheel":
        home = tmp_path / "site"
        shutil.copytree(CHECKOUT / "pyomo_mos", home / "pyomo_mos")
        shutil.copytree(CHECKOUT / "models", home / "pyomo_mos" / "_models")
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "__init__.py").write_text("owner = 'user'")
    (tmp_path / "models" / "zdt.py").write_text("raise SystemExit('the wrong file')")
    script = (
        "import sys; from pyomo_mos import catalog; n = len(catalog.build('zdt1').x);"
        "claimed = 'models' in sys.modules; import models;"
        "print(n, claimed, models.owner, catalog.__file__)"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(home)},
        text=True,
    )
    assert output.strip() == f"30 False user {home / 'pyomo_mos' / 'catalog.py'}"
