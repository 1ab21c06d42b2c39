"""How time and memory grow from 100 to 10,000 points.

    python benchmarks/scaling.py [--problem zdt1] [--method auto ...] [--checkpoint]

Each run has a process of its own. Time and memory count from after a run of three points,
so imports are left out. Growth is linear if the figures for each point stay level.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pyomo_mos as mos


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def measure(problem: str, method: str, points: int, with_checkpoint: bool) -> str:
    model = mos.catalog.build(problem)
    mos.solve(model, method=method, points=3, progress=False)
    with tempfile.TemporaryDirectory() as folder:
        checkpoint = Path(folder, "run") if with_checkpoint else None
        before, started, cpu = peak_megabytes(), time.perf_counter(), time.process_time()
        front = mos.solve(
            model, method=method, points=points, checkpoint=checkpoint, progress=False
        )
        wall, cpu = time.perf_counter() - started, time.process_time() - cpu
    grown = peak_megabytes() - before
    return (
        f"| {front.method} | {points} | {len(front)} | {len(front.solves)} | {wall:.2f} "
        f"| {cpu:.2f} | {1e3 * cpu / points:.2f} | {grown:.1f} | {1e3 * grown / points:.1f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--problem", default="zdt1")
    parser.add_argument("--method", nargs="+", default=["auto", "snsm"])
    parser.add_argument("--points", type=int, nargs="+", default=[100, 1000, 10000])
    parser.add_argument("--checkpoint", action="store_true")
    given = parser.parse_args()

    print("| method | asked | found | solves | wall s | CPU s | ms a point | MB | kB a point |")
    print("| --- |" + " ---: |" * 8)
    for method in given.method:
        for points in given.points:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                row = fresh.submit(measure, given.problem, method, points, given.checkpoint)
                print(row.result(), flush=True)


if __name__ == "__main__":
    main()
