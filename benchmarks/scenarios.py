"""Time and memory against the count of scenarios, beside an extensive form written by hand.

    python benchmarks/scenarios.py [COUNT ...]

Each run has a process of its own. Both times include building the model, and both fronts have 12
points. In brackets is the solver's part. Memory is the growth of the process's peak.
"""

import resource
import sys
import time
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from loky import ProcessPoolExecutor

import pyomo_mos as mos

PERIODS = range(4)  # of six hours each
SUN = (0.0, 0.6, 0.9, 0.1)


def operation(b: Any, panels: Any, store: Any, sun: Any, price: Any) -> tuple[Any, Any]:
    """A day of a house with solar panels and a battery: its cost and what it buys."""
    b.bought, b.level = (pyo.Var(PERIODS, bounds=(0, None)) for _ in range(2))
    b.rows = pyo.ConstraintList()
    for t in PERIODS:
        b.rows.add(
            b.bought[t] + sun * SUN[t] * panels + b.level[(t - 1) % len(PERIODS)] - b.level[t] >= 1
        )
        b.rows.add(b.level[t] <= store)
    return 0.15 * panels + 0.05 * store + price * sum(b.bought.values()), sum(b.bought.values())


def front_of(count: int, risk: str | float, by_hand: bool) -> mos.Front:
    rng, m = np.random.default_rng(0), pyo.ConcreteModel()
    table = pd.DataFrame({"sun": rng.uniform(0.2, 1, count), "price": rng.uniform(0.1, 0.4, count)})
    m.panels, m.store = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 20))
    if not by_hand:
        m.sun, m.price = (pyo.Param(initialize=1, mutable=True) for _ in range(2))
        goals = operation(m, m.panels, m.store, m.sun, m.price)
        return mos.solve(
            m, goals, scenarios=table, design=[m.panels, m.store], risk=risk, points=12
        )
    m.day = pyo.Block(range(count))
    each = [operation(m.day[k], m.panels, m.store, *row) for k, row in enumerate(table.to_numpy())]
    return mos.solve(m, [sum(own) / count for own in zip(*each, strict=True)], points=12)


def measured(*case: Any) -> tuple[float, float, float]:
    front_of(2, *case[1:])  # imports are not timed
    before, started = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    solving = sum(record.seconds for record in front_of(*case).solves)
    grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return time.process_time() - started, solving, grown / 1000


def main() -> None:
    print("| scenarios | mean, s | MB | by hand, s | MB | worst tenth, s | MB |")
    for count in map(int, sys.argv[1:] or [200, 2000]):
        cells = []
        for case in (("mean", False), ("mean", True), (0.1, False)):
            with ProcessPoolExecutor(1) as pool:
                seconds, solving, megabytes = pool.submit(measured, count, *case).result()
            cells += [f"{seconds:.2f} ({solving:.2f})", f"{megabytes:.0f}"]
        print(f"| {count:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
