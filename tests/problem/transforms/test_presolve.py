import numpy as np
import pyomo.environ as pyo
import pytest
from planning_models import plants_in_millions, unserved
from restatements import case

import pyomo_mos as mos
from pyomo_mos.problem.analysis.bounds import implied_bounds, sums_of_others
from pyomo_mos.problem.feasibility import assess
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.problem.sampling import sample
from pyomo_mos.problem.transforms.normalise import normalised
from pyomo_mos.problem.transforms.presolve import extents, presolve
from pyomo_mos.problem.transforms.presolve.extents import linear_extents


def presolved(model, objectives=None):
    return presolve(read_problem(model, objectives))


def random_rows(rng):
    """Three variables under a few random rows, some nonlinear, that leave room for a design."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=lambda m, j: (rng.choice([-4, 0, 0.5]), rng.choice([2, 5])))
    m.x[2].domain = pyo.Integers
    for variable in m.x.values():
        variable.value = 1
    shapes = [
        *(lambda x, y: x, lambda x, y: x * y, lambda x, y: x / (y + 5), lambda x, y: 1 / (x + 5)),
        *(lambda x, y: x**2, lambda x, y: x**3, lambda x, y: (x + 4) ** 1.5, lambda x, y: abs(x)),
        *(lambda x, y: pyo.exp(x - y), lambda x, y: pyo.log(x + 5), lambda x, y: (y + 5) ** -2),
        *(lambda x, y: pyo.sqrt(x + 4), lambda x, y: pyo.Expr_if(x >= y, x, y)),
    ]

    def expression():
        pairs = [rng.permutation(3)[:2] for _ in range(2)]
        return sum(float(rng.normal()) * rng.choice(shapes)(m.x[a], m.x[b]) for a, b in pairs)

    m.rows = pyo.ConstraintList()
    for _ in range(3):
        body = expression()
        m.rows.add(body <= pyo.value(body) + rng.uniform(0.1, 1))
    m.f, m.g = pyo.Objective(expr=expression()), pyo.Objective(expr=m.x[0] + m.x[1] + m.x[2])
    return m


@pytest.mark.parametrize("seed", range(60))
def test_implied_bounds_keep_every_feasible_design(seed):
    rng = np.random.default_rng(seed)
    problem = read_problem(random_rows(rng))
    points = rng.uniform(problem.variables.lower, problem.variables.upper, (4000, 3))
    points[:, 2] = points[:, 2].round()
    points = np.vstack([points, np.ones(3)])
    points = points[assess(problem, points).feasible]
    lower, upper = implied_bounds(problem)
    assert ((lower - 1e-5 <= points) & (points <= upper + 1e-5)).all()

    # Moved into the dual bounds, a design stays feasible and gets no worse.
    moved = assess(problem, np.clip(points, *implied_bounds(problem, dual=True)))
    assert moved.feasible.all() and (moved.objectives <= problem.evaluate(points)[0] + 1e-9).all()


@pytest.mark.parametrize("seed", range(30))
def test_normalising_changes_only_the_units(seed):
    rng = np.random.default_rng(seed)
    problem = read_problem(random_rows(rng))
    problem = problem.scaled_to(10.0 ** rng.integers(-3, 6, 3))
    points = rng.uniform(problem.variables.lower, problem.variables.upper, (20, 3))
    scaled, units = normalised(problem)
    objectives, bodies = scaled.evaluate(points / problem.variable_scale)
    found = np.hstack([objectives * units, bodies / problem.constraint_scale])
    np.testing.assert_allclose(found, np.hstack(problem.evaluate(points)), rtol=1e-9, atol=1e-9)


def test_constant_factors_leave_a_quotient():
    m = pyo.ConcreteModel()
    m.b, m.h = pyo.Var(bounds=(0.1, 5)), pyo.Var(bounds=(0.1, 10))
    scaled, units = normalised(read_problem(m, [65856000 / (3e7 * m.b * m.h**3), m.b]))
    numbers = [data for op, _, data in scaled.graph.nodes if op == "const"]
    numbers += [c for op, _, data in scaled.graph.nodes if op == "sum" for c in data[1]]
    assert sorted(numbers) == pytest.approx([1, 2.1952]) and units.tolist() == [1, 1]


@pytest.mark.parametrize("seed", range(0, 80, 4))
def test_a_presolved_design_is_one_of_the_model_with_the_same_objectives(seed):
    result = presolved(case(seed)[0].model)
    problem, original = result.problem, result.original
    points = sample(problem, np.random.default_rng(seed), 3000)
    found = assess(problem, points)
    written = result.assess_as_written(points[found.feasible])
    assert written.feasible.all()
    np.testing.assert_allclose(
        original.objectives.to_user(written.objectives),
        problem.objectives.to_user(found.objectives[found.feasible]),
        rtol=1e-9,
    )
    assert (result.reduce(result.restore(points)) == points).all()


def test_totals_go_and_big_ms_shrink():
    result = presolved(plants_in_millions())
    assert not any(name.startswith("total") for name in result.problem.variables.names)
    m = plants_in_millions()
    m.switch[0].set_value(m.size[0] <= 1e12 * m.built[0])
    assert np.abs(presolved(m).problem.terms.factors).max() <= 1000


def test_a_pinned_factor_makes_a_row_linear():
    m = pyo.ConcreteModel()
    m.price, m.twice = pyo.Var(), pyo.Var()
    m.x, m.y = pyo.Var(bounds=(0, 5)), pyo.Var(bounds=(0, 5))
    m.rows = pyo.ConstraintList()
    for row in (m.price == 3, m.twice * m.price == 18, m.twice * m.x + m.y >= 4):
        m.rows.add(row)
    result = presolved(m, [m.price * m.x, m.y])
    assert result.problem.degrees.max() == 1 and result.problem.variables.names == ("x", "y")
    assert result.restore(np.array([[0.5, 1.0]])).tolist() == [[3, 6, 0.5, 1]]


def test_a_penalised_difference_is_not_substituted():
    problem = presolved(unserved()).problem
    assert "unserved" in problem.variables.names and not problem.objectives.offsets.any()


def test_a_row_that_guards_a_domain_stays():
    m = pyo.ConcreteModel()
    m.x, m.total = pyo.Var(bounds=(-1, 3)), pyo.Var()
    m.define = pyo.Constraint(expr=m.total == pyo.sqrt(m.x))
    assert presolved(m, [m.total, -m.x]).problem.constraints.names == ("define",)


@pytest.mark.parametrize("rule", [lambda x: x == 2, lambda x: 1 / (x - 1) <= 5])
def test_a_contradiction_is_left_to_the_solver(rule):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var(bounds=(0, 1))
    m.one, m.other = pyo.Constraint(expr=m.x == 1), pyo.Constraint(expr=rule(m.x))
    assert not presolved(m, [m.y, m.x - m.y]).is_changed


@pytest.mark.parametrize("seed", range(0, 120, 4))
def test_scales_follow_the_units(seed):
    restatement = case(seed)[0]
    problem = presolved(restatement.model).problem
    units = {f"x[{j}]": unit for j, unit in enumerate(restatement.units)}
    width = problem.variables.upper - problem.variables.lower
    for name, scale in zip(
        problem.variables.names, problem.variable_scale * (width > 0), strict=True
    ):
        assert not scale or name not in units or 0.005 < scale / units[name] < 200, name


def test_a_huge_term_costs_its_own_residual_no_digit():
    values, rows = np.array([1e18, 0.33, -np.inf, 2.0, 3.0]), np.array([0, 0, 1, 1, 1])
    with np.errstate(invalid="ignore"):
        assert sums_of_others(values, rows, 2)[0].tolist() == [0.33, 1e18, 5.0, -np.inf, -np.inf]


def test_an_epigraph_that_cannot_go_stays_convex():
    m = pyo.ConcreteModel()
    m.x, m.t = pyo.Var(bounds=(0, 4)), pyo.Var()
    m.above = pyo.Constraint(expr=m.t >= -pyo.log(m.x))
    assert presolved(m, [m.t, m.x]).problem.is_convex


def test_a_model_with_integers_stays_one():
    m = pyo.ConcreteModel()
    m.x, m.on = pyo.Var(bounds=(0, 4)), pyo.Var(within=pyo.Binary)
    m.switch = pyo.Constraint(expr=m.x <= 4 * m.on)
    result = presolved(m, [m.x, -m.x])
    assert result.problem.has_integers and not result.problem.constraint_count
    assert result.restore(result.problem.start[None])[0, 1] == 1


@pytest.mark.parametrize("seed", range(10))
def test_rows_that_bound_only_together_give_their_exact_extents(seed):
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    turn, units = np.linalg.qr(rng.normal(size=(4, 4)))[0], 10.0 ** rng.integers(-3, 10, 4)
    m.x = pyo.Var(range(4), bounds=lambda m, j: (-1e7 * units[j], None))
    m.cube = pyo.Constraint(
        range(4), rule=lambda m, k: (-1, sum(turn[k, j] / units[j] * m.x[j] for j in m.x), 1)
    )
    problem = read_problem(m, [m.x[0], m.x[1]])
    with np.errstate(all="ignore"):
        found = linear_extents(problem, implied_bounds(problem)) / units
    reach = np.abs(turn).sum(axis=0)
    assert (np.abs(found) >= reach).all() and found == pytest.approx(np.array([-reach, reach]))


def test_variables_that_grow_without_end_need_no_program_each(monkeypatch):
    m = mos.catalog.build("energy_system", hours=24)
    m.u, m.v = pyo.Var(), pyo.Var()
    m.diamond = pyo.Constraint([-1, 1], rule=lambda m, sign: (-3, m.u + sign * m.v, 3))
    problem, optimum, costs = read_problem(m), extents._optimum, []
    monkeypatch.setattr(extents, "_optimum", lambda h, cost: costs.append(cost) or optimum(h, cost))
    with np.errstate(all="ignore"):
        implied = implied_bounds(problem)
        found = linear_extents(problem, implied)
    assert problem.variables.names[-2:] == ("u", "v") and len(costs) < 12 < len(found[0])
    assert found[:, -2:] == pytest.approx(np.array([[-3, -3], [3, 3]]))
    assert (found[:, :-2] == implied[:, :-2]).all()
