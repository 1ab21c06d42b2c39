"""The speed-up of local workers on slow subproblems, start-up included.

    python benchmarks/parallel.py [--workers 2] [--side 60] [--points 100] [--method snsm]

The model is that of examples/long_run.py. Raise --side if a subproblem takes under 0.2 s.
Exits 1 if the two fronts differ in any digit.
"""

import argparse
import runpy
import sys
import time
from pathlib import Path

import numpy as np

import pyomo_mos as mos

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "long_run.py"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--side", type=int, default=60)
    parser.add_argument("--points", type=int, default=100)
    parser.add_argument("--method", default="snsm")
    given = parser.parse_args()
    create_model = runpy.run_path(str(EXAMPLE))["create_model"]
    mos.solve(create_model(3), method=given.method, points=3, progress=False)  # the imports
    model = create_model(given.side)

    print("| workers | points | solves | median s a solve | wall s | speed-up |")
    print("| ---: | ---: | ---: | ---: | ---: | ---: |")
    fronts, walls = [], []
    for workers in (1, given.workers):
        started = time.perf_counter()
        front = mos.solve(
            model, method=given.method, points=given.points, workers=workers, progress=False
        )
        walls.append(time.perf_counter() - started)
        fronts.append(front)
        typical = np.median([solve.seconds for solve in front.solves])
        print(
            f"| {workers} | {len(front)} | {len(front.solves)} | {typical:.2f} "
            f"| {walls[-1]:.1f} | {walls[0] / walls[-1]:.2f} |",
            flush=True,
        )
    same = np.array_equal(fronts[0].X, fronts[1].X)
    print("\nThe fronts are identical." if same else "\nThe fronts DIFFER.")
    return 0 if same else 1


if __name__ == "__main__":
    sys.exit(main())
