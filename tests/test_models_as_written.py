"""Models as people write them, from `solve` to the right values."""

import io
import os
import re

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_mos as mos

every_method = pytest.mark.parametrize("method", ["ewsm", "nsm", "snsm", "auto"])


def model(**variable):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(**variable)
    return m


def parabolas(**variable):
    m = model(**variable)
    m.f = pyo.Objective(expr=m.x**2)
    m.g = pyo.Objective(expr=(m.x - 2) ** 2)
    return m


def solve(m, objectives=None, method="auto"):
    return mos.solve(m, objectives, method=method, points=12)


def column(front, name):
    return front.X[:, list(front.variable_names).index(name)]


def assert_spans(front, low, high, name="x"):
    """The variable runs from `low` to `high` over a finished front, with points between."""
    shares = np.sort((column(front, name) - low) / (high - low))
    assert front.finished, front.notes
    assert (shares[0], shares[-1]) == pytest.approx((0, 1), abs=2e-3)
    assert len(front) >= 6 and np.diff(shares).max() < 0.6


@every_method
class TestObjectives:
    def test_inactive_ones_count_unless_two_are_active(self, method):
        m = parabolas(bounds=(-5, 10))
        m.g.deactivate()
        assert_spans(solve(m, method=method), 0, 2)
        m.h = pyo.Objective(expr=(m.x - 4) ** 2)
        front = solve(m, method=method)
        assert list(front.objective_names) == ["f", "h"]
        assert_spans(front, 0, 4)

    def test_indexed(self, method):
        m = model()
        m.f = pyo.Objective(["a", "b"], rule=lambda m, k: (m.x - {"a": 1, "b": 3}[k]) ** 2)
        front = solve(m, method=method)
        assert list(front.objective_names) == ["f[a]", "f[b]"]
        assert_spans(front, 1, 3)

    def test_maximised_with_a_large_constant(self, method):
        m = model(bounds=(-5, 10))
        m.cost = pyo.Objective(expr=1e12 + m.x**2)
        m.gain = pyo.Objective(expr=-1e9 - (m.x - 2) ** 2, sense=pyo.maximize)
        front = solve(m, method=method)
        x = column(front, "x")
        assert_spans(front, 0, 2)
        assert np.abs(front.F - np.c_[1e12 + x**2, -1e9 - (x - 2) ** 2]).max() < 1e-3

    @pytest.mark.parametrize("scales", [(1e-9, 1), (1, 1e9), (1e-12, 1e12)])
    def test_scales_far_apart(self, method, scales):
        m = model(bounds=(-5, 10))
        assert_spans(solve(m, [scales[0] * m.x**2, scales[1] * (m.x - 2) ** 2], method), 0, 2)

    @pytest.mark.parametrize(
        "second",
        [lambda x: 3 * (x - 1) ** 2, lambda x: (x - 1) ** 4, lambda x: 7, lambda x: abs(x - 1)],
        ids=["multiple", "flat", "constant", "kink"],
    )
    def test_no_conflict_gives_one_point(self, method, second):
        m = model(bounds=(-5, 10))
        front = solve(m, [(m.x - 1) ** 2, second(m.x)], method)
        assert front.finished and column(front, "x") == pytest.approx([1], abs=1e-3)

    def test_all_constant(self, method):
        m = model(bounds=(1, 3))
        m.c = pyo.Constraint(expr=m.x >= 2.5)
        front = solve(m, [4, 7], method)
        assert front.F.tolist() == [[4, 7]] and 2.5 - 1e-6 <= front.X[0, 0] <= 3

    def test_a_constant_third_one(self, method):
        m = parabolas(bounds=(-5, 10))
        front = mos.solve(m, [m.f, 5, m.g], method=method, points=28)
        assert_spans(front, 0, 2)

    def test_unbounded_only_in_the_bad_direction(self, method):
        m = model(bounds=(0, None))
        assert_spans(solve(m, [m.x, (m.x - 2) ** 2], method), 0, 2)


