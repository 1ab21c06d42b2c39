"""Domains, and values beyond a global solver's range."""

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_mos as mos
from pyomo_mos.problem.analysis.domain import into_domains
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.problem.transforms.domains import with_domains
from pyomo_mos.problem.transforms.extremes import range_doubt


def pipe(function, within=pyo.Reals):
    m = pyo.ConcreteModel()
    m.high, m.low = pyo.Var(bounds=(0, 10), within=within), pyo.Var(bounds=(0, 10), within=within)
    m.flow = pyo.Constraint(expr=function(m.high - m.low) <= 2)
    m.cost, m.service = pyo.Objective(expr=m.high), pyo.Objective(expr=m.low, sense=pyo.maximize)
    return m


@pytest.mark.parametrize(
    ("function", "within", "limits"),
    [
        (pyo.sqrt, pyo.Reals, [0, np.inf]),
        (lambda a: a**1.5, pyo.Reals, [0, np.inf]),
        (pyo.log, pyo.Reals, [0, np.inf]),
        (pyo.log, pyo.Integers, [0.5, np.inf]),
        (lambda a: 1 / a, pyo.Integers, [0.5, np.inf]),
        (pyo.acos, pyo.Reals, [-1, 1]),
        (pyo.acosh, pyo.Reals, [1, np.inf]),
        (lambda a: a**3, pyo.Reals, []),
        (lambda a: pyo.sqrt(a + 10), pyo.Reals, []),
    ],
)
def test_a_domain_that_the_bounds_do_not_keep_becomes_a_row(function, within, limits):
    rows = with_domains(read_problem(pipe(function, within))).constraints
    assert [*rows.lower[1:], *rows.upper[1:]] == limits


@pytest.mark.parametrize(("function", "count"), [(pyo.sqrt, 11), (pyo.log, 10)])
def test_a_front_along_the_edge_of_a_domain_is_whole(function, count):
    front = mos.solve(pipe(function, pyo.Integers))
    assert (len(front), front.gap) == (count, 0)


def test_a_design_just_outside_a_domain_is_moved_in_and_a_far_one_is_not():
    problem = read_problem(pipe(pyo.sqrt))
    high, low = into_domains(problem, np.array([5.0, 5 + 1e-8]))
    assert 0 <= high - low < 1e-12
    assert into_domains(problem, np.array([5.0, 6.0])).tolist() == [5, 6]


def with_term(term, bounds):
    m = pyo.ConcreteModel()
    m.x, m.y, m.n = pyo.Var(bounds=bounds), pyo.Var(bounds=(0, 1)), pyo.Var(domain=pyo.Binary)
    m.a = pyo.Objective(expr=term(m.x) + m.y + m.n)
    m.b = pyo.Objective(expr=(1 - m.y) ** 2 + 0.3 * (1 - m.n))
    return m


@pytest.mark.parametrize(
    ("term", "bounds", "best", "cause"),
    [
        (lambda x: 1 / (1 + pyo.exp(x)) + (x - 60) ** 2 / 100, (0, 100), 27, "exp can pass"),
        (lambda x: (pyo.log10(x) + 11) ** 2, (1e-14, 1), 1e-7, "log10 can come near"),
        (lambda x: 1e-11 / x + x**0.1, (1e-13, 1), 1e-7, "a quotient can come near"),
        (lambda x: x * pyo.log(x), (0, 1), 0.37, None),
        (lambda x: x - pyo.log(x), (0, 5), 1, None),
        (lambda x: pyo.exp(x) - 3 * x, (None, None), 1.1, None),
        (lambda x: pyo.tanh(x) + (x - 40) ** 2, (0, 60), 40, None),
    ],
)
def test_only_a_range_that_may_hold_better_designs_costs_the_proof(term, bounds, best, cause):
    designs = [np.array([best, y, n]) for y, n in ((0, 0), (1, 1))]
    doubt = range_doubt(read_problem(with_term(term, bounds)), designs)
    assert cause in doubt if cause else doubt is None


def test_nothing_is_claimed_where_the_solver_has_cut_designs_off():
    m = with_term(lambda x: (pyo.log10(x) + 11) ** 2, (1e-14, 1))
    front = mos.solve(m, points=3)
    assert front.gap is None and "global" not in front.optimality
    assert "Nothing is claimed as proven. In a, log10" in " ".join(front.notes)


def test_a_saturated_tanh_is_restated():
    front = mos.solve(with_term(lambda x: pyo.tanh(x) + (x - 40) ** 2 / 100, (0, 60)), points=3)
    assert front.utopia[0] == pytest.approx(1, abs=1e-4)
    assert front.gap is not None
