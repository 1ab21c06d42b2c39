"""A site needs heat from one of three boilers, and may insulate. Cost against emissions.

Run `python gdp_boiler.py`, or `pyomo-mos solve gdp_boiler.py`. The disjunctions and the logical
constraint are transformed on a copy, and the result names the model's own indicator variables.
"""

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

import pyomo_mos as mos

# Fixed cost, then cost and emissions for each unit of heat.
BOILERS = {"oil": (10, 1.0, 3.0), "gas": (30, 1.2, 2.0), "heat_pump": (120, 0.9, 0.6)}
DEMAND = 100


def create_model() -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("boiler")
    m.heat_saved = pyo.Var(bounds=(0, 40))
    m.heating_cost = pyo.Var(bounds=(0, 300))
    m.insulation_cost = pyo.Var(bounds=(0, 150))
    m.carbon = pyo.Var(bounds=(0, 300))

    @m.Disjunct(list(BOILERS))
    def boiler(choice, kind):
        fixed_cost, unit_cost, unit_emissions = BOILERS[kind]
        heat = DEMAND - m.heat_saved
        choice.pays = pyo.Constraint(expr=m.heating_cost >= fixed_cost + unit_cost * heat)
        choice.emits = pyo.Constraint(expr=m.carbon >= unit_emissions * heat)

    m.one_boiler = Disjunction(expr=list(m.boiler.values()))

    m.insulated = Disjunct()
    m.insulated.pays = pyo.Constraint(expr=m.insulation_cost >= 15 + 2.5 * m.heat_saved)
    m.bare = Disjunct()
    m.bare.saves_nothing = pyo.Constraint(expr=m.heat_saved <= 0)
    m.walls = Disjunction(expr=[m.insulated, m.bare])

    m.pump_needs_insulation = pyo.LogicalConstraint(
        expr=m.boiler["heat_pump"].indicator_var.implies(m.insulated.indicator_var)
    )
    m.cost = pyo.Objective(expr=m.heating_cost + m.insulation_cost)
    m.emissions = pyo.Objective(expr=m.carbon)
    return m


if __name__ == "__main__":
    model = create_model()
    mos.solve(model, points=20).knee().load(model)
    print("The knee uses", *(kind for kind in BOILERS if model.boiler[kind].indicator_var.value))
