"""Notes and warnings name a cause only where it is there."""

import warnings

import pyomo.environ as pyo
import pytest
from planning_models import unserved

import pyomo_mos as mos


def supply(need=10, within=pyo.Reals):
    m = pyo.ConcreteModel()
    m.coal, m.gas, m.wind = (pyo.Var(bounds=(0, most), within=within) for most in (9, 4, 7))
    m.need = pyo.Constraint(expr=m.coal + m.gas + m.wind >= need)
    m.cost = pyo.Objective(expr=3 * m.coal + 5 * m.gas + 7 * m.wind)
    m.co2 = pyo.Objective(expr=0.9 * m.coal + 0.4 * m.gas)
    return m


@pytest.mark.parametrize("within", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize(
    ("rule", "is_named"),
    [
        (lambda m: m.co2.expr <= 4.05, True),
        (lambda m: 405 - 90 * m.coal - 40 * m.gas >= 0, True),
        (lambda m: m.co2.expr <= 50, False),
        (lambda m: m.co2.expr >= 2, False),
        (lambda m: 0.9 * m.coal + 0.5 * m.gas <= 4, False),
    ],
)
def test_a_row_that_caps_an_objective_is_named_if_the_front_ends_there(rule, is_named, within):
    m = supply(within=within)
    m.last = pyo.Constraint(rule=rule)
    notes = " ".join(mos.solve(m, points=3).notes)
    assert ("last holds co2 to 4.05" in notes) if is_named else not notes


def test_deactivated_objectives_of_several_blocks_get_a_warning():
    m = supply()
    m.co2.deactivate()
    with warnings.catch_warnings(action="error"):
        mos.payoff_table(m)
    m.scenario = pyo.Block(
        [1, 2], rule=lambda b, k: b.add_component("own", pyo.Objective(expr=k * m.gas))
    )
    for block in m.scenario.values():
        block.own.deactivate()
    with pytest.warns(UserWarning, match="deactivated ones of 2 blocks") as said:
        mos.payoff_table(m)
    assert said[0].filename == __file__


def test_merging_warns_of_other_data_but_not_of_other_limits():
    whole = mos.solve(supply(), points=3)
    with warnings.catch_warnings(action="error"):
        assert len(mos.merge(whole, mos.solve(supply(), points=3, limits={"co2": 4})).notes) == 1
    with pytest.warns(UserWarning, match="different models or data"):
        assert "different models" in mos.merge(whole, mos.solve(supply(11), points=3)).notes[1]


def test_a_penalty_price_is_blamed_only_where_there_is_one():
    m = pyo.ConcreteModel()
    m.depth, m.width = pyo.Var(bounds=(5, 80)), pyo.Var(bounds=(5, 60))
    notes = mos.solve(m, [m.depth * m.width, 1e5 / (m.width * m.depth**3)], points=4).notes
    assert "is a tail" in notes[0] and "penalty" not in " ".join(notes)
    assert "penalty price" in mos.solve(unserved(1e7), points=4).notes[0]


def test_a_plain_attribute_keeps_the_name_that_it_was_asked_for_by():
    m = supply()
    m.fossil, m.green = m.coal + m.gas, 2 * m.wind
    front = mos.solve(m, ["fossil", "cost"], outputs=["green"], points=2)
    assert (front.objective_names, front.output_names) == (("fossil", "cost"), ("green",))
