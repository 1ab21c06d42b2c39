"""Which depots to open: yearly cost against emissions, with every efficient plan.

More depots shorten the lorries' routes, but each costs rent. Solar roofs cost more and emit less.
"""

import math

import pyomo.environ as pyo

import pyomo_mos as mos

# Place in km, rent a year, emissions in kg of CO2 a year, capacity in loads.
DEPOTS = {
    "harbour": ((5, 10), 41_000.00, 9_000, 520),
    "junction": ((48, 42), 52_500.50, 11_000, 640),
    "solar_north": ((35, 85), 68_250.25, 2_500, 400),
    "solar_east": ((88, 35), 64_999.99, 2_000, 380),
    "old_mill": ((75, 80), 29_900.00, 16_000, 450),
}
# Place in km, loads a year.
TOWNS = {
    "a": ((10, 25), 120),
    "b": ((22, 70), 90),
    "c": ((45, 95), 110),
    "d": ((55, 30), 160),
    "e": ((70, 60), 80),
    "f": ((95, 20), 130),
    "g": ((90, 85), 100),
    "h": ((30, 5), 70),
}
COST_PER_KM, KG_PER_KM = 0.85, 0.9


def create_model() -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.open = pyo.Var(list(DEPOTS), within=pyo.Binary)
    m.serves = pyo.Var(list(DEPOTS), list(TOWNS), within=pyo.Binary)
    m.served = pyo.Constraint(list(TOWNS), rule=lambda m, t: sum(m.serves[:, t]) == 1)
    m.capacity = pyo.Constraint(
        list(DEPOTS),
        rule=lambda m, d: (
            sum(loads * m.serves[d, t] for t, (_, loads) in TOWNS.items())
            <= DEPOTS[d][3] * m.open[d]
        ),
    )
    # Whole kilometres give both objectives a step, which points="all" needs.
    driven = sum(
        2 * round(math.dist(DEPOTS[d][0], place)) * loads * m.serves[d, t]
        for d in DEPOTS
        for t, (place, loads) in TOWNS.items()
    )
    rent = sum(DEPOTS[d][1] * m.open[d] for d in DEPOTS)
    heating = sum(DEPOTS[d][2] * m.open[d] for d in DEPOTS)
    m.cost = pyo.Objective(expr=rent + COST_PER_KM * driven)
    m.emissions = pyo.Objective(expr=heating + KG_PER_KM * driven)
    return m


if __name__ == "__main__":
    front = mos.solve(create_model(), points="all")
    print(f"{len(front)} efficient plans, gap {front.gap}")
    for point in front:
        opened = ", ".join(d for d in DEPOTS if point.variables[f"open[{d}]"])
        cost, emissions = point.objectives.values()
        print(f"{cost:12,.2f} a year  {emissions:8,.0f} kg  {opened}")
