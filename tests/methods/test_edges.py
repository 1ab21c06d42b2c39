"""In three objectives, an edge or a thin face gets its share of the points."""

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_mos as mos


def abatement(kind):
    """Land saves a little in the second stage. The first stage is an edge with half of the CO2."""
    m = pyo.ConcreteModel()
    m.first, m.second, m.land = (pyo.Var(bounds=(0, 1)) for _ in range(3))
    m.saved = pyo.Var(bounds=(0, None))
    m.by_land = pyo.Constraint(expr=m.saved <= 0.1 * m.land)
    m.by_use = pyo.Constraint(expr=m.saved <= 0.5 * m.second)
    cost = m.first + 3 * m.second - m.saved
    if kind == "curved":
        cost += 0.2 * (m.first**2 + m.second**2)
    if kind == "integer":
        m.built = pyo.Var(within=pyo.Binary)
        m.needs = pyo.Constraint(expr=m.second <= m.built)
        cost += 0.01 * m.built
    return m, {"cost": cost, "co2": 2 - m.first - m.second, "land": m.land}


@pytest.mark.parametrize("kind", ["linear", "curved", "integer"])
def test_no_efficient_design_is_far_from_a_point(kind):
    F = mos.solve(*abatement(kind), points=40).F
    z = F[:, 1:] / [2, 1]
    edge = np.linspace([1, 0], [0.5, 0], 20)
    face = np.array(
        [(co2, land) for co2 in np.linspace(0, 0.4, 9) for land in np.linspace(0, 1, 9)]
    )
    holes = np.linalg.norm(np.vstack([edge, face])[:, None] - z, axis=2).min(axis=1)
    assert len(F) == 40 and holes.max() < 0.14
