"""Variables whose domain is a list of values."""

import pyomo.environ as pyo
import pytest

import pyomo_mos as mos

SIZES = [0.1, 0.25, 0.3, 0.7]


def pipe(domain, **bounds):
    m = pyo.ConcreteModel()
    m.bore, m.flow = pyo.Var(within=domain, **bounds), pyo.Param(initialize=1, mutable=True)
    m.cost, m.loss = pyo.Objective(expr=m.bore), pyo.Objective(expr=m.flow / m.bore**3)
    return m


@pytest.mark.parametrize(
    ("domain", "bounds", "wanted"),
    [
        (SIZES, None, SIZES),
        (SIZES, (0.2, 0.5), SIZES[1:3]),
        ([0.1, 0.2, 0.3, 0.4], None, [0.1, 0.2, 0.3, 0.4]),
        (range(5, 25, 5), None, [5, 10, 15, 20]),
    ],
)
@pytest.mark.parametrize("points", [None, "all"])
def test_the_front_has_exactly_the_listed_values(domain, bounds, wanted, points):
    domain = pyo.RangeSet(5, 20, 5) if isinstance(domain, range) else pyo.Set(initialize=domain)
    front = mos.solve(pipe(domain, bounds=bounds), points=points)
    assert front.X.ravel().tolist() == wanted and front.variable_names == ("bore",)


def test_a_simulator_is_given_exactly_those_values():
    m, losses = pipe(pyo.Set(initialize=SIZES)), dict(zip(SIZES, [9, 5, 6, 1], strict=True))
    m.simulate = pyo.ExternalFunction(lambda bore: losses[bore])
    m.loss.expr = m.simulate(m.bore)
    front = mos.solve(m)
    assert front.F.tolist() == [[0.1, 9], [0.25, 5], [0.7, 1]] and front.evaluations.calls == 4


def test_the_other_calls_take_such_a_model():
    front = mos.solve(m := pipe(pyo.Set(initialize=SIZES)))
    assert mos.alternatives(m, front[1], m.bore, slack={"cost": 0.4}).ranges["bore"] == (0.25, 0.3)
    assert mos.sensitivity(m, front[1], "flow")["flow"] == 0
    flows = [{"flow": 1}, {"flow": 2}]
    assert mos.solve(m, scenarios=flows, risk="worst", start=front).X.ravel().tolist() == SIZES
    assert mos.evaluate(m, front, flows, design=[]).cost.isin(SIZES).all()


def test_a_list_that_is_empty_or_not_of_numbers():
    with pytest.raises(mos.InfeasibleError, match="No value of bore"):
        mos.solve(pipe(pyo.Set(initialize=SIZES), bounds=(0.4, 0.6)))
    with pytest.raises(mos.ModelError, match="bore"):
        mos.solve(pipe(pyo.Set(initialize=["steel", "clay"])))
