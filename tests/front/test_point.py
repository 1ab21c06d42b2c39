import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

from pyomo_mos import ModelError, Point, UsageError


def design(variables):
    return Point({"f1": 0, "f2": 0}, variables)


def test_load_finds_variables_of_any_name_anywhere(capfd):
    m = pyo.ConcreteModel()
    m.add_component("a.b [c]", pyo.Var(["x,y", "1", 1, "it's"]))
    m.unit = pyo.Block([1, 2], rule=lambda block, _: setattr(block, "flow", pyo.Var()))
    m.unit[2].deactivate()
    m.alias = pyo.Reference(m.unit[:].flow)
    m.count = pyo.Var(domain=pyo.Binary)
    variables = list(m.component_data_objects(pyo.Var))
    design({v.name: 1.5 + place for place, v in enumerate(variables)}).load(m)
    assert [v.value for v in variables] == [1.5 + place for place in range(7)]
    assert capfd.readouterr() == ("", "")


def test_load_changes_nothing_if_a_name_is_missing():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=1)
    with pytest.raises(ModelError, match="no variable gone"):
        design({"x": 2, "gone": 3}).load(m)
    assert m.x.value == 1


def test_load_leaves_fixed_variables_alone():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.x.fix(1)
    design({"x": 2, "y": 3}).load(m)
    assert (m.x.value, m.y.value) == (1, 3)


def test_load_selects_a_disjunct():
    m = pyo.ConcreteModel()
    m.pump = Disjunct([0, 1])
    m.pump[1].size = pyo.Var()
    m.either = Disjunction(expr=list(m.pump.values()))
    values = {f"pump[{k}].binary_indicator_var": float(k) for k in (0, 1)}
    design(values | {"pump[1].size": 4}).load(m)
    assert [pump.indicator_var.value for pump in m.pump.values()] == [False, True]
    assert m.pump[1].size.value == 4


def test_load_takes_a_block_of_a_larger_model():
    m = pyo.ConcreteModel()
    m.plant = pyo.Block()
    m.plant.x = pyo.Var()
    design({"plant.x": 2}).load(m.plant)
    assert m.plant.x.value == 2


def test_load_explains_what_it_cannot_do():
    with pytest.raises(ModelError, match="create_instance"):
        design({"x": 1}).load(pyo.AbstractModel())
    with pytest.raises(UsageError, match="Pyomo model"):
        design({"x": 1}).load("model.py")
    with pytest.raises(UsageError, match="objective values only"):
        design({}).load(pyo.ConcreteModel())