@every_method
class TestVariables:
    @pytest.mark.parametrize(
        "bounds", [None, (-1e9, 1e9), (-1e20, 1e20), (0, 1e9), (-1e6, 1e6), (-np.inf, np.inf)]
    )
    def test_absent_or_fake_bounds(self, method, bounds):
        assert_spans(solve(parabolas(bounds=bounds), method=method), 0, 2)

    @pytest.mark.parametrize("size", [1e-9, 1e9])
    @pytest.mark.parametrize("hint", ["bounds", "initial", "none"])
    def test_tiny_and_huge_sizes(self, method, size, hint):
        hints = {"bounds": {"bounds": (0, 10 * size)}, "initial": {"initialize": size}, "none": {}}
        m = model(**hints[hint])
        front = solve(m, [(m.x / size - 1) ** 2, (m.x / size - 3) ** 2], method)
        assert_spans(front, size, 3 * size)

    def test_one_that_only_one_objective_uses(self, method):
        m = model()
        m.y = pyo.Var()
        front = solve(m, [m.x**2, (m.x - 2) ** 2 + (m.y - 3) ** 2], method)
        assert_spans(front, 0, 2)
        assert column(front, "y") == pytest.approx(3, abs=2e-3)

    def test_one_that_cancels_out_keeps_a_valid_value(self, method):
        m = model()
        m.y, m.z = pyo.Var(bounds=(4, None)), pyo.Var(bounds=(0, 9), initialize=7)
        m.off = pyo.Param(initialize=0, mutable=True)
        front = solve(m, [m.x**2 + m.off * m.y, (m.x - 2) ** 2 + m.z - m.z], method)
        assert_spans(front, 0, 2)
        assert (column(front, "z") == 7).all() and (abs(column(front, "y") - 10) <= 6).all()
        assert not any(point.active for point in front)

    @pytest.mark.parametrize("initial", [None, 0])
    @pytest.mark.parametrize("shift", [0, 50])
    def test_undefined_at_the_obvious_start(self, method, initial, shift):
        m = model(initialize=initial)
        y = m.x - shift
        front = solve(m, [y - pyo.log(y), y - 4 * pyo.sqrt(y)], method)
        assert_spans(front, shift + 1, shift + 4)

    def test_a_root_whose_best_is_at_zero(self, method):
        m = model(bounds=(0, 1), initialize=0)
        assert_spans(solve(m, [m.x, -pyo.sqrt(m.x)], method), 0, 1)

    def test_fixed_ones_parameters_units_and_inactive_blocks(self, method):
        m = model(units=pyo.units.m)
        m.target = pyo.Param(initialize=1, mutable=True, units=pyo.units.cm)
        m.target = 300
        m.origin = pyo.Var(initialize=1, bounds=(5, 6), units=pyo.units.m)
        m.origin.fix(1, skip_validation=True)
        m.miss = pyo.Expression(expr=m.x - pyo.units.convert(m.target, pyo.units.m))
        m.unused = pyo.Block()
        m.unused.impossible = pyo.Constraint(expr=m.x >= 99)
        m.unused.deactivate()
        front = solve(m, [(m.x - m.origin) ** 2, m.miss**2], method)
        assert list(front.variable_names) == ["x"]
        assert_spans(front, 1, 3)


@every_method
class TestConstraints:
    @pytest.mark.parametrize("scale", [1e-10, 1, 1e10])
    def test_ranged_and_equal_at_any_scale(self, method, scale):
        m = parabolas()
        m.y = pyo.Var()
        m.link = pyo.Constraint(expr=scale * m.y == scale * m.x**3)
        m.window = pyo.Constraint(expr=(0.125 * scale, scale * m.y, 3.375 * scale))
        front = solve(m, method=method)
        assert_spans(front, 0.5, 1.5)
        assert column(front, "y") == pytest.approx(column(front, "x") ** 3, abs=1e-4)

    @pytest.mark.parametrize("radius", [1e-7, 1e7])
    def test_a_size_that_only_a_constraint_shows(self, method, radius):
        m = model(bounds=(0, None))
        m.y = pyo.Var(bounds=(0, None))
        m.disc = pyo.Constraint(expr=m.x**2 + m.y**2 <= radius**2)
        front = solve(m, [-m.x, -m.y], method)
        assert_spans(front, 0, radius)
        assert np.hypot(*front.F.T) / radius == pytest.approx(1, abs=1e-5)

    def test_a_tiny_budget(self, method):
        m = model(bounds=(0, 1))
        m.y = pyo.Var(bounds=(0, None))
        m.budget = pyo.Constraint(expr=-m.x - m.y >= -3e-9)
        assert solve(m, [-m.x, -m.y], method).F.sum(axis=1) / -3e-9 == pytest.approx(1, abs=1e-5)

    @pytest.mark.parametrize("copies", [2, 4])
    def test_redundant_equalities(self, method, copies):
        m = parabolas()
        m.y, m.z = pyo.Var(), pyo.Var()
        m.c = pyo.Constraint(range(1, copies + 1), rule=lambda m, k: k * (m.x + m.y) == 3 * k)
        m.d = pyo.Constraint(expr=m.z == m.y**2)
        front = solve(m, method=method)
        assert_spans(front, 0, 2)
        assert column(front, "y") == pytest.approx(3 - column(front, "x"), abs=1e-6)

    def test_no_freedom_left(self, method):
        m = parabolas()
        m.c = pyo.Constraint(expr=m.x**3 == 27)
        assert pytest.approx(np.array([[9, 1]])) == solve(m, method=method).F

    def test_choices_whose_other_branch_is_undefined(self, method):
        m = model(bounds=(-3, 6))
        rising = pyo.Expr_if(m.x >= 1, 1 + pyo.log(m.x), m.x)
        assert_spans(solve(m, [(m.x + 2) ** 2, pyo.exp(-rising) + m.x / (9 * np.e)], method), -2, 3)


