"""Times 20 points of the batch reactor at about 1,000 and 10,000 variables.

    python benchmarks/reactor.py [--executable PATH] [--method NAME]

Each run is a process of its own, so that its peak memory is its own. Times start from a built
model and include reading and translating it. The rival is the loop that a Pyomo user would write:
20 weighted sums on a native executable, each warm-started from the last one's values and duals.
The default executable is the native binary of the pip package `pounce-solver`.
"""

import argparse
import importlib.util
import multiprocessing
import os
import resource
import runpy
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

import pyomo_mos as mos

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "batch_reactor.py"
POINTS = 20
SMALL, LARGE = 67, 667  # finite elements
MOST_SECONDS, MOST_MEGABYTES, MOST_GROWTH, LEAST_SPEEDUP = 60, 2000, 15, 2
WARM_START = {
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-7,
    "warm_start_mult_bound_push": 1e-7,
    "mu_init": 1e-6,
}


def by_pyomo_mos(m: pyo.ConcreteModel, method: str) -> np.ndarray:
    front = mos.solve(m, points=POINTS, method=method, progress=False)
    if not front.finished:
        raise RuntimeError(f"The front is unfinished: {front.notes}")
    return front.F


def by_hand(m: pyo.ConcreteModel, executable: str) -> np.ndarray:
    m.product.deactivate()
    m.effort.deactivate()
    m.weight = pyo.Param(mutable=True, initialize=0.0)
    m.blend = pyo.Objective(expr=(1 - m.weight) * m.effort.expr - m.weight * m.product.expr)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    for side in "LU":
        m.add_component(f"ipopt_z{side}_out", pyo.Suffix(direction=pyo.Suffix.IMPORT))
        m.add_component(f"ipopt_z{side}_in", pyo.Suffix(direction=pyo.Suffix.EXPORT))
    solver = pyo.SolverFactory("ipopt", executable=executable)
    rows = []
    for weight in np.linspace(0, 1, POINTS):
        m.weight = weight
        pyo.assert_optimal_termination(solver.solve(m))
        rows.append((pyo.value(m.product), pyo.value(m.effort)))
        m.ipopt_zL_in.update(m.ipopt_zL_out)
        m.ipopt_zU_in.update(m.ipopt_zU_out)
        solver.options.update(WARM_START)
    return np.array(rows)


def measured(approach, elements: int, setting: str) -> tuple[float, float]:
    """Print one run, and return its seconds and peak megabytes."""
    m = runpy.run_path(str(EXAMPLE))["create_model"](elements)
    started, before = time.perf_counter(), sum(os.times()[:4])
    front = approach(m, setting)
    seconds, processor = time.perf_counter() - started, sum(os.times()[:4]) - before
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(
        f"{approach.__name__:<13}{m.nvariables():>7,} variables {seconds:6.1f} s "
        f"({processor:5.1f} s of processor) {megabytes:5.0f} MB {len(front):3} points, "
        f"best yield {front[:, 0].max():.5f}",
        flush=True,
    )
    return seconds, megabytes


def native_pounce() -> str:
    package = importlib.util.find_spec("pounce")
    if package is None or package.origin is None:
        sys.exit("Install pounce-solver, or pass --executable.")
    return str(Path(package.origin).parent / "bin" / "pounce")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--executable", help="an Ipopt executable for the hand-written loop")
    parser.add_argument("--method", default="auto")
    arguments = parser.parse_args()
    runs = [
        (by_pyomo_mos, SMALL, arguments.method),
        (by_pyomo_mos, LARGE, arguments.method),
        (by_hand, LARGE, arguments.executable or native_pounce()),
    ]
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        (small, _), (large, megabytes), (rival, _) = (
            pool.submit(measured, *run).result() for run in runs
        )
    targets = {
        f"{large:.1f} s, at most {MOST_SECONDS}": large <= MOST_SECONDS,
        f"{megabytes:.0f} MB, at most {MOST_MEGABYTES}": megabytes <= MOST_MEGABYTES,
        f"{large / small:.1f} times the small one, at most {MOST_GROWTH}": (
            large <= MOST_GROWTH * small
        ),
        f"{rival / large:.1f} times the loop's speed, at least {LEAST_SPEEDUP}": (
            rival >= LEAST_SPEEDUP * large
        ),
    }
    for text, met in targets.items():
        print("met   " if met else "MISSED", text)
    return 0 if all(targets.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
