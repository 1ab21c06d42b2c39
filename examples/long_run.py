"""A long run on two cores that can be stopped at any moment, and goes on when run again.

A conducting, radiating plate is heated to an even temperature: how well, for what effort?
Run `python long_run.py`, press Ctrl-C or kill it, and run it again. From the command line:
`pyomo-mos solve long_run.py --workers 2 --time-limit 600 --checkpoint plate.checkpoint`.
"""

import pyomo.environ as pyo

import pyomo_mos as mos

TARGET = 1.0
MOST_HEAT = 60.0


def create_model(side: int = 30) -> pyo.ConcreteModel:
    """A grid of `side` by `side` cells, in dimensionless units. The edges are held at 0."""
    m = pyo.ConcreteModel("heated_plate")
    m.cells = pyo.RangeSet(side) * pyo.RangeSet(side)
    m.temperature = pyo.Var(m.cells, initialize=0)
    m.heat = pyo.Var(m.cells, bounds=(0, MOST_HEAT), initialize=0)

    @m.Constraint(m.cells)
    def balance(m, i, j):
        beside = [(i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)]
        own = m.temperature[i, j]
        conducted = 4 * own - sum(m.temperature[cell] for cell in beside if cell in m.cells)
        return conducted == (m.heat[i, j] - own**4) / (side + 1) ** 2

    m.error = pyo.Objective(expr=sum((t - TARGET) ** 2 for t in m.temperature.values()) / side**2)
    m.effort = pyo.Objective(expr=sum(heat**2 for heat in m.heat.values()) / side**2)
    return m


if __name__ == "__main__":
    front = mos.solve(create_model(), workers=2, time_limit=600, checkpoint="plate.checkpoint")
    print(front)
    if not front.finished:
        print("Run it again to go on from here.")
