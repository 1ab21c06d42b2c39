import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from solver_cases import plan, solver_for, weighted

import pyomo_mos as mos
from pyomo_mos.problem.highs_calls import own_highs_threads, run_highs


def on_threads(count):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", count)
    highs.addConstr(highs.addVariable() >= 1)
    return highs


@pytest.mark.parametrize("presolve", ["on", "off"])
@pytest.mark.parametrize("method", ["ipm", "ipx", "pdlp"])
def test_a_method_without_factors_gives_the_front(method, presolve):
    front = mos.solve(plan(), points=3, solver_options={"solver": method, "presolve": presolve})
    assert front.F[[0, -1]] == pytest.approx(np.array([[0, 4], [5, 0]]), abs=1e-4)


@pytest.mark.parametrize("name", ["highs", "appsi_highs"])
def test_our_threads_and_the_users_own_do_not_meet(name):
    with own_highs_threads():
        assert on_threads(2).run() == highspy.HighsStatus.kOk
        assert solver_for(plan(pyo.Integers), name, threads=4).solve(weighted(1, 1), 60).x.any()
        assert on_threads(3).run() == highspy.HighsStatus.kOk
        assert run_highs(ours := on_threads(4)) == "kOptimal"
        assert ours.getOptionValue("threads")[1] == 4
