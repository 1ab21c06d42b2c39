"""Energy systems, written as the energy modelling frameworks write them."""

import numpy as np
import pyomo.environ as pyo

HOURS_A_YEAR = 8760
PEAK = 1e5  # kW
ANNUITY = {"coal": 95.0, "gas": 55.0, "wind": 150.0, "sun": 60.0, "store": 22.0, "inverter": 18.0}
FUEL = {"coal": 0.025, "gas": 0.06}  # euros a kWh
CARBON = {"coal": 0.9, "gas": 0.36}  # kg a kWh
RETAINED, EFFICIENCY = 0.9995, 0.95  # of the store: each hour, and each way
# Coal, combined cycle and peaker, in turn: MW, least share of that, euros a MWh, tonnes a MWh,
# euros a MW to start, least hours up or down, and the share by which output may change in an hour.
PLANTS = [
    (400, 0.45, 24, 0.95, 70, 6, 0.3),
    (280, 0.4, 46, 0.37, 45, 4, 0.5),
    (90, 0.25, 75, 0.58, 18, 1, 1.0),
]
RESERVE, IDLING = 1.1, 0.08  # of the load; and of a running plant's size, burnt for nothing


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


def unit_commitment(units: int = 4, hours: int = 12) -> pyo.ConcreteModel:
    """Cost against CO2 of running power plants for a day: a mixed-integer linear model."""
    load, wind, _ = weather(hours)
    rng, table = np.random.default_rng(1), np.array(PLANTS)[np.arange(units) % len(PLANTS)]
    most, price, carbon, start = (
        (table[:, k] * rng.uniform(0.85, 1.15, units)).round(3).tolist() for k in (0, 2, 3, 4)
    )
    least, ramp = ((table[:, k] * most).round(1).tolist() for k in (1, 6))
    need = [round(sum(most) * (0.55 * a - 0.12 * b), 1) for a, b in zip(load, wind, strict=True)]

    m = pyo.ConcreteModel("unit_commitment")
    m.G, m.T = pyo.RangeSet(0, units - 1), pyo.RangeSet(0, hours - 1)
    m.on, m.up, m.down = (pyo.Var(m.G, m.T, within=pyo.Binary) for _ in range(3))
    m.power = pyo.Var(m.G, m.T, within=pyo.NonNegativeReals)

    m.balance, m.reserve = pyo.Constraint(m.T), pyo.Constraint(m.T)
    for t in m.T:
        m.balance[t] = sum(m.power[:, t]) == need[t]
        m.reserve[t] = sum(most[g] * m.on[g, t] for g in m.G) >= RESERVE * need[t]
    for name in ("most", "least", "switch", "stay_up", "stay_down", "rise", "fall"):
        m.add_component(name, pyo.Constraint(m.G, m.T))
    for g, t in m.on:
        recent = range(max(0, t - int(table[g, 5]) + 1), t + 1)
        m.most[g, t] = m.power[g, t] <= most[g] * m.on[g, t]
        m.least[g, t] = m.power[g, t] >= least[g] * m.on[g, t]
        m.switch[g, t] = m.on[g, t] - (m.on[g, t - 1] if t else 0) == m.up[g, t] - m.down[g, t]
        m.stay_up[g, t] = sum(m.up[g, s] for s in recent) <= m.on[g, t]
        m.stay_down[g, t] = sum(m.down[g, s] for s in recent) <= 1 - m.on[g, t]
        if t:
            step = m.power[g, t] - m.power[g, t - 1]
            m.rise[g, t] = step <= ramp[g] * m.on[g, t] + least[g] * m.up[g, t]
            m.fall[g, t] = -step <= ramp[g] * m.on[g, t - 1] + least[g] * m.down[g, t]

    burnt = {(g, t): m.power[g, t] + IDLING * most[g] * m.on[g, t] for g, t in m.on}
    m.cost = pyo.Objective(
        expr=sum(price[g] * burnt[g, t] + start[g] * most[g] * m.up[g, t] for g, t in m.on)
    )
    m.co2 = pyo.Objective(
        expr=sum(carbon[g] * (burnt[g, t] + 0.5 * most[g] * m.up[g, t]) for g, t in m.on)
    )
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