@every_method
class TestStructure:
    def test_any_names(self, method):
        m = pyo.ConcreteModel()
        for name in ("cost", "d", "weight", "a b.c[0]", "θ"):
            m.add_component(name, pyo.Var(bounds=(0, 2)))
        *others, x = m.component_objects(pyo.Var)
        m.gap = pyo.Constraint(range(4), rule=lambda m, k: others[k] == x)
        m.add_component("$_1", pyo.Objective([("a,b", 1)], rule=lambda m, *_: x**2))
        m.scale = pyo.Objective(expr=(x - 2) ** 2)
        front = solve(m, method=method)
        assert_spans(front, 0, 2, "θ")
        front[-1].load(m)
        assert [variable.value for variable in others] == pytest.approx([2] * 4, abs=2e-3)

    def test_a_block_with_references_and_outside_variables(self, method):
        m = model()
        m.elsewhere = pyo.Constraint(expr=m.x <= -50)
        m.part = pyo.Block([1, 2])
        part = m.part[2]
        part.y = pyo.Var()
        part.same = pyo.Constraint(expr=part.y == m.x)
        part.inner = pyo.Block()
        part.inner.f = pyo.Objective(expr=part.y**2)
        part.inner.g = pyo.Objective(expr=(m.x - 2) ** 2)
        part.again = pyo.Reference(part.inner.f)
        part.alias = pyo.Reference(part.y)
        front = solve(part, method=method)
        assert list(front.variable_names) in (["part[2].y", "x"], ["x", "part[2].y"])
        assert_spans(front, 0, 2)
        front[-1].load(m)
        assert (m.x.value, part.y.value) == pytest.approx((2, 2), abs=2e-3)

    def test_nothing_is_changed_printed_or_written(self, method, capfd, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        m = parabolas(initialize=-1)
        m.g.deactivate()
        m.y = pyo.Var()
        m.c = pyo.Constraint(expr=pyo.log(m.y) >= m.x)
        m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        before, after = io.StringIO(), io.StringIO()
        m.pprint(before)
        solve(m, method=method)
        m.pprint(after)
        assert before.getvalue() == after.getvalue()
        assert capfd.readouterr() == ("", "") and not os.listdir()


class TestErrors:
    """All methods find their anchors alike, so each meets each error, and the default all kinds."""

    @every_method
    def test_with_every_method(self, method):
        m = model()
        m.fine, m.culprit = pyo.Objective(expr=m.x**2), pyo.Objective(expr=m.x)
        with pytest.raises(mos.UnboundedError, match="culprit is unbounded.*fall.*Bound x"):
            solve(m, method=method)
        m.limits = pyo.Constraint([1, -1], rule=lambda m, sign: sign * m.x >= 1)
        with pytest.raises(mos.InfeasibleError, match="is infeasible.*limits"):
            solve(m, method=method)

    @pytest.mark.parametrize(
        "rule", [lambda x: x >= 11, lambda x: x**2 <= -1, lambda x: pyo.sin(x) == 2]
    )
    def test_infeasible(self, rule):
        m = parabolas(bounds=(-5, 10))
        m.culprit = pyo.Constraint(expr=rule(m.x))
        with pytest.raises(mos.InfeasibleError, match="culprit"):
            solve(m)

    def test_contradictory_equalities(self):
        m = parabolas()
        m.culprit = pyo.Constraint([1, 2], rule=lambda m, k: m.x == k)
        with pytest.raises(mos.InfeasibleError, match="culprit"):
            solve(m)

    @pytest.mark.parametrize(
        ("bounds", "falling"),
        [
            (None, lambda x: x),
            (None, lambda x: 1e-9 * x),
            (None, lambda x: -(x**2)),
            (None, lambda x: x**3),
            (None, lambda x: -pyo.exp(x)),
            ((1, None), lambda x: -pyo.log(x)),
            ((0, None), lambda x: -pyo.sqrt(x)),
            ((0, 1), lambda x: pyo.log(x)),
            ((0, 1), lambda x: -1 / x),
            ((-1, 2), lambda x: 1 / x),
            ((-1, 2), lambda x: -1 / (x - 0.3) ** 2),
            ((-1e20, 1e20), lambda x: x),
        ],
    )
    def test_unbounded(self, bounds, falling):
        m = model(bounds=bounds)
        m.fine = pyo.Objective(expr=(m.x - 1) ** 2)
        m.culprit = pyo.Objective(expr=-falling(m.x), sense=pyo.maximize)
        with pytest.raises(mos.UnboundedError, match="culprit is unbounded: it can rise"):
            solve(m)

    @pytest.mark.parametrize("falling", [lambda y: -y, lambda y: -pyo.log(y)])
    def test_unbounded_along_constraints(self, falling):
        m = model(bounds=(1, None))
        m.y = pyo.Var(bounds=(1, None))
        m.c = pyo.Constraint(expr=m.y == 0.3 * m.x + 2)
        m.fine, m.culprit = pyo.Objective(expr=m.x), pyo.Objective(expr=falling(m.y))
        with pytest.raises(mos.UnboundedError, match="culprit"):
            solve(m)

    def test_a_far_bound_or_a_steep_wall_is_not_unbounded(self):
        m = model(bounds=(0, 1e9))
        assert solve(m, [m.x, -m.x]).F[:, 0].max() == pytest.approx(1e9)
        m = model(bounds=(0, 1))
        m.c = pyo.Constraint(expr=m.x >= 1e-3)
        assert solve(m, [pyo.log(m.x), -m.x]).F[0, 0] == pytest.approx(np.log(1e-3), 1e-4)
        m.c.set_value(m.x >= 1e-9)
        assert solve(m, [pyo.log(m.x), -m.x]).F[0, 0] < np.log(1e-7)

    @pytest.mark.parametrize(
        ("bounds", "second", "cause"),
        [
            ((1, None), lambda x: 1 / x, "objective_2 is arbitrary.*x runs off"),
            ((0, None), lambda x: pyo.exp(-x), "objective_2 is arbitrary.*x runs off"),
            ((0, 1), lambda x: -pyo.log(x), "x is arbitrary.*objective_2 is infinite"),
            ((0, None), lambda x: (x - 50) ** 4, None),
            ((0, None), lambda x: abs(x - 30) - x, None),
            ((1e-4, 1), lambda x: -pyo.log(x), None),
        ],
    )
    def test_a_best_value_that_is_only_approached(self, bounds, second, cause):
        m = model(bounds=bounds)
        front = mos.solve(m, [m.x, second(m.x)], method="ewsm", points=2)
        assert front.finished == (cause is None)
        assert re.search(cause or "^$", " ".join(front.notes))

    def test_a_best_value_that_is_approached_along_a_constraint(self):
        m = model(bounds=(1, None))
        m.y = pyo.Var(bounds=(0, 1))
        m.c = pyo.Constraint(expr=m.x * m.y >= 1)
        front = mos.solve(m, [m.x, m.y], method="ewsm", points=2)
        assert not front.finished and "end in y is arbitrary" in " ".join(front.notes)

    def test_free_drift_is_not_unbounded(self):
        m = model(bounds=(0, None))
        m.y = pyo.Var(bounds=(0, None))
        m.c = pyo.Constraint(expr=(-5, m.x - m.y, 5))
        front = solve(m, [m.x - m.y, (m.x - m.y - 1) ** 2])
        assert front.F[[0, -1], 0] == pytest.approx([-5, 1], abs=1e-2)

    def test_undefined_everywhere(self):
        m = parabolas(bounds=(0, 1))
        m.culprit = pyo.Constraint(expr=pyo.log(m.x - 5) <= 1)
        with pytest.raises(mos.ModelError, match="culprit is undefined"):
            solve(m)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"objectives": ["f"]}, mos.ModelError, "at least two objectives, and found only f"),
        ({"objectives": ["f", "gg"]}, mos.ModelError, "no objective named 'gg'. It has: g"),
        ({"objectives": ["f", "f"]}, mos.ModelError, "f is listed twice"),
        ({"objectives": ["f", None]}, mos.ModelError, "Objective 2 is a NoneType"),
        ({"method": "snms"}, mos.UsageError, "Did you mean"),
        *(({"points": n}, mos.UsageError, "points must") for n in (0, -3, 2.5, 10**9, "many")),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        mos.solve(parabolas(), **arguments)


def test_faults_in_the_data_are_named():
    m = parabolas(bounds=(3, 1))
    with pytest.raises(mos.InfeasibleError, match="No value of x"):
        solve(m)
    m = parabolas()
    m.y = pyo.Var(initialize=1)
    m.y.fix()
    m.culprit = pyo.Constraint(expr=m.y >= 2)
    with pytest.raises(mos.InfeasibleError, match="culprit has no free variable"):
        solve(m)
    m.culprit.set_value(pyo.log(-m.y) >= 2)
    with pytest.raises(mos.ModelError, match="culprit: it is undefined"):
        solve(m)
    m.culprit.set_value(m.x >= model().x)
    with pytest.raises(mos.ModelError, match="not part of the model"):
        solve(m)
    m.deactivate()
    with pytest.raises(mos.ModelError, match="deactivated"):
        solve(m, [m.f, m.g])
