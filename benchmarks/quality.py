"""How well the default method covers known fronts, over several seeds.

    python benchmarks/quality.py [uf | classic | variants | wider | NAME]... [--seeds 5]

Each problem runs in a process of its own, on one thread, so that its peak memory is its own.
"""

import argparse
import os
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.spatial import KDTree
from variants import VARIANTS

import pyomo_mos as mos
from pyomo_mos.geometry.point_sets import farthest_first

# The best of the 14 algorithms in Table 2 of Long, Jiang and Li.
BEST_PUBLISHED = dict(
    zip(
        (f"uf{k}" for k in range(1, 11)),
        (0.00381, 0.00615, 0.00380, 0.01833, 0.01489, 0.00587, 0.00444, 0.0584, 0.0339, 0.15306),
        strict=True,
    )
)
LEAST_IGD = 0.001  # to divide by, where a finite front has fewer points than are asked for
GROUPS = {
    "uf": list(BEST_PUBLISHED),
    "classic": ["sch", "fon", "kur", "zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "dtlz1", "dtlz2"],
    "variants": list(VARIANTS),
    "wider": [
        *(f"cf{k}" for k in range(1, 11)),
        *(f"mw{k}" for k in (1, 2, 4, 6, 8, 14)),
        *(f"wfg{k}" for k in (1, 2, 3, 4, 5, 7, 8)),  # one run of 6 or 9 can take minutes
        *(f"dtlz{k}" for k in range(3, 8)),
    ],
}


def even_subset_igd(front: np.ndarray, count: int) -> float:
    """The better of two even choices of `count` rows: farthest first, and k-means from there."""
    spread = front[farthest_first(front, count, front.argmin(axis=0))]
    relaxed = front[KDTree(front).query(kmeans2(front, spread, iter=50, minit="matrix")[0])[1]]
    return max(min(mos.igd(spread, front), mos.igd(relaxed, front)), LEAST_IGD)


def worst_lag(points: np.ndarray, front: np.ndarray) -> float:
    """The most by which a row of the true front beats one of our points in every objective."""
    return max(0.0, *((point - front).min(axis=1).max() for point in points))


def measure(name: str, seeds: int) -> str:
    model, reference = VARIANTS[name]() if name in VARIANTS else (mos.catalog.build(name), None)
    if reference is None:
        reference = mos.catalog.reference_front(name)
    low, span = reference.min(axis=0), np.ptp(reference, axis=0)
    scaled = (reference - low) / span

    fronts, seconds = [], []
    for seed in range(seeds):
        started = time.process_time()
        fronts.append(mos.solve(model, seed=seed, progress=False))
        seconds.append(time.process_time() - started)
    if name in BEST_PUBLISHED:
        scores = [mos.igd(front.F, reference) for front in fronts]
        quality = (
            f"IGD {np.mean(scores):.5f} | {max(scores):.5f} | best published {BEST_PUBLISHED[name]}"
        )
    else:
        even = even_subset_igd(scaled, 100 if len(span) == 2 else 150)
        ratios = [mos.igd((front.F - low) / span, scaled) / even for front in fronts]
        quality = f"IGD / even {np.mean(ratios):.2f} | {max(ratios):.2f} | even subset {even:.5f}"
    lag = max(worst_lag((front.F - low) / span, scaled) for front in fronts)
    calls = max(front.evaluations.total for front in fronts)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return (
        f"| {name} | {quality} | {lag:.4f} | {min(map(len, fronts))} | {calls:,} "
        f"| {np.mean(seconds):.1f} | {max(seconds):.1f} | {megabytes:.0f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(GROUPS))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--workers", type=int, default=1, help="problems side by side")
    arguments = parser.parse_args()
    print("| problem | mean | worst | against | lag | points | calls | mean s | most s | MB |")
    names = [name for group in arguments.names for name in GROUPS.get(group, [group])]
    with ProcessPoolExecutor(
        arguments.workers, get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for row in pool.map(measure, names, [arguments.seeds] * len(names)):
            print(row, flush=True)


if __name__ == "__main__":
    main()
