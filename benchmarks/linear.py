"""Cost against CO2 on large linear models, beside two loops over a falling cap on CO2.

    python benchmarks/linear.py [--hours 744 2190 8760] [--points 12 100] [--repeats 1] [--oemof]
    python benchmarks/linear.py --limits 30 60 [--hours ...] [--oemof]
    python benchmarks/linear.py --size

The hand loop is what a Pyomo user writes, on the persistent `appsi_highs`. The raw loop makes the
same solves straight on highspy, from matrices whose building is not timed. Times are processor
seconds, start from a built model, and include reading it. `--limits` shows what a default call
returns within those wall seconds. `--size` times reading, checking and saving at 10,000 and
100,000 variables.
"""

import argparse
import gc
import runpy
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.appsi.solvers import Highs

import pyomo_mos as mos
from pyomo_mos.problem.activity import ActiveLimits
from pyomo_mos.problem.feasibility import assess
from pyomo_mos.problem.graph.terms import Terms
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.problem.transforms.presolve import presolve

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "oemof_abatement.py"


def timed(call: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    gc.collect()
    started = time.process_time()
    return call(*arguments, **keywords), time.process_time() - started


def caps(high: float, low: float, points: int) -> np.ndarray:
    return np.linspace(high, low + 1e-9 * (high - low), points)[1:]


def hand_loop(model: Any, points: int, **options: Any) -> np.ndarray:
    cost, co2 = model.component_data_objects(pyo.Objective)
    solver = Highs()
    solver.highs_options = {"threads": 1, **options}
    cost.deactivate()
    solver.solve(model)
    low = co2()
    co2.deactivate()
    cost.activate()
    solver.solve(model)
    found = [(cost(), co2())]
    model.cap = pyo.Param(mutable=True, initialize=0.0)
    model.capped = pyo.Constraint(expr=co2.expr <= model.cap)
    for cap in caps(found[0][1], low, points):
        model.cap = cap
        solver.solve(model)
        found.append((cost(), co2()))
    return np.array(found)


def raw_loop(model: Any) -> Callable[[int], None]:
    problem = read_problem(model)
    terms, limits, size = problem.terms, problem.constraints, problem.variable_count
    of_objectives = Terms.of(problem.graph, problem.graph.outputs[:2])
    costs = np.zeros((2, size))
    costs[of_objectives.rows, of_objectives.columns] = of_objectives.factors
    starts = np.searchsorted(terms.rows, np.arange(problem.constraint_count))
    sides = limits.lower - terms.constants, limits.upper - terms.constants

    def run(points: int) -> None:
        highs, ends = highspy.Highs(), []
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        highs.addVars(size, problem.variables.lower, problem.variables.upper)
        highs.addRows(len(starts), *sides, len(terms.rows), starts, terms.columns, terms.factors)
        for cost in costs[::-1]:
            highs.changeColsCost(size, np.arange(size), cost)
            highs.run()
            ends.append(costs[1] @ highs.getSolution().col_value)
        used = np.flatnonzero(costs[1])
        highs.addRow(-np.inf, np.inf, len(used), used, costs[1, used])
        for cap in caps(ends[1], ends[0], points):
            highs.changeRowBounds(len(starts), -np.inf, cap)
            highs.run()
            assert highs.getModelStatus().name == "kOptimal" and highs.getSolution().col_value

    return run


def race(build: Callable[[], Any], label: str, points: int, repeats: int) -> None:
    seconds = []
    for _ in range(repeats):  # in turns, so that a drift in speed affects all three alike
        front, ours = timed(mos.solve, build(), points=points, progress=False)
        theirs, by_hand = timed(hand_loop, build(), points)
        seconds.append((ours, by_hand, timed(raw_loop(build()), points)[1]))
    ours, by_hand, raw = np.mean(seconds, axis=0)
    chords = np.interp(front.F[:, 1], theirs[::-1, 1], theirs[::-1, 0], left=np.inf)
    assert front.finished and (front.F[:, 0] - chords).max() < 1e-5 * np.ptp(theirs[:, 0])
    print(
        f"| {label} | {len(front.variable_names):,} | {points} | {len(front.solves)} | {ours:.1f} "
        f"| {by_hand:.1f} | {by_hand / ours:.2f} | {raw:.1f} | {raw / ours:.2f} |",
        flush=True,
    )


def limited(model: Any, label: str, seconds: float) -> None:
    front = mos.solve(model, time_limit=seconds, progress=False)
    gap = "" if front.gap is None else f"{front.gap:.3f}"
    print(f"| {label} | {seconds:g} | {len(front)} | {gap} | {front.finished} |", flush=True)


def size(hours: int) -> None:
    """On ten feasible designs that burn gas alone, so that no solve is needed."""
    model = mos.catalog.build("energy_system", hours=hours)
    presolved, reading = timed(lambda: presolve(read_problem(model)))
    problem, names = presolved.original, presolved.original.variables.names
    x = np.zeros((10, len(names)))
    for k, name in enumerate(names):
        if name.startswith("burn[gas"):
            x[:, k] = model.balance[int(name[9:-1])].ub
    x[:, names.index("size[gas]")] = x.max() + np.arange(10)

    def check() -> Any:
        assessment = assess(problem, x)
        assert assessment.feasible.all()
        return assessment.objectives, ActiveLimits(problem)(x, assessment.bodies)

    (values, active), checking = timed(check)
    front = mos.Front(values, x, variable_names=names, active=active)
    with tempfile.TemporaryDirectory() as folder:
        _, saving = timed(front.save, path := Path(folder, "front.json"))
        megabytes = path.stat().st_size / 1e6
    print(f"| {len(names):,} | {reading:.2f} | {checking:.2f} | {saving:.2f} | {megabytes:.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=int, nargs="+", default=[744, 2190, 8760])
    parser.add_argument("--points", type=int, nargs="+", default=[12, 100])
    parser.add_argument("--repeats", type=int, default=1, help="runs to take the mean of")
    parser.add_argument("--oemof", action="store_true", help="the oemof.solph example instead")
    parser.add_argument("--limits", type=float, nargs="+", help="time limits, in place of a race")
    parser.add_argument("--size", action="store_true")
    arguments = parser.parse_args()
    mos.solve(mos.catalog.build("energy_system", hours=4), points=2)  # imports are not timed
    if arguments.size:
        print("| variables | read and presolve, s | check, s | save, s | MB |")
        for hours in (1666, 16666):
            size(hours)
        return
    name = "oemof" if arguments.oemof else "energy_system"
    build = partial(mos.catalog.build, name)
    if arguments.oemof:
        build = runpy.run_path(str(EXAMPLE))["build_model"]
    if arguments.limits:
        print("| model | time limit | points | gap | finished |")
        for hours, seconds in product(arguments.hours, arguments.limits):
            limited(build(hours=hours), f"{name}, {hours:,} hours", seconds)
        return
    print("| model | variables | points | solves | ours | hand loop | ratio | raw loop | ratio |")
    for hours, points in product(arguments.hours, arguments.points):
        race(partial(build, hours=hours), f"{name}, {hours:,} hours", points, arguments.repeats)


if __name__ == "__main__":
    main()
