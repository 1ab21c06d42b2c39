"""Options in every spelling, and problems and options on which Ipopt would crash."""

import pyomo.environ as pyo
import pytest
from solver_cases import link_pounce, one_variable, posix_only, solver_for, weighted

import pyomo_mos as mos
from pyomo_mos.solvers.ipopt.options import native_options
from pyomo_mos.solvers.ipopt.pyomo_plugin import PyomoIpopt
from pyomo_mos.subproblems.exchange import Status


def curved():
    return one_variable(pyo.exp, lambda x: (x - 2) ** 4)


def test_pyomos_names_become_ipopts_and_a_file_has_the_last_word(tmp_path):
    (file := tmp_path / "my.opt").write_text('tol 1d-7 # tight\n\noutput_file "a b"\nmax_iter 7')
    given = {"maxit": 3, "outlev": "0", "OF_mu_init": 0.5, "halt_on_ampl_error": "yes", "sb": True}
    assert native_options(given | {"option_file_name": file}) == {
        "max_iter": 7,
        "print_level": 0,
        "mu_init": 0.5,
        "sb": "yes",
        "tol": 1e-7,
        "output_file": "a b",
    }


@posix_only
@pytest.mark.parametrize("kind", ["executable", "registered"])
def test_the_options_of_an_ipopt_object_arrive(monkeypatch, tmp_path, kind):
    if kind == "executable":
        given = pyo.SolverFactory("ipopt", executable=str(link_pounce(monkeypatch, tmp_path)))
    else:
        given = PyomoIpopt({"linear_solver": "ma57", "nlp_scaling_method": "user-scaling"})
    given.options.update({"halt_on_ampl_error": "yes", "outlev": 0, "OF_max_iter": 1})
    assert solver_for(curved(), given).adapter.solve(weighted(1, 1), 60).status is Status.LIMIT
    assert solver_for(curved(), given, max_iter=99).solve(weighted(1, 1), 60).status.converged


@pytest.mark.parametrize(("copies", "width"), [(3, 0), (1, 1e-8)])
def test_surplus_equations_and_narrow_ranges_bear_a_near_start(copies, width):
    m = curved()
    m.y = pyo.Var(initialize=100)
    m.circle = pyo.Constraint(range(copies), rule=lambda m, _: (1e4, m.x**2 + m.y**2, 1e4 + width))
    subproblem = weighted(0, 1, start=[1, 100], warm=True)
    outcome = solver_for(m, "ipopt").solve(subproblem, 60)
    assert outcome.status.converged and outcome.x[0] == pytest.approx(2, abs=0.05)


def test_mehrotras_algorithm_bears_a_restoration_phase():
    m = curved()
    m.never = pyo.Constraint(expr=pyo.cos(m.x) + pyo.sin(m.x) == 1.9)
    outcome = solver_for(m, "ipopt", mehrotra_algorithm="yes").solve(weighted(1, 1), 60)
    assert not outcome.status.converged


def test_an_option_that_always_crashes_is_refused():
    with pytest.raises(mos.UsageError, match="warm_start_target_mu"):
        solver_for(curved(), "ipopt", warm_start_target_mu=1e-3)
