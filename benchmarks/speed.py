"""pyomo_mos beside what a user would pick instead, side by side on one core.

    python benchmarks/speed.py [loop | nsga2 | uf | reactor | start]... [--executable PATH]

Times start from a built model and include reading and translating it. Imports are timed apart,
so each side first runs once, small, off the clock. A time is the median of the repeats.
"""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pyomo.environ as pyo
import reactor
from numpy_problems import NumpyProblem
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import pyomo_mos as mos


def timed(run: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = run()
        seconds.append(time.perf_counter() - started)
    return median(seconds), result


def compare(name: str, ours: Callable, theirs: Callable, target: float, repeats: tuple) -> None:
    """The two sides take turns, since a shared machine's speed drifts."""
    turns = [(*timed(ours, repeats[0]), *timed(theirs, 1)) for _ in range(repeats[1])]
    our_times, (front, *_), their_times, (rival, *_) = zip(*turns, strict=True)
    our_time, their_time = median(our_times), median(their_times)
    reference = mos.catalog.reference_front(name)
    ratio = their_time / our_time
    print(
        f"| {name} | {our_time:.3f} | {their_time:.2f} | {ratio:.1f} | {target} "
        f"{'met' if ratio >= target else 'MISSED'} | {mos.igd(front.F, reference):.5f} "
        f"| {mos.igd(rival, reference):.5f} |",
        flush=True,
    )


def snsm_by_hand(name: str, executable: str, count: int = 100) -> np.ndarray:
    """SNSM's subproblems, each from the last one's solution. It is told the objectives' ranges."""
    m = mos.catalog.build(name)
    objectives = list(m.component_data_objects(pyo.Objective))
    for objective in objectives:
        objective.deactivate()
    for variable in m.component_data_objects(pyo.Var):
        variable.value = sum(variable.bounds) / 2
    m.theta = pyo.Param(range(2), mutable=True, initialize=0.0)
    m.distance = pyo.Objective(expr=sum((f - m.theta[i]) ** 2 for i, f in enumerate(objectives)))
    solver = pyo.SolverFactory("ipopt", executable=executable)
    solver.options["bound_relax_factor"] = 0
    rows = []
    for place in np.linspace(-1, 1, count):
        m.theta[0], m.theta[1] = max(-place, 0), max(place, 0)
        solver.solve(m)
        rows.append([pyo.value(f) for f in objectives])
    return np.array(rows)


def nsga2(name: str, generations: int | None = None) -> np.ndarray:
    """For some generations, or else for 300,000 evaluations."""
    problem = NumpyProblem(name)
    size = 100 if problem.n_obj == 2 else 150
    return minimize(problem, NSGA2(size), ("n_gen", generations or 300_000 // size), seed=0).F


def solving(name: str, method: str = "auto") -> Callable[[], mos.Front]:
    return partial(mos.solve, mos.catalog.build(name), method=method, progress=False)


def against_the_loop(executable: str) -> None:
    snsm_by_hand("fon", executable, 3)
    for name in ("fon", "zdt1"):
        compare(name, solving(name, "snsm"), partial(snsm_by_hand, name, executable), 20, (5, 9))


def against_nsga2(_: str) -> None:
    nsga2("fon", 3)
    for name in ("fon", "zdt1", "zdt2", "zdt3", "dtlz2"):
        compare(name, solving(name), partial(nsga2, name, 250), 3, (1, 5))


def against_long_nsga2(_: str) -> None:
    for name in (f"uf{k}" for k in range(1, 11)):
        compare(name, solving(name), partial(nsga2, name), 2, (1, 1))


def on_the_reactor(executable: str) -> None:
    subprocess.run([sys.executable, reactor.__file__, "--executable", executable], check=False)


def start_up(_: str) -> None:
    def run(*command: str) -> float:
        launch = partial(subprocess.run, command, capture_output=True, check=True, env=environment)
        return timed(launch, 9)[0]

    # With compiled bytecode, as pip leaves it.
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}

    pyomo = run(sys.executable, "-c", "import pyomo.environ")
    for code in ("import pyomo_mos", "from pyomo_mos import solve"):
        extra = run(sys.executable, "-c", f"import pyomo.environ; {code}") - pyomo
        print(f"`{code}` adds {extra:.2f} s to Pyomo's {pyomo:.2f} s")
    seconds = run(str(Path(sys.executable).with_name("pyomo-mos")), "--help")
    print(f"`pyomo-mos --help` takes {seconds:.2f} s")


PARTS = {
    "loop": against_the_loop,
    "nsga2": against_nsga2,
    "uf": against_long_nsga2,
    "reactor": on_the_reactor,
    "start": start_up,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--executable", help="an Ipopt executable; by default pounce's binary")
    arguments = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    mos.solve(mos.catalog.build("dtlz2", n=4), progress=False)
    print("| problem | our seconds | theirs | ratio | target | our IGD | theirs |")
    for part in arguments.parts:
        print(f"{part}:", flush=True)
        PARTS[part](arguments.executable or reactor.native_pounce())


if __name__ == "__main__":
    main()
