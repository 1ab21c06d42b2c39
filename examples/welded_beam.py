"""A beam is welded to a wall and loaded at its free end. How stiff can it be for its cost?

Run `python welded_beam.py`, or `pyomo-mos solve welded_beam.py --plot welded_beam.png`.
The problem is CRE22 of the RE suite (Tanabe and Ishibuchi, 2020), in inches and pounds.
"""

from math import sqrt

import pyomo.environ as pyo

import pyomo_mos as mos

LOAD = 6000
OVERHANG = 14
YOUNGS_MODULUS = 30e6
SHEAR_MODULUS = 12e6
MAX_SHEAR_STRESS = 13600
MAX_BENDING_STRESS = 30000


def create_model() -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("welded_beam")
    m.weld_thickness = pyo.Var(bounds=(0.125, 5))
    m.weld_length = pyo.Var(bounds=(0.1, 10))
    m.beam_height = pyo.Var(bounds=(0.1, 10))
    m.beam_width = pyo.Var(bounds=(0.125, 5))

    # Two active objectives are all that pyomo_mos needs.
    weld_volume = m.weld_thickness**2 * m.weld_length
    beam_volume = m.beam_height * m.beam_width * (OVERHANG + m.weld_length)
    m.cost = pyo.Objective(expr=1.10471 * weld_volume + 0.04811 * beam_volume)
    m.deflection = pyo.Objective(
        expr=4 * LOAD * OVERHANG**3 / (YOUNGS_MODULUS * m.beam_width * m.beam_height**3)
    )

    # The weld is sheared by the load itself and by the load's moment about the weld's centre.
    throat_area = sqrt(2) * m.weld_thickness * m.weld_length
    half_depth = (m.weld_thickness + m.beam_height) / 2
    radius = pyo.sqrt(m.weld_length**2 / 4 + half_depth**2)
    polar_moment = 2 * throat_area * (m.weld_length**2 / 12 + half_depth**2)
    direct = LOAD / throat_area
    torsion = LOAD * (OVERHANG + m.weld_length / 2) * radius / polar_moment
    shear = pyo.sqrt(direct**2 + direct * torsion * m.weld_length / radius + torsion**2)
    m.shear_stress = pyo.Constraint(expr=shear <= MAX_SHEAR_STRESS)

    bending = 6 * LOAD * OVERHANG / (m.beam_width * m.beam_height**2)
    m.bending_stress = pyo.Constraint(expr=bending <= MAX_BENDING_STRESS)

    m.weld_fits = pyo.Constraint(expr=m.weld_thickness <= m.beam_width)

    critical_load = 4.013 * YOUNGS_MODULUS * m.beam_height * m.beam_width**3 / (6 * OVERHANG**2)
    correction = 1 - m.beam_height / (2 * OVERHANG) * sqrt(YOUNGS_MODULUS / (4 * SHEAR_MODULUS))
    m.buckling = pyo.Constraint(expr=critical_load * correction >= LOAD)
    return m


if __name__ == "__main__":
    model = create_model()
    front = mos.solve(model)
    print(front)
    front.plot("welded_beam.png")
