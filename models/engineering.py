"""Engineering designs as stated in the RE suite (Tanabe and Ishibuchi, 2020)."""

from math import sqrt

import pyomo.environ as pyo


def four_bar_truss() -> pyo.ConcreteModel:
    """Volume of a truss against the displacement of its joint."""
    m = pyo.ConcreteModel("four_bar_truss")
    m.area = pyo.Var([1, 2, 3, 4], bounds={1: (1, 3), 2: (sqrt(2), 3), 3: (sqrt(2), 3), 4: (1, 3)})
    a1, a2, a3, a4 = m.area.values()
    # The root of the third area is the suite's own, and its published front depends on it.
    m.volume = pyo.Objective(expr=200 * (2 * a1 + sqrt(2) * a2 + pyo.sqrt(a3) + a4))
    m.displacement = pyo.Objective(
        expr=0.01 * (2 / a1 + 2 * sqrt(2) / a2 - 2 * sqrt(2) / a3 + 2 / a4)
    )
    return m


def welded_beam() -> pyo.ConcreteModel:
    """Cost of a welded cantilever against the deflection of its end."""
    m = pyo.ConcreteModel("welded_beam")
    m.weld_thickness = h = pyo.Var(bounds=(0.125, 5))
    m.weld_length = s = pyo.Var(bounds=(0.1, 10))
    m.beam_height = t = pyo.Var(bounds=(0.1, 10))
    m.beam_width = b = pyo.Var(bounds=(0.125, 5))

    m.cost = pyo.Objective(expr=1.10471 * h**2 * s + 0.04811 * t * b * (14 + s))
    m.deflection = pyo.Objective(expr=2.1952 / (b * t**3))

    radius = pyo.sqrt(s**2 / 4 + (h + t) ** 2 / 4)
    polar_moment = 2 * sqrt(2) * h * s * (s**2 / 12 + (h + t) ** 2 / 4)
    direct = 6000 / (sqrt(2) * h * s)
    torsion = 6000 * (14 + s / 2) * radius / polar_moment
    m.shear_stress = pyo.Constraint(
        expr=pyo.sqrt(direct**2 + direct * torsion * s / radius + torsion**2) <= 13600
    )
    m.bending_stress = pyo.Constraint(expr=504000 / (b * t**2) <= 30000)
    m.weld_fits = pyo.Constraint(expr=h <= b)
    m.buckling = pyo.Constraint(
        expr=4.013 * 30e6 * t * b**3 / 1176 * (1 - t / 28 * sqrt(0.625)) >= 6000
    )
    return m


def disc_brake() -> pyo.ConcreteModel:
    """Mass of a multiple-disc brake against its stopping time."""
    m = pyo.ConcreteModel("disc_brake")
    m.inner_radius = pyo.Var(bounds=(55, 80))
    m.outer_radius = pyo.Var(bounds=(75, 110))
    m.force = pyo.Var(bounds=(1000, 3000))
    m.friction_surfaces = pyo.Var(bounds=(11, 20))  # a count, but continuous in the suite
    squares = m.outer_radius**2 - m.inner_radius**2
    cubes = m.outer_radius**3 - m.inner_radius**3

    m.mass = pyo.Objective(expr=4.9e-5 * squares * (m.friction_surfaces - 1))
    m.stopping_time = pyo.Objective(expr=9.82e6 * squares / (m.force * m.friction_surfaces * cubes))

    m.ring_width = pyo.Constraint(expr=m.outer_radius - m.inner_radius >= 20)
    m.pressure = pyo.Constraint(expr=m.force / (3.14 * squares) <= 0.4)
    m.temperature = pyo.Constraint(expr=0.00222 * m.force * cubes / squares**2 <= 1)
    m.torque = pyo.Constraint(expr=0.0266 * m.force * m.friction_surfaces * cubes / squares >= 900)
    return m


def car_side_impact() -> pyo.ConcreteModel:
    """Weight of a car against two measures of harm in a side impact."""
    m = pyo.ConcreteModel("car_side_impact")
    # Each variable is the thickness of a part.
    m.pillar_inner = x1 = pyo.Var(bounds=(0.5, 1.5))
    m.pillar_reinforcement = x2 = pyo.Var(bounds=(0.45, 1.35))
    m.floor_side = x3 = pyo.Var(bounds=(0.5, 1.5))
    m.cross_members = x4 = pyo.Var(bounds=(0.5, 1.5))
    m.door_beam = x5 = pyo.Var(bounds=(0.875, 2.625))
    m.door_beltline = x6 = pyo.Var(bounds=(0.4, 1.2))
    m.roof_rail = x7 = pyo.Var(bounds=(0.4, 1.2))

    parts = 4.9 * x1 + 6.67 * x2 + 6.98 * x3 + 4.01 * x4 + 1.78 * x5 + 0.00001 * x6 + 2.73 * x7
    force = 4.72 - 0.5 * x4 - 0.19 * x2 * x3
    pillar_velocity = 10.58 - 0.674 * x1 * x2 - 0.67275 * x2
    door_velocity = 16.45 - 0.489 * x3 * x7 - 0.843 * x5 * x6
    m.weight = pyo.Objective(expr=1.98 + parts)
    m.pubic_force = pyo.Objective(expr=force)
    m.mean_velocity = pyo.Objective(expr=(pillar_velocity + door_velocity) / 2)

    m.abdomen_load = pyo.Constraint(expr=1.16 - 0.3717 * x2 * x4 - 0.0092928 * x3 <= 1)
    m.upper_chest = pyo.Constraint(
        expr=0.261 - 0.0159 * x1 * x2 - 0.06486 * x1 - 0.019 * x2 * x7
        + 0.0144 * x3 * x5 + 0.0154464 * x6 <= 0.32
    )  # fmt: skip
    m.middle_chest = pyo.Constraint(
        expr=0.214 + 0.00817 * x5 - 0.0587118 * x1 + 0.03099 * x2 * x6 - 0.018 * x2 * x7
        + 0.030408 * x3 - 0.00364 * x5 * x6 - 0.018 * x2**2 <= 0.32
    )  # fmt: skip
    m.lower_chest = pyo.Constraint(
        expr=0.74 - 0.61 * x2 - 0.031296 * x3 - 0.031872 * x7 + 0.227 * x2**2 <= 0.32
    )
    m.upper_rib = pyo.Constraint(
        expr=28.98 + 3.818 * x3 - 4.2 * x1 * x2 + 1.27296 * x6 - 2.68065 * x7 <= 32
    )
    m.middle_rib = pyo.Constraint(
        expr=35.31728 + 2.95 * x3 - 5.057 * x1 * x2 - 3.795 * x2 - 3.4431 * x7 <= 32
    )
    m.lower_rib = pyo.Constraint(expr=46.36 - 9.9 * x2 - 4.4505 * x1 <= 32)
    m.pubic_force_limit = pyo.Constraint(expr=force <= 4)
    m.pillar_velocity_limit = pyo.Constraint(expr=pillar_velocity <= 9.9)
    m.door_velocity_limit = pyo.Constraint(expr=door_velocity <= 15.7)
    return m
