"""Exact fronts of seeded instances, beside the quickest programs that we know.

    python benchmarks/exact.py [segments] [integers] [corners]

`corners` needs Bensolve: `apt install libglpk-dev`, then `pip install benpy`. Times are processor
seconds. Ours include reading the model, checking each design and the audit. Exits 1 if a front of
ours is not proven complete, or differs from the other program's.
"""

import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import exact_instances as instances
import exact_loops
import numpy as np
from scipy.spatial import KDTree

import pyomo_mos as mos

Instance = dict[str, Any]
Check = Callable[[mos.Front], bool]


def segments(data: Instance) -> Check:
    pieces, _ = exact_loops.envelope(data)

    def is_same(front: mos.Front) -> bool:
        across, down = 1e-5 * np.ptp(front.F, axis=0)
        x, y = np.array([*front.F, *(front.F[list(face)].mean(axis=0) for face in front.faces)]).T
        is_efficient = (y - down <= exact_loops.height(pieces, x + across / 1e4)).all()
        corners = np.array([[piece[0], piece[2] + piece[3] * piece[0]] for piece in pieces])
        is_covered = (corners[:, None] + [across, down] >= front.F).all(axis=2).any(axis=1)
        return bool(is_efficient and is_covered.all())

    return is_same


def integers(data: Instance) -> Check:
    points, _ = exact_loops.zones(data, exact_loops.TUNED)
    return lambda front: set(map(tuple, front.F.round())) == points


def corners(data: Instance) -> Check:
    import benpy

    def limits(key: str, missing: float) -> list[float]:
        return [missing if value is None else value for value in data[key]]

    matrix = np.zeros((len(data["rows"]), len(data["lb"])))
    for row, (columns, values) in zip(matrix, data["rows"], strict=True):
        row[columns] = values
    problem = benpy.vlpProblem(
        B=matrix,
        a=limits("lo", -np.inf),
        b=limits("hi", np.inf),
        l=limits("lb", -np.inf),
        s=limits("ub", np.inf),
        P=np.array(data["C"], float),
    )
    problem.options |= {"message_level": 0, "bounded": True, "alg_phase2": "dual"}
    with warnings.catch_warnings(action="ignore"):
        image = benpy.solve(problem).Primal
    found = np.array(image.vertex_value)[np.array(image.vertex_type) == 1]
    span = np.ptp(found, axis=0)
    return lambda front: bool(KDTree(front.F / span).query(found / span)[0].max() < 1e-5)


GROUPS = {
    segments: [
        *(instances.mavrotas(size, 1) for size in (20, 40, 80)),
        instances.location(2, 12, 6, split=True),
    ],
    integers: [
        instances.assignment(3, 10),
        instances.covering(2, 40, 200),
        instances.packing(2, 300, 100),
        instances.knapsack(3, 40),
        instances.knapsack(4, 25),
    ],
    corners: [
        instances.relaxed(instances.assignment(3, 30)),
        instances.relaxed(instances.assignment(4, 10)),
        instances.dense_lp(4, 30, 30),
        instances.dense_lp(6, 10, 12),
        instances.dense_lp(10, 5, 8),
    ],
}


def timed(call: Callable[..., Any], *given: Any, **keywords: Any) -> tuple[Any, float]:
    started = time.process_time()
    return call(*given, **keywords), time.process_time() - started


def main() -> int:
    mos.solve(instances.as_pyomo(instances.knapsack(2, 5)))  # imports are not timed
    print("| instance | points | ours, s | the other, s | ratio | same front |")
    is_right = True
    for rival, group in GROUPS.items():
        for data in group if rival.__name__ in (sys.argv[1:] or [rival.__name__]) else ():
            is_same, theirs = timed(rival, data)
            front, ours = timed(mos.solve, instances.as_pyomo(data), points="all", progress=False)
            is_right &= (same := front.gap == 0 and is_same(front))
            cells = data["name"], len(front), f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"
            print(f"| {' | '.join(map(str, cells))} | {same} |", flush=True)
    return int(not is_right)


if __name__ == "__main__":
    sys.exit(main())
