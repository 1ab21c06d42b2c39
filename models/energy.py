"""Energy systems, written as the energy modelling frameworks write them."""

import numpy as np
import pyomo.environ as pyo

HOURS_A_YEAR = 8760
PEAK = 1e5  # kW
ANNUITY = {"coal": 95.0, "gas": 55.0, "wind": 150.0, "sun": 60.0, "store": 22.0, "inverter": 18.0}
FUEL = {"coal": 0.025, "gas": 0.06}  # euros a kWh
CARBON = {"coal": 0.9, "gas": 0.36}  # kg a kWh
RETAINED, EFFICIENCY = 0.9995, 0.95  # of the store: each hour, and each way


def energy_system(hours: int = 48) -> pyo.ConcreteModel:
    """Yearly cost against CO2 of plants, wind, sun and a battery: a linear model."""
    load, wind, sun = weather(hours)
    year = HOURS_A_YEAR / hours

    m = pyo.ConcreteModel("energy_system")
    m.T = pyo.RangeSet(0, hours - 1)
    m.size = pyo.Var(list(ANNUITY), within=pyo.NonNegativeReals)
    m.burn = pyo.Var(list(FUEL), m.T, within=pyo.NonNegativeReals)
    for name in ("charge", "discharge", "level", "spill"):
        m.add_component(name, pyo.Var(m.T, within=pyo.NonNegativeReals))

    for name in ("balance", "stock", "full", "rate"):
        m.add_component(name, pyo.Constraint(m.T))
    m.plant = pyo.Constraint(list(FUEL), m.T)
    for t in m.T:
        made = sum(m.burn[p, t] for p in FUEL) + wind[t] * m.size["wind"] + sun[t] * m.size["sun"]
        m.balance[t] = made + m.discharge[t] - m.charge[t] - m.spill[t] == PEAK * load[t]
        kept = RETAINED * m.level[(t - 1) % hours]
        m.stock[t] = m.level[t] == kept + EFFICIENCY * m.charge[t] - m.discharge[t] / EFFICIENCY
        m.full[t] = m.level[t] <= m.size["store"]
        m.rate[t] = m.charge[t] + m.discharge[t] <= m.size["inverter"]
        for p in FUEL:
            m.plant[p, t] = m.burn[p, t] <= m.size[p]
    m.cost = pyo.Objective(
        expr=sum(ANNUITY[p] * m.size[p] for p in ANNUITY)
        + sum(year * FUEL[p] * m.burn[p, t] for p in FUEL for t in m.T)
    )
    m.co2 = pyo.Objective(expr=sum(year * CARBON[p] * m.burn[p, t] for p in FUEL for t in m.T))
    return m


def weather(hours: int) -> tuple[list[float], list[float], list[float]]:
    """Made-up hourly load (about 1), wind and sun (0 to 1), with days, seasons and lulls."""
    rng, t = np.random.default_rng(0), np.arange(hours)
    winter = np.cos(2 * np.pi * t / HOURS_A_YEAR)

    def drift(memory: float) -> np.ndarray:
        values = rng.normal(size=hours)
        for k in range(1, hours):
            values[k] = memory * values[k - 1] + np.sqrt(1 - memory**2) * values[k]
        return values

    load = 1 + 0.1 * winter - 0.22 * np.cos(2 * np.pi * (t - 2) / 24) + 0.04 * drift(0.9)
    wind = np.clip(0.5 + 0.08 * winter + 0.24 * drift(0.96), 0.1, 1) ** 2
    sun = np.clip(-np.cos(2 * np.pi * t / 24) - 0.25 * winter, 0, 1)
    sun *= np.clip(0.7 + 0.2 * drift(0.9), 0.1, 1)
    return load.round(4).tolist(), wind.round(4).tolist(), sun.round(4).tolist()
