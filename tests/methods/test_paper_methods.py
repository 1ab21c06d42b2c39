import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_mos as mos


def solved(name, method, **settings):
    return mos.solve(mos.catalog.build(name), method=method, **settings)


def parabolas(maximise_second=False):
    """Its front is (x², 10 (x − 2)²) for x in [0, 2]."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-5, 10))
    m.a = pyo.Objective(expr=m.x**2)
    if maximise_second:
        m.b = pyo.Objective(expr=7 - 10 * (m.x - 2) ** 2, sense=pyo.maximize)
    else:
        m.b = pyo.Objective(expr=10 * (m.x - 2) ** 2)
    return m


@pytest.mark.parametrize(
    ("method", "name", "most"),
    [
        ("snsm", "fon", 0.007),
        ("snsm", "zdt1", 0.0055),
        ("snsm", "zdt2", 0.012),
        ("nsm", "fon", 0.014),
    ],
)
def test_coverage(method, name, most):
    front = solved(name, method)
    assert front.finished and len(front) <= 100
    assert mos.igd(front, mos.catalog.reference_front(name)) <= most


@pytest.mark.parametrize("seed", [0, 1])
def test_snsm_touches_all_four_pieces_of_kur(seed):
    front = solved("kur", "snsm", seed=seed)
    assert np.histogram(front.F[:, 0], [-20.1, -19.5, -17.5, -15.75, -14])[0].all()
    reference = mos.catalog.reference_front("kur")
    assert max((point - reference).min(axis=1).max() for point in front.F) < 1e-3


def test_ewsm_covers_sch():
    front = solved("sch", "ewsm")
    np.testing.assert_allclose(front.X[:, 0], np.linspace(0, 2, 100), atol=1e-7)
    assert set(front.optimality) == {"global"}


def test_ewsm_finds_only_the_ends_of_zdt2():
    np.testing.assert_allclose(solved("zdt2", "ewsm").F, [[0, 1], [1, 0]], atol=1e-8)


def test_anchors_are_lexicographic():
    # f1 = x1 is least on a whole face, of which one point is efficient.
    np.testing.assert_allclose(
        solved("zdt1", "nsm", points=5).F[[0, -1]], [[0, 1], [1, 0]], atol=1e-8
    )


def test_anchors_leave_local_basins():
    np.testing.assert_allclose(
        solved("zdt4", "nsm", points=5).F[[0, -1]], [[0, 1], [1, 0]], atol=1e-5
    )


@pytest.mark.parametrize("scale", [True, False])
def test_own_weights(scale):
    front = mos.solve(parabolas(), method=mos.EWSM(weights=[[3, 1], [1, 1]], scale=scale))
    second = np.array([0.25, 0.5])
    pull = second if scale else 10 * second
    np.testing.assert_allclose(front.X[:, 0], 2 * pull / (1 - second + pull), atol=1e-7)
    assert front.parameters == ((0.75, 0.25), (0.5, 0.5))


def test_random_weights_follow_the_seed():
    method = mos.EWSM(weights="random")
    first, again, other = (
        mos.solve(parabolas(), method=method, points=9, seed=s) for s in (1, 1, 2)
    )
    np.testing.assert_array_equal(first.F, again.F)
    assert len(first) == 9 and not np.allclose(first.F, other.F)


@pytest.mark.parametrize("kind", [mos.NSM, mos.SNSM])
@pytest.mark.parametrize("placement", ["faces", "simplex"])
@pytest.mark.parametrize("sampling", ["lattice", "random"])
@pytest.mark.parametrize("scale", [True, False])
def test_each_point_is_the_nearest_to_its_reference_point(kind, placement, sampling, scale):
    method = kind(placement=placement, sampling=sampling, scale=scale)
    front = mos.solve(parabolas(maximise_second=True), method=method, points=12)
    x = np.linspace(-5, 10, 30001)
    image = np.column_stack([x**2, 7 - 10 * (x - 2) ** 2])
    unit = np.array([4, 40]) if scale else np.ones(2)
    placed = [(f, np.array(p)) for f, p in zip(front.F, front.parameters, strict=True) if p]
    assert 5 <= len(placed) <= len(front) <= 12
    for values, theta in placed:
        no_worse = [theta[0] <= 1e-6, theta[1] >= 7 - 1e-6]
        assert all(no_worse) if kind is mos.NSM else any(no_worse)
        nearest = np.linalg.norm((image - theta) / unit, axis=1).min()
        assert np.linalg.norm((values - theta) / unit) <= nearest + 1e-6


def test_own_alpha_and_utopia_place_the_faces():
    front = mos.solve(parabolas(), method=mos.NSM(alpha=[2, 30], utopia=[-1, -5]), points=7)
    thetas = sorted(p for p in front.parameters if p)
    np.testing.assert_allclose(thetas, [(-3, -5), (-2, -5), (-1, -35), (-1, -20), (-1, -5)])


def test_own_reference_points_give_just_their_designs():
    front = mos.solve(parabolas(), method=mos.NSM(theta=[[0, 0]]))
    np.testing.assert_allclose(front.F, [[1, 10]], atol=1e-7)


def test_unsorted_snsm_keeps_what_sorting_removes():
    theta = [[0, 0], [0, 60]]  # the second is attained at x < 0, which is dominated
    assert len(mos.solve(parabolas(), method=mos.SNSM(theta=theta))) == 1
    unsorted = mos.solve(parabolas(), method=mos.SNSM(theta=theta, sort=False))
    assert unsorted.X.min() < -0.3
    assert unsorted.optimality == ("feasible", "global")


@pytest.mark.parametrize("method", ["ewsm", "nsm", "snsm"])
@pytest.mark.parametrize("count", [3, 5])
def test_any_number_of_objectives(method, count):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count))
    m.ball = pyo.Constraint(expr=sum(x**2 for x in m.x.values()) <= 1)
    m.f = pyo.Objective(range(count), rule=lambda m, i: m.x[i])
    front = mos.solve(m, method=method, points=40)
    assert 15 <= len(front) <= 40
    np.testing.assert_allclose(np.linalg.norm(front.F, axis=1), 1, atol=1e-6)
    assert front.F.max() < 1e-4
    np.testing.assert_allclose(front.F.min(axis=0), -1, atol=1e-6)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: mos.EWSM(weights="sobol"), "lattice, random"),
        (lambda: mos.EWSM(weights=[[1, -1]]), "non-negative"),
        (lambda: mos.EWSM(weights=[[1, 1, 1]]), "rows of 2"),
        (lambda: mos.EWSM(starts=0), "starts"),
        (lambda: mos.NSM(placement="plane"), "faces, simplex"),
        (lambda: mos.NSM(alpha=0), "positive"),
        (lambda: mos.NSM(alpha=[1, np.nan]), "finite"),
        (lambda: mos.NSM(theta=[[1, 0]]), "best value of a"),
        (lambda: mos.NSM(utopia=[0, 3]), "no bound on b"),
        (lambda: mos.SNSM(theta=[[1, 1]]), "every objective"),
        (lambda: mos.SNSM(max_evaluations=3), "max_evaluations"),
    ],
)
def test_bad_settings(make, words):
    with pytest.raises(mos.UsageError, match=words):
        mos.solve(parabolas(), method=make())
