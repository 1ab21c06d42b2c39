"""Whether restating a model leaves its front unchanged, against answers from SciPy.

    python benchmarks/restatement.py [--count 1000] [--first 0] [--solver auto] [--kinds LP MILP]

The models and habits are those of `tests/restatements.py`. Each answer that is not right is
listed with its seed. Exits 1 if one is false.
"""

import argparse
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from restatements import KINDS, case, judge

GRADES = ("right", "declined", "false")
MOST_SECONDS = 60


def measure(solver: str, seed: int) -> tuple[str, str]:
    restatement, arguments = case(seed)
    if solver in ("ipopt", "ipopt-exe", "bonmin"):
        arguments = {"points": 8}  # a local solver proves no gap
    grade, why = judge(restatement, solver=solver, time_limit=MOST_SECONDS, **arguments)
    return grade, why and f"{restatement.plan.family} {arguments}: {why}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--solver", default="auto")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    seeds = [
        k for k in range(given.first, given.first + given.count) if KINDS[k % 4] in given.kinds
    ]
    tally: Counter[tuple[str, str]] = Counter()
    with ProcessPoolExecutor(given.workers) as pool:
        results = pool.map(partial(measure, given.solver), seeds)
        for seed, (grade, why) in zip(seeds, results, strict=True):
            tally[KINDS[seed % 4], grade] += 1
            if why:
                print(seed, KINDS[seed % 4], grade, why[:300], flush=True)
    print("| kind |", " | ".join(GRADES), "|")
    for kind in given.kinds:
        print(f"| {kind} |", " | ".join(str(tally[kind, grade]) for grade in GRADES), "|")
    return int(any(tally[kind, "false"] for kind in KINDS))


if __name__ == "__main__":
    sys.exit(main())
