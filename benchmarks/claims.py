"""Whether any claim is false, or any call crashes, on seeded tiny models with known answers.

    python benchmarks/claims.py [--kind fronts] [--count 5000] [--solver NAME] [--seeds 17 42]

The models, questions and checks are those of `tests/random_models/`. Each answer that is not
right is listed with its seed. Exits 1 if one is false or a crash.
"""

import argparse
import os
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from loky import BrokenProcessPool, ProcessPoolExecutor
from random_models.judge import GRADES, Case
from random_models.near import NearCase
from random_models.uncertain import RobustCase, SensitivityCase

KINDS = {
    "fronts": Case,
    "alternatives": NearCase,
    "scenarios": RobustCase,
    "sensitivities": SensitivityCase,
}
Result = tuple[str, str, str]  # the family, the grade and the reason


def measure(kind: str, solver: str | None, seed: int) -> Result:
    case = KINDS[kind](seed, solver)
    grade, why = case.judged()
    return case.model.family, grade, why and f"{case}: {why}"


def measured(
    seeds: list[int], job: Callable[[int], Result], workers: int
) -> Iterator[tuple[int, Result]]:
    """After a worker's death, the first unanswered seed runs alone, to see if it was the cause."""
    while seeds:
        with ProcessPoolExecutor(workers) as pool:
            try:
                for result in pool.map(job, seeds):
                    yield seeds[0], result
                    seeds = seeds[1:]
            except BrokenProcessPool:
                pass
        for seed in seeds[:1]:
            with ProcessPoolExecutor(1) as pool:
                try:
                    yield seed, pool.submit(job, seed).result()
                except BrokenProcessPool:
                    yield seed, (Case(seed).model.family, "crash", "the process died")
        seeds = seeds[1:]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kind", choices=KINDS, default="fronts", help="what is asked for")
    parser.add_argument("--count", type=int, default=5000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--seeds", type=int, nargs="+", help="in place of a range")
    parser.add_argument("--solver", help="in place of each question's own")
    parser.add_argument("--workers", type=int, default=2)
    given, began = parser.parse_args(), time.monotonic()
    seeds = given.seeds or list(range(given.first, given.first + given.count))
    job = partial(measure, given.kind, given.solver)
    tally: Counter[tuple[str, str]] = Counter()
    for seed, (family, grade, why) in measured(seeds, job, given.workers):
        tally[family, grade] += 1
        if why:
            print(seed, grade, " ".join(why.split())[:400], flush=True)
    print("| family |", " | ".join(GRADES), "|")
    for family in sorted({family for family, _ in tally}):
        print(f"| {family} |", " | ".join(str(tally[family, grade]) for grade in GRADES), "|")
    print(f"{len(seeds):,} models in {time.monotonic() - began:.0f} s")
    return int(any(grade in ("false", "crash") for _, grade in tally))


if __name__ == "__main__":
    sys.exit(main())
