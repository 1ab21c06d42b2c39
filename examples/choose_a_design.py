"""From a front to one design that can be defended: a hollow cantilever, mass against deflection.

Run `python choose_a_design.py`, or add a file name such as `tube.html` to explore the front in a
browser as well.
"""

import math
import sys

import pyomo.environ as pyo

import pyomo_mos as mos

LENGTH = 1000  # mm
LOAD = 2000  # N, at the tip
STIFFNESS = 210_000  # N/mm², steel
DENSITY = 7.85e-6  # kg/mm³
ALLOWED_STRESS = 160  # N/mm²


def create_model():
    m = pyo.ConcreteModel()
    m.diameter = pyo.Var(bounds=(30, 120))  # mm, to the middle of the wall
    m.wall = pyo.Var(bounds=(2, 10))  # mm
    inertia = math.pi / 8 * m.diameter * m.wall * (m.diameter**2 + m.wall**2)
    stress = LOAD * LENGTH * (m.diameter + m.wall) / 2 / inertia
    m.strength = pyo.Constraint(expr=stress <= ALLOWED_STRESS)
    m.no_buckling = pyo.Constraint(expr=m.diameter <= 45 * m.wall)
    m.mass = pyo.Objective(expr=DENSITY * LENGTH * math.pi * m.diameter * m.wall)
    m.deflection = pyo.Objective(expr=LOAD * LENGTH**3 / (3 * STIFFNESS * inertia))
    return m


if __name__ == "__main__":
    model = create_model()
    front = mos.solve(model, points=40)
    print(front)

    print(f"\nThe knee:\n{front.knee()}")
    print(f"\nClosest to 10 kg:\n{front.closest_to({'mass': 10})}")

    stiff_enough = front.filter({"deflection": 2.0})
    chosen = stiff_enough[0]  # a front is sorted by its first objective, so this is the lightest
    print(f"\nThe lightest of the {len(stiff_enough)} designs that bend at most 2 mm:\n{chosen}")
    print(front.trade_off(chosen, give="mass", gain="deflection"))

    chosen.load(model)
    print(f"\nIts stress is {pyo.value(model.strength.body):.0f} N/mm2.")

    for path in sys.argv[1:]:
        front.save(path)
