"""Share a demand for power among plants, trading cost against emissions.

An AbstractModel whose numbers come from a data file. Each of these gives the same front:

    pyomo-mos solve dispatch.py --data plants.dat
    pyomo-mos solve dispatch.py --data plants.json
    pyomo-mos solve dispatch.py --data from_table.dat

The numbers are made up for the example.
"""

import pyomo.environ as pyo
from plant_curves import fuel_burnt

model = pyo.AbstractModel()
model.PLANTS = pyo.Set()
model.capacity = pyo.Param(model.PLANTS)  # MW
model.price = pyo.Param(model.PLANTS)  # per MWh, at low load
model.carbon = pyo.Param(model.PLANTS)  # tonnes per MWh, at low load
model.demand = pyo.Param()  # MW

model.power = pyo.Var(model.PLANTS, bounds=lambda m, plant: (0, m.capacity[plant]))


@model.Constraint()
def meet_demand(m):
    return sum(m.power[plant] for plant in m.PLANTS) >= m.demand


@model.Objective()
def cost(m):
    return sum(m.price[p] * fuel_burnt(m.power[p], m.capacity[p]) for p in m.PLANTS)


@model.Objective()
def emissions(m):
    return sum(m.carbon[p] * fuel_burnt(m.power[p], m.capacity[p]) for p in m.PLANTS)
