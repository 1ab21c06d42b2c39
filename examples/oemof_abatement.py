"""What does each tonne of CO2 cost to avoid? An oemof.solph energy system, and its abatement curve.

Needs `pip install oemof.solph`. The weather is made up.

    python examples/oemof_abatement.py
"""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from matplotlib.figure import Figure
from oemof import solph

import pyomo_mos as mos

HOURS_A_YEAR = 8760
ANNUITY = {"wind": 150e3, "sun": 60e3, "turbine": 55e3, "battery": 22e3}  # euros a year a MW or MWh
GAS_PRICE, GAS_CARBON = 30.0, 0.2  # euros and tonnes a MWh of gas


def weather(hours):
    """Hourly load in MW, and wind and sun as shares of their capacity."""
    rng, t = np.random.default_rng(0), np.arange(hours)
    drift = np.convolve(rng.normal(size=hours + 47), np.ones(48) / 48**0.5, "valid")
    load = 100 - 22 * np.cos(2 * np.pi * (t - 2) / 24) + rng.normal(0, 3, hours)
    wind = np.clip(0.5 + 0.24 * drift, 0.1, 1) ** 2
    sun = np.clip(-np.cos(2 * np.pi * t / 24), 0, 1) * rng.uniform(0.5, 0.9, hours)
    return load, wind.round(4), sun.round(4)


def build_model(hours=336):
    load, wind, sun = weather(hours)
    times = pd.date_range("2030-01-01", periods=hours + 1, freq="h")
    system = solph.EnergySystem(timeindex=times, infer_last_interval=False)
    power, gas, parts = solph.Bus("power"), solph.Bus("gas"), solph.components

    def investment(name):
        return solph.Investment(ep_costs=ANNUITY[name] * hours / HOURS_A_YEAR)

    def renewable(name, profile):
        flow = solph.Flow(fix=profile, nominal_capacity=investment(name))
        return parts.Source(name, outputs={power: flow})

    supply = parts.Source("supply", outputs={gas: solph.Flow(variable_costs=GAS_PRICE)})
    system.add(
        power,
        gas,
        supply,
        renewable("wind", wind),
        renewable("sun", sun),
        parts.Sink("demand", inputs={power: solph.Flow(fix=load, nominal_capacity=1)}),
        parts.Sink("curtailment", inputs={power: solph.Flow()}),
        parts.Converter(
            "turbine",
            inputs={gas: solph.Flow()},
            outputs={power: solph.Flow(nominal_capacity=investment("turbine"))},
            conversion_factors={power: 0.58},
        ),
        parts.GenericStorage(
            "battery",
            inputs={power: solph.Flow(nominal_capacity=solph.Investment())},
            outputs={power: solph.Flow(nominal_capacity=solph.Investment())},
            nominal_capacity=investment("battery"),
            invest_relation_input_capacity=1 / 6,
            invest_relation_output_capacity=1 / 6,
            inflow_conversion_factor=0.95,
            outflow_conversion_factor=0.95,
        ),
    )
    model = solph.Model(system)
    # oemof's own objective is the cost. A second one is all that a front needs.
    burnt = sum(model.flow[supply, gas, t] for t in model.TIMESTEPS)
    model.co2 = pyo.Objective(expr=GAS_CARBON * burnt)
    return model


def main(hours=336, picture="abatement.png"):
    model = build_model(hours)
    del model.dual, model.rc  # placeholders, which Pyomo would warn about replacing
    model.receive_duals()  # so that a loaded point has its hourly prices too
    front = mos.solve(model, points=30)
    print(front)

    cost, co2 = front.F.T
    prices = [front.trade_off(k, give="co2", gain="objective").rate for k in range(len(front))]
    avoided = 100 * (1 - co2 / co2[0])
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    front.plot(ax=left)
    left.set(xlabel="cost, euros", ylabel="CO2, tonnes")
    right.step(avoided, prices, ".-", where="mid")
    right.set(
        xlabel="CO2 avoided, %", ylabel="marginal abatement cost, euros a tonne", yscale="log"
    )
    figure.savefig(picture, dpi=150)

    halved = int(np.abs(avoided - 50).argmin())
    front[halved].load(model)
    power = model.es.groups["power"]
    hourly = [model.dual[model.BusBlock.balance[power, t]] for t in model.TIMESTEPS]
    print(
        f"\nAvoiding {avoided[halved]:.0f}% costs {100 * (cost[halved] / cost[0] - 1):.1f}% more, "
        f"and the last tonne {prices[halved]:.0f} euros. "
        f"Power is then worth {np.mean(hourly):.1f} euros a MWh on average."
    )
    return front, prices, hourly


if __name__ == "__main__":
    main()
